package pulseq

import (
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/formats/internal/patient"
)

// markHalves finds the shots of half pulses. Such a pulse ends at its centre, and selects a slice only
// in sum with the same pulse under the opposite gradient.
func markHalves(shots []*shot) {
	var heights, counts [2]float64
	side := func(h *shot) int {
		if patient.Dot(h.source.gradient, h.source.normal()) < 0 {
			return 1
		}
		return 0
	}
	halves := slices.DeleteFunc(slices.Clone(shots), func(h *shot) bool { return !h.isLine() || !h.source.endsAtCentre })
	for _, h := range halves {
		heights[side(h)] += patient.Dot(h.k(0), h.source.normal())
		counts[side(h)]++
	}
	if min(counts[0], counts[1]) == 0 {
		return
	}
	// A pulse that fades out with its gradient has its centre later than its peak, which parts the halves in k-space.
	apart := heights[1]/counts[1] - heights[0]/counts[0]
	for _, h := range halves {
		shift := apart * (0.5 - float64(side(h)))
		h.origin, h.secondHalf = patient.Move(h.origin, h.source.normal(), shift), side(h) == 1
		h.phase -= 2 * math.Pi * shift * h.source.position
	}
}

// joinHalves adds each second half to the first of the same course.
func (l *layout) joinHalves() {
	type course struct {
		image                    image
		line, partition, samples int
		reversed                 bool
	}
	courseOf := func(h *shot) course {
		c := course{h.image(), h.Line, h.Partition, h.Samples, h.Reversed}
		c.image.average, c.image.secondHalf = 0, false
		return c
	}
	waiting := map[course][]*shot{}
	for _, h := range l.lines {
		if h.secondHalf {
			waiting[courseOf(h)] = append(waiting[courseOf(h)], h)
		}
	}
	if len(waiting) == 0 {
		return
	}
	pairs := 0
	for _, h := range l.lines {
		if c := courseOf(h); h.source.endsAtCentre && !h.secondHalf && len(waiting[c]) > 0 && waiting[c][0].Coils == h.Coils {
			h.otherHalf, waiting[c] = waiting[c][0], waiting[c][1:]
			h.otherHalf.added, pairs = true, pairs+1
		}
	}
	if pairs > 0 {
		l.Note("added the readouts of half pulses, in %d pairs", pairs)
	}
}
