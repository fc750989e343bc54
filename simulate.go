package mrirecon

import (
	"context"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/simulate"
	"github.com/mrirecon/mrirecon/masks"
	"github.com/mrirecon/mrirecon/phantom"
)

// Sampling says how a simulated scan measures k-space. Set at most one of Pattern, Mask
// and Trajectory. The zero value measures all of it, without noise.
type Sampling struct {
	// Pattern generates a mask, with a different one for each frame.
	Pattern masks.Pattern
	// Mask is true where to measure, and is repeated along the axes that it lacks.
	// Without names, its last axes are y and x.
	Mask *array.Array[bool]
	// Trajectory places samples off the grid, as in [Data]. Without names, its axes are
	// shot and sample.
	Trajectory *array.Array[complex128]
	// NoiseSNR, if set, adds white complex Gaussian noise whose power is so many dB below
	// the mean power of the measured samples.
	NoiseSNR *float64
	// Seed selects the noise.
	Seed uint64
}

// Simulate returns the scan of an image, which has axes y and x, and may have z, frame,
// slice and coil. A 2-D image needs no names. Cartesian k-space has the image's axes, and
// is zero where it was not measured; non-Cartesian k-space has shot and sample last.
func Simulate(ctx context.Context, image *array.Array[complex128], sampling Sampling) (Data, error) {
	measured, err := simulate.Image(ctx, image, simulate.Sampling(sampling))
	return dataOf(measured), public(err)
}

// SimulatePhantom draws a phantom, and returns its scan and its image. Along a trajectory,
// a phantom of plain ellipses is sampled from its analytic k-space, so that the data does
// not come from the operator that will reconstruct it. No image of pixels fits that exactly.
func SimulatePhantom(ctx context.Context, p phantom.Phantom, sampling Sampling) (Data, *array.Array[complex128], error) {
	measured, image, err := simulate.Phantom(ctx, p, simulate.Sampling(sampling))
	return dataOf(measured), image, public(err)
}

// Undersample returns a copy of a scan that keeps only the samples which both the scan and
// the sampling measure, with the sampling's noise added. Non-Cartesian data takes only noise.
func Undersample(data Data, sampling Sampling) (Data, error) {
	measured, err := simulate.Undersample(data.internal(), simulate.Sampling(sampling))
	if err != nil {
		return Data{}, public(err)
	}
	return dataOf(measured), nil
}
