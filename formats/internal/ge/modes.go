package ge

import (
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/formats/internal/container"
)

func (h *header) refuse(kind string) error {
	return container.Unsupported("it is a GE P-file of %s (sequence %.33q), which is not reconstructed; GE's Orchestra takes such scans", kind, h.sequence())
}

// otherKind names a scan whose views are not plain lines of k-space.
func (h *header) otherKind() string {
	const (
		spectra, flipTable       = 0x00a0, 0x0800         // formatFlags
		spiral, lineScan, tricks = 0x0400, 0x2000, 0x4000 // moreFlags
		diffusionEPI             = 0x200000               // moreFlags
		gridded, fastCine        = 0x0020, 0x0200         // reconFlags, playFlags
	)
	name := strings.ToLower(h.sequence())
	name = name[strings.LastIndexByte(name, '/')+1:]
	named := func(words ...string) bool {
		return slices.ContainsFunc(words, func(word string) bool { return strings.Contains(name, word) })
	}
	switch more := h.word(moreFlags); {
	case h.short(formatFlags)&spectra != 0 || named("probe", "press", "steam", "csi", "slaser"):
		return "spectroscopy"
	case h.short(formatFlags)&flipTable != 0 || more&diffusionEPI != 0 || h.word(rampFilter) != 0 || named("epi"):
		return "an EPI scan"
	case more&spiral != 0 || named("spiral", "sprl"):
		return "a spiral scan"
	case h.short(reconFlags)&gridded != 0 || h.short(gridding) != 0 || named("prop", "radial", "silenz", "cones"):
		return "a non-Cartesian scan"
	case h.short(collectFlags)&cine != 0 || h.short(playFlags)&fastCine != 0:
		return "a cine scan that is yet to be sorted by heartbeat"
	case more&tricks != 0:
		return "a TRICKS scan"
	case more&lineScan != 0:
		return "a line scan"
	case h.short(collectFlags)&multiplanar != 0:
		return "a POMP scan"
	}
	return ""
}

// warnOfModes names what the header asks of the scanner's own reconstruction, and this one does not do.
func (s *scan) warnOfModes() error {
	const (
		unsorted, wrapsAround, mMode             = 0x01, 0x40, 0x100 // playFlags
		stripsLines, noFrequencyWrap, stripsRows = 0x20, 0x200, 0x400
		choppedLines                             = 0x08             // formatFlags
		superframes, slabs, lateOffset           = 0x08, 0x10, 0x80 // moreFlags
	)
	averages, err := s.section(averagesOffset, 2*s.lines)
	if err != nil {
		return err
	}
	counts := map[int]bool{}
	for line := 1; line < s.lines; line++ { // the table may start at the baseline
		if n := averages.short(2 * line); n > 0 && s.byLine[line] > 0 {
			counts[n] = true
		}
	}
	more, columns := s.word(moreFlags), int(s.image.float(imageColumns))
	for _, mode := range []struct {
		on     bool
		effect string
	}{
		{s.short(playFlags)&(unsorted|wrapsAround|mMode) != 0 || more&superframes != 0,
			"the views are stored as they were acquired, so they may not be the lines in order"},
		{s.scale(readoutScale) <= 1 && (s.has(noFrequencyWrap|stripsRows) || columns > 0 && s.samples > columns),
			"the readout is not sampled as the image's matrix is, so the voxels' size along x may be wrong"},
		{s.scale(phaseScale) <= 1 && s.has(stripsLines) && !s.has(noPhaseWrap) || s.float(phaseScale) > 4,
			"the lines cover another field of view than the image, so the voxels' size along y may be wrong"},
		{more&lateOffset != 0 || s.float(scrollX) != 0 || s.float(scrollY) != 0 || s.short(formatFlags)&choppedLines != 0,
			"the scanner shifts the image as it reconstructs it, so here it may be off centre and wrap round"},
		{more&slabs != 0 && s.passes > 1,
			"the scan has several slabs, which are not joined, so slices may recur or be out of order"},
		{s.encoded && s.short(phaseCount) > 1 && s.short(phaseCount) != max(1, s.short(passCount)),
			"the volume's phases are not one to a pass, so partitions and frames may be mixed up"},
		{s.short(viewsBefore) != 0, "other views come before the lines, and may have been taken for lines"},
		{s.short(viewSharing) != 0, "the frames share views, which is not done here, so they may lack lines"},
		{len(counts) > 1, "some lines are averaged more often than others, which is not evened out, so the image may have ghosts"},
	} {
		if mode.on {
			s.Warn("the header says that %s; compare the image with the scanner's own", mode.effect)
		}
	}
	return nil
}
