package scan

import (
	"context"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/arena"
	"github.com/mrirecon/mrirecon/internal/num"
)

// Samples is what was measured, and where.
type Samples struct {
	Shape
	// KSpace has the axes frame and coil, and then the spatial ones, or shot and sample.
	// It may share the user's data.
	KSpace *Array
	// Operator takes coil images to the samples.
	Operator Sampling
	// Basis, if set, confines the series to a subspace.
	Basis *Basis
}

// With returns the samples with other k-space, which may have another number of coils.
func (s Samples) With(kspace *Array) Samples {
	s.KSpace, s.Coils = kspace, kspace.Len(array.Coil)
	return s
}

// Volumes counts the frames times the coils.
func (s Samples) Volumes() int { return s.Frames * s.Coils }

// Of returns the samples of one of the volumes.
func (s Samples) Of(volume int) []complex128 {
	n := len(s.KSpace.Data) / s.Volumes()
	return s.KSpace.Data[volume*n:][:n]
}

// ZeroFilled returns the coil images that the samples give with no prior.
func (s Samples) ZeroFilled(ctx context.Context) ([]complex128, error) {
	return s.Operator.ZeroFilled(ctx, s)
}

// OffGrid reports whether the samples lie along a trajectory.
func (s Samples) OffGrid() bool { return s.Operator.Course() != nil }

// MaskOf returns the mask of a frame on the grid.
func (s Samples) MaskOf(frame int) []bool {
	return s.Operator.Mask().Data[frame*s.Count():][:s.Count()]
}

// Radii is that of the [Sampling].
func (s Samples) Radii(frame int) []float64 { return s.Operator.Radii(nil, s.Shape, frame) }

// Power returns the power of each of a frame's samples, summed over the coils.
func (s Samples) Power(frame int) []float64 {
	sums := arena.Make[float64](s.Space, len(s.Of(0)))
	for coil := range s.Coils {
		for i, v := range s.Of(frame*s.Coils + coil)[:len(sums)] {
			sums[i] += num.Power(v)
		}
	}
	return sums
}
