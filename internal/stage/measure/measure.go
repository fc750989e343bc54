// Package measure is the stage that says what a reconstruction has cost. It changes the samples a
// little, has them reconstructed again, and maps how much noise and how much detail came through.
//
// [Spread] and [Response] give raw sums for one piece of a scan. Once those are joined, [NoiseMap]
// and [DetailMap] turn them into maps.
package measure

import (
	"context"
	"math"

	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/operator"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// trials is the number of further reconstructions for each map. None takes longer than the first.
const trials = 4

// Input is a reconstruction that can be done again.
type Input struct {
	Samples scan.Samples
	// Model holds the coil images that explain the samples, before any were put back.
	Model []complex128
	// Image is what the samples gave.
	Image *scan.Array
	// Level is the standard deviation of one sample. Colour, if set, takes white noise to that of the channels.
	Level  float64
	Colour linalg.Matrix
	// Seed differs from piece to piece of a scan.
	Seed uint64
	// Show combines coil images, which it may change. Again reconstructs other k-space.
	Show  func(coilImages []complex128) (*scan.Array, error)
	Again func(ctx context.Context, kspace *scan.Array) (*scan.Array, error)
}

// Memory returns the bytes that measuring takes beside a reconstruction's own, for samples of some
// outline and a result of so many volumes.
func Memory(s scan.Samples, samples, result int64) int64 {
	return scan.ComplexBytes * (2*samples + int64(s.Count())*(int64(s.Coils)*int64(2*s.Unknown().Frames+2)+4*result))
}

// addSamples adds to k-space what the scan would measure of some coil images.
func (in Input) addSamples(ctx context.Context, kspace *scan.Array, coilImages []complex128) error {
	sum := in.Samples.With(kspace)
	return operator.Of(sum).Forward(ctx, sum.Shape, coilImages, func(volume int, samples []complex128) {
		linalg.BLAS.Zaxpy(len(samples), 1, samples, 1, sum.Of(volume), 1)
	})
}

func zerosLike(a *scan.Array) *scan.Array {
	return &scan.Array{Shape: a.Shape, Axes: a.Axes, Data: make([]complex128, len(a.Data))}
}

func size(v complex128) float64 { return math.Sqrt(num.Power(v)) }
