package pulseq

import (
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

// image holds the counters that labels and pulses have set.
type image struct {
	slice, contrast, set, repetition, phase, average int
	reference, secondHalf                            bool
}

func (h *shot) image() image {
	return image{h.Slice, h.Contrast, h.Set, h.Repetition, h.Phase, h.Average, h.Kind == readouts.Calibration, h.secondHalf}
}

// numberEchoes counts the times that a course is run again after one excitation, if no label does.
func (l *layout) numberEchoes(course func(*shot) [2]int) {
	if slices.ContainsFunc(l.lines, func(h *shot) bool { return h.Contrast != 0 }) {
		return
	}
	type visit struct {
		image  image
		course [2]int
	}
	echoes, perEcho := make([]int, len(l.lines)), map[int]int{}
	var seen map[visit]int
	for i, h := range l.lines {
		if i == 0 || h.source != l.lines[i-1].source || h.run != l.lines[i-1].run {
			seen = map[visit]int{}
		}
		key := visit{h.image(), course(h)}
		echoes[i] = seen[key]
		seen[key]++
		if h.Kind != readouts.Calibration {
			perEcho[echoes[i]]++
		}
	}
	// A few lines that recur within a train make no image of their own.
	for i, h := range l.lines {
		if 2*perEcho[echoes[i]] >= perEcho[0] {
			h.Contrast = echoes[i]
		}
	}
}

// numberRepeats makes frames of the lines that are measured again without a label to say why. There are as many
// as the rarest line has repeats. It reports whether all lines have that many.
func (l *layout) numberRepeats() (even bool) {
	type visit struct {
		image           image
		line, partition int
	}
	keyOf := func(h *shot) visit { return visit{h.image(), h.Line, h.Partition} }
	lines := slices.DeleteFunc(slices.Clone(l.lines), func(h *shot) bool { return h.Kind == readouts.Calibration })
	totals := map[visit]int{}
	for _, h := range lines {
		totals[keyOf(h)]++
	}
	fewest, most := math.MaxInt, 0
	for _, n := range totals {
		fewest, most = min(fewest, n), max(most, n)
	}
	if most <= 1 {
		return true
	}
	seen := map[visit]int{}
	for _, h := range lines {
		key := keyOf(h)
		h.Repetition = h.Repetition*fewest + seen[key]*fewest/totals[key]
		seen[key]++
	}
	if fewest > 1 {
		l.Note("lines that recur without a label are taken for repetitions; the label AVG would average them")
	}
	return fewest == most
}

// findNavigators knows unlabelled ones: lines of alternating direction through the centre,
// between an excitation and an echo train that has that line again.
func (l *layout) findNavigators(centre int) {
	for rest := l.lines; len(rest) > 0; {
		n := 1
		for n < len(rest) && rest[n].source == rest[0].source && rest[n].run == rest[0].run {
			n++
		}
		train := rest[:n]
		rest = rest[n:]
		lead := 1
		for lead < n && train[lead].Line == train[0].Line && train[lead].Reversed != train[lead-1].Reversed {
			lead++
		}
		if lead >= 2 && n-lead >= 4 && train[0].Line == centre && train[lead].Line != train[lead+1].Line {
			for _, h := range train[:lead] {
				h.Kind = readouts.PhaseCorrection
			}
		}
	}
	l.lines = slices.DeleteFunc(l.lines, func(h *shot) bool { return h.Kind == readouts.PhaseCorrection })
}
