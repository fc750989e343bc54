package receiver

import (
	"cmp"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// A part is the real or the imaginary part of a sample. It is known by its index in [num.Parts]
// of the k-space, so the other part of the same sample is at index^1.

// extreme is the furthest that the real or the imaginary parts of a coil go, up or down.
type extreme struct {
	coil int
	size float64
	at   []int
}

// extremes returns those that reach half of their coil's peak, and the sizes of all parts that do.
func extremes(s scan.Samples) (found []extreme, sizes []float64) {
	_, size := layout(s)
	parts, run, width, rows := num.Parts(s.KSpace.Data), 2*len(s.Of(0)), 2*size[2], strongRows(s, 2*size[2])
	var large []int
	for coil := range s.Coils {
		half := 0.0
		large = large[:0]
		for _, row := range rows {
			first := row + coil*run
			for i, v := range parts[first:][:width] {
				if math.Abs(v) > half {
					large, half = append(large, first+i), max(half, math.Abs(v)/2)
				}
			}
		}
		var sides [4]extreme
		for _, at := range large {
			size, side := math.Abs(parts[at]), &sides[at%2*2+int(math.Float64bits(parts[at])>>63)]
			if size <= half {
				continue
			}
			if sizes = append(sizes, size); size > side.size {
				*side = extreme{coil, size, side.at[:0]}
			}
			if size == side.size {
				side.at = append(side.at, at)
			}
		}
		found = append(found, slices.DeleteFunc(sides[:], func(e extreme) bool { return e.at == nil })...)
	}
	return found, sizes
}

// strongRows returns where, in the parts of the first coil, the rows start in which any coil may come near its peak.
// The coils' echoes lie close together, so one coil spares the others most of the search.
func strongRows(s scan.Samples, width int) (rows []int) {
	const share = 0.02
	parts, run := num.Parts(s.KSpace.Data), 2*len(s.Of(0))
	var peaks []float64
	for frame := range s.Frames {
		for first := frame * s.Coils * run; first < (frame*s.Coils+1)*run; first += width {
			peak := 0.0
			for _, v := range parts[first:][:width] {
				if math.Abs(v) > peak {
					peak = math.Abs(v)
				}
			}
			rows, peaks = append(rows, first), append(peaks, peak)
		}
	}
	least, kept := share*slices.Max(peaks), rows[:0]
	for i, row := range rows {
		if peaks[i] >= least {
			kept = append(kept, row)
		}
	}
	return kept
}

// quantum returns the step between the values that the parts around an index take, if they are
// whole numbers of anything. If not, it is next to nothing.
func quantum(parts []float64, around int) float64 {
	const enough = 256
	near := slices.Clone(parts[max(around-enough, 0):min(around+enough, len(parts))])
	slices.Sort(near)
	step := math.Abs(parts[around])
	for i, v := range near[1:] {
		if v > near[i] {
			step = min(step, v-near[i])
		}
	}
	return step
}

// clippedParts returns, in order, the parts that sit at a limit of the receiver. A limit shows as
// a tie between extremes that neither chance nor a symmetry explains, or as a peak that is too low.
func clippedParts(s scan.Samples) (clipped []int) {
	const (
		rounding    = 2e-7 // of single precision
		fewestSteps = 30   // coarser numbers tie anyway
		mostShare   = 0.1  // a plateau that is wider is the signal's own
		chance      = 1e-3
	)
	found, sizes := extremes(s)
	if len(found) == 0 {
		return nil
	}
	parts, peak := num.Parts(s.KSpace.Data), slices.Max(sizes)
	step, limited, lowest := quantum(parts, found[0].at[0]), make([]bool, s.Coils), peak
	for _, e := range found {
		// Whole numbers reach one step further down than up.
		width := max(1.01*step, rounding*e.size)
		var tied []int
		for _, other := range found {
			if math.Abs(other.size-e.size) <= width {
				tied = append(tied, other.at...)
			}
		}
		if len(tied) < 2 || e.size < fewestSteps*step || float64(len(tied)) > mostShare*float64(len(parts)) {
			continue
		}
		trials := float64(len(found))
		if e.size >= peak-width {
			trials = 1
		}
		if trials*chanceOfTie(unrelated(parts, tied), len(tied), sizes, e.size, width) < chance {
			clipped, limited[e.coil], lowest = append(clipped, e.at...), true, min(lowest, e.size)
		}
	}
	if top := slices.MaxFunc(found, func(a, b extreme) int { return cmp.Compare(a.size, b.size) }); clipped == nil && fallsShort(s, top.at[0]) {
		return top.at
	}
	// If the coils have limits of their own, those without a tie may have lost their peak alone.
	for coil := 0; coil < s.Coils && lowest < 0.99*peak; coil++ {
		if !limited[coil] {
			clipped = append(clipped, peakOf(found, coil)...)
		}
	}
	slices.Sort(clipped)
	return clipped
}

// peakOf returns the largest parts of a coil.
func peakOf(found []extreme, coil int) []int {
	var peak extreme
	for _, e := range found {
		if e.coil == coil && e.size > peak.size {
			peak = e
		}
	}
	return peak.at
}

// unrelated counts the samples among some tied parts that are not copies or mirror images of one
// another, as those of a symmetric object or a repeated frame are.
func unrelated(parts []float64, tied []int) int {
	const alike = 1e-4
	size := math.Abs(parts[tied[0]])
	others := make([]float64, len(tied))
	for i, at := range tied {
		others[i] = math.Abs(parts[at^1])
	}
	slices.Sort(others)
	count := 1
	for i, v := range others[1:] {
		if v-others[i] > alike*size {
			count++
		}
	}
	return count
}

// chanceOfTie bounds the chance that so many unrelated parts, of all that are tied, fall within a
// width of one size, given how dense the sizes around it are.
func chanceOfTie(count, tied int, sizes []float64, size, width float64) float64 {
	const reach = 0.1
	near := 1 - tied
	for _, v := range sizes {
		if math.Abs(v-size) <= reach*size {
			near++
		}
	}
	expected := float64(max(near, 1)) * width / (reach * size)
	ways, _ := math.Lgamma(float64(count))
	return math.Exp(float64(count-1)*math.Log(expected) - ways)
}
