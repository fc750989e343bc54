package readouts

import (
	"cmp"
	"math/cmplx"
	"slices"
	"sort"
	"sync"
)

// navigatorGroup is the lines without phase encoding that go before one echo train.
type navigatorGroup struct {
	lines    []*Readout
	estimate estimate
}

// navigatorGroups lists the groups in the order of time, by slice and by slice and frame.
type navigatorGroups map[navigatorKey][]*navigatorGroup

type navigatorKey struct {
	slice    int
	frame    frameKey
	anyFrame bool
}

func (a *Readout) navigatorKeys() [2]navigatorKey {
	return [2]navigatorKey{{slice: a.Slice, frame: a.frame()}, {slice: a.Slice, anyFrame: true}}
}

func inTime(a, b *Readout) int {
	return cmp.Or(cmp.Compare(a.Number, b.Number), cmp.Compare(a.Place, b.Place))
}

// groupNavigators finds the runs of navigators of one slice and frame that no line of that slice interrupts.
func (g *grid) groupNavigators() navigatorGroups {
	all := slices.DeleteFunc(slices.Clone(g.Readouts), func(a *Readout) bool { return a.Kind > CalibrationAndImaging })
	all = append(all, g.navigators...)
	slices.SortFunc(all, inTime)
	var runs []*navigatorGroup
	open := map[int]*navigatorGroup{}
	for _, a := range all {
		switch run := open[a.Slice]; {
		case a.Kind != PhaseCorrection:
			delete(open, a.Slice)
		case run == nil || run.lines[0].frame() != a.frame():
			open[a.Slice] = &navigatorGroup{lines: []*Readout{a}}
			runs = append(runs, open[a.Slice])
		default:
			run.lines = append(run.lines, a)
		}
	}
	groups := navigatorGroups{}
	for _, run := range runs {
		if low, high := span(run.lines, (*Readout).direction); low == high {
			continue
		}
		run.estimate = sync.OnceValues(func() (mismatch, error) { return g.compareNavigators(run.lines) })
		for _, key := range run.lines[0].navigatorKeys() {
			groups[key] = append(groups[key], run)
		}
	}
	return groups
}

// serving returns the last group before a line, or else the first after it, from its own frame if that has any.
func (groups navigatorGroups) serving(a *Readout) *navigatorGroup {
	for _, key := range a.navigatorKeys() {
		if list := groups[key]; len(list) > 0 {
			after := sort.Search(len(list), func(i int) bool { return inTime(list[i].lines[0], a) > 0 })
			return list[max(after-1, 0)]
		}
	}
	return nil
}

// compareNavigators fits the phase between the two directions. An odd number of alternating lines
// gives both the same mean time, so that the phase from off-resonance cancels.
func (g *grid) compareNavigators(lines []*Readout) (mismatch, error) {
	if n := len(lines); n > 2 && n%2 == 0 && lines[0].Reversed == lines[n-2].Reversed && lines[0].Reversed != lines[1].Reversed {
		lines = lines[:n-1]
	}
	return g.compareDirections(lines)
}

// compareDirections fits the phase between the two directions, over sets of readouts that each measure one line.
func (g *grid) compareDirections(sets ...[]*Readout) (mismatch, error) {
	size := g.coils * g.wide
	sums, one := [2][]complex128{make([]complex128, size), make([]complex128, size)}, make([]complex64, size)
	product := make([]complex128, g.wide)
	var w workspace
	for _, lines := range sets {
		clear(sums[0])
		clear(sums[1])
		for _, a := range lines {
			if err := g.profiles(one, &w, a, 0, g.coils); err != nil {
				return mismatch{}, err
			}
			for i, v := range one {
				sums[a.direction()][i] += complex128(v)
			}
		}
		for i := range size {
			product[i%g.wide] += sums[0][i] * cmplx.Conj(sums[1][i])
		}
	}
	return fitPhase(product), nil
}

// fitPhase fits a line to the phase of z, weighted by its magnitude. Neighbours give a first
// slope that needs no unwrapping, and least squares on what remains refines it.
func fitPhase(z []complex128) (m mismatch) {
	var step, sum complex128
	for i := 1; i < len(z); i++ {
		step += z[i] * cmplx.Conj(z[i-1])
	}
	m.slope = cmplx.Phase(step)
	residual := func(i int) complex128 { return z[i] * cmplx.Rect(1, -m.offset-m.slope*float64(i-len(z)/2)) }
	for i := range z {
		sum += residual(i)
	}
	m.offset = cmplx.Phase(sum)
	for range 3 {
		var w, wx, wxx, wp, wxp float64
		for i := range z {
			weight, phase := cmplx.Polar(residual(i))
			x := float64(i - len(z)/2)
			w, wx, wxx, wp, wxp = w+weight, wx+weight*x, wxx+weight*x*x, wp+weight*phase, wxp+weight*x*phase
		}
		if determinant := w*wxx - wx*wx; determinant > 1e-9*w*wxx {
			m.offset, m.slope = m.offset+(wxx*wp-wx*wxp)/determinant, m.slope+(w*wxp-wx*wp)/determinant
		}
	}
	if cmplx.IsNaN(complex(m.offset, m.slope)) {
		return mismatch{} // the samples are not finite, which is reported where they are used
	}
	return m
}
