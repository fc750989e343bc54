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
	out.Spatial = [3]array.Axis{r.across[0], r.across[1], r.Axis}
	if out.KSpace, err = p.read(s.Source); err != nil {
		return out, err
	}
	if out.KSpace, err = out.KSpace.Arrange(out.Axes(array.Frame, array.Coil)...); err != nil {
		return out, err
	}
	if mask, err = p.of(mask).Arrange(out.Axes(array.Frame)...); err != nil {
		return out, err
	}
	shape := out.KSpace.Shape
	out.Frames, out.Coils, out.Size = shape[0], shape[1], grid.Size{Z: shape[2], Y: shape[3], X: shape[4]}
	out.Operator = operator.NewGrid(mask, nil)
	return out, nil
}

// centring picks the centre of k-space. That holds all that calibration looks at, and samples
// the maps finely enough to interpolate them.
func centring(k *scan.Array, echo [3]int) (p picks) {
	side := 48
	if min(k.Len(array.Z), k.Len(array.Y), k.Len(array.X)) > 1 {
		side = 32
	}
	p[0] = run(0, k.Len(array.Frame))
	for i, axis := range maskAxes[1:] {
		length := min(k.Len(axis), side)
		p[1+i] = run(min(max(echo[i]-length/2, 0), k.Len(axis)-length), length)
	}
	return p
}

// Centre reads the centre of k-space: a scan of the whole field of view at a low resolution.
func (s *Survey) Centre(mask *array.Array[bool]) (*scan.Array, *array.Array[bool], error) {
	p := centring(scan.Outline(s.Source), s.echo)
	centre, err := p.read(s.Source)
	return centre, p.of(mask), err
}

// Shift returns how far the centre that is read lies from the middle of k-space, along the axes
// where it does, and notes on that.
func (s *Survey) Shift() (shift map[array.Axis]int, remarks scan.Remarks) {
	k := scan.Outline(s.Source)
	shift = map[array.Axis]int{}
	for i, positions := range centring(k, s.echo) {
		if axis, n := maskAxes[i], k.Len(maskAxes[i]); positions[len(positions)/2] != n/2 {
			shift[axis] = positions[len(positions)/2] - n/2
			remarks.Note("the centre of k-space is at index %d of %d along %s, and not in the middle", s.echo[i-1], n, axis)
		}
	}
	return shift, remarks
}

// Memory returns the bytes that the arrays of a survey take, given the outline of the k-space.
func Memory(k *scan.Array, r *Readout) (strongest, thinned, centre int64) {
	perPoint := scan.ComplexBytes * int64(k.Len(array.Coil))
	return scan.ComplexBytes * int64(r.lines.Shape[0]*r.lines.Shape[1]*r.lines.Shape[2]*r.Length), perPoint * thinning(k, r).count(), perPoint * centring(k, [3]int{}).count()
}
