package readouts

import (
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/container"
)

// row is the place of a readout: its slice, frame, z and y.
type row [4]int

// grid is a Cartesian k-space with axes slice, frame, coil, z, y and x.
type grid struct {
	*scan
	rows map[row][]*Readout
	// encoded is the length of a full readout, which lies in the middle of wide columns.
	// Fewer remain if the oversampling is removed.
	encoded, wide, columns int
	alongWide, alongNarrow lineTransform
	regridders             map[*Ramp]*regridder
	mismatches             map[*Readout]estimate // for the lines of EPI
}

func (s *scan) cartesian() error {
	g := &grid{scan: s, rows: map[row][]*Readout{}}
	if err := s.settleReversedCentres(); err != nil {
		return err
	}
	reference := s.takeReference()
	stated, _ := s.Encoded.Along(0)
	g.encoded = stated
	for _, a := range s.lines {
		if a.Ramp == nil || stated == 0 {
			g.encoded = max(g.encoded, a.Kept())
		}
	}
	if s.Trajectory == EPI && g.encoded != stated && g.encoded != 2*stated {
		return container.Unsupported("it is an EPI scan sampled on the gradient's ramps, whose timing the header lacks; " +
			"convert it with the parameter map for EPI, or open the scanner's own file")
	}
	x := s.along(0, g.encoded)
	y, lineShift := s.phaseAxis(1, s.LineCentre, lineOf)
	z, partitionShift := s.phaseAxis(2, s.PartitionCentre, partitionOf)
	g.wide, g.columns = x.grid, x.grid
	g.place(partitionShift, lineShift)
	tooLong := func(a *Readout) bool { return a.Ramp == nil && a.Kept() > g.wide }
	reference, s.navigators = slices.DeleteFunc(reference, tooLong), slices.DeleteFunc(s.navigators, tooLong)
	if err := g.planRegridding(slices.Concat(s.lines, reference, s.navigators)); err != nil {
		return err
	}
	if s.lines[0].Ramp != nil {
		s.Note("regridded the samples along the readout, which are uneven or off the grid")
	}

	// Cutting the field of view would smear a partial echo's gap over the measured samples, so
	// such a scan keeps its oversampling until it is an image.
	if x.image < x.grid && !slices.ContainsFunc(s.lines, func(a *Readout) bool { _, n := g.columnsOf(a); return n < g.wide }) {
		g.columns = x.image
		s.Note("removed the readout's oversampling, from %d samples to %d", g.wide, g.columns)
	}
	// The wide grid is checked, since the search for a ghost allocates that.
	if err := s.setShape([]int{z.grid, y.grid, g.wide}, array.Z, array.Y, array.X); err != nil {
		return err
	}
	s.variable.Shape[len(s.variable.Shape)-1] = g.columns
	v, across := s.variable, array.Slice
	v.ImageSize = map[array.Axis]int{array.Y: y.image, array.X: x.image}
	if z.grid > 1 {
		v.ImageSize[array.Z], across = z.image, array.Z
	}
	s.setGeometry(x, y, z, across)
	v.Open, v.Mask = opener(g.read), s.companion(container.Mask, container.Bool, g.readMask)
	g.alongWide, g.alongNarrow = newLineTransform(g.wide), newLineTransform(g.columns)
	g.correctGhosts()
	g.addReference(reference)
	if err := g.warnIfRepeatsDiffer(row{len(s.slices) / 2, 0, z.grid / 2, y.grid / 2}); err != nil {
		return err
	}
	return g.scaleNoise()
}

// phaseAxis returns the extent of the lines or partitions, and what turns their counter into an index.
func (s *scan) phaseAxis(axis int, centre *int, counter func(*Readout) int) (x extent, shift int) {
	low, high := span(s.lines, counter)
	if axis == 2 && low == high {
		return extent{grid: 1, image: 1}, -low
	}
	stated, _ := s.Encoded.Along(axis)
	encoded := max(stated, high-low+1)
	x = s.along(axis, encoded)
	shift = x.grid/2 - encoded/2
	if centre != nil {
		shift = x.grid/2 - *centre
	}
	if fitted := min(max(shift, -low), x.grid-1-high); fitted != shift || encoded > stated {
		shift = fitted
		s.Note("the %s counter runs from %d to %d, which the header's matrix and centre do not allow; placed it from index %d of %d",
			[...]string{1: "line", 2: "partition"}[axis], low, high, low+shift, x.grid)
	}
	return x, shift
}

// place assigns each readout to its row. Those of one row are averaged, but a calibration line
// is used only where there is no imaging line.
func (g *grid) place(partitionShift, lineShift int) {
	for _, a := range g.lines {
		at := row{g.sliceAt[a.Slice], g.frameAt[a.frame()], a.Partition + partitionShift, a.Line + lineShift}
		switch there := g.rows[at]; {
		case len(there) == 0 || there[0].calibrationOnly() == a.calibrationOnly():
			g.rows[at] = append(there, a)
		case there[0].calibrationOnly():
			g.rows[at] = []*Readout{a}
		}
	}
	calibration, rowsWith := 0, map[int]int{}
	for _, there := range g.rows {
		rowsWith[len(there)]++
		if there[0].calibrationOnly() {
			calibration++
		}
	}
	most := 0
	for n := range rowsWith {
		most = max(most, n)
	}
	g.noiseGain = 0
	for n := 1; n <= most; n++ {
		g.noiseGain += float64(rowsWith[n]) / float64(n) / float64(len(g.rows))
	}
	if most > 1 {
		g.Note("averaged up to %d readouts of each line", most)
	}
	if calibration > 0 {
		g.Note("kept %d calibration lines", calibration)
	}
}

// scaleNoise adds the effect of regridding to that of averaging.
func (g *grid) scaleNoise() error {
	r := g.regridders[g.slices[0].Ramp]
	if r == nil || len(g.noise) == 0 {
		return nil
	}
	gain, err := r.noiseGain()
	g.noiseGain *= gain
	return err
}
