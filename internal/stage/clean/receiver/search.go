package receiver

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/num"
)

const (
	// A glance at a few lines clears most scans. Tones are sought in more, and fitted to more still.
	glanceLines, searchLines, fitLines = 16, 64, 256
	// The search pauses after the first few tones. It gives up after so many, or so many peaks that were none.
	firstTones, mostTones, mostMisses = 3, 16, 3
)

// outer returns the half of some lines that is further from DC. An edge of the object gives a peak too, but mostly in the others.
func outer[Line int | *line](lines []Line) []Line { return lines[len(lines)/2:] }

// meanStandsOut returns the power of the coils' means, over what the scatter of short stretches would give by chance.
func meanStandsOut(lines []*line, coils int) float64 {
	const enough = 64
	n, mean, one := len(lines[0].weights), meanOf(lines, coils), make([]complex128, coils)
	stretch := max(n/((enough+len(lines)-1)/len(lines)), 1)
	total, scattered, count := 0.0, 0.0, 0.0
	for _, l := range lines {
		for first := 0; first < n; first += stretch {
			weights := l.weights[first:min(first+stretch, n)]
			weight := floats.Sum(weights)
			if weight == 0 {
				continue
			}
			for coil := range one {
				one[coil] = 0
				for x, v := range l.coil(coil)[first:][:len(weights)] {
					one[coil] += num.Scaled(v, weights[x])
				}
				scattered += weight * num.Power(num.Scaled(one[coil], 1/weight)-mean[coil])
			}
			total, count = total+weight, count+1
		}
	}
	return real(linalg.Dot(mean, mean)) * total * (count - 1) / scattered
}

// search returns at most so many tones that do not fall off with the distance from DC, and the lines without
// them. The object may yet have given them.
func (r *readouts) search(ctx context.Context, most int) (tones []*tone, lines []*line, err error) {
	const glimpsed, seen, fewestLines = 4, 12, 8
	numbers := r.measuredLines()
	onlyOffset := len(numbers) < fewestLines || r.parallelShots()
	for _, count := range [...]int{glanceLines, searchLines} {
		if lines, err = r.lines(ctx, outer(r.spread(numbers, count))); err != nil || lines == nil {
			return nil, nil, err
		}
		if !(meanStandsOut(lines, r.coils) > glimpsed) && (onlyOffset || len(peaks(lines, r.coils)) == 0) {
			return nil, nil, nil
		}
	}
	if lines, err = r.lines(ctx, r.spread(numbers, searchLines)); err != nil {
		return nil, nil, err
	}
	var missed []float64
	for triedOffset := false; len(tones) < most && len(missed) < mostMisses && ctx.Err() == nil; {
		t := &tone{offset: !triedOffset && meanStandsOut(lines, r.coils) > seen}
		if triedOffset = triedOffset || t.offset; !t.offset {
			untried := slices.DeleteFunc(append(remnants(lines, r.coils, tones...), peaks(outer(lines), r.coils)...), func(t *tone) bool { return slices.Contains(missed, t.frequency) })
			if onlyOffset || len(untried) == 0 {
				break
			}
			t = untried[0]
		}
		start := t.frequency
		t.takeOff(lines, r.coils)
		t.takeOff(lines, r.coils)
		if t.parent = parentOf(t, tones); t.parent != nil || r.evidenceFor(t, lines).lasts {
			tones = append(tones, t)
			continue
		}
		t.putBack(lines)
		for _, l := range lines {
			l.weigh()
		}
		if !t.offset {
			missed = append(missed, start)
		}
	}
	if tones == nil {
		return nil, nil, ctx.Err()
	}
	lines, err = r.refit(ctx, tones, r.spread(numbers, fitLines))
	return tones, lines, err
}

// refit fits tones to some lines together, since each was found while the later ones were still there.
func (r *readouts) refit(ctx context.Context, tones []*tone, numbers []int) ([]*line, error) {
	lines, err := r.lines(ctx, numbers)
	if err != nil {
		return nil, err
	}
	for _, t := range tones {
		t.subtract(lines)
	}
	for round := 0; round <= min(len(tones), 2) && ctx.Err() == nil; round++ {
		for _, t := range tones {
			t.takeOff(lines, r.coils)
		}
	}
	return lines, ctx.Err()
}

// bandReach is how far from a tone, in pixels, the rest of its band may lie.
const bandReach = 4

// remnants returns the peaks that are left near some tones. One that drifts, or is modulated, takes several frequencies to remove.
func remnants(lines []*line, coils int, tones ...*tone) []*tone {
	if len(tones) == 0 {
		return nil
	}
	return slices.DeleteFunc(peaks(lines, coils), func(peak *tone) bool {
		return !slices.ContainsFunc(tones, func(t *tone) bool { return !t.offset && math.Abs(peak.frequency-t.frequency) < bandReach })
	})
}

// parentOf returns the first tone of the band that another belongs to, or nil.
func parentOf(t *tone, earlier []*tone) *tone {
	const alike = 0.9
	for _, other := range earlier {
		if !t.offset && !other.offset && math.Abs(t.frequency-other.frequency) < bandReach && num.Power(linalg.Dot(t.pattern, other.pattern)) > alike {
			return cmp.Or(other.parent, other)
		}
	}
	return nil
}

// parallelShots reports whether a trajectory's shots all run one way. A point of the object then
// gives them all one frequency, and their order need not show that it is a point.
func (r *readouts) parallelShots() bool {
	if !r.Outline.OffGrid() {
		return false
	}
	points, n := r.Outline.Operator.Course().Frame(0), r.size[2]
	var first [3]float64
	for shot := range r.size[1] {
		var along, own, other float64
		for axis, k := range points.At(shot*n + n/2) {
			step := k - points.At(shot*n + n/2 - 1)[axis]
			if shot == 0 {
				first[axis] = step
			}
			along, own, other = along+step*first[axis], own+step*step, other+first[axis]*first[axis]
		}
		if along*along < 0.9*own*other {
			return false
		}
	}
	return true
}
