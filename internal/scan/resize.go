package scan

import (
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/arena"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/num"
)

// Box is a part of k-space, by z, y and x. It may reach beyond the array.
type Box struct{ Start, Size [3]int }

// Around returns the box of a size whose middle, at half its size rounded down, lies on a point.
func Around(point [3]int, size grid.Size) Box {
	b := Box{Size: [3]int{size.Z, size.Y, size.X}}
	for axis, n := range b.Size {
		b.Start[axis] = point[axis] - n/2
	}
	return b
}

// Middle returns the place of DC.
func (s Shape) Middle() [3]int { return [3]int{s.Z / 2, s.Y / 2, s.X / 2} }

// Rows visits the runs along x that the box shares with a volume, by their starts in each.
func (b Box) Rows(volume grid.Size, visit func(inBox, inVolume, length int)) {
	left := max(b.Start[2], 0)
	length := min(b.Start[2]+b.Size[2], volume.X) - left
	for z := max(b.Start[0], 0); z < min(b.Start[0]+b.Size[0], volume.Z) && length > 0; z++ {
		for y := max(b.Start[1], 0); y < min(b.Start[1]+b.Size[1], volume.Y); y++ {
			visit(((z-b.Start[0])*b.Size[1]+y-b.Start[1])*b.Size[2]+left-b.Start[2], (z*volume.Y+y)*volume.X+left, length)
		}
	}
}

// Cut returns a box of an array whose last three axes are z, y and x, with zeros beyond the array.
// The arena may be nil.
func Cut[T array.Element](space *arena.Arena, a *array.Array[T], b Box) *array.Array[T] {
	leading := len(a.Shape) - 3
	from, count := grid.Size{Z: a.Shape[leading], Y: a.Shape[leading+1], X: a.Shape[leading+2]}, b.Size[0]*b.Size[1]*b.Size[2]
	out := &array.Array[T]{Shape: slices.Concat(a.Shape[:leading], b.Size[:]), Axes: a.Axes, Data: arena.Make[T](space, len(a.Data)/from.Count()*count)}
	for volume := range len(a.Data) / from.Count() {
		b.Rows(from, func(inBox, inVolume, length int) {
			copy(out.Data[volume*count+inBox:][:length], a.Data[volume*from.Count()+inVolume:])
		})
	}
	return out
}

// Resized returns smooth maps on a grid of another size.
func (m Maps) Resized(s Shape) Maps {
	m.Values = Stretched(m.Values, s)
	return m
}

// Stretched returns volumes, which may be nil, on another grid of the same field of view, by linear interpolation.
func Stretched(a *Array, s Shape) *Array {
	for axis, n := range s.Lengths() {
		if a != nil {
			a = stretched(s.Space, a, len(a.Shape)-3+axis, n)
		}
	}
	return a
}

func stretched(space *arena.Arena, a *Array, at, length int) *Array {
	n, run := a.Shape[at], Stride(a.Shape, at)
	if n == length {
		return a
	}
	out := &Array{Shape: slices.Clone(a.Shape), Axes: a.Axes, Data: arena.Make[complex128](space, len(a.Data)/n*length)}
	out.Shape[at] = length
	lower, shares := make([]int, length), make([]float64, length)
	for i := range length {
		position := min(max(float64((i-length/2)*n)/float64(length)+float64(n/2), 0), float64(n-1))
		lower[i] = min(int(position), n-2)
		shares[i] = position - float64(lower[i])
	}
	dst := out.Data
	for block := range slices.Chunk(a.Data, n*run) {
		if run == 1 {
			for i, share := range shares {
				v := block[lower[i]]
				dst[i] = v + num.Scaled(block[lower[i]+1]-v, share)
			}
			dst = dst[length:]
			continue
		}
		for i, share := range shares {
			pair := block[lower[i]*run:][:2*run]
			for j, v := range pair[:run] {
				dst[j] = v + num.Scaled(pair[run+j]-v, share)
			}
			dst = dst[run:]
		}
	}
	return out
}
