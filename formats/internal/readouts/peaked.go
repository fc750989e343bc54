package readouts

import (
	"maps"
	"slices"

	"github.com/mrirecon/mrirecon/internal/num"
)

// WarnUnlessPeaked is for a Cartesian scan whose header may not tell the truth about its lines. It
// adds a warning, with the cause that the reader suspects, unless the central lines of some slice
// are stronger than the outer ones.
func (s *Scan) WarnUnlessPeaked(cause string) error {
	const fewestLines, mostSlices = 16, 8
	imaging := those(s.Readouts, (*Readout).OfImage)
	if len(imaging) == 0 {
		return nil
	}
	centreOf := func(axis int, stated *int, counter func(*Readout) int) int {
		low, high := span(imaging, counter)
		switch size, _ := s.Encoded.Along(axis); {
		case low == high:
			return low
		case stated != nil:
			return *stated
		case size > high:
			return size / 2
		}
		return (low + high + 1) / 2
	}
	centre, partition, frame := centreOf(1, s.LineCentre, lineOf), centreOf(2, s.PartitionCentre, partitionOf), imaging[0].frame()
	bySlice := map[int][]*Readout{}
	for _, a := range imaging {
		if a.Partition == partition && a.frame() == frame {
			bySlice[a.Slice] = append(bySlice[a.Slice], a)
		}
	}
	maps.DeleteFunc(bySlice, func(_ int, lines []*Readout) bool { return len(lines) < fewestLines })
	// Some slices may miss the object.
	for some := range slices.Chunk(slices.Sorted(maps.Keys(bySlice)), 1+len(bySlice)/mostSlices) {
		if peaked, err := s.isPeaked(bySlice[some[len(some)/2]], centre); peaked || err != nil {
			return err
		}
	}
	if len(bySlice) > 0 {
		s.Warn("the central lines of k-space are no stronger than the rest, so the image is noise or is wrong: %s; compare it with the scanner's own", cause)
	}
	return nil
}

func (s *Scan) isPeaked(lines []*Readout, centre int) (bool, error) {
	const leastContrast = 1.2
	distance := func(a *Readout) int { return max(a.Line-centre, centre-a.Line) }
	_, reach := span(lines, distance)
	var inner, outer, innerCount, outerCount float64
	var r loaded
	for _, a := range lines {
		if err := s.load(&r, a, 0, a.Coils); err != nil {
			return false, err
		}
		var energy float64
		for _, v := range r.values {
			energy += num.Power(complex128(v))
		}
		if distance(a) <= 1+reach/16 {
			inner, innerCount = inner+energy, innerCount+1
		} else {
			outer, outerCount = outer+energy, outerCount+1
		}
	}
	return !(inner*outerCount < leastContrast*outer*innerCount), nil
}
