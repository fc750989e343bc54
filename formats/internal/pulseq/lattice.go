package pulseq

import (
	"math"
	"slices"
)

// lattice is a row of evenly spaced points in k-space, in cycles per metre.
type lattice struct {
	step, offset float64
	// The indices of what was measured run from low to high, with 0 at the offset.
	low, high int
}

// maxIndex bounds a lattice to what the scanner's counters can hold.
const maxIndex = 1 << 14

// sameCoordinate is the least distance that counts, in cycles per metre: the step of a field of view of 4 m.
const sameCoordinate = 0.25

func (t lattice) position(k float64) float64 { return (k - t.offset) / t.step }

func (t lattice) index(k float64) int {
	return int(math.Round(min(max(t.position(k), -2*maxIndex), 2*maxIndex)))
}

// newLattice passes through k. Samples often lie half a step off the origin, which only tilts the image's phase.
func newLattice(step, k float64) lattice {
	return lattice{step: step, offset: k - step*math.Floor(k/step+0.25)}
}

// fitLattice finds the lattice that some values lie on. It is that of the field of view if they skip lines of that.
// One value alone gives a lattice of one point.
func fitLattice(values []float64, fov float64) (lattice, bool) {
	const (
		tolerance = 0.1 // in steps
		same      = sameCoordinate
	)
	values = slices.Sorted(slices.Values(values))
	span, gap, distinct := values[len(values)-1]-values[0], math.Inf(1), 1
	for i := 1; i < len(values); i++ {
		if d := values[i] - values[i-1]; d > same {
			gap, distinct = min(gap, d), distinct+1
		}
	}
	// What a slice's rephasing leaves over changes its sign at each spin echo.
	if span <= 2*same || distinct <= 4 && span*fov < 0.5 && fov > 0 {
		return lattice{step: 4*span + 1, offset: values[0]}, true
	}
	for i, step := range []float64{1 / fov, gap, gap / 2, gap / 3} {
		if count := math.Round(span / step); count >= 1 && count <= maxIndex && step > 2*same {
			if i > 0 || math.Abs(span/count*fov-1) < 1e-3 {
				step = span / count
			}
			t := newLattice(step, values[0])
			t.low, t.high = t.index(values[0]), t.index(values[len(values)-1])
			if max(-t.low, t.high) <= maxIndex && !slices.ContainsFunc(values, func(k float64) bool { return math.Abs(t.position(k)-float64(t.index(k))) > tolerance }) {
				return t, true
			}
		}
	}
	return lattice{}, false
}

// matrix returns the size of the grid that holds the lattice, which is wider than its span
// under partial Fourier, and the index that goes in the middle.
func (t lattice) matrix() (size, centre int) {
	switch {
	case t.low == -t.high:
		return 2*t.high + 1, 0
	case t.high > -t.low: // an even grid has one point more below its middle than above
		return 2 * t.high, 1
	}
	return -2 * t.low, 0
}

// crossesOrigin reports whether the centre of k-space is within reach of what was measured.
func (t lattice) crossesOrigin() bool { return t.low <= 1 && t.high >= -1 }
