package arrange

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/fft"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Planes returns a stack of stars or spirals, given its arrangement, as slices. They take the place of
// its z axis. A transform along z needs all partitions of a sample, so each counts only as much as
// it does in the partition where it counts least. lost is the share of the samples that this gives up.
func Planes(data scan.Data, stack Arranged) (_ scan.Data, lost float64, err error) {
	s, k, axes := stack.Samples, data.KSpace, []array.Axis{array.Frame, array.Coil, array.Z, array.Shot, array.Sample}
	shape := []int{s.Frames, s.Coils, s.Z, k.Len(array.Shot), k.Len(array.Sample)}
	if data.KSpace, err = (&scan.Array{Shape: shape, Axes: axes, Data: s.KSpace.Data}).Arrange(k.Axes...); err != nil {
		return data, 0, err
	}
	data.KSpace = alongZ(data.KSpace, s.Z)
	if data.Calibration = nil; stack.Reference != nil {
		data.Calibration = alongZ(stack.Reference, s.Z)
	}
	if start := data.Initial; start != nil && start.Len(array.Z) < s.Z {
		// It lies in the middle, as in the whole stack. The arrangement has checked its axes.
		start, _ = start.Arrange(s.Axes(array.Frame)...)
		data.Initial = scan.Pad(start, 1, (s.Z-start.Shape[1])/2, s.Z)
	}
	data.Mask, data.Weights, data.Depth = nil, nil, 0
	if course := s.Operator.Course(); course.Weights != nil && slices.Min(course.Weights) < slices.Max(course.Weights) {
		run := course.PerFrame / s.Z
		least := slices.Repeat([]float64{math.Inf(1)}, course.Frames()*run)
		for i, w := range course.Weights {
			at := i/course.PerFrame*run + i%run
			least[at] = min(least[at], w)
		}
		lost = 1 - float64(s.Z)*floats.Sum(least)/floats.Sum(course.Weights)
		data.Weights = &array.Array[float64]{Shape: []int{course.Frames(), shape[3], shape[4]}, Axes: []array.Axis{array.Frame, array.Shot, array.Sample}, Data: least}
	}
	for _, in := range data.Inputs() {
		if a := in.Outline(); a != nil && a.Len(array.Z) > 1 && in.Kind != scan.Shared {
			in.Relabel(scan.Renamed(a, array.Z, array.Slice).Axes)
		}
	}
	data.Calibration = scan.Renamed(data.Calibration, array.Z, array.Slice)
	return data, lost, nil
}

// alongZ returns the inverse transform of centred k-space along z, on so many planes.
func alongZ(kspace *scan.Array, planes int) *scan.Array {
	at := slices.Index(kspace.Axes, array.Z)
	padded, run := scan.Pad(kspace, at, planes/2-kspace.Shape[at]/2, planes), scan.Stride(kspace.Shape, at)
	out := &scan.Array{Shape: padded.Shape, Axes: padded.Axes, Data: make([]complex128, len(padded.Data))}
	fft.NewAxis[float64](len(out.Data)/planes/run, planes, run).Inverse(num.Parts(out.Data), num.Parts(padded.Data), 1/math.Sqrt(float64(planes)))
	return out
}
