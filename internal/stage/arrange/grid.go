package arrange

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/arena"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/inspect"
	"github.com/mrirecon/mrirecon/internal/operator"
	"github.com/mrirecon/mrirecon/internal/scan"
)

func onGrid(in Input, shape scan.Shape) (out Arranged, err error) {
	shape.Space = in.Space
	k, err := scan.Arranged(in.Space, in.KSpace, shape.Axes(array.Frame, array.Coil))
	if err != nil {
		return out, err
	}
	mask, note, err := chooseMask(k, in.Mask, shape)
	if err != nil {
		return out, err
	}
	out.Note("%s", note)
	weights, err := gridWeights(in.Weights, &mask)
	if err != nil {
		return out, err
	}
	out.Weights, out.Warnings = weights, inspect.WarningsForCoils(k, mask, cmp.Or(in.Coils, shape.Coils))
	if out.Mask, err = mask.Arrange(scan.WithoutAxes(in.KSpace.Axes, array.Coil)...); err != nil {
		return out, err
	}
	shape = withReadoutLast(shape, mask.Data)
	if mask, err = mask.Arrange(shape.Axes(array.Frame)...); err != nil {
		return out, err
	}
	if k, err = scan.Arranged(in.Space, k, shape.Axes(array.Frame, array.Coil)); err != nil {
		return out, err
	}
	if weights != nil {
		weights, err = weights.Arrange(mask.Axes...)
	}
	out.Samples = withoutUnmeasured(scan.Samples{Shape: shape, KSpace: k, Operator: operator.NewGrid(mask, weights)})
	return out, err
}

// gridWeights returns the user's weights, which may be nil, in the shape of the mask, and takes the
// samples that hardly count out of that. It returns nil if the rest all count alike.
func gridWeights(given *array.Array[float64], mask **array.Array[bool]) (*array.Array[float64], error) {
	const negligible = 1e-3
	if given == nil {
		return nil, nil
	}
	kept := (*mask).Clone()
	weights, err := given.Broadcast(kept.Shape, kept.Axes...)
	if err != nil {
		return nil, fmt.Errorf("the weights do not fit the k-space: %w", err)
	}
	weights = weights.Clone()
	for i, measured := range kept.Data {
		if !measured {
			weights.Data[i] = 0
		}
	}
	if weights.Data, err = scan.NormalisedWeights(weights.Data); err != nil {
		return nil, err
	}
	alike := true
	for i, w := range weights.Data {
		kept.Data[i] = w >= negligible
		alike = alike && (!kept.Data[i] || math.Abs(w-1) < negligible)
	}
	if *mask = kept; alike {
		return nil, nil
	}
	return weights, nil
}

func chooseMask(kspace *scan.Array, given *array.Array[bool], shape scan.Shape) (mask *array.Array[bool], note string, err error) {
	if given == nil {
		mask, note = inspect.InferMaskIn(shape.Space, kspace)
	} else {
		if mask, err = given.Broadcast(shape.Lengths(shape.Frames), shape.Axes(array.Frame)...); err != nil {
			return nil, "", fmt.Errorf("the mask does not fit the k-space: %w", err)
		}
		mask, note = inspect.DropPadding(kspace, mask)
	}
	if !slices.Contains(mask.Data, true) {
		return nil, "", errors.New("the mask is empty: it selects no sample")
	}
	return mask, note, nil
}

// withReadoutLast makes a fully sampled direction the solver's x, which it then need not transform.
func withReadoutLast(shape scan.Shape, mask []bool) scan.Shape {
	lengths, stride := shape.Lengths(), 1
	for axis, n := range slices.Backward(lengths) {
		if n > 1 && scan.ConstantAlong(mask, n, stride) {
			shape.Spatial[axis], shape.Spatial[2] = shape.Spatial[2], shape.Spatial[axis]
			lengths[axis], lengths[2] = lengths[2], n
			break
		}
		stride *= n
	}
	shape.Size = grid.Size{Z: lengths[0], Y: lengths[1], X: lengths[2]}
	return shape
}

// withoutUnmeasured zeroes whatever the k-space holds outside the mask, in a copy if there is any.
func withoutUnmeasured(s scan.Samples) scan.Samples {
	copied := false
	for volume := range s.Volumes() {
		samples := s.Of(volume)
		for i, sampled := range s.MaskOf(volume / s.Coils) {
			if sampled || samples[i] == 0 {
				continue
			}
			if !copied {
				s, copied = s.With(&scan.Array{Shape: s.KSpace.Shape, Axes: s.KSpace.Axes, Data: arena.Clone(s.Space, s.KSpace.Data)}), true
				samples = s.Of(volume)
			}
			samples[i] = 0
		}
	}
	return s
}
