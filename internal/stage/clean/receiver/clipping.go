package receiver

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// clipping is a scan whose lost parts are being restored.
type clipping struct {
	scan.Samples
	// size is that of a frame's samples, and run their number.
	size [3]int
	run  int
	// lost is in the order of the points, and unit is the largest of its limits.
	lost []lost
	unit float64
	// strongest lists points by falling power.
	strongest []int
}

// Unclipped returns the samples with clipped parts restored, in a copy if there are any. what names the
// scan in remarks. noise gives the energy of the noise in one coil's image, beside which a repair's error must be small.
func Unclipped(ctx context.Context, s scan.Samples, what string, noise func() (float64, error)) (_ scan.Samples, remarks scan.Remarks, err error) {
	const slightest, tolerable = 0.01, 0.03
	clipped := clippedParts(s)
	if clipped == nil {
		return s, remarks, nil
	}
	c := newClipping(s, clipped)
	doubts, err := c.restore(ctx)
	if err != nil {
		return s, remarks, err
	}
	doubt, parts := c.energy(doubts), num.Parts(c.KSpace.Data)
	switch {
	case slices.ContainsFunc(c.lost, func(l lost) bool { return parts[l.at]/l.limit > 1+slightest }):
		s = c.Samples
		remarks.Note("the receiver clipped %d values of %s, which were restored from the samples around them"+keepThem, len(clipped), what)
	case !math.IsInf(doubt, 1):
		return s, remarks, nil // the peak is as flat as its surroundings say
	}
	energy, err := noise()
	if err == nil && doubt > tolerable*energy {
		remarks.Warn("the clipped values of %s could not be restored well, so the image may have false shading; lower the receiver's gain", what)
	}
	return s, remarks, err
}

func newClipping(s scan.Samples, clipped []int) *clipping {
	const mostPoints = 1 << 14
	c := &clipping{Samples: s.With(s.KSpace.Clone()), run: len(s.Of(0))}
	_, c.size = layout(s)
	for _, at := range clipped {
		volume, limit := at/2/c.run, num.Parts(s.KSpace.Data)[at]
		c.lost, c.unit = append(c.lost, lost{volume/s.Coils*c.run + at/2%c.run, volume % s.Coils, at, limit}), max(c.unit, math.Abs(limit))
	}
	slices.SortStableFunc(c.lost, func(a, b lost) int { return a.point - b.point })
	power := make([]float64, s.Frames*c.run)
	for i, v := range s.KSpace.Data {
		power[i/c.run/s.Coils*c.run+i%c.run] += num.Power(v)
	}
	least := num.Quantile(power, max(1-float64(mostPoints+len(clipped))/float64(len(power)), 0))
	for point, p := range power {
		if p > least {
			c.strongest = append(c.strongest, point)
		}
	}
	slices.SortStableFunc(c.strongest, func(a, b int) int { return cmp.Compare(power[b], power[a]) })
	return c
}

func (c *clipping) measured(point int) bool { return c.Operator.Weight(point/c.run, point%c.run) > 0 }

func (c *clipping) values() []float64 {
	values := make([]float64, len(c.lost))
	for i, l := range c.lost {
		values[i] = num.Parts(c.KSpace.Data)[l.at]
	}
	return values
}

// restore fits small patches and then large ones. How far the last fit moves a part shows how far
// off it may still be. That doubt is infinite for a part that no patch holds, or that no other coil vouches for.
func (c *clipping) restore(ctx context.Context) (doubts []float64, err error) {
	var fits []*patchFit
	if !c.OffGrid() {
		fits = c.fits(c.steps())
	}
	// Lines without enough neighbours, and shots, have only their own samples to go by.
	for axis := 2; axis >= 0 && (len(fits) == 0 || slices.Contains(fits[0].covered(), false)); axis-- {
		var steps [3]int
		if steps[axis] = 1; axis == 2 || !c.OffGrid() {
			fits = append(c.fits(steps), fits...)
		}
	}
	doubts = slices.Repeat([]float64{math.Inf(1)}, len(c.lost))
	for i, fit := range fits {
		before := c.values()
		if err := fit.refine(ctx, i == 0); err != nil {
			return nil, err
		}
		after := c.values()
		for j, covered := range fit.covered() {
			if covered && c.Coils > 1 {
				doubts[j] = after[j] - before[j]
			}
		}
	}
	return doubts, nil
}

// steps returns how far apart the measured points are along each axis, around the strongest one. It is 0 without a neighbour.
func (c *clipping) steps() (steps [3]int) {
	const widest = 8
	if len(c.strongest) == 0 {
		return steps
	}
	point := c.strongest[0]
	for axis, at := range num.Place(point%c.run, c.size) {
		var unit [3]int
		unit[axis] = 1
		for step := min(widest, c.size[axis]-1-at); step > 0; step-- {
			if c.measured(point + step*index(unit, c.size)) {
				steps[axis] = step
			}
		}
	}
	return steps
}

// fits returns those of a small and a large patch along the axes that have a step, if they hold
// any lost part. Few coils need more points, and many can afford only few.
func (c *clipping) fits(steps [3]int) (fits []*patchFit) {
	const mostRows = 600
	size := [3]int{1, 1, 1}
	scale := 0.25 // each axis that the patch spreads along doubles its points
	for _, step := range steps {
		scale *= float64(1 + min(step, 1))
	}
	for i, inPlane := range [2]int{min(max(72/c.Coils, 9), 25), min(max(200/c.Coils, 25), 64)} {
		points := min(int(math.Ceil(max(scale, 0.75)*float64(inPlane))), mostRows/(2-i)/c.Coils)
		var fit *patchFit
		// A patch that is too large for the calibration block, or to be learnt, gives way to a smaller one.
		for least := size; points > 1 && (fit == nil || fit.groups == nil); points = points * 3 / 4 {
			if size = c.grown(points, steps); size == least {
				break
			}
			fit = c.newPatchFit(size, steps)
		}
		if fit != nil && fit.groups != nil {
			fits = append(fits, fit)
		}
	}
	return fits
}

// grown returns the size of a patch of at most so many points, which is as even as the scan allows.
func (c *clipping) grown(points int, steps [3]int) [3]int {
	size := [3]int{1, 1, 1}
	for before := [3]int{}; size != before; {
		before = size
		for axis := 2; axis >= 0; axis-- {
			if steps[axis] > 0 && 2*size[axis]*steps[axis] < c.size[axis] && size[0]*size[1]*size[2]/size[axis]*(size[axis]+1) <= points {
				size[axis]++
			}
		}
	}
	return size
}

// energy returns what errors of the lost parts add to the images. Off the grid, the samples in one cell of k-space share their weight.
func (c *clipping) energy(errors []float64) (sum float64) {
	crowd := map[[4]int]float64{}
	cell := func(point int) [4]int {
		at := cellOf(c.Samples, point/c.run, point%c.run)
		return [4]int{point / c.run, at[0], at[1], at[2]}
	}
	if c.OffGrid() {
		for _, point := range c.strongest {
			crowd[cell(point)]++
		}
	}
	for i, l := range c.lost {
		share := 1.0
		if c.OffGrid() {
			share /= max(crowd[cell(l.point)], 1)
		}
		sum += share * errors[i] * errors[i]
	}
	return sum
}
