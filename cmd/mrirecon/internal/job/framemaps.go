package job

import (
	"fmt"
	"math/cmplx"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/num"
)

// nameMaps names the axes of coil maps that their file leaves open. like is the outline of the
// data without its frames, and withFrames the same with them. An axis beyond the coils and space
// holds either sets or frames.
func (s *Scan) nameMaps(f *formats.File, like, withFrames *array.Array[complex128]) (*formats.File, error) {
	reopen := func(axes []array.Axis) (*formats.File, error) {
		return s.reopen(s.source.Maps, formats.Options{Role: formats.Maps, Axes: axes})
	}
	if f.Axes != nil && f.Format == "BART" {
		// BART keeps sets on a dimension of their own, so any other goes with one of the data's.
		if like.Has(array.X) && f.Align(withFrames.Shape, withFrames.Axes, s.file) == nil && f.CheckAxes() == nil {
			return f, nil
		}
		axes, at := slices.Clone(f.Axes), slices.Index(f.Axes, "")
		for _, axis := range []array.Axis{array.Frame, array.Slice} {
			if at >= 0 && f.Shape[at] == withFrames.Len(axis) && !slices.Contains(axes, axis) {
				axes[at] = axis
				return reopen(axes)
			}
		}
		return nil, misfit(f, like)
	}
	asSets, asFrames := mapAxes(f.Shape, like), mapAxes(f.Shape, withFrames)
	if !slices.Contains(asFrames, array.Frame) {
		asFrames = slices.Clone(asSets)
		if at := slices.Index(asSets, array.Set); at >= 0 && f.Shape[at] == s.Frames() && s.Frames() > 1 {
			asFrames[at] = array.Frame
		}
	}
	switch {
	case asFrames == nil:
		return nil, misfit(f, like)
	case !slices.Contains(asFrames, array.Frame) || !slices.Contains(asSets, array.Set):
		return reopen(asFrames)
	}
	sets, err := reopen(asSets)
	if err != nil {
		return nil, err
	}
	maps, err := formats.ReadSlice[complex128](sets, 0)
	if err != nil || orthogonal(maps) {
		s.notes = append(s.notes, fmt.Sprintf("the %d maps of each coil are orthogonal, so they were taken for sets and not for frames", sets.Len(array.Set)))
		return sets, err
	}
	return reopen(asFrames)
}

// orthogonal reports whether the first two sets of maps are orthogonal at each pixel, as
// ESPIRiT's are, and as those of two frames hardly can be.
func orthogonal(maps *array.Array[complex128]) bool {
	maps, err := maps.Arrange(array.Set, array.Z, array.Y, array.X, array.Coil)
	if err != nil {
		return false
	}
	coils, second := maps.Len(array.Coil), maps.Data[len(maps.Data)/maps.Len(array.Set):]
	var shared, most float64
	for at := 0; at < len(maps.Data)/maps.Len(array.Set); at += coils {
		a, b := maps.Data[at:][:coils], second[at:][:coils]
		shared, most = shared+num.Power(linalg.Dot(a, b)), most+cmplx.Abs(linalg.Dot(a, a)*linalg.Dot(b, b))
	}
	return shared <= 0.05*most
}
