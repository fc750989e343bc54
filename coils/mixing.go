package coils

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/linalg"
)

// Mixing forms new channels as linear combinations of the coils. Apply the same Mixing to
// the k-space and to any maps or noise scan that go with it.
type Mixing struct {
	weights linalg.Matrix
}

// Channels returns the number of channels that m produces.
func (m *Mixing) Channels() int { return m.weights.Rows }

// Apply returns a with its coil axis mixed, and its axes in the same order.
func (m *Mixing) Apply(a *array.Array[complex128]) (*array.Array[complex128], error) {
	if err := a.Validate(); err != nil {
		return nil, err
	}
	if !a.Has(array.Coil) || a.Len(array.Coil) != m.weights.Columns {
		return nil, fmt.Errorf("shape %s (%s) has no coil axis of length %d",
			array.FormatShape(a.Shape), array.FormatAxes(a.Axes), m.weights.Columns)
	}
	return m.weights.MixCoils(nil, a), nil
}

// measuredSamples returns the samples that are not zero in every coil, over scale and with a row for each coil.
func measuredSamples(a *array.Array[complex128]) (samples []complex128, scale float64, err error) {
	if err := a.Validate(); err != nil {
		return nil, 0, err
	}
	if !a.Has(array.Coil) {
		return nil, 0, fmt.Errorf("shape %s has no axis named coil", array.FormatShape(a.Shape))
	}
	if samples = linalg.Measured(a, 1); len(samples) == 0 {
		return nil, 0, errors.New("every sample is zero")
	}
	scale, err = linalg.Normalise(samples)
	return samples, scale, err
}

// Whitening returns the mixing that makes the noise of the coils independent and equally
// strong, given a scan without signal. It also returns the standard deviation of one
// complex noise sample, which the mixing leaves at its root mean square over the coils.
//
// Of all whitening matrices this is the symmetric one, so each channel stays as near as it
// can to its coil. A coil that is dead stays so.
func Whitening(noise *array.Array[complex128]) (*Mixing, float64, error) {
	samples, scale, err := measuredSamples(noise)
	if err == nil {
		err = linalg.EnoughNoise(samples, noise.Len(array.Coil))
	}
	if err != nil {
		return nil, 0, fmt.Errorf("noise scan: %w", err)
	}
	live, gains, variance := linalg.Whitening(linalg.Covariance(samples, noise.Len(array.Coil)))
	weights := live.Adjoint().Times(live.ScaledRows(func(i int) float64 { return gains[i] }))
	return &Mixing{weights}, math.Sqrt(variance) * scale, nil
}

// CompressionOptions says how many channels to keep. The zero value keeps 99% of the energy.
type CompressionOptions struct {
	// Channels keeps this many, or all if there are fewer. It excludes the other options.
	Channels int
	// Energy keeps the fewest channels that hold this share of the signal's energy.
	// Zero means 0.99.
	Energy float64
	// Noise is the standard deviation of one complex sample. Its energy is not counted
	// as signal, so channels that hold only noise are dropped.
	Noise float64
}

// Compression returns the orthonormal mixing onto the principal components of kspace over
// its coils, strongest first. Samples that are zero in every coil count as unmeasured.
func Compression(kspace *array.Array[complex128], options CompressionOptions) (*Mixing, error) {
	switch {
	case options.Channels < 0:
		return nil, fmt.Errorf("cannot keep %d channels", options.Channels)
	case !(options.Energy >= 0 && options.Energy <= 1):
		return nil, fmt.Errorf("the share of energy to keep is %g, not between 0 and 1", options.Energy)
	case !(options.Noise >= 0) || math.IsInf(options.Noise, 0):
		return nil, fmt.Errorf("the noise level is %g, not a finite number from 0 up", options.Noise)
	case options.Channels > 0 && (options.Energy > 0 || options.Noise > 0):
		return nil, errors.New("choose the channels by count or by energy and noise, not both")
	}
	samples, scale, err := measuredSamples(kspace)
	if err != nil {
		return nil, fmt.Errorf("k-space: %w", err)
	}
	power, rows := linalg.Covariance(samples, kspace.Len(array.Coil)).Eigen()
	if options.Channels > 0 {
		return &Mixing{rows.Top(min(options.Channels, rows.N))}, nil
	}
	power = power[:linalg.Rank(power)]
	floor, signal := math.Pow(options.Noise/scale, 2), 0.0
	for _, p := range power {
		signal += max(p-floor, 0)
	}
	return &Mixing{rows.Top(linalg.Strongest(power, 1, floor, (1-cmp.Or(options.Energy, 0.99))*signal))}, nil
}
