package pulseq

import (
	"context"
	"math"

	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/patient"
)

// motion is how the gradients of one block move through k-space.
type motion struct {
	gradients [3]*gradient
	// rotation is a quaternion that turns them, or zero.
	rotation [4]float64
	// frame has the axes along which they are given.
	frame *frame
}

// at returns the gradient at a time in the block, and its area up to then.
func (m *motion) at(t float64) (strength, area vector) {
	for axis, g := range m.gradients {
		strength[axis], area[axis] = g.at(t)
	}
	if m.rotation != [4]float64{} {
		w, axis := m.rotation[0], vector(m.rotation[1:])
		strength, area = patient.Turn(strength, w, axis), patient.Turn(area, w, axis)
	}
	return m.frame.of(strength), m.frame.of(area)
}

func (m *motion) area(t float64) vector {
	_, area := m.at(t)
	return area
}

// pattern is the course of a window's samples. Windows that differ only in where they start share one.
type pattern struct {
	motion
	samples      int
	dwell, delay float64 // in seconds
}

// time is that of the middle of a sample, from the start of its block.
func (p *pattern) time(sample int) float64 { return p.delay + (float64(sample)+0.5)*p.dwell }

// direction is that of the gradient in the middle.
func (p *pattern) direction() vector {
	strength, _ := p.at(p.time(p.samples / 2))
	return unit(strength)
}

// excitation is the pulse that a window's signal comes from.
type excitation struct {
	time, degrees float64
	// gradient selects its slice, along the sequence's axes. It may be zero.
	gradient vector
	// The slice's position along its normal and its rough thickness are in metres.
	position, thickness float64
	bands               int
	// endsAtCentre says that it may be half of a pulse.
	endsAtCentre bool
	// shim is its row of RF_SHIMS, or 0.
	shim int
}

func (e *excitation) normal() vector { return upright(unit(e.gradient), 2) }

// coherence is the state of the signal at the start of a block.
type coherence struct {
	// origin is the place in k-space, in cycles per metre.
	origin vector
	// phase is what the pulses have given it, in radians.
	phase  float64
	source *excitation // nil before the first
}

// window is a time for which the receiver is open.
type window struct {
	*pattern
	coherence
	receiver *receiver
	// start is the time of its block.
	start  float64
	labels labels
}

func (w *window) k(sample int) vector { return patient.Move(w.origin, w.area(w.time(sample)), 1) }

// player follows a sequence through time.
type player struct {
	*sequence
	gradients map[int]*gradient
	curves    map[curveKey]*curve
	pulses    map[int]*pulse
	envelopes map[[3]float64]*envelope
	patterns  map[pattern]*pattern
	receivers map[int]*receiver
	// megahertz is the scanner's frequency.
	megahertz float64

	time float64
	coherence
	labels labels
	shim   int // of the current block
}

// play lists the windows in order.
func (q *sequence) play(ctx context.Context, megahertz float64) ([]*window, error) {
	p := &player{sequence: q, gradients: map[int]*gradient{}, curves: map[curveKey]*curve{}, pulses: map[int]*pulse{},
		envelopes: map[[3]float64]*envelope{}, patterns: map[pattern]*pattern{}, receivers: map[int]*receiver{}, megahertz: megahertz}
	var windows []*window
	for i, b := range q.blocks {
		if i%4096 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		w, err := p.block(b)
		if err != nil {
			return nil, err
		}
		if w != nil {
			windows = append(windows, w)
		}
	}
	if len(windows) == 0 {
		return nil, container.Unsupported("it never opens the receiver; name the .seq file that the scanner ran")
	}
	return windows, nil
}

// block plays one, and returns its window if it has one.
func (p *player) block(b block) (w *window, err error) {
	var m motion
	var end float64
	for axis, id := range b.gradients {
		if m.gradients[axis], err = p.gradient(int(id)); err != nil {
			return nil, err
		}
		end = max(end, m.gradients[axis].end())
	}
	if err := p.extend(&m, int(b.extensions)); err != nil {
		return nil, err
	}
	rf, err := p.pulse(int(b.rf))
	if err != nil {
		return nil, err
	}
	if b.adc != 0 {
		if w, err = p.window(m, int(b.adc)); err != nil {
			return nil, err
		}
		end = max(end, w.delay+float64(w.samples)*w.dwell)
	}
	if rf != nil {
		p.apply(rf, &m)
		if end = max(end, rf.start+rf.duration); w != nil && rf.centre <= w.delay {
			w.coherence = p.coherence
		}
	}
	p.origin = patient.Move(p.origin, m.area(math.MaxFloat64), 1)
	if p.minor >= 4 {
		end = float64(b.duration) * p.defined("BlockDurationRaster", 10*microsecond)
	} else if delay := p.tables["DELAYS"][int(b.duration)].numbers; len(delay) > 0 {
		end = max(end, delay[0]*microsecond)
	}
	p.time += end
	return w, nil
}

// apply sets the coherence to what it must be at the start of the block for the pulse to have its effect at its centre.
func (p *player) apply(rf *pulse, m *motion) {
	strength, area := m.at(rf.centre)
	switch rf.use {
	case refocuses:
		p.origin = patient.Move(patient.Move(vector{}, p.origin, -1), area, -2)
		p.phase = wrapped(2*rf.phase - p.phase + math.Pi) // the spins lie at right angles to the pulse that tipped them
	case excites:
		p.phase = rf.phase
		p.origin = patient.Move(vector{}, area, -1)
		endsAtCentre := rf.centre-rf.start > 2*rf.duration/3
		if endsAtCentre { // by when the gradient may have gone
			strength, _ = m.at(rf.start + rf.peak)
		}
		p.source = &excitation{time: p.time + rf.centre, degrees: rf.degrees, shim: p.shim, endsAtCentre: endsAtCentre,
			gradient: strength, thickness: 1 / (rf.turns * length(strength))}
		if p.source.normal() == (vector{}) {
			return
		}
		p.source.position = rf.hertz / patient.Dot(strength, p.source.normal())
		// Under a steady gradient, bands of frequency are slices.
		steady := true
		for i := 1.0; i < 16; i++ {
			other, _ := m.at(rf.start + rf.duration*i/16)
			steady = steady && patient.Distance(other, strength) < 0.01*length(strength)
		}
		if steady {
			p.source.bands = rf.bands
		}
	}
}
