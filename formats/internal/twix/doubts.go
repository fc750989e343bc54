package twix

import (
	"regexp"
	"slices"

	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

const compare = "compare with the scanner's own images"

// release finds the letters of a version such as "syngo MR XA30" or "N4_VB17A_LATEST".
var release = regexp.MustCompile(`(?:MR |_V)([A-Z]{1,2})\d\d`)

// warnOfUnknown names software, and flags of the image's lines, whose meaning for the samples is not known.
func (m *measurement) warnOfUnknown(s *readouts.Scan) {
	software := m.protocol.software()
	if found := release.FindStringSubmatch(software); found != nil && !slices.Contains([]string{"A", "B", "C", "D", "E", "XA"}, found[1]) {
		s.Warn("the software %.40q is newer than those that are known, up to XA, and is read as they are; %s", software, compare)
	}
	some, all := uint64(0), ^uint64(0)
	for _, r := range m.records {
		if r.OfImage() {
			some, all = some|r.flags, all&r.flags
		}
	}
	if some&hadamard != 0 {
		s.Warn("the slices are Hadamard-encoded, which is not undone, so each image may be a sum of slices; %s", compare)
	}
	// What holds for every line alike does no harm.
	for _, mark := range []struct {
		flag    uint64
		meaning string
	}{{signReversed, "reversed in sign"}, {ownScale, "scaled by a factor of their own"}, {axesSwapped, "having their axes swapped"}, {notRegridded, "not to be regridded"}} {
		if some&^all&mark.flag != 0 {
			s.Warn("some lines are marked as %s, and are treated like the rest, so the image may be shifted or have ghosts; %s", mark.meaning, compare)
		}
	}
}

func (m *measurement) warnOfGaps(s *readouts.Scan) {
	measured := map[int]bool{}
	for _, a := range s.Readouts {
		if a.OfImage() {
			measured[a.Slice] = true
		}
	}
	if planned := m.protocol.count("sSliceArray.lSize"); len(measured) > 0 && len(measured) < planned && m.ended {
		s.Warn("the protocol has %d slices and the data %d, so the scan was stopped, or it is multiband "+
			"and each image is a sum of slices; %s", planned, len(measured), compare)
	}
	if m.flags&retrospective != 0 {
		s.Warn("the scan is gated retrospectively, and its frames count from each trigger without allowing for the length " +
			"of each heartbeat, so the last ones may be blurred or incomplete; leave those out")
	}
}

// warnOfMatrix speaks up if the protocol does not describe the lines of a Cartesian scan.
func (m *measurement) warnOfMatrix(s *readouts.Scan, first *record) {
	low, high, partitioned := first.Line, first.Line, false
	for _, a := range s.Readouts {
		if a.OfImage() {
			low, high, partitioned = min(low, a.Line), max(high, a.Line), partitioned || a.Partition != first.Partition
		}
	}
	const remedy = "add --sequence FILE.seq if it is a Pulseq scan, or " + compare
	switch size := s.Encoded.Size; {
	case size[0] == 0 || size[1] == 0 || s.Recon.Size[1] == 0:
		s.Warn("the protocol lacks the matrix or the field of view, so the image may be stretched or keep its oversampling; " +
			"export the file again with its whole header")
	case 4*(high-low+1) > 5*size[1] || first.Ramp == nil && m.flags&reflected == 0 && 4*first.Kept() > 5*size[0]:
		s.Warn("the scan has %d lines of %d samples where its protocol has %d of %d, so the voxels' size or the lines' order may be wrong; %s",
			high-low+1, first.Kept(), size[1], size[0], remedy)
	case partitioned && m.protocol.count("sKSpace.ucDimension") != threeDimensional:
		s.Warn("the protocol is not 3-D, but the partition counter varies and is taken to encode z, which may be wrong; %s", remedy)
	}
}
