package pulseq

import (
	"cmp"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/formats/internal/patient"
)

// lobe is a run of a pattern's samples, from first to last, that keeps one direction along the readout.
type lobe struct{ first, last int }

func (b lobe) samples() int { return b.last - b.first + 1 }

// trace is the course of a pattern's samples, along its main direction and across it.
type trace struct {
	along  []float64
	across []vector
}

func newTrace(p *pattern) trace {
	t := trace{make([]float64, p.samples), make([]vector, p.samples)}
	direction := p.mainDirection()
	for i := range t.along {
		area := p.area(p.time(i))
		t.along[i] = patient.Dot(area, direction)
		t.across[i] = patient.Move(area, direction, -t.along[i])
	}
	return t
}

// probe picks one of so many samples. The picks spread evenly, and keep step with no train.
func probe(i, samples int) int {
	_, share := math.Modf(float64(i) * math.Phi)
	return int(share * float64(samples))
}

// mainDirection is the median direction of the gradient, whatever its sign. So blips do not sway it.
func (p *pattern) mainDirection() (direction vector) {
	const probes = 63
	var strengths []vector
	var total vector
	for i := range probes {
		if strength, _ := p.at(p.time(probe(i, p.samples))); strength != (vector{}) {
			strengths = append(strengths, strength)
			for axis := range total {
				total[axis] += math.Abs(strength[axis])
			}
		}
	}
	if len(strengths) == 0 {
		return direction
	}
	values := make([]float64, len(strengths))
	for axis := range direction {
		for i, strength := range strengths {
			values[i] = strength[axis] / math.Copysign(length(strength), strength[longest(total)])
		}
		slices.Sort(values)
		direction[axis] = values[len(values)/2]
	}
	return unit(direction)
}

// lobes returns none for a trace that winds, as a spiral does, and does not go to and fro.
func (t trace) lobes() (lobes []lobe) {
	var forth, sideways float64
	for i := 1; i < len(t.along); i++ {
		forth, sideways = forth+math.Abs(t.along[i]-t.along[i-1]), sideways+patient.Distance(t.across[i], t.across[i-1])
	}
	if !(2*sideways < forth) {
		return nil
	}
	still, before := 1e-3*forth/float64(len(t.along)), 0.0
	for i := 1; i < len(t.along); i++ {
		step := t.along[i] - t.along[i-1]
		switch {
		case math.Abs(step) < still:
			step = 0
		case step*before > 0:
			lobes[len(lobes)-1].last = i
		default:
			lobes = append(lobes, lobe{i - 1, i})
		}
		before = step
	}
	return lobes
}

// span returns the range that a lobe covers.
func (t trace) span(b lobe) (low, high float64) {
	return min(t.along[b.first], t.along[b.last]), max(t.along[b.first], t.along[b.last])
}

// speed is the step between samples in the middle of a lobe.
func (t trace) speed(b lobe) float64 {
	middle := (b.first + b.last) / 2
	return math.Abs(t.along[middle+1] - t.along[middle])
}

// typical returns the lobe with the median of some measure, where each counts for its samples.
func typical(lobes []lobe, measure func(lobe) float64) lobe {
	lobes = slices.SortedStableFunc(slices.Values(lobes), func(a, b lobe) int { return cmp.Compare(measure(a), measure(b)) })
	rest := 0
	for _, b := range lobes {
		rest += b.samples()
	}
	return lobes[slices.IndexFunc(lobes, func(b lobe) bool { rest -= 2 * b.samples(); return rest <= 0 })]
}

// echoes returns the lobes that read k-space, cut to the range that they share.
// Those that fly back are faster, and those that prepare or rewind are shorter.
func (t trace) echoes() (echoes []lobe) {
	lobes := t.lobes()
	if len(lobes) == 0 {
		return nil
	}
	speed := t.speed(typical(lobes, t.speed))
	lobes = slices.DeleteFunc(lobes, func(b lobe) bool { return t.speed(b) > 1.3*speed })
	low, high := t.span(typical(lobes, func(b lobe) float64 { low, high := t.span(b); return high - low }))
	for _, b := range lobes {
		if from, to := t.span(b); min(to, high)-max(from, low) > 0.75*(high-low) {
			echoes = append(echoes, t.around(b, func(i int) bool { return t.along[i] > low-speed && t.along[i] < high+speed }))
		}
	}
	return echoes
}

// around returns the longest run within a lobe of samples that are to be kept.
func (t trace) around(b lobe, keep func(sample int) bool) lobe {
	best, start := lobe{b.first, b.first}, b.first
	for i := b.first; i <= b.last; i++ {
		if !keep(i) {
			start = i + 1
		} else if i-start > best.last-best.first {
			best = lobe{start, i}
		}
	}
	return best
}

// lines returns the echoes without the samples that a blip takes off them, or none if one is not straight.
func (t trace) lines(fov float64) []lobe {
	const tolerance = 0.1 // of a line
	lines := t.echoes()
	for n, echo := range lines {
		middle := t.across[(echo.first+echo.last)/2]
		lines[n] = t.around(echo, func(i int) bool { return patient.Distance(t.across[i], middle)*fov < tolerance })
		low, high := t.span(echo)
		if from, to := t.span(lines[n]); !(to-from > 0.75*(high-low)) {
			return nil
		}
	}
	return lines
}

// cutIntoLines makes a shot of each straight line that the windows hold. It returns nil if that
// changes nothing, or if a window of the image is not made of lines.
func cutIntoLines(shots []*shot, fov float64) (cut []*shot) {
	type piece struct {
		*pattern
		skipped int
	}
	pieces, changed := map[*pattern][]piece{}, false
	for _, h := range shots {
		if !h.isLine() && !h.isNavigator() {
			cut = append(cut, h)
			continue
		}
		if _, known := pieces[h.pattern]; !known {
			pieces[h.pattern] = nil
			for _, line := range newTrace(h.pattern).lines(fov) {
				pieces[h.pattern] = append(pieces[h.pattern], piece{h.part(line), line.first})
			}
		}
		if len(pieces[h.pattern]) == 0 {
			if h.isLine() {
				return nil
			}
			cut = append(cut, h)
		}
		for i, p := range pieces[h.pattern] {
			line := new(*h)
			line.pattern, line.Samples, line.skipped, line.piece = p.pattern, p.samples, p.skipped, i
			cut, changed = append(cut, line), changed || p.samples < h.samples
		}
	}
	if !changed {
		return nil
	}
	return cut
}

// part is the pattern of some of the samples.
func (p *pattern) part(b lobe) *pattern {
	return &pattern{p.motion, b.samples(), p.dwell, p.delay + float64(b.first)*p.dwell}
}

// numberRetraces makes echoes of lines off the grid, and reports whether it may: those that
// were cut from one window must all cross the centre of k-space along one spoke.
func (l *layout) numberRetraces() bool {
	var spoke vector
	fewest, echoes := math.MaxInt, 1
	for _, h := range l.lines {
		first, last := h.k(0), h.k(h.samples-1)
		direction := unit(patient.Move(last, first, -1))
		if h.piece == 0 {
			spoke = direction
		}
		if patient.Dot(first, last) >= 0 || length(across(first, spoke)) > 0.01*length(first) {
			return false
		}
		fewest, echoes = min(fewest, h.samples), max(echoes, h.piece+1)
	}
	if echoes == 1 {
		return false
	}
	for _, h := range l.lines {
		spare := (h.samples - fewest) / 2
		h.pattern, h.Samples, h.skipped = h.part(lobe{spare, spare + fewest - 1}), fewest, h.skipped+spare
		h.Contrast = h.Contrast*echoes + h.piece
	}
	return true
}

// warnOfGhost warns of a train whose lines go to and fro through one image, but not on a grid.
func (l *layout) warnOfGhost() {
	const leastTurns = 7
	first := l.lines[0]
	turns := max(len(newTrace(first.pattern).echoes())-1, 0)
	for i := 1; i < len(l.lines) && l.lines[i].source == first.source; i++ {
		h, before := l.lines[i], l.lines[i-1]
		if h.image() == before.image() && patient.Dot(h.direction(), before.direction()) < -0.999 {
			turns++
		}
	}
	if turns >= leastTurns {
		l.Warn("it is an echo-planar scan whose lines are not on a grid, so its ghost is not corrected; " +
			"if the image has one, encode the phase by even blips between the lines")
	}
}
