package ismrmrd

import (
	"math/bits"
	"slices"

	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

// newestVersion is that of the headers of acquisitions and images. Many writers leave it at 0.
const newestVersion = 1

// remark warns of what an encoding holds that the specification does not define, or leaves open.
func (m *measurement) remark(s *readouts.Scan, encoding int, bySequence bool) {
	var ofLines, ofOthers uint64
	var version uint16
	var discarded, calibration int
	measurements := map[uint32]bool{}
	for _, a := range m.all {
		switch {
		case a.Kind > readouts.CalibrationAndImaging:
			ofOthers |= a.flags
		case int(a.encoding) != encoding || a.Coils == 0 || a.Samples == 0:
		case a.empty():
			discarded++
		case a.OfImage():
			ofLines, version, measurements[a.measurement] = ofLines|a.flags, max(version, a.version), true
		default:
			calibration++
		}
	}
	const compare = "compare the image with the scanner's own"
	if version > newestVersion {
		s.Warn("its acquisitions are of version %d, and were read as version %d, so their counters may be misread; %s", version, newestVersion, compare)
	}
	if undefined := ofLines & isUndefined; undefined != 0 {
		s.Warn("some acquisitions have the flag %d, which ISMRMRD does not define, and were taken for lines of the image; "+
			"if they are not, mark them as dummy scans", bits.TrailingZeros64(undefined)+1)
	}
	if delete(measurements, 0); len(measurements) > 1 {
		s.Warn("its lines come from %d measurements, and those with the same counters are averaged; convert each measurement by itself", len(measurements))
	}
	if discarded > 0 {
		s.Warn("%d lines are missing, since their discard_pre and discard_post leave no samples; convert the scan again", discarded)
	}
	if ofOthers&isSurfaceCoilScan != 0 {
		s.Note("the scan for surface coil correction is not applied, so the image keeps the coils' shading")
	}
	if ofOthers&isStabilisation != 0 {
		s.Note("the echoes for phase stabilisation are not applied")
	}
	if !bySequence {
		m.header.Encodings[encoding].remark(s, calibration > 0)
	}
}

func (e Encoding) remark(s *readouts.Scan, hasCalibration bool) {
	if mode := word(e.Calibration); hasCalibration && !slices.Contains([]string{"", "embedded", "interleaved", "separate", "external", "other"}, mode) {
		s.Warn("the calibration mode %.20q is not one of ISMRMRD's, so the calibration lines fill gaps in the image's; "+
			"if they have another contrast, set <calibrationMode> to separate", mode)
	}
	if !s.OnGrid() {
		return
	}
	if word(e.Trajectory) == "" && !slices.ContainsFunc(s.Readouts, func(a *readouts.Readout) bool { return a.Dimensions > 0 }) {
		s.Warn("the header names no trajectory, so the scan was taken to be Cartesian; if it is not, add <trajectory> to the header")
	}
	if e.Encoded.SizeX == 0 || e.Encoded.SizeY == 0 {
		s.Warn("the header has no encoded matrix, so the lines alone give the size of k-space, and the image may be stretched; " +
			"add <encodedSpace> to the header")
	}
}
