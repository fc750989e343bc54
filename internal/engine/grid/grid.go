// Package grid lays images out for the vector kernels: real and imaginary parts in planes
// of their own, rows padded to whole cache lines, and the periodic boundary spelt out in a
// margin, so that a filter is a few shifted reads of one flat run of rows.
package grid

import (
	"github.com/mrirecon/mrirecon/internal/engine/arena"
	"github.com/mrirecon/mrirecon/internal/engine/kernel"
)

// rowUnit is a cache line of float32. Both precisions pad alike, so that a solver can
// change precision by converting its arrays.
const rowUnit = 16

// Size is the extent of one volume. A 2-D image has Z = 1.
type Size struct{ Z, Y, X int }

// Count returns the number of voxels.
func (s Size) Count() int { return s.Z * s.Y * s.X }

// Layout places Images images of Parts planes each. An image has one part if it is real,
// and otherwise a real and an imaginary part for each of its channels.
type Layout struct {
	Size
	Images, Parts int
	// Reach is how far a filter reads to the right of and below a pixel.
	Reach int
	// Space, if set, has the memory of fields, and of what works on them.
	Space *arena.Arena
}

// Pitch returns the distance between rows. Its margin of twice the reach lets a filter and
// then its transpose run along a row with no exchange in between.
func (l Layout) Pitch() int { return (l.X + 2*l.Reach + rowUnit - 1) / rowUnit * rowUnit }

// PlaneLen returns the distance between z planes. The last row only absorbs stray reads.
func (l Layout) PlaneLen() int { return (l.Y + l.Reach + 1) * l.Pitch() }

// Len returns the length of a field.
func (l Layout) Len() int { return l.Images * l.Parts * l.Z * l.PlaneLen() }

// Field is a set of images in a Layout.
type Field[F kernel.Float] struct {
	Layout
	Data []F
	// The layout's strides, which are asked for at every tile.
	pitch, planeLen int
}

// Pitch returns the distance between rows.
func (f *Field[F]) Pitch() int { return f.pitch }

// PlaneLen returns the distance between z planes.
func (f *Field[F]) PlaneLen() int { return f.planeLen }

// As returns the same memory with its planes grouped otherwise into images and parts.
func (f *Field[F]) As(layout Layout) *Field[F] { return &Field[F]{layout, f.Data, f.pitch, f.planeLen} }

// New returns a field of zeros.
func New[F kernel.Float](layout Layout) *Field[F] {
	return &Field[F]{layout, arena.Aligned[F](layout.Space, layout.Len()), layout.Pitch(), layout.PlaneLen()}
}

// At returns the data from the start of a row on.
func (f *Field[F]) At(image, part, z, y int) []F {
	return f.Data[((image*f.Parts+part)*f.Z+z)*f.PlaneLen()+y*f.Pitch():]
}

// Channels returns the number of real or complex volumes in the field.
func (f *Field[F]) Channels() int { return f.Images * ((f.Parts + 1) / 2) }

// Channel returns the planes of one volume. im is nil in a real field.
func (f *Field[F]) Channel(i int) (re, im []F) {
	volume := f.Z * f.PlaneLen()
	if f.Parts == 1 {
		return f.Data[i*volume:][:volume], nil
	}
	return f.Data[2*i*volume:][:volume], f.Data[(2*i+1)*volume:][:volume]
}

// Load sets the field to scale times values, which hold its channels one after another.
// A real field takes the real parts.
func (f *Field[F]) Load(values []complex128, scale float64) {
	f.eachRow(values, func(row []complex128, re, im []F) {
		for x, v := range row {
			re[x] = F(scale * real(v))
		}
		for x := range im {
			im[x] = F(scale * imag(row[x]))
		}
	})
}

// LoadColumns is Load for a complex field that holds, from column first on, part of volumes of
// the given width. Columns past that width get zeros.
func (f *Field[F]) LoadColumns(values []complex128, width, first int, scale float64) {
	count := min(f.X, width-first)
	for plane := range f.Channels() * f.Z {
		re, im := f.Channel(plane / f.Z)
		for y := range f.Y {
			at := plane%f.Z*f.planeLen + y*f.pitch
			rowRe, rowIm := re[at:][:f.X], im[at:][:f.X]
			for x, v := range values[(plane*f.Y+y)*width+first:][:count] {
				rowRe[x], rowIm[x] = F(scale*real(v)), F(scale*imag(v))
			}
			clear(rowRe[count:])
			clear(rowIm[count:])
		}
	}
}

// Values returns the channels one after another.
func (f *Field[F]) Values() []complex128 {
	values := arena.Make[complex128](f.Space, f.Channels()*f.Count())
	f.eachRow(values, func(row []complex128, re, im []F) {
		for x := range row {
			row[x] = complex(float64(re[x]), 0)
		}
		for x := range im {
			row[x] = complex(float64(re[x]), float64(im[x]))
		}
	})
	return values
}

func (f *Field[F]) eachRow(values []complex128, visit func(row []complex128, re, im []F)) {
	for channel := range f.Channels() {
		re, im := f.Channel(channel)
		for row := range f.Z * f.Y {
			at := row/f.Y*f.PlaneLen() + row%f.Y*f.Pitch()
			var imRow []F
			if im != nil {
				imRow = im[at:][:f.X]
			}
			visit(values[(channel*f.Z*f.Y+row)*f.X:][:f.X], re[at:][:f.X], imRow)
		}
	}
}

// Dot returns the real inner product of the pixels, leaving out the margins.
func (f *Field[F]) Dot(g *Field[F]) float64 {
	total := 0.0
	for at := 0; at < len(f.Data); at += f.PlaneLen() {
		total += kernel.Dot(f.Y, f.X, f.Data[at:], f.Pitch(), g.Data[at:], f.Pitch())
	}
	return total
}

// SetSum sets the field to x + c·y, margins included.
func (f *Field[F]) SetSum(x, y *Field[F], c float64) {
	kernel.AddScaled(len(f.Data), f.Data, x.Data, y.Data, F(c))
}
