package readouts

import "slices"

// form is the size of a readout. Those of one k-space are expected to share it.
type form struct{ samples, coils int }

func (a *Readout) form() form { return form{a.Kept(), a.Coils} }

func (a *Readout) isLine() bool {
	return a.Kind <= CalibrationAndImaging && a.Coils > 0 && a.Kept() > 0
}

// byForm groups readouts, in the order in which their forms first occur.
func byForm(list []*Readout) (groups [][]*Readout) {
	at := map[form]int{}
	for _, a := range list {
		if _, seen := at[a.form()]; !seen {
			at[a.form()], groups = len(groups), append(groups, nil)
		}
		groups[at[a.form()]] = append(groups[at[a.form()]], a)
	}
	return groups
}

func those(list []*Readout, wanted func(*Readout) bool) []*Readout {
	return slices.DeleteFunc(slices.Clone(list), func(a *Readout) bool { return !wanted(a) })
}

func volume(list []*Readout) (samples float64) {
	for _, a := range list {
		samples += float64(a.Kept()) * float64(a.Coils)
	}
	return samples
}

// Usual returns the first line of the image that has the scan's usual length and coils. In a
// reference scan it is a calibration line, and without either it is nil.
func (in *Scan) Usual() *Readout {
	lines := those(in.Readouts, (*Readout).isLine)
	if slices.ContainsFunc(lines, (*Readout).OfImage) {
		lines = those(lines, (*Readout).OfImage)
	}
	groups, most := byForm(lines), 0
	for _, group := range groups {
		most = max(most, len(group))
	}
	// Short navigators may outnumber the lines, and one long readout may outweigh them.
	const navigatorsPerLine = 4
	var usual []*Readout
	for _, group := range groups {
		if navigatorsPerLine*len(group) >= most && volume(group) > volume(usual) {
			usual = group
		}
	}
	if usual == nil {
		return nil
	}
	return usual[0]
}

// SetAside takes the readouts that do not fit the others out of Readouts, to become variables of their own.
// Variables does this too. A reader calls it sooner, once Trajectory and Encoded are set, to keep them out of its own steps.
func (in *Scan) SetAside() {
	usual := in.Usual()
	if usual == nil {
		return
	}
	onGrid := in.OnGrid()
	// Calibration lines on a grid have their own length, and newScan sorts out their coils.
	lines := those(in.Readouts, func(a *Readout) bool { return a.isLine() && (a.OfImage() || !onGrid || !usual.OfImage()) })
	groups := byForm(lines)
	if len(groups) == 1 {
		return
	}
	main := coverageOf(those(lines, func(a *Readout) bool { return a.form() == usual.form() }))
	longest, _ := in.Encoded.Along(0)
	odd := map[*Readout]bool{}
	for _, group := range groups {
		own := coverageOf(group)
		for _, a := range group {
			switch at := a.image(); {
			case a.form() == usual.form():
			case a.Coils != usual.Coils || !onGrid:
				odd[a] = true
			case a.Ramp != nil || !usual.OfImage(): // the length says nothing
			case !own.isEncoded(at) || !main.slices[a.Slice]:
				odd[a] = true
			case len(main.lines[at]) > 0: // partial echoes may share an image, if they fit its grid and have places of their own
				odd[a] = a.Kept() > max(longest, usual.Kept()) || main.measured[measurement{at, a.step(), a.Average}]
			}
		}
	}
	aside := those(lines, func(a *Readout) bool { return odd[a] })
	in.Readouts, in.aside = those(in.Readouts, func(a *Readout) bool { return !odd[a] }), slices.Concat(in.aside, aside)
}

// image is a slice and a frame, step is a partition and a line, and measurement is one average of both.
type (
	image struct {
		slice int
		frame frameKey
	}
	step        struct{ partition, line int }
	measurement struct {
		image
		step
		average int
	}
)

func (a *Readout) image() image { return image{a.Slice, a.frame()} }
func (a *Readout) step() step   { return step{a.Partition, a.Line} }

// coverage is what some readouts measure.
type coverage struct {
	slices   map[int]bool
	lines    map[image]map[step]bool
	measured map[measurement]bool
}

func coverageOf(list []*Readout) coverage {
	c := coverage{map[int]bool{}, map[image]map[step]bool{}, map[measurement]bool{}}
	for _, a := range list {
		at := a.image()
		if c.lines[at] == nil {
			c.lines[at] = map[step]bool{}
		}
		c.slices[a.Slice], c.lines[at][a.step()], c.measured[measurement{at, a.step(), a.Average}] = true, true, true
	}
	return c
}

// isEncoded reports whether an image has more than one line, as a navigator has not.
func (c coverage) isEncoded(at image) bool { return len(c.lines[at]) > 1 }

// missesAside reports whether the image may have needed the readouts that were set aside.
func (s *scan) missesAside() bool {
	aside := those(s.aside, (*Readout).OfImage)
	if len(aside) == 0 {
		return false
	}
	onGrid := s.OnGrid()
	// Off the grid, counters need not tell shots apart, so only the amount shows what is lost.
	if share := volume(aside) / volume(s.lines); len(aside) > 1 && (share > 0.5 || !onGrid && share > 0.1) {
		return true
	}
	kept, own := coverageOf(s.lines), coverageOf(aside)
	low, high := span(s.lines, lineOf)
	if lines, _ := s.Encoded.Along(1); onGrid {
		low, high = 0, max(high, lines-1)
	}
	return slices.ContainsFunc(aside, func(a *Readout) bool {
		at := a.image()
		return !kept.lines[at][a.step()] && (own.isEncoded(at) || len(kept.lines[at]) > 0 && a.Line >= low && a.Line <= high)
	})
}
