package twix

import (
	"math"

	"github.com/mrirecon/mrirecon/formats/internal/patient"
	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

// layout is how a release arranges a scan. In VB each coil's samples follow a whole header; later
// releases have one header for the scan and a short one for each coil.
type layout struct {
	header, shared, perCoil int // bytes: of the header, before the first coil, and before each coil's samples
	flags, pose             int // offsets in the header
}

var (
	vb = layout{header: 128, perCoil: 128, flags: 20, pose: 96}
	vd = layout{header: 192, shared: 192, perCoil: 32, flags: 40, pose: 100}
)

// The flags of a scan.
const (
	endOfAcquisition  = 1 << 0
	realTimeFeedback  = 1 << 1
	fastFeedback      = 1 << 2
	syncData          = 1 << 5
	lowGain           = 1 << 10
	lastInMeasurement = 1 << 11
	ownScale          = 1 << 12
	hadamard          = 1 << 13
	phaseStabilising  = 1<<14 | 1<<15
	signReversed      = 1 << 17
	axesSwapped       = 1 << 19
	phaseCorrection   = 1 << 21
	reference         = 1 << 22
	referenceAndImage = 1 << 23
	reflected         = 1 << 24
	noiseScan         = 1 << 25
	multibandScans    = 1<<38 | 1<<39
	bladeScans        = 1<<40 | 1<<41
	retrospective     = 1 << 45
	retroDummy        = 1 << 51
	notRegridded      = 1 << 55
	adjustmentScans   = 1<<53 | 1<<56 | 1<<60
)

// record is a scan without its samples. Its Place is its index in the measurement.
type record struct {
	readouts.Readout
	offset                      int64
	flags                       uint64
	users                       readouts.UserCounters
	centreLine, centrePartition uint16
}

func (l layout) flagsOf(header []byte) uint64 { return little.Uint64(header[l.flags:]) }

// size is the bytes of a scan. The length that its header states is reliable only in scans without samples.
func (l layout) size(header []byte) int64 {
	if l.flagsOf(header)&syncData != 0 {
		return int64(little.Uint32(header) & (1<<25 - 1))
	}
	samples, coils := little.Uint16(header[l.flags+8:]), little.Uint16(header[l.flags+10:])
	return int64(l.shared) + int64(coils)*(int64(l.perCoil)+8*int64(samples))
}

func (l layout) decode(header []byte) *record {
	r := &record{flags: l.flagsOf(header)}
	fields := header[l.flags+8:]
	for i, to := range [...]*int{&r.Samples, &r.Coils, &r.Line, &r.Average, &r.Slice, &r.Partition, &r.Contrast, &r.Phase, &r.Repetition, &r.Set, &r.Segment,
		16: &r.DiscardPre, &r.DiscardPost, &r.Centre} {
		if value := little.Uint16(fields[2*i:]); to != nil {
			*to = int(value)
		} else {
			r.users[i-11] = value
		}
	}
	r.Offcentre = float(fields[40:])
	r.centreLine, r.centrePartition = little.Uint16(fields[48:]), little.Uint16(fields[50:])
	r.Kind, r.Reversed, r.Pose = kindOf(r.flags), r.flags&reflected != 0, poseOf(header[l.pose:])
	return r
}

// float is 0 for what is not finite.
func float(b []byte) float64 {
	if x := float64(math.Float32frombits(little.Uint32(b))); math.Abs(x) <= math.MaxFloat32 {
		return x
	}
	return 0
}

func kindOf(flags uint64) readouts.Kind {
	switch {
	case flags&noiseScan != 0:
		return readouts.Noise
	case flags&phaseCorrection != 0:
		return readouts.PhaseCorrection
	case flags&(realTimeFeedback|fastFeedback|phaseStabilising|retroDummy|adjustmentScans) != 0:
		return readouts.Auxiliary
	case flags&referenceAndImage != 0:
		return readouts.CalibrationAndImaging
	case flags&reference != 0:
		return readouts.Calibration
	}
	return readouts.Imaging
}

// poseOf reads a position, and the quaternion that turns the axes of phase, readout and slice into the patient's.
func poseOf(b []byte) readouts.Pose {
	pose := readouts.Pose{Position: patient.Vector{float(b), float(b[4:]), float(b[8:])}}
	w, v := float(b[12:]), patient.Vector{float(b[16:]), float(b[20:]), float(b[24:])}
	if math.Abs(w*w+patient.Dot(v, v)-1) > 0.01 {
		return pose
	}
	turn := func(axis patient.Vector) patient.Vector { return patient.Turn(axis, w, v) }
	pose.LineDir, pose.ReadDir, pose.Normal = turn(patient.Vector{1, 0, 0}), turn(patient.Vector{0, 1, 0}), turn(patient.Vector{0, 0, 1})
	return pose
}
