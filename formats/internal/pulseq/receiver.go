package pulseq

import (
	"math"

	"github.com/mrirecon/mrirecon/formats/internal/patient"
)

// offsets are those of a pulse or the receiver from the scanner's frequency and phase.
type offsets struct {
	// hertz leaves out what is given in parts per million, which is chemical and moves nothing.
	hertz, chemicalHertz, radians float64
}

// phaseAfter is the phase at some seconds from the start of the event.
func (o offsets) phaseAfter(seconds float64) float64 {
	return o.radians + 2*math.Pi*(o.hertz+o.chemicalHertz)*seconds
}

// offsets reads the columns for frequency and phase, and from version 1.5 those before them that scale with the field.
func (p *player) offsets(columns []float64) offsets {
	var n [4]float64
	if p.minor < 5 {
		copy(n[2:], columns)
	} else {
		copy(n[:], columns)
	}
	return offsets{n[2], n[0] * p.megahertz, n[3] + n[1]*p.megahertz}
}

// receiver is how the signal of a window is demodulated.
type receiver struct {
	offsets
	// opens is its time in the block.
	opens float64
	// modulation has a further phase for each sample, or is nil.
	modulation []float64
}

func (p *player) window(m motion, id int) (*window, error) {
	r, err := p.event("ADC", id, 3)
	if err != nil {
		return nil, err
	}
	n := r.numbers
	if n[0] < 1 || n[0] > 1<<24 || n[1] <= 0 {
		return nil, damaged("ADC event %d has %g samples of %g ns", id, n[0], n[1])
	}
	key := pattern{m, int(n[0]), n[1] * 1e-9, n[2] * microsecond}
	if p.patterns[key] == nil {
		p.patterns[key] = &key
	}
	if p.receivers[id] == nil {
		p.receivers[id] = &receiver{offsets: p.offsets(n[3:]), opens: key.delay}
		if p.minor >= 5 && len(n) > 7 && n[7] != 0 {
			if p.receivers[id].modulation, err = p.samples(n[7]); err != nil {
				return nil, err
			}
			if len(p.receivers[id].modulation) != key.samples {
				return nil, damaged("the phases of ADC event %d are not as many as its samples", id)
			}
		}
	}
	return &window{pattern: p.patterns[key], receiver: p.receivers[id], start: p.time, coherence: p.coherence, labels: p.labels}, nil
}

// centralSample is the one nearest to the centre of k-space.
func (w *window) centralSample() (sample int) {
	least := math.Inf(1)
	for i := range w.samples {
		if k := w.k(i); patient.Dot(k, k) < least {
			sample, least = i, patient.Dot(k, k)
		}
	}
	return sample
}

// echo returns where a shot comes nearest to the centre of k-space, or would if it went on, and the receiver's phase there.
func (h *shot) echo() (k vector, phase float64) {
	i := h.centralSample()
	k, time := h.k(i), h.time(i)
	if strength, _ := h.at(time); length(strength)*h.dwell > 1e-3 {
		k, time = across(k, unit(strength)), time-patient.Dot(k, strength)/patient.Dot(strength, strength)
	}
	if phase = h.receiver.phaseAfter(time - h.receiver.opens); h.receiver.modulation != nil {
		phase += h.receiver.modulation[h.skipped+i]
	}
	return k, phase
}
