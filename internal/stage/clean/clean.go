// Package clean is the second stage of a reconstruction. It removes spikes and dead coils,
// measures the noise, and mixes the coils so that theirs is white and they are few.
package clean

import (
	"cmp"
	"fmt"
	"slices"
	"sync"

	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/num"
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
	// noise gives the level, and the covariance in the channels. It does its work only once.
	noise func() (float64, noise)
	scan.Remarks
}

// Untouched returns the samples as they are, for a model that has no use for cleaning.
func Untouched(in Input) Cleaned {
	return Cleaned{Samples: in.Samples, Mix: mixing{}.apply, noise: sync.OnceValues(func() (float64, noise) {
		found := in.ownNoise(mixing{})
		// A noise scan that does not fit is no obstacle to a model that does not need one.
		if scanned, _ := in.scannedNoise(); scanned.known() && scanned.disagreement(found) == "" {
			found = scanned
		}
		return found.level(), found
	})}
}

func (in Input) ownNoise(m mixing) noise {
	return noiseInSamples(*cmp.Or(in.Periphery, &in.Samples), m)
}

func (in Input) scannedNoise() (noise, error) {
	if in.Noise == nil || !slices.ContainsFunc(in.Noise.Data, isNotZero) {
		return noise{}, nil
	}
	return noiseScan(in.Noise, in.Samples.Coils)
}

// Scan takes the samples to their channels.
func Scan(in Input) (out Cleaned, err error) {
	s := in.Samples
	scanned, err := in.scannedNoise()
	if err != nil {
		return out, fmt.Errorf("the noise scan: %w", err)
	}
	if s.Coils == 1 && !scanned.known() {
		return Untouched(in), nil // nothing here depends on the noise, so its estimate can wait
	}
	live := out.withoutDeadCoils(s)
	compress := compression(s, MostChannels(s.Shape, in.Adaptive))
	m := compress(live)
	// found is the noise in the channels of m, and guide what of it is safe to whiten by.
	found := in.ownNoise(m)
	level, guide, believed := found.level(), found.guide(), false
	if heard := scanned.after(m); heard.known() {
		complaint := heard.disagreement(found)
		if believed = complaint == ""; believed {
			out.Note("the noise level and the whitening of the coils come from the noise scan")
			level, found, guide = scanned.level(), heard, heard
		} else {
			out.Note("%s, so the noise was estimated from the data", complaint)
		}
	}
	noisy := guide.noisyCoils(m)
	switch {
	case guide.known() && m.channels(s.Coils) > 1 && (in.Adaptive || noisy != nil):
		white := whitening(guide.covariance)
		m, level, found = m.then(white), found.level(), found.after(white)
		out.Channels = scan.Channels{ToCoils: m.back, ToSum: m.back, Trust: out.distrust(m, noisy)}
	case scanned.known():
		m = compress(live.then(whitening(live.covarianceAfter(scanned.covariance))))
		if found = scanned.after(m); !believed {
			found = in.ownNoise(m)
		}
		fallthrough
	default:
		out.Channels = scan.Channels{ToCoils: m.back, ToSum: m.turn}
	}
	if coils := live.channels(s.Coils); coils > usualChannels && m.to.Rows < coils {
		out.Note("%d coils were compressed to %d channels", coils, m.to.Rows)
	}
	out.Samples, out.Mix = s.With(m.applyIn(s.Space, s.KSpace)), m.apply
	out.noise = func() (float64, noise) { return level, found }
	return out, nil
}

// Level returns the standard deviation of one sample, in the mean over the coils.
func (c Cleaned) Level() float64 {
	level, _ := c.noise()
	return level
}

// Unsure reports whether the level comes from samples that may not tell noise from signal.
func (c Cleaned) Unsure() bool {
	const enoughCoils = 4
	_, found := c.noise()
	return !found.scanned && (found.mixed || found.covariance.N < enoughCoils)
}

// Colouring returns the mixing L that turns white noise of the [Cleaned.Level] into noise like that
// of the channels: L·Lᴴ is their covariance, over the level squared. It is the zero Matrix where
// the noise is best taken as white, since there is one channel or nothing tells otherwise.
func (c Cleaned) Colouring() linalg.Matrix {
	level, found := c.noise()
	if !found.known() || found.mixed || found.covariance.N == 1 {
		return linalg.Matrix{}
	}
	root := found.covariance.Power(0.5)
	num.Scale(root.Data, found.scale/level)
	return root
}
