package readouts

import (
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/container"
)

// takeReference removes the lines of a separate reference scan from s, and returns them. Their
// contrast and phase may differ from the image's, so they are good for coil maps only.
// Calibration lines in a frame of their own are such a scan, whatever the header says.
func (s *scan) takeReference() []*Readout {
	candidates := s.strays
	if s.SeparateReference && s.variable.Role == container.KSpace {
		candidates = slices.Concat(s.lines, s.strays)
	} else if slices.ContainsFunc(s.lines, func(a *Readout) bool { return a.Kind != Imaging }) {
		candidates = nil // the image has calibration lines of its own
	}
	// Each slice's first reference serves all of its frames.
	first := map[int]frameKey{}
	for _, a := range candidates {
		own := a.frame()
		if frame, seen := first[a.Slice]; a.calibrationOnly() && (!seen || slices.Compare(own[:], frame[:]) < 0) {
			first[a.Slice] = own
		}
	}
	var reference []*Readout
	lines := map[int]bool{}
	for _, a := range candidates {
		if frame, ok := first[a.Slice]; ok && a.Kind != Imaging && a.frame() == frame {
			reference, lines[a.Line] = append(reference, a), true
		}
	}
	// Lines that only fill the gaps between those of the image were acquired with them.
	if low, high := span(reference, lineOf); len(lines) != high-low+1 {
		if len(s.strays) > 0 {
			s.Note("left out %d calibration lines that belong to no image", len(s.strays))
		}
		return nil
	}
	if len(first) < len(s.slices) {
		s.Warn("the reference scan covers only %d of the %d slices, so the others' coil maps may be poor; give a whole one with --calibration", len(first), len(s.slices))
	}
	s.lines = slices.DeleteFunc(s.lines, (*Readout).calibrationOnly)
	return reference
}

// addReference attaches a reference scan on the image's grid. Its counters may have an origin
// of their own, and maps do not depend on a shift of k-space, so it is placed in the middle.
func (g *grid) addReference(reference []*Readout) {
	if len(reference) == 0 {
		return
	}
	const frameAxis, zAxis, yAxis = 1, 3, 4
	shape := slices.Clone(g.variable.Shape)
	shape[frameAxis] = 1
	centring := func(axis int, counter func(*Readout) int) int {
		low, high := span(reference, counter)
		return shape[axis]/2 - (low+high+1)/2
	}
	partitionShift, lineShift := centring(zAxis, partitionOf), centring(yAxis, lineOf)
	ref := *g
	ref.rows = map[row][]*Readout{}
	for _, a := range reference {
		at := row{g.sliceAt[a.Slice], 0, a.Partition + partitionShift, a.Line + lineShift}
		ref.rows[at] = append(ref.rows[at], a)
	}
	ref.planGhosts()
	g.variable.Calibration = &container.Variable{
		Name: g.variable.Name + "_calibration", Role: container.KSpace, Type: g.variable.Type, Open: opener(ref.read),
		Shape: shape, Axes: []array.Axis{array.Slice, array.Frame, array.Coil, array.Z, array.Y, array.X},
	}
	g.Note("the %d lines of a separate reference scan are kept out of the k-space, and serve for coil maps", len(ref.rows))
}

func lineOf(a *Readout) int      { return a.Line }
func partitionOf(a *Readout) int { return a.Partition }

// span returns the least and the greatest value of a counter.
func span(lines []*Readout, counter func(*Readout) int) (low, high int) {
	for i, a := range lines {
		if n := counter(a); i == 0 {
			low, high = n, n
		} else {
			low, high = min(low, n), max(high, n)
		}
	}
	return low, high
}
