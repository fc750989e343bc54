package readouts

import "slices"

// WarnUnlessPeaked is for a Cartesian scan whose header may not tell the truth about its lines. It
// adds a warning, with the cause that the reader suspects, unless the central lines of one image
// are stronger than the outer ones. LineCentre must be set.
func (s *Scan) WarnUnlessPeaked(cause string) error {
	const fewestLines, leastContrast = 16, 1.2
	imaging := slices.DeleteFunc(slices.Clone(s.Readouts), func(a *Readout) bool { return a.Kind != Imaging })
	if len(imaging) == 0 {
		return nil
	}
	low, high := span(imaging, func(a *Readout) int { return a.Slice })
	partition := imaging[0].Partition
	if s.PartitionCentre != nil {
		partition = *s.PartitionCentre
	}
	frame := imaging[0].frame()
	imaging = slices.DeleteFunc(imaging, func(a *Readout) bool {
		return a.Slice != (low+high)/2 || a.Partition != partition || a.frame() != frame
	})
	if len(imaging) < fewestLines {
		return nil
	}
	distance := func(a *Readout) int { return max(a.Line-*s.LineCentre, *s.LineCentre-a.Line) }
	_, reach := span(imaging, distance)
	var inner, outer, innerCount, outerCount float64
	for _, a := range imaging {
		samples := make([]complex64, a.Samples*a.Coils)
		if err := s.ReadSamples(samples, a, 0); err != nil {
			return err
		}
		var energy float64
		for _, v := range samples {
			energy += float64(real(v))*float64(real(v)) + float64(imag(v))*float64(imag(v))
		}
		if distance(a) <= 1+reach/16 {
			inner, innerCount = inner+energy, innerCount+1
		} else {
			outer, outerCount = outer+energy, outerCount+1
		}
	}
	if inner*outerCount < leastContrast*outer*innerCount {
		s.Warn("the central lines of k-space are no stronger than the rest, so the image is noise or is wrong: %s; compare it with the scanner's own", cause)
	}
	return nil
}
