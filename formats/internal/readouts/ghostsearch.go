package readouts

import (
	"cmp"
	"math"
	"math/cmplx"

	"github.com/mrirecon/mrirecon/fourier"
)

// halves holds what the images of an EPI scan's forward lines, f, and of its reversed ones, r, give
// together. With r turned by a phase, a pixel's squared magnitude is power + 2·Re(cross·e^(i·phase)).
type halves struct {
	height, width int
	power         []float64    // Σ |f|² + |r|² over the coils
	cross         []complex128 // Σ r·conj(f)
}

// searchImage finds the mismatch that gives one partition's image the least ℓ1 norm. The energy
// is the same for all, and a ghost spreads it over more pixels. Frames are combined as coils are.
func (g *grid) searchImage(slice int, frames []int, z int) (mismatch, error) {
	height := g.variable.Shape[4]
	if twice := g.measuredBothWays(slice, frames, z); twice != nil {
		return g.compareDirections(twice...)
	}
	plan, err := fourier.NewPlan[complex64](height, g.wide)
	if err != nil {
		return mismatch{}, err
	}
	size := height * g.wide
	h := halves{height, g.wide, make([]float64, size), make([]complex128, size)}
	for _, frame := range frames {
		planes, err := g.planesByDirection(slice, frame, z)
		if err != nil {
			return mismatch{}, err
		}
		for c := range g.coils {
			forward, reversed := planes[0][c*size:][:size], planes[1][c*size:][:size]
			if err := cmp.Or(plan.Inverse(forward, forward), plan.Inverse(reversed, reversed)); err != nil {
				return mismatch{}, err
			}
			for i := range size {
				f, r := complex128(forward[i]), complex128(reversed[i])
				h.power[i] += real(f*cmplx.Conj(f) + r*cmplx.Conj(r))
				h.cross[i] += r * cmplx.Conj(f)
			}
		}
	}
	return h.best(), nil
}

// measuredBothWays returns the rows of a plane that has every line in both directions, as with double
// sampling, or else nil. Each direction then makes a whole image, and the least norm is where they cancel.
func (g *grid) measuredBothWays(slice int, frames []int, z int) (rows [][]*Readout) {
	for _, frame := range frames {
		for y := range g.variable.Shape[4] {
			if there := g.rows[row{slice, frame, z, y}]; there != nil {
				if low, high := span(there, (*Readout).direction); low == high {
					return nil
				}
				rows = append(rows, there)
			}
		}
	}
	return rows
}

// planesByDirection returns each coil's plane of k-space with only the forward lines, and with only the reversed ones.
func (g *grid) planesByDirection(slice, frame, z int) ([2][]complex64, error) {
	height := g.variable.Shape[4]
	size := height * g.wide
	planes := [2][]complex64{make([]complex64, g.coils*size), make([]complex64, g.coils*size)}
	lines := make([]complex64, g.coils*g.wide)
	var w workspace
	for y := range height {
		there := g.rows[row{slice, frame, z, y}]
		for _, a := range there {
			clear(lines)
			if err := g.addLines(lines, &w, a, 0, g.coils); err != nil {
				return planes, err
			}
			scale(lines, 1/float64(len(there)))
			for i, v := range lines {
				planes[a.direction()][i/g.wide*size+y*g.wide+i%g.wide] += v
			}
		}
	}
	return planes, nil
}

// column sums the magnitudes of column x, over the rows from low up to high.
func (h *halves) column(x, low, high int, phase float64) (sum float64) {
	turn := cmplx.Rect(2, phase)
	for i := low*h.width + x; i < high*h.width; i += h.width {
		sum += math.Sqrt(max(h.power[i]+real(h.cross[i]*turn), 0))
	}
	return sum
}

func (h *halves) norm(m mismatch, low, high int) (sum float64) {
	for x := range h.width {
		sum += h.column(x, low, high, m.offset+m.slope*float64(x-h.width/2))
	}
	return sum
}

func (h *halves) best() mismatch {
	const (
		angles      = 32 // a power of two
		mostDelay   = 12 // samples between the echoes of the two directions
		delaySteps  = 8  // for each sample
		refinements = 9
	)
	// The coarse search reads each column's sum from a table.
	table := make([][angles]float64, h.width)
	for x := range table {
		for i := range angles {
			table[x][i] = h.column(x, 0, h.height, 2*math.Pi*float64(i)/angles)
		}
	}
	step := mismatch{2 * math.Pi / angles, 2 * math.Pi / float64(h.width) / delaySteps}
	var best mismatch
	least := math.Inf(1)
	reach := min(mostDelay, h.width/4) * delaySteps
	for delay := -reach; delay <= reach; delay++ {
		slope := float64(delay) * step.slope
		var sums [angles]float64
		for x := range table {
			shift := int(math.Round(slope * float64(x-h.width/2) / step.offset))
			for i := range sums {
				sums[i] += table[x][(i+shift)&(angles-1)]
			}
		}
		for i, sum := range sums {
			if sum < least {
				least, best = sum, mismatch{float64(i) * step.offset, slope}
			}
		}
	}
	least = h.norm(best, 0, h.height)
	for range refinements {
		around := best
		for i := range 9 {
			m := mismatch{around.offset + float64(i%3-1)*step.offset, around.slope + float64(i/3-1)*step.slope}
			if sum := h.norm(m, 0, h.height); sum < least {
				least, best = sum, m
			}
		}
		step = mismatch{step.offset / 2, step.slope / 2}
	}
	best = h.unswapped(best)
	if !(least < 0.999*h.norm(mismatch{}, 0, h.height)) && math.Cos(best.offset) > 0 {
		return mismatch{} // the image does not tell
	}
	return best
}

// unswapped chooses between m and m plus half a turn, which in a single shot only swaps the object
// with its ghost. A mismatch is usually small; if neither is, the object is taken to be in the middle.
func (h *halves) unswapped(m mismatch) mismatch {
	other := mismatch{m.offset + math.Pi, m.slope}
	if h.norm(other, 0, h.height) > 1.01*h.norm(m, 0, h.height) {
		return m
	}
	keep := math.Cos(m.offset) > 0
	if math.Abs(math.Cos(m.offset)) < 0.7 {
		keep = h.norm(m, h.height/4, 3*h.height/4) >= h.norm(other, h.height/4, 3*h.height/4)
	}
	if keep {
		return m
	}
	return other
}
