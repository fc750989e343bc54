package inspect

import (
	"fmt"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/arena"
	"github.com/mrirecon/mrirecon/internal/num"
)

const (
	// near is how far from the middle of k-space the echo of an ordinary scan may peak.
	near = 6
	// fewestLines is the least that counts as a block.
	fewestLines = 4
)

// Centre has the two places that k-space is centred on, by z, y and x. Both are usually its middle.
type Centre struct {
	// Block is where to calibrate: the middle of the part that is densely sampled.
	Block [3]int
	// Echo is where the signal peaks. Along an axis where that is near the block, it is the block's place.
	Echo [3]int

	size [3]int
	// shifted says along which axes the signal is off the middle.
	shifted [3]bool
	// missed says that the echo lies off the block, among wide gaps.
	missed bool
}

// FindCentre returns the centre of k-space, given its [Echo] and the masks of its frames, one after
// another. The masks say where the block is. Where they leave a choice, the echo makes it.
func FindCentre(masks []bool, size, echo [3]int) Centre {
	c, middle := Centre{Block: middleOf(size), Echo: echo, size: size}, middleOf(size)
	for axis := range size {
		if c.shifted[axis] = distance(echo[axis], middle[axis]) > near; c.shifted[axis] {
			c.Block[axis] = echo[axis]
		}
	}
	// Calibration has no use for a longer side than this.
	useful := 32
	if min(size[0], size[1], size[2]) > 1 {
		useful = 24
	}
	m := sampling{masks, size}
	wanted, densest := c.Block, m.densest(c.Block)
	beyond, outside := wanted, false
	for axis := range size {
		r := m.runThrough(densest, axis)
		c.Block[axis] = r.place(wanted[axis], echo[axis], middle[axis], useful)
		if !r.holds(wanted[axis]) && c.Block[axis] != wanted[axis] {
			beyond[axis], outside = r.clear(wanted[axis]), true
		}
	}
	// A block away from the echo sees only the object's edges. Random points or other frames may let the echo serve.
	if outside && AdjacentLines(masks, size, beyond) >= fewestLines {
		c.Block = wanted
	}
	for axis := range size {
		// A block that the echo has followed off the middle shows where the scanner had DC.
		toBlock := distance(echo[axis], c.Block[axis])
		if c.shifted[axis] = c.shifted[axis] || toBlock < distance(echo[axis], middle[axis])-1; toBlock <= near {
			c.Echo[axis] = c.Block[axis]
		}
	}
	c.missed = outside && c.Block != wanted && m.wideGapNear(c.Echo)
	return c
}

// CentreOf is [FindCentre] for k-space. Without a mask, what is not zero was measured. The arena may be nil.
func CentreOf(space *arena.Arena, kspace *array.Array[complex128], mask *array.Array[bool]) Centre {
	s := scan{kspace.Data, kspace.Shape[0], kspace.Shape[1], [3]int(kspace.Shape[2:])}
	strongest, power := arena.Make[float64](space, s.points()), arena.Make[float64](space, s.points())
	for frame := range s.frames {
		clear(power)
		for coil := range s.coils {
			for i, v := range s.coil(frame, coil)[:len(power)] {
				power[i] += num.Power(v)
			}
		}
		for i, p := range power {
			strongest[i] = max(strongest[i], p)
		}
	}
	if mask == nil {
		mask = array.Map(&array.Array[float64]{Data: strongest}, func(p float64) bool { return p > 0 })
	}
	return FindCentre(mask.Data, s.size, Echo(strongest, s.size))
}

// Shifted reports whether the signal lies off the middle, which gives the image a steep phase.
func (c Centre) Shifted() bool { return c.shifted != [3]bool{} }

// Remarks tell of that, given the names of the axes.
func (c Centre) Remarks(axes [3]array.Axis) (notes, warnings []string) {
	for axis, n := range c.size {
		switch {
		case !c.shifted[axis]:
		case c.Echo[axis] == c.Block[axis]:
			notes = append(notes, fmt.Sprintf("the centre of k-space is at index %d of %d along %s, and not in the middle", c.Block[axis], n, axes[axis]))
		default:
			notes = append(notes, fmt.Sprintf("the signal peaks at index %d of %d along %s, while the sampling is densest around index %d",
				c.Echo[axis], n, axes[axis], c.Block[axis]))
		}
	}
	if c.missed {
		warnings = append(warnings, "the signal peaks where k-space is sparsely sampled, so expect aliasing and a wrong contrast; "+
			"a steep phase, as from a poor shim, may have moved the echo; sample densely around it")
	}
	return notes, warnings
}

func distance(a, b int) int { return max(a-b, b-a) }

// run is a stretch of densely sampled lines.
type run struct {
	first, length int
	// rival is the length of the longest other stretch along the same axis.
	rival int
	// cut says that there are others on one side only, as in partial Fourier.
	cut bool
}

func (r run) holds(k int) bool { return r.first <= k && k < r.first+r.length }

// clear returns the nearest place to one outside the run that is not near it either.
func (r run) clear(k int) int {
	if k < r.first {
		return min(k, r.first-near)
	}
	return max(k, r.first+r.length+near)
}

// place returns where along its axis to calibrate, given the place that the echo alone would choose.
func (r run) place(wanted, echo, middle, useful int) int {
	end := r.first + r.length
	// Random lines cluster by chance. A block that was meant is far longer than those, or lies around the echo.
	meant := r.length > 2*r.rival+2 || r.length >= fewestLines && r.first+r.length/4 <= echo && echo < end-r.length/4
	switch {
	case !meant && r.length >= fewestLines && !r.holds(echo) && r.first-near <= middle && middle < end+near:
		return middle
	case !meant, r.holds(wanted) && (r.length > useful+useful/4 || r.cut && wanted == middle && distance(echo, middle) <= 1):
		return wanted
	}
	side := min(r.length, useful)
	best := min(max(wanted, r.first+side/2), end-(side+1)/2)
	if distance(best, middle) <= max(side/8, 1) {
		return middle
	}
	return best
}
