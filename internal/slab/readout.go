package slab

import (
	"errors"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/masks"
)

// ShortestReadout is the length below which slabs and their margins would save nothing.
const ShortestReadout = 24

// Readout is an axis along which every measured line has the same run of samples.
type Readout struct {
	Axis   array.Axis
	Length int
	// Lines counts the measured lines of all frames.
	Lines int
	// across lists the other two spatial axes, and lines says which of their points were
	// measured in each frame.
	across [2]array.Axis
	lines  *array.Array[bool]
	// weights has an entry for each of those points, or is nil if all count alike.
	weights []float64
	// The samples from first up to end were measured. A partial echo lacks the others.
	first, end int
}

// FindReadout returns the readout of a mask and its weights, which may be nil. Both have the axes frame,
// z, y and x. Of several it takes the most complete, and then the last. The error says why there is none.
func FindReadout(mask *array.Array[bool], weights *array.Array[float64]) (best *Readout, err error) {
	err = errors.New("no axis is a fully sampled readout")
	for at := 3; at > 0; at-- {
		switch r := readoutAlong(mask, at); {
		case r == nil:
		case weights != nil && !r.weigh(weights, at):
			err = errors.New("the weights change along the readout")
		case best == nil || (r.end-r.first)*best.Length > (best.end-best.first)*r.Length:
			best = r
		}
	}
	if best == nil {
		return nil, err
	}
	return best, nil
}

// weigh gives each line its weight, and reports whether that holds for all its samples.
func (r *Readout) weigh(weights *array.Array[float64], at int) bool {
	stride := scan.Stride(weights.Shape, at)
	r.weights = make([]float64, len(r.lines.Data))
	for line, measured := range r.lines.Data {
		along := weights.Data[line/stride*r.Length*stride+line%stride:]
		for i := r.first; measured && i < r.end; i++ {
			if r.weights[line] = along[r.first*stride]; along[i*stride] != r.weights[line] {
				return false
			}
		}
	}
	return true
}

func readoutAlong(mask *array.Array[bool], at int) *Readout {
	n, stride := mask.Shape[at], scan.Stride(mask.Shape, at)
	if n < ShortestReadout {
		return nil
	}
	r := &Readout{Axis: mask.Axes[at], Length: n, first: n}
	r.lines = &array.Array[bool]{Shape: slices.Delete(slices.Clone(mask.Shape), at, at+1), Axes: scan.WithoutAxes(mask.Axes, r.Axis)}
	copy(r.across[:], r.lines.Axes[1:])
	for block := range slices.Chunk(mask.Data, n*stride) {
		r.lines.Data = append(r.lines.Data, block[n/2*stride:][:stride]...)
	}
	line := slices.Index(r.lines.Data, true)
	if line < 0 {
		return nil
	}
	for i := range n {
		if mask.Data[(line/stride*n+i)*stride+line%stride] {
			r.first, r.end = min(r.first, i), i+1
		}
	}
	none := make([]bool, stride)
	for row := range len(mask.Data) / stride {
		want := none
		if i := row % n; r.first <= i && i < r.end {
			want = r.lines.Data[row/n*stride:][:stride]
		}
		if !slices.Equal(mask.Data[row*stride:][:stride], want) {
			return nil
		}
	}
	// A narrow band is the centre of a mask of lines, and not an echo.
	if 3*(r.end-r.first) < n {
		return nil
	}
	r.Lines = masks.Count(r.lines)
	return r
}

// Shape returns the shape of a slab, in the solver's order of axes.
//
// The readout becomes the solver's y. The models then filter the same plane as in the whole
// scan, where it is x, and the solver's rows stay long however thin the slab is.
func (r *Readout) Shape(thickness, coils int) scan.Shape {
	z, x := 0, 1
	// The whole scan trades x for its readout, and a plane has no z.
	if r.Axis == array.Z && r.lines.Shape[1] > 1 || r.lines.Shape[2] == 1 {
		z, x = x, z
	}
	return scan.Shape{Frames: r.lines.Shape[0], Coils: coils, Spatial: [3]array.Axis{r.across[z], r.Axis, r.across[x]},
		Size: grid.Size{Z: r.lines.Shape[1+z], Y: thickness, X: r.lines.Shape[1+x]}}
}

// Widened returns the size of a slab with at least the lengths of another across the readout.
func Widened(size, across grid.Size) grid.Size {
	return grid.Size{Z: max(size.Z, across.Z), Y: size.Y, X: max(size.X, across.X)}
}

// measures reports whether a sample of a slab's own readout lies within the measured run.
func (r *Readout) measures(sample, thickness int) bool {
	at := float64(r.Length/2) + float64((sample-thickness/2)*r.Length)/float64(thickness)
	return (r.first == 0 || at >= float64(r.first)) && (r.end == r.Length || at <= float64(r.end-1))
}

// FullReadout returns the readout of a fully sampled scan of the given outline: the most
// that a scan can be, of which only the header has been read. It is nil if there is none.
func FullReadout(k *scan.Array) *Readout {
	for at := 3; at > 0; at-- {
		if n := k.Len(maskAxes[at]); n >= ShortestReadout {
			r := &Readout{Axis: maskAxes[at], Length: n, end: n, lines: &array.Array[bool]{Axes: scan.WithoutAxes(maskAxes, maskAxes[at])}}
			for _, axis := range r.lines.Axes {
				r.lines.Shape = append(r.lines.Shape, k.Len(axis))
			}
			copy(r.across[:], r.lines.Axes[1:])
			r.Lines = r.lines.Shape[0] * r.lines.Shape[1] * r.lines.Shape[2]
			return r
		}
	}
	return nil
}

// Kept returns the central span of the readout that an image of the given size has.
func (r *Readout) Kept(size map[array.Axis]int) Span {
	if n := size[r.Axis]; 0 < n && n < r.Length {
		return Span{(r.Length - n) / 2, n}
	}
	return Span{0, r.Length}
}
