package arrange

import (
	"cmp"
	"errors"
	"fmt"
	"math/cmplx"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/operator"
	"github.com/mrirecon/mrirecon/internal/scan"
)

func offGrid(in Input, shape scan.Shape) (out Arranged, err error) {
	k, err := in.KSpace.Arrange(array.Frame, array.Coil, array.Z, array.Shot, array.Sample)
	if err != nil {
		return out, err
	}
	s := scan.Samples{Shape: shape}
	// The partitions of a stack are only more shots.
	shots, length := k.Shape[2]*k.Shape[3], k.Shape[4]
	s.KSpace = &scan.Array{Shape: []int{s.Frames, s.Coils, shots, length}, Axes: []array.Axis{array.Frame, array.Coil, array.Shot, array.Sample}, Data: k.Data}
	weights, err := givenWeights(in, s.Frames)
	if err != nil {
		return out, err
	}
	weights, padding := withoutPadding(s, weights)
	if padding > 0 {
		out.Note("%.3g%% of the samples are runs of zeros, and count as unmeasured", 100*padding)
	}
	points, err := placeSamples(in, s.Z, weights)
	if err != nil {
		return out, err
	}
	if err := points.Check(); err != nil {
		return out, fmt.Errorf("the trajectory: %w", err)
	}
	if shots == 1 {
		s.KSpace.Shape[3] = shotLength(points.Part(0, length))
		s.KSpace.Shape[2] = length / s.KSpace.Shape[3]
	}
	s.Operator = operator.NewPath(scan.Course{Points: points, PerFrame: shots * length}, s.Frames)
	out.Samples = s
	return out, err
}

// perSample repeats an array until it has a value for each sample of so many frames.
func perSample[T array.Element](what string, a *array.Array[T], k *scan.Array, frames int) ([]T, error) {
	all, err := scan.NamedShots(a).Broadcast([]int{frames, k.Len(array.Z), k.Len(array.Shot), k.Len(array.Sample)}, array.Frame, array.Z, array.Shot, array.Sample)
	if err != nil {
		return nil, fmt.Errorf("%s is %s (%s), which does not match the k-space, %s (%s)", what,
			array.FormatShape(a.Shape), array.FormatAxes(a.Axes), array.FormatShape(k.Shape), array.FormatAxes(k.Axes))
	}
	return all.Data, nil
}

// givenWeights returns the product of the user's mask and weights for every frame, or nil.
func givenWeights(in Input, frames int) (weights []float64, err error) {
	if in.Weights == nil && in.Mask == nil {
		return nil, nil
	}
	ones := &array.Array[float64]{Shape: []int{1}, Data: []float64{1}}
	if weights, err = perSample("the array of weights", cmp.Or(in.Weights, ones), in.KSpace, frames); err != nil || in.Mask == nil {
		return slices.Clone(weights), err
	}
	mask, err := perSample("the mask", in.Mask, in.KSpace, frames)
	weights = slices.Clone(weights)
	for i, measured := range mask {
		if !measured {
			weights[i] = 0
		}
	}
	return weights, err
}

// withoutPadding gives a weight of 0 to runs of samples that are zero in every coil, and returns
// their share. A lone zero may be a measurement that was rounded, and so may a scan of nothing else.
func withoutPadding(s scan.Samples, weights []float64) (_ []float64, share float64) {
	length, perFrame := s.KSpace.Shape[3], len(s.Of(0))
	if !slices.ContainsFunc(s.KSpace.Data, func(v complex128) bool { return v != 0 }) {
		return weights, 0
	}
	dropped, run := 0, 0
	for i := range s.Frames * perFrame {
		if i%length == 0 {
			run = 0
		}
		run++
		for coil := 0; coil < s.Coils && run > 0; coil++ {
			if s.KSpace.Data[(i/perFrame*s.Coils+coil)*perFrame+i%perFrame] != 0 {
				run = 0
			}
		}
		const shortest = 4
		if run < min(shortest, length) {
			continue
		}
		if weights == nil {
			weights = slices.Repeat([]float64{1}, s.Frames*perFrame)
		}
		for at := i + 1 - min(run, shortest); at <= i; at++ {
			if weights[at] != 0 {
				weights[at] = 0
				dropped++
			}
		}
	}
	return weights, float64(dropped) / float64(s.Frames*perFrame)
}

// placeSamples returns the points of every frame, or of one if they and their weights are all alike.
func placeSamples(in Input, depth int, weights []float64) (points scan.Points, err error) {
	k, t := in.KSpace, in.Trajectory
	frames := k.Len(array.Frame)
	perFrame := len(weights) / frames
	if t.Len(array.Frame) == 1 && (in.TrajectoryZ == nil || in.TrajectoryZ.Len(array.Frame) == 1) && slices.Equal(weights[perFrame:], weights[:len(weights)-perFrame]) {
		frames, weights = 1, weights[:perFrame]
	}
	if t.Len(array.Shot) != k.Len(array.Shot) || t.Len(array.Sample) != k.Len(array.Sample) {
		return points, fmt.Errorf("the trajectory is %s (%s), which does not match the k-space, %s (%s)",
			array.FormatShape(t.Shape), array.FormatAxes(t.Axes), array.FormatShape(k.Shape), array.FormatAxes(k.Axes))
	}
	if points.XY, err = perSample("the trajectory", t, k, frames); err != nil {
		return points, err
	}
	if weights != nil {
		if points.Weights, err = scan.NormalisedWeights(weights); err != nil {
			return points, err
		}
	}
	switch partitions := k.Len(array.Z); {
	case in.TrajectoryZ != nil && depth == 1:
		err = errors.New("a trajectory with kz needs the depth of the image")
	case in.TrajectoryZ != nil:
		points.Z, err = perSample("the trajectory's kz", in.TrajectoryZ, k, frames)
	case depth < partitions || partitions == 1 && depth > 1:
		err = fmt.Errorf("an image of depth %d does not go with %d partitions and no kz", depth, partitions)
	case partitions > 1:
		points.Z = make([]float64, len(points.XY))
		for i := range points.Z {
			points.Z[i] = float64(i/(k.Len(array.Shot)*k.Len(array.Sample))%partitions-partitions/2) / float64(depth)
		}
	}
	return points, err
}

// shotLength finds the length of the shots in one long list of points, from the jumps between them.
func shotLength(points scan.Points) int {
	const jump = 0.2
	length := len(points.XY)
	for i := 1; i < len(points.XY); i++ {
		dz := points.At(i)[0] - points.At(i - 1)[0]
		if step := cmplx.Abs(points.XY[i] - points.XY[i-1]); step*step+dz*dz > jump*jump {
			for rest := i; rest != 0; {
				length, rest = rest, length%rest
			}
		}
	}
	if length < 8 {
		return len(points.XY)
	}
	return length
}
