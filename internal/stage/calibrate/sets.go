package calibrate

import (
	"context"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/coils"
	"github.com/mrirecon/mrirecon/internal/inspect"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// ghostly is the share of the energy in the middle of the image beyond which a second image there is a fault.
const ghostly = 0.003

// judgeSets looks at two sets of maps, if there are two. They show that two parts of the
// object lie on top of one another. Near the edges that is a fold, which planned scans often
// have. In the middle it is a ghost, which the second set would otherwise hide from the misfit.
func (c *Calibrated) judgeSets(ctx context.Context, centre scan.Samples, found *coils.Sensitivities) error {
	// A narrow calibration region blurs the maps so much that sound scans need a second set everywhere.
	narrow := func(side int) bool { return 1 < side && side < ample }
	if found.Maps.Len(array.Set) == 1 || slices.ContainsFunc(found.Calibration, narrow) {
		return nil
	}
	// So does one whose middle half misses the echo: it holds mostly the object's edges.
	for axis, k := range inspect.Echo(centre.Power(0), [3]int(centre.Lengths())) {
		if off := k - centre.Middle()[axis]; 4*max(off, -off) > found.Calibration[axis] {
			return nil
		}
	}
	taper := centre.Separable(1, func(product float64, axis, k, n int) float64 {
		return product * math.Cos(math.Pi/2*min(math.Abs(float64(2*(k-n/2)))/float64(found.Calibration[axis]), 1))
	})
	blurred := centre.With(centre.KSpace.Clone())
	blurred.Threads = 1
	for i, v := range blurred.KSpace.Data {
		blurred.KSpace.Data[i] = num.Scaled(v, taper[i%len(taper)])
	}
	coilImages, err := blurred.ZeroFilled(ctx)
	if err != nil {
		return err
	}
	images := scan.Maps{Values: found.Maps}.Resized(centre.Shape).FromCoils(centre.Shape, coilImages)
	var first, second float64
	for i, outwards := range centre.Separable(0, func(furthest float64, _, k, n int) float64 { return max(furthest, math.Abs(float64(k-n/2))/float64(n)) }) {
		if outwards <= 0.25 {
			first, second = first+num.Power(images[i]), second+num.Power(images[centre.Count()+i])
		}
	}
	if second > ghostly*(first+second) {
		c.Warn("the coils see a second image on top of the middle of the first, so expect ghosts; the subject may have moved, " +
			"some lines may have the wrong phase, or the field of view may be far too small")
	}
	return nil
}
