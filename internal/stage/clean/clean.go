// Package clean is the second stage of a reconstruction. It removes spikes and dead coils,
// measures the noise, and mixes the coils so that theirs is white and they are few.
package clean

import (
	"cmp"
	"fmt"
	"slices"
	"sync"

	"github.com/mrirecon/mrirecon/internal/scan"
)

// Input is the samples, with what the user gave beside them.
type Input struct {
	Samples scan.Samples
	// Noise is a scan without signal, or nil.
	Noise *scan.Array
	// Periphery, if set, has the outer samples of a scan of which Samples is only the centre.
	Periphery *scan.Samples
	// Adaptive serves a model that works in units of the noise, by whitening from the samples
	// if need be. Other models get that only if a coil is far noisier than the rest, and
	// otherwise combine the coils as a noise scan has whitened them.
	Adaptive bool
}

// Cleaned is the input in the new channels.
type Cleaned struct {
	Samples  scan.Samples
	Channels scan.Channels
	// Mix takes any other array of the user's coils, or nil, to the channels.
	Mix func(*scan.Array) *scan.Array
	// Noise is the standard deviation of one sample, or 0 if [Cleaned.Level] has to find it.
	Noise float64
	// level is the estimate from the samples alone, which is made only once.
	level func() float64
	scan.Remarks
}

// Untouched returns the samples as they are, for a model that has no use for cleaning.
func Untouched(in Input) Cleaned {
	return Cleaned{}.mixed(in, func(a *scan.Array) *scan.Array { return a }, in.Samples)
}

func (c Cleaned) mixed(in Input, mix func(*scan.Array) *scan.Array, s scan.Samples) Cleaned {
	outer, periphery := s, in.Periphery
	c.Samples, c.Mix, c.level = s, mix, sync.OnceValue(func() float64 {
		if periphery != nil {
			outer = periphery.With(mix(periphery.KSpace))
		}
		return Level(outer)
	})
	return c
}

// Scan takes the samples to their channels.
func Scan(in Input) (out Cleaned, err error) {
	s := in.Samples
	var scanned noise
	if in.Noise != nil && slices.ContainsFunc(in.Noise.Data, func(v complex128) bool { return v != 0 }) {
		if scanned, err = noiseScan(in.Noise, s.Coils); err != nil {
			return out, fmt.Errorf("the noise scan: %w", err)
		}
	}
	live := out.withoutDeadCoils(s)
	compress := compression(s, MostChannels(s.Shape, in.Adaptive))
	m := compress(live)
	var own noise
	var predicted bool
	if s.Coils > 1 || scanned.known() {
		own, predicted = noiseInSamples(*cmp.Or(in.Periphery, &s), m)
	}
	trusted := scanned.after(m)
	if trusted.known() {
		out.Noise = scanned.level()
		if complaint := trusted.disagreement(own, predicted); complaint == "" {
			out.Note("the noise level and the whitening of the coils come from the noise scan")
		} else {
			out.Note("%s, so the noise was estimated from the data", complaint)
			trusted, out.Noise = own, own.level()
		}
	} else {
		trusted = own
	}
	noisy := trusted.noisyCoils(m)
	switch {
	case trusted.known() && m.channels(s.Coils) > 1 && (in.Adaptive || noisy != nil):
		m = m.then(whitening(trusted.covariance))
		if out.Noise > 0 || predicted && !s.OffGrid() {
			out.Noise = trusted.level()
		}
		out.Channels = scan.Channels{ToCoils: m.back, ToSum: m.back, Trust: out.distrust(m, noisy)}
	case scanned.known():
		m = compress(live.then(whitening(live.covarianceAfter(scanned.covariance))))
		fallthrough
	default:
		out.Channels = scan.Channels{ToCoils: m.back, ToSum: m.turn}
	}
	if coils := live.channels(s.Coils); coils > usualChannels && m.to.Rows < coils {
		out.Note("%d coils were compressed to %d channels", coils, m.to.Rows)
	}
	return out.mixed(in, m.apply, s.With(m.applyIn(s.Space, s.KSpace))), nil
}

// Level returns the standard deviation of one sample, given what calibration found, or 0.
func (c Cleaned) Level(calibrated float64) float64 {
	if c.Noise > 0 {
		return c.Noise
	}
	level := c.level()
	if calibrated > 0 {
		return min(calibrated, 2*level)
	}
	return level
}
