package receiver

import (
	"cmp"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/operator"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// fallsShort reports whether the largest part of a scan was clipped, though nothing ties with it. The other
// coils and its neighbours must then call for a larger value, and that must settle most of their disagreement.
func fallsShort(s scan.Samples, peak int) bool {
	const fewestCoils, points, slightest, mostLeft = 4, 9, 0.02, 0.5
	if s.OffGrid() || s.Coils < fewestCoils {
		return false
	}
	near, peak := around(s, peak)
	c := newClipping(near, []int{peak})
	steps := c.steps()
	fit := c.newPatchFit(c.grown(points, steps), steps)
	if fit.groups == nil {
		return false
	}
	gram, move, values := linalg.NewSquare(fit.rows()), make([]float64, 1), make([]complex128, fit.rows())
	fit.addGram(gram, fit.intact)
	precision := precisionOf(gram)
	misfit := func() (sum float64) {
		for _, p := range fit.groups[0].patches {
			fit.gather(values, p)
			for i, v := range values {
				sum += real(num.Conj(v) * linalg.BLAS.Zdotu(len(values), precision.Row(i), 1, values, 1))
			}
		}
		return sum
	}
	before := misfit()
	fit.solve(move, fit.groups[0], precision)
	num.Parts(c.KSpace.Data)[peak] += move[0] * c.unit
	return move[0]*math.Copysign(1, c.lost[0].limit) > slightest && misfit() < mostLeft*before
}

// around returns the samples near a part in its frame, of the few coils that are strongest there, and its index among them.
func around(s scan.Samples, part int) (scan.Samples, int) {
	const mostCoils = 6
	volume, size, side := part/2/s.Count(), [3]int(s.Lengths()), 16
	if slices.Min(size[:]) > 1 {
		side = 7
	}
	frame, point := volume/s.Coils, part/2%s.Count()
	volumes := []int{volume}
	for other := frame * s.Coils; other < (frame+1)*s.Coils; other++ {
		if other != volume {
			volumes = append(volumes, other)
		}
	}
	slices.SortStableFunc(volumes[1:], func(a, b int) int { return cmp.Compare(num.Power(s.Of(b)[point]), num.Power(s.Of(a)[point])) })
	volumes = volumes[:min(len(volumes), mostCoils)]
	var from, box, within [3]int
	for axis, at := range num.Place(point, size) {
		box[axis] = min(side, size[axis])
		from[axis] = min(max(at-box[axis]/2, 0), size[axis]-box[axis])
		within[axis] = at - from[axis]
	}
	near := scan.Samples{Shape: scan.Shape{Size: grid.Size{Z: box[0], Y: box[1], X: box[2]}, Frames: 1, Coils: len(volumes), Spatial: s.Spatial}}
	near.KSpace = &scan.Array{Shape: near.Lengths(1, near.Coils), Axes: s.KSpace.Axes, Data: make([]complex128, near.Coils*near.Count())}
	mask := &array.Array[bool]{Shape: near.Lengths(1), Axes: near.Axes(array.Frame), Data: make([]bool, near.Count())}
	for i := range mask.Data {
		at := index(from, size) + index(num.Place(i, box), size)
		mask.Data[i] = s.MaskOf(frame)[at]
		for coil, volume := range volumes {
			near.Of(coil)[i] = s.Of(volume)[at]
		}
	}
	near.Operator = operator.NewGrid(mask, nil)
	return near, 2*index(within, box) + part%2
}
