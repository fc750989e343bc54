package pulseq

import (
	"cmp"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/formats/internal/patient"
	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

// samePhase is the difference in radians that the rounding of a file, or of a pulse's centre, can make.
const samePhase = 0.1

func wrapped(radians float64) float64 { return math.Remainder(radians, 2*math.Pi) }

// phases has one for each shot, by its Number.
type phases []float64

func (p phases) minus(other phases) phases {
	p = slices.Clone(p)
	for i := range p {
		p[i] -= other[i]
	}
	return p
}

// step is from one shot of an image to the next along the lines or the partitions.
type step struct {
	from, to *shot
	stride   stride
}

// stride is the same for the steps over which a moved field of view turns the phase alike.
type stride struct {
	image             int
	lines, partitions int
}

func (p phases) over(s step) float64 { return p[s.to.Number] - p[s.from.Number] }

func (p phases) constant(steps []step) bool {
	return p.keepsPace(steps, func(step) float64 { return 0 })
}

// linear reports whether the phases rise evenly across k-space, which only moves the image.
func (p phases) linear(steps []step) bool {
	first := map[stride]float64{}
	return p.keepsPace(steps, func(s step) float64 {
		if _, seen := first[s.stride]; !seen && (s.stride.lines != 0 || s.stride.partitions != 0) {
			first[s.stride] = p.over(s)
		}
		return first[s.stride]
	})
}

// keepsPace reports whether the phases stay with those that some expected steps add up to.
// Steps that are off only by rounding may add up to anything.
func (p phases) keepsPace(steps []step, expected func(step) float64) bool {
	var drift float64
	for i, s := range steps {
		if i > 0 && s.from != steps[i-1].to {
			drift = 0
		}
		off := wrapped(p.over(s) - expected(s))
		if drift += off; math.Abs(drift) > samePhase && math.Abs(off) > samePhase/10 {
			return false
		}
	}
	return true
}

// steps goes through each image along its lines, and then along its partitions. Off the grid, all shots
// of a partition meet in its centre. The two directions of EPI are kept apart, as the ghost's correction joins them.
func (l *layout) steps(onGrid bool) (steps []step) {
	type key struct {
		image    image
		reversed bool
	}
	numbers, imageOf := map[key]int{}, make([]int, len(l.shots))
	for _, h := range l.lines {
		k := key{h.image(), h.Reversed}
		k.image.average, k.image.secondHalf, k.image.reference = 0, false, k.image.reference && l.SeparateReference
		if _, seen := numbers[k]; !seen {
			numbers[k] = len(numbers)
		}
		imageOf[h.Number] = numbers[k]
	}
	line := func(h *shot) int { return h.Line }
	if !onGrid {
		line = func(*shot) int { return 0 }
	}
	partition := func(h *shot) int { return h.Partition }
	for _, order := range [][2]func(*shot) int{{partition, line}, {line, partition}} {
		row := func(a, b *shot) int { return cmp.Or(imageOf[a.Number]-imageOf[b.Number], order[0](a)-order[0](b)) }
		sorted := slices.SortedStableFunc(slices.Values(l.lines), func(a, b *shot) int { return cmp.Or(row(a, b), order[1](a)-order[1](b)) })
		for i := 1; i < len(sorted); i++ {
			if a, b := sorted[i-1], sorted[i]; row(a, b) == 0 {
				steps = append(steps, step{a, b, stride{imageOf[a.Number], line(b) - line(a), b.Partition - a.Partition}})
			}
		}
		if l.Encoded.Size[2] <= 1 {
			break
		}
	}
	return steps
}

// signalPhases are those from the pulses. A slice off the centre also feels what its rephasing leaves over.
func (l *layout) signalPhases() phases {
	leftOver := func(h *shot) float64 { return patient.Dot(h.k(h.samples/2), h.frame.of(h.source.normal())) }
	inSlices := l.Encoded.Size[2] <= 1 && !slices.ContainsFunc(l.lines, func(h *shot) bool { return !(math.Abs(leftOver(h))*h.source.thickness < 1) })
	signal := make(phases, len(l.shots))
	for i, h := range l.shots {
		if signal[i] = h.phase; inSlices && h.source != nil {
			signal[i] += 2 * math.Pi * leftOver(h) * h.source.position
		}
	}
	return signal
}

// strayPhases returns what the sequence leaves in each shot's signal that is no part of the image, or nil.
// A phase that rises evenly across k-space is taken to be meant if the receiver has a share in it.
func (l *layout) strayPhases(steps []step, onGrid bool) phases {
	signal, received := l.signalPhases(), make(phases, len(l.shots))
	for _, h := range l.shots {
		received[h.Number] = h.receiver.radians
		if r := h.receiver; h.source == nil || r.hertz == 0 && r.chemicalHertz == 0 && r.modulation == nil {
			continue
		}
		var k vector
		k, received[h.Number] = h.echo()
		if !onGrid && h.isLine() && h.receiver.hertz != 0 && length(across(k, l.stacked))*widest(l.fov) > 1 {
			return nil // shots that do not meet cannot show what part of their phase moves the field of view
		}
	}
	stray := signal.minus(received)
	switch {
	case stray.constant(steps), received.constant(steps):
	case stray.linear(steps):
		l.Note("the receiver's phase moves the field of view along the phase encoding, which is taken to be meant")
		return nil
	case received.linear(steps):
		stray = signal
	}
	if stray.constant(steps) {
		return nil
	}
	return stray
}

// alignPhases takes out the phases that the receiver did not follow.
func (l *layout) alignPhases(steps []step, onGrid bool) error {
	if err := l.demodulate(); err != nil {
		return err
	}
	stray := l.strayPhases(steps, onGrid)
	if stray == nil {
		return nil
	}
	bends, err := l.bendsBetweenShots(steps, stray, onGrid)
	if err != nil {
		return err
	}
	sense, _ := judge(bends)
	if sense == absent {
		l.Note("the receiver does not follow the phase of the pulses, but the data shows no trace of that, and is left as it is")
		return nil
	}
	for _, h := range l.shots {
		if h.Kind != readouts.Noise {
			h.turn = -float64(sense) * stray[h.Number]
		}
	}
	l.Note("took out the phase of the pulses, which the receiver does not follow")
	return nil
}

// demodulate applies the receiver's phase for each sample. Sequences store that for the reconstruction to apply.
func (l *layout) demodulate() error {
	modulated := slices.DeleteFunc(slices.Clone(l.lines), func(h *shot) bool {
		m := h.receiver.modulation
		return m == nil || !slices.ContainsFunc(m[h.skipped:][:h.samples], func(phase float64) bool { return math.Abs(wrapped(phase-m[0])) > 2*samePhase })
	})
	if len(modulated) == 0 {
		return nil
	}
	bends, err := l.bendsWithinShots(modulated)
	if err != nil {
		return err
	}
	sense, sure := judge(bends)
	for _, h := range l.shots {
		if h.receiver.modulation != nil && h.Kind != readouts.Noise {
			h.modulationSign = -float64(sense)
		}
	}
	switch {
	case !sure:
		l.Warn("the sequence gives the receiver a phase for each sample, which is applied here; if the scanner or a converter " +
			"has applied it already, the image is blurred; then set the last column of the sequence's ADC events to 0")
	case sense != absent:
		l.Note("applied the phase that the sequence gives the receiver for each sample")
	}
	return nil
}
