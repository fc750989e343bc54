package twix

import (
	"slices"
	"strings"
	"unicode"

	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

// refuse fails for the kinds of scan whose lines would make a wrong image.
func (m *measurement) refuse(first *record) error {
	p := m.protocol
	words := strings.FieldsFunc(p.sequence(), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	named := func(names ...string) bool {
		return slices.ContainsFunc(words, func(word string) bool { return slices.Contains(names, word) })
	}
	const scanners = "use the scanner's own images"
	factor := p.count("sSliceAcceleration.lMultiBandFactor")
	if named("mbep2d") { // these sequences keep it among their own settings
		factor = max(factor, p.count("sWipMemBlock.alFree[13]"))
	}
	oneLine := !slices.ContainsFunc(m.records, func(r *record) bool {
		return r.Kind <= readouts.CalibrationAndImaging && r.Samples == first.Samples && r.Line != first.Line
	})
	switch trajectory := p.count("sKSpace.ucTrajectory"); {
	case factor > 1 || m.flags&multibandScans != 0:
		return readouts.RefuseMultiband(max(factor, 2))
	case trajectory == blade || m.flags&bladeScans != 0:
		return container.Unsupported("it is a BLADE (PROPELLER) scan, whose turning strips cannot be combined; %s", scanners)
	case named("svs", "csi", "mrsi", "epsi"):
		return container.Unsupported("it is a spectroscopy scan, which has spectra and no image; convert it with spec2nii")
	case named("resolve"):
		return container.Unsupported("it is a readout-segmented EPI scan (RESOLVE), whose segments cannot be combined; %s", scanners)
	case named("wave"):
		return container.Unsupported("it is a Wave-CAIPI scan, whose spreading of voxels cannot be undone; %s", scanners)
	case oneLine && trajectory < radial:
		return container.Unsupported("it has no phase encoding, so it is spectroscopy, an adjustment or a scan that does not count its lines; " +
			"convert spectra with spec2nii, or add --sequence FILE.seq for Pulseq")
	}
	return nil
}
