package readouts

import (
	"cmp"
	"slices"

	"github.com/mrirecon/mrirecon/internal/num"
)

// warnIfRepeatsDiffer looks at the most central line that is averaged. Averages differ by noise, which is even along
// the readout. Images that no counter tells apart, such as those of a phase cycle, differ in their echoes.
func (g *grid) warnIfRepeatsDiffer(centre row) error {
	const mostRepeats, tolerated = 16, 0.25
	var repeats []*Readout
	var best row
	farness := func(at row) []int {
		offset := func(axis int) int { return max(at[axis]-centre[axis], centre[axis]-at[axis]) }
		return []int{offset(2) + offset(3), offset(0), at[1], at[0], at[2], at[3]}
	}
	for at, there := range g.rows {
		if len(there) > 1 && (repeats == nil || slices.Compare(farness(at), farness(best)) < 0) {
			best, repeats = at, there
		}
	}
	repeats = those(repeats, func(a *Readout) bool { return a.form() == repeats[0].form() && a.Reversed == repeats[0].Reversed })
	if repeats = repeats[:min(len(repeats), mostRepeats)]; len(repeats) < 2 {
		return nil
	}
	n := repeats[0].Kept()
	sums, scatter := make([]complex128, g.coils*n), make([]float64, n)
	var r loaded
	var total float64
	for _, a := range repeats {
		if err := g.load(&r, a, 0, g.coils); err != nil {
			return err
		}
		for i := range sums {
			v := complex128(r.values[i/n*a.Samples+a.DiscardPre+i%n])
			sums[i], scatter[i%n], total = sums[i]+v, scatter[i%n]+num.Power(v), total+num.Power(v)
		}
	}
	for i, sum := range sums {
		scatter[i%n] -= num.Power(sum) / float64(len(repeats))
	}
	// What the mean leaves unexplained is noise where it is within a few times its median.
	slices.SortFunc(scatter, cmp.Compare)
	var excess float64
	for _, x := range scatter {
		excess += max(0, x-4*scatter[n/2])
	}
	if excess > tolerated*total {
		g.Warn("readouts with the same counters are averaged, but differ by far more than noise, so they may be different images " +
			"or the subject moved; compare with the scanner's own images, or tell them apart by the set or repetition counter")
	}
	return nil
}
