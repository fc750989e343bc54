package slab

import (
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/operator"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// picks lists positions along the axes frame, z, y and x.
type picks [4][]int

func run(first, length int) []int {
	positions := make([]int, length)
	for i := range positions {
		positions[i] = first + i
	}
	return positions
}

func (p picks) count() int64 { return int64(len(p[0]) * len(p[1]) * len(p[2]) * len(p[3])) }

// of returns the picked points of a mask with the same axes.
func (p picks) of(mask *array.Array[bool]) *array.Array[bool] {
	out := &array.Array[bool]{Shape: []int{len(p[0]), len(p[1]), len(p[2]), len(p[3])}, Axes: maskAxes}
	for _, frame := range p[0] {
		for _, z := range p[1] {
			for _, y := range p[2] {
				line := mask.Data[((frame*mask.Shape[1]+z)*mask.Shape[2]+y)*mask.Shape[3]:]
				for _, x := range p[3] {
					out.Data = append(out.Data, line[x])
				}
			}
		}
	}
	return out
}

// read returns the picked samples of all coils, with the axes frame, coil, z, y and x.
// The picks may have gaps along one axis.
func (p picks) read(source scan.Source) (*scan.Array, error) {
	start, count, gapped := make([]int, len(source.Shape)), slices.Clone(source.Shape), -1
	for i, positions := range p {
		if at := slices.Index(source.Axes, maskAxes[i]); at >= 0 {
			if start[at], count[at] = positions[0], len(positions); positions[count[at]-1]-positions[0] >= count[at] {
				gapped = i
			}
		}
	}
	if gapped < 0 {
		box, err := scan.ReadBox(nil, source, start, count)
		if err != nil {
			return nil, err
		}
		return box.Arrange(kspaceAxes...)
	}
	out, err := array.New[complex128]([]int{len(p[0]), scan.Outline(source).Len(array.Coil), len(p[1]), len(p[2]), len(p[3])}, kspaceAxes...)
	for i := 0; err == nil && i < len(p[gapped]); i++ {
		one, plane := p, new(scan.Array)
		one[gapped] = p[gapped][i : i+1]
		if plane, err = one.read(source); err == nil {
			err = out.Put(maskAxes[gapped], i, plane)
		}
	}
	return out, err
}

// thinning picks whole lines from all over k-space: a few frames of a series, or a few evenly
// spaced planes of a volume. Their step is a prime, and so out of step with regular undersampling.
func thinning(k *scan.Array, r *Readout) (p picks) {
	const mostFrames, fewestPlanes = 8, 8
	for i, axis := range maskAxes {
		p[i] = run(0, k.Len(axis))
	}
	frames := len(p[0])
	if n := k.Len(r.across[0]); n == 1 || k.Len(r.across[1]) == 1 {
		p[0] = p[0][:min(ceilDiv(frames, mostFrames), mostFrames)]
	} else if p[0] = p[0][:1]; n/fewestPlanes >= primes[len(primes)-1] {
		at, step := slices.Index(maskAxes, r.across[0]), primes[slices.IndexFunc(primes, func(prime int) bool { return prime <= n/fewestPlanes })]
		p[at] = run(-(n / step / 2), n/step)
		for i := range p[at] {
			p[at][i] = n/2 + p[at][i]*step
		}
	}
	for i := range p[0] {
		p[0][i] = (2*i + 1) * frames / (2 * len(p[0]))
	}
	return p
}

var primes = []int{37, 29, 23, 19, 17, 13, 11, 7, 5}

// Thinned reads lines from all over k-space, at their true distances from its centre. They give
// no image, but they show the noise. The mask has the axes frame, z, y and x.
func (s *Survey) Thinned(mask *array.Array[bool], r *Readout) (out scan.Samples, err error) {
	p := thinning(scan.Outline(s.Source), r)
	part := Part{Mask: p.of(mask)}
	if part.KSpace, err = p.read(s.Source); err != nil {
		return out, err
	}
	return part.Samples(scan.Shape{Spatial: [3]array.Axis{r.across[0], r.across[1], r.Axis}})
}

// centring picks the k-space around a point. That holds all that calibration looks at, and samples
// the maps finely enough to interpolate them.
func centring(k *scan.Array, point [3]int) (p picks) {
	side := 48
	if min(k.Len(array.Z), k.Len(array.Y), k.Len(array.X)) > 1 {
		side = 32
	}
	p[0] = run(0, k.Len(array.Frame))
	for i, axis := range maskAxes[1:] {
		length := min(k.Len(axis), side)
		p[1+i] = run(min(max(point[i]-length/2, 0), k.Len(axis)-length), length)
	}
	return p
}

// Part is some of the k-space, with all its coils.
type Part struct {
	// KSpace has the axes frame, coil, z, y and x. Mask lacks coil.
	KSpace *scan.Array
	Mask   *array.Array[bool]
	// Point is the index in a box of the point that it was cut around.
	Point map[array.Axis]int
	// Shift is how far the box lies from the middle of k-space, along the axes where it does.
	Shift map[array.Axis]int
}

// Samples returns the part as a scan, with the order of axes of some shape.
func (p Part) Samples(like scan.Shape) (out scan.Samples, err error) {
	out.Shape = like
	kspace, err := p.KSpace.Arrange(like.Axes(array.Frame, array.Coil)...)
	if err != nil {
		return out, err
	}
	mask, err := p.Mask.Arrange(like.Axes(array.Frame)...)
	if err != nil {
		return out, err
	}
	out.Frames, out.Size = kspace.Shape[0], grid.Size{Z: kspace.Shape[2], Y: kspace.Shape[3], X: kspace.Shape[4]}
	out.Operator = operator.NewGrid(mask, nil)
	return out.With(kspace), nil
}

// Around reads a box around a point: a scan of the whole field of view at a low resolution.
// The mask has the axes frame, z, y and x.
func (s *Survey) Around(point [3]int, mask *array.Array[bool]) (part Part, err error) {
	k := scan.Outline(s.Source)
	p := centring(k, point)
	part = Part{Mask: p.of(mask), Point: map[array.Axis]int{}, Shift: map[array.Axis]int{}}
	for i, axis := range maskAxes[1:] {
		positions := p[1+i]
		part.Point[axis] = point[i] - positions[0]
		if shift := positions[len(positions)/2] - k.Len(axis)/2; shift != 0 {
			part.Shift[axis] = shift
		}
	}
	part.KSpace, err = p.read(s.Source)
	return part, err
}

// Memory returns the bytes that the arrays of a survey take, given the outline of the k-space.
func Memory(k *scan.Array, r *Readout) (strongest, thinned, centre int64) {
	perPoint := scan.ComplexBytes * int64(k.Len(array.Coil))
	return scan.ComplexBytes * int64(r.lines.Shape[0]*r.lines.Shape[1]*r.lines.Shape[2]*r.Length), perPoint * thinning(k, r).count(), perPoint * centring(k, [3]int{}).count()
}
