package clean

import (
	"math"

	"github.com/mjibson/go-dsp/window"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/fourier"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Level estimates the standard deviation of a sample from the samples. It errs on the high side.
func Level(s scan.Samples) float64 {
	var radii []float64
	level := outerNoise(func(visit func(float64, complex128)) {
		for frame := range s.Frames {
			if radii == nil || s.Frames > 1 {
				radii = s.Operator.Radii(radii, s.Shape, frame)
			}
			for coil := range s.Coils {
				for i, value := range s.Of(frame*s.Coils + coil) {
					// A dead coil's zeros say nothing of the noise.
					if radii[i] >= 0 && value != 0 {
						visit(radii[i], value)
					}
				}
			}
		}
	})
	return min(level, readoutNoise(s.Operator.Oversampled(s), s.KSpace.Len(array.Sample)))
}

// outerNoise estimates the noise from the outer samples, where the signal is weakest. The
// radius of a sample is its squared distance from DC, in cycles per pixel.
//
// Noise is flat while the power of an image with edges falls no faster than the fourth power
// of the distance. So two rings, the outermost tenth of the samples and one further in, show
// how much of the outer power must be signal.
func outerNoise(eachSample func(visit func(radius float64, value complex128))) float64 {
	const shells, leastShare = 2048, 0.25
	shell := func(radius float64) int { return min(int(radius*shells/0.75), shells-1) }
	var beyond [shells + 1]int // the samples further out than each shell's inner edge
	eachSample(func(radius float64, _ complex128) { beyond[shell(radius)]++ })
	for i := shells - 1; i >= 0; i-- {
		beyond[i] += beyond[i+1]
	}
	if beyond[0] == 0 {
		return 0
	}
	var powers, radii [2][]float64
	eachSample(func(radius float64, value complex128) {
		outside, through := beyond[shell(radius)+1], beyond[shell(radius)]
		for ring, tenth := range [2]int{0, 3} {
			if outside <= beyond[0]*(tenth+1)/10 && through > beyond[0]*tenth/10 {
				powers[ring], radii[ring] = append(powers[ring], num.Power(value)), append(radii[ring], radius)
			}
		}
	})
	// The power of complex Gaussian noise is exponential, with a median of σ²·ln 2.
	outer, inner := num.Quantile(powers[0], 0.5)/math.Ln2, num.Quantile(powers[1], 0.5)/math.Ln2
	signal := 0.0
	if fall := math.Pow(num.Quantile(radii[0], 0.5)/num.Quantile(radii[1], 0.5), 2); fall > 1.2 {
		signal = max(inner-outer, 0) / (fall - 1)
	}
	return math.Sqrt(max(outer-signal, leastShare*outer))
}

// readoutNoise estimates the noise from the spectra of shots of the given length. Readouts
// are oversampled, so much of each spectrum lies beyond the object and holds only noise.
func readoutNoise(samples []complex128, length int) float64 {
	const enough, share = 1 << 15, 0.25
	plan, err := fourier.NewPlan[complex128](length)
	if err != nil || length < 32 || len(samples) == 0 {
		return math.Inf(1)
	}
	taper, gain := window.Blackman(length), 0.0
	for _, w := range taper {
		gain += w * w / float64(length)
	}
	var powers []float64
	shot := make([]complex128, length)
	for at := 0; at < len(samples); at += length * (1 + len(samples)/enough) {
		for i, w := range taper {
			shot[i] = num.Scaled(samples[at+i], w)
		}
		if plan.Forward(shot, shot) != nil {
			return math.Inf(1)
		}
		for _, v := range shot {
			powers = append(powers, num.Power(v))
		}
	}
	return math.Sqrt(num.Quantile(powers, share) / (-math.Log(1-share) * gain))
}
