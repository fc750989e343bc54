package pulseq

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/mrirecon/mrirecon/fourier"
)

// use is what a pulse does to the place in k-space.
type use int

const (
	excites   use = iota // returns it to the origin
	refocuses            // reflects it in the origin
	prepares             // leaves it
)

// pulse is a radio-frequency event. Its times are in seconds from the start of its block.
type pulse struct {
	*envelope
	use            use
	start, centre  float64
	degrees, hertz float64
	// phase is that at its centre.
	phase float64
}

// envelope is what pulses of one shape have in common, at an amplitude of 1 Hz.
type envelope struct {
	peak, duration, turns float64
	phaseAtPeak           float64
	// bands counts the ranges of frequency that it excites.
	bands int
}

func (p *player) pulse(id int) (*pulse, error) {
	if known := p.pulses[id]; known != nil || id == 0 {
		return known, nil
	}
	r, err := p.event("RF", id, eventColumns["RF"][p.minor])
	if err != nil {
		return nil, err
	}
	n := r.numbers
	key, rest := [3]float64{n[1], n[2]}, n[3:]
	switch p.minor {
	case 4:
		key[2], rest = n[3], n[4:]
	case 5:
		key[2], rest = n[3], n[5:]
	}
	if p.envelopes[key] == nil {
		if p.envelopes[key], err = p.envelope(key[0], key[1], key[2]); err != nil {
			return nil, err
		}
	}
	offsets := p.offsets(rest[1:])
	rf := &pulse{envelope: p.envelopes[key], start: rest[0] * microsecond, hertz: offsets.hertz}
	rf.centre, rf.degrees = rf.start+rf.peak, 360*math.Abs(n[0])*rf.turns
	if p.minor >= 5 {
		rf.centre = rf.start + n[4]*microsecond
	}
	rf.phase = offsets.phaseAfter(rf.centre-rf.start) + rf.phaseAtPeak + cmplx.Phase(complex(n[0], 0))
	// Before version 1.5 only the angle tells. A preparation that is taken for something else does
	// no harm, since an excitation follows it.
	switch {
	case slices.Contains([]string{"i", "s", "p", "o"}, r.word):
		rf.use = prepares
	case r.word == "r", r.word != "e" && rf.degrees > 91:
		rf.use = refocuses
	}
	p.pulses[id] = rf
	return rf, nil
}

func (p *player) envelope(magnitudeID, phaseID, timingID float64) (*envelope, error) {
	magnitude, err := p.samples(magnitudeID)
	if err != nil {
		return nil, err
	}
	if p.room -= len(magnitude); p.room < 0 {
		return nil, damaged("its pulses have more samples than such a file can hold")
	}
	phase, steps := make([]float64, len(magnitude)), make([]float64, len(magnitude))
	for i := range steps {
		steps[i] = float64(i) + 0.5
	}
	if phaseID != 0 {
		phase, err = p.samples(phaseID)
	}
	if timingID > 0 && err == nil {
		steps, err = p.samples(timingID)
	}
	if err != nil {
		return nil, err
	}
	if len(phase) != len(magnitude) || len(steps) != len(magnitude) {
		return nil, damaged("the shapes of a pulse differ in length")
	}
	raster, highest := p.defined("RadiofrequencyRasterTime", microsecond), slices.Max(magnitude)
	signal := make([]complex128, len(magnitude))
	var sum complex128
	first, last := -1, 0
	for i, m := range magnitude {
		signal[i] = cmplx.Rect(m, 2*math.Pi*phase[i])
		if timingID <= 0 {
			sum += signal[i]
		} else if i > 0 {
			sum += (signal[i] + signal[i-1]) * complex((steps[i]-steps[i-1])/2, 0)
		}
		if m >= highest-1e-5*math.Abs(highest) {
			if last = i; first < 0 {
				first = i
			}
		}
	}
	e := &envelope{peak: raster * (steps[first] + steps[last]) / 2, duration: raster * math.Ceil(steps[len(steps)-1]), turns: raster * cmplx.Abs(sum), bands: 1}
	e.phaseAtPeak = cmplx.Phase(signal[(first+last)/2] + signal[(first+last+1)/2])
	if evenlySpaced(steps) {
		e.bands, err = countBands(signal)
	}
	return e, err
}

func evenlySpaced(times []float64) bool {
	for i := 2; i < len(times); i++ {
		if step := times[1] - times[0]; math.Abs(times[i]-times[i-1]-step) > step/100 {
			return false
		}
	}
	return true
}

// countBands counts the strong parts of a pulse's spectrum that have next to nothing between them.
func countBands(signal []complex128) (int, error) {
	const longest, strong, weak = 1 << 15, 0.6, 0.1
	if len(signal) > longest {
		return 1, nil
	}
	size := 64
	for size < 4*len(signal) {
		size *= 2
	}
	spectrum := make([]complex128, size)
	copy(spectrum, signal)
	plan, err := fourier.NewPlan[complex128](size)
	if err == nil {
		err = plan.Forward(spectrum, spectrum)
	}
	var highest float64
	for _, v := range spectrum {
		highest = max(highest, cmplx.Abs(v))
	}
	bands, inside := 0, false
	for _, v := range spectrum {
		if level := cmplx.Abs(v); !inside && level > strong*highest {
			bands, inside = bands+1, true
		} else if level < weak*highest {
			inside = false
		}
	}
	return bands, err
}
