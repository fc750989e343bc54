package ge

import (
	"math"
	"slices"
)

// findLines sets the number of lines, their centre, and the matrix and field of view along them.
func (s *scan) findLines() error {
	const calibration, regionalCalibration = 1, 5
	extra := s.short(overscans)
	counted := s.short(frameCount) + extra
	lines, references := s.findReferences(min(counted, len(s.byLine)))
	// ARC counts only the lines that it acquires, but stores each in its place.
	gaps := hasGaps(s.byLine[:lines])
	if gaps && (counted > len(s.byLine) || slices.ContainsFunc(s.byLine[counted:], isPositive)) {
		counted = len(s.byLine)
		if lines, references = s.findReferences(counted); extra == 0 {
			lines -= lines % 2
		}
	}
	reduced := func(f field) bool { return s.float(f) > 0 && s.float(f) < 0.99 }
	s.lines = lines
	switch method := s.word(acceleration); {
	case method != 0 && method != calibration && method != regionalCalibration && (reduced(lineFraction) || reduced(sliceFraction)) && !gaps && !hasGaps(s.byPlane()):
		return s.refuse("an ASSET or ARC scan whose lines are stored without their places")
	case counted > len(s.byLine) || lines <= extra || lines < 2:
		return s.refuse("a scan that stores fewer views than it has lines")
	}
	// The header may count the reference views among the overscans, or announce some that are not there.
	layouts := []layout{s.layOut(lines, extra)}
	if rest := extra - (counted - lines); rest >= 0 {
		layouts = append(layouts, s.layOut(lines, rest))
	}
	if references.stated > 0 && references.seen == 0 {
		layouts = append(layouts, s.layOut(counted, extra))
	}
	peak := strongest(s.byLine[:lines])
	best := slices.MinFunc(layouts, func(a, b layout) int { return distance(a.centre, peak) - distance(b.centre, peak) })
	if s.lines = best.lines; s.lines == lines {
		s.report(references)
	}
	s.LineCentre = &best.centre

	scale := s.scale(phaseScale)
	shown := min(scale, 1)
	if s.has(noPhaseWrap) && scale <= 1 {
		scale *= 2
	}
	s.setSpaces(1, best.full, scale, shown)
	return nil
}

// layout has the number of stored lines, that of a full k-space, and the stored line at k = 0.
type layout struct{ lines, full, centre int }

func (s *scan) layOut(lines, overscans int) layout {
	var full int
	switch {
	case overscans > 0 || s.has(halfFourier):
		full = 2 * (lines - overscans)
	case s.has(threeFourth):
		full = (lines*4/3 + 1) / 2 * 2
	}
	if full <= lines {
		return layout{lines, lines, lines / 2}
	}
	return layout{lines, full, centreOf(s.byLine[:lines], full/2)}
}

// references are views without phase encoding that follow the lines. Fast spin echo appends an echo
// train of them, for the scanner's phase correction, and the header counts them as lines.
type references struct{ stated, seen int }

// findReferences returns how many of the views that the header counts are lines.
func (s *scan) findReferences(counted int) (lines int, r references) {
	const correctsEchoes = 0x20000 // moreFlags
	if (s.word(moreFlags)&correctsEchoes != 0 || s.short(echoCorrection) != 0) && 2*s.short(trainLength) <= counted {
		r.stated = s.short(trainLength)
	}
	lines = counted - r.stated
	first := s.firstReference(r.stated > 0, lines, counted)
	if first < 0 || first >= counted && r.stated == 0 {
		return lines, r
	}
	r.seen = len(slices.DeleteFunc(slices.Clone(s.byLine[first:]), func(e float64) bool { return e == 0 }))
	if first = min(first, counted); first < lines || slices.ContainsFunc(s.byLine[lines:first], isPositive) {
		lines = first
	}
	return lines, r
}

// firstReference returns the view where the signal returns after k-space has faded, or -1. It and the next must be
// alike, as echoes without phase encoding are. Unless such views are expected, they must also rival the centre of k-space.
// At the likely places the signal need only exceed the last line, since a few overscans leave it no room to fade.
func (s *scan) firstReference(expected bool, likely ...int) int {
	// The ripples of an object's k-space rise by less than step over so many lines.
	const lookBack, step, likelyStep, leastLikeness, rival = 4, 4, 1.5, 0.9, 0.1
	var recent []float64
	var peak, steepest float64
	first := -1
	for view, e := range s.byLine[:len(s.byLine)-1] {
		if len(recent) >= lookBack {
			before, next, least := slices.Max(recent[len(recent)-lookBack:]), s.byLine[view+1], float64(step)
			if expected && slices.Contains(likely, view) {
				before, least = recent[len(recent)-1], likelyStep
			}
			rise := min(e, next, peak) / before
			if rise > max(least, steepest) && s.overlap[view] > leastLikeness*math.Sqrt(e*next) && (expected || e > rival*peak) {
				first, steepest = view, rise
			}
		}
		if e > 0 {
			recent, peak = append(recent, e), max(peak, e)
		}
	}
	return first
}

func (s *scan) report(r references) {
	const compare = "compare the image with the scanner's own"
	switch {
	case r.seen > 0 && (r.seen <= 2*r.stated || r.seen == s.short(trainLength)):
		s.Note("left out %d reference views without phase encoding, which follow the lines", r.seen)
	case r.seen > 0:
		s.Warn("the last %d views seem to have no phase encoding and were left out, though the header counts them as lines; %s", r.seen, compare)
	case r.stated > 0:
		s.Warn("the last %d views were left out as the reference views that the header announces, but they do not look like those; %s", r.stated, compare)
	}
}
