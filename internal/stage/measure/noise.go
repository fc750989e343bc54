package measure

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// noiseWidth is the standard deviation, in pixels, of the blur that makes up for few trials.
const noiseWidth = 2

// Spread returns the variance of each pixel's magnitude over a few repeated scans. Each is fresh noise on
// the samples that the model predicts. On the measured ones there would be twice the noise, which a
// model that is not linear would take for structure.
func Spread(ctx context.Context, in Input) (*scan.Array, error) {
	predicted := zerosLike(in.Samples.KSpace)
	if err := in.addSamples(ctx, predicted, in.Model); err != nil {
		return nil, err
	}
	kspace, variances, means := zerosLike(predicted), zerosLike(in.Image), make([]float64, len(in.Image.Data))
	random := rand.New(rand.NewPCG(in.Seed, 1))
	for trial := range trials {
		in.drawNoise(kspace, random)
		linalg.BLAS.Zaxpy(len(kspace.Data), 1, predicted.Data, 1, kspace.Data, 1)
		image, err := in.Again(ctx, kspace)
		if err != nil {
			return nil, err
		}
		for i, v := range image.Data {
			step, seen := size(v)-means[i], float64(trial)
			means[i] += step / (seen + 1)
			variances.Data[i] += complex(step*step*seen/(seen+1)/(trials-1), 0)
		}
	}
	return variances, nil
}

// drawNoise fills k-space with noise where it was measured, and with zeros elsewhere.
func (in Input) drawNoise(kspace *scan.Array, random *rand.Rand) {
	s, part := in.Samples.With(kspace), in.Level/math.Sqrt2
	clear(kspace.Data)
	var measured []int
	for frame := range s.Frames {
		measured = measured[:0]
		for i := range s.Of(0) {
			if s.Operator.Weight(frame, i) > 0 {
				measured = append(measured, i)
			}
		}
		const run = 4096
		for some := range slices.Chunk(measured, run) {
			noise := make([]complex128, s.Coils*len(some))
			for i := range noise {
				noise[i] = complex(part*random.NormFloat64(), part*random.NormFloat64())
			}
			if in.Colour.Data != nil {
				noise = in.Colour.Apply(noise, len(some))
			}
			for coil := range s.Coils {
				samples := s.Of(frame*s.Coils + coil)
				for i, v := range noise[coil*len(some):][:len(some)] {
					samples[some[i]] = v
				}
			}
		}
	}
}

// NoiseMap turns a [Spread], which may be nil, into standard deviations.
func NoiseMap(spread *scan.Array) {
	if spread == nil {
		return
	}
	blur(spread, noiseWidth)
	for i, v := range spread.Data {
		spread.Data[i] = complex(math.Sqrt(real(v)), 0)
	}
}
