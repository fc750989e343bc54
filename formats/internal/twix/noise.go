package twix

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

// noiseDwell gives the microseconds between the samples of a noise readout of some length.
// The scanner measures noise with settings of its own, which are in no header.
func (p *protocol) noiseDwell() func(samples int) float64 {
	const hertzPerSample = 130
	var fixed float64
	switch name := strings.ToLower(p.text("tProtocolName")) + p.sequence(); {
	case strings.Contains(name, "adjquietcoilsens"):
		fixed = 4
	case strings.Contains(name, "adjcoilsens"):
		fixed = 5
	case strings.HasPrefix(name, "adj"):
		fixed = p.number("sRXSPEC.alDwellTime[0]") / 1000
	}
	return func(samples int) float64 { return cmp.Or(fixed, 1e6/hertzPerSample/float64(samples)) }
}

// borrowNoise gives a scan that has no noise readouts those of the latest adjustment with as many coils.
func borrowNoise(s *readouts.Scan, coils int, earlier []*measurement) {
	fits := func(a *readouts.Readout) bool { return a.Kind == readouts.Noise && a.Coils == coils }
	if slices.ContainsFunc(s.Readouts, fits) {
		return
	}
	for _, m := range slices.Backward(earlier) {
		borrowed := map[*readouts.Readout]bool{}
		for _, r := range m.records {
			if fits(&r.Readout) {
				borrowed[&r.Readout], s.Readouts = true, append(s.Readouts, &r.Readout)
			}
		}
		if len(borrowed) == 0 {
			continue
		}
		own := s.ReadSamples
		s.ReadSamples = func(dst []complex64, a *readouts.Readout, firstCoil int) error {
			if borrowed[a] {
				return m.readSamples(dst, a, firstCoil)
			}
			return own(dst, a, firstCoil)
		}
		s.Note("took the noise scan from measurement %d", m.number)
		return
	}
}
