package ismrmrd

import (
	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/patient"
	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

// The flags of an acquisition. The specification numbers them from 1.
const (
	isNoise              = 1 << (19 - 1)
	isCalibration        = 1 << (20 - 1)
	isCalibrationAndData = 1 << (21 - 1)
	isReversed           = 1 << (22 - 1)
	isPhaseCorrection    = 1 << (24 - 1)
	isSurfaceCoilScan    = 1 << (29 - 1)
	isStabilisation      = 0b11 << (30 - 1)
	// Navigators (23); feedback, dummy scans, surface coil correction and phase stabilisation (26 to 31).
	isAuxiliary  = 1<<(23-1) | 0b111111<<(26-1)
	isUndefined  = (1<<21 - 1) << (32 - 1)
	isCompressed = 0b1111 << (53 - 1)
)

func kindOf(flags uint64) readouts.Kind {
	switch {
	case flags&isNoise != 0:
		return readouts.Noise
	case flags&isPhaseCorrection != 0: // Siemens marks these as feedback too
		return readouts.PhaseCorrection
	case flags&isAuxiliary != 0:
		return readouts.Auxiliary
	case flags&isCalibrationAndData != 0:
		return readouts.CalibrationAndImaging
	case flags&isCalibration != 0:
		return readouts.Calibration
	}
	return readouts.Imaging
}

// pose is the place of a readout or an image, as a stream lays it out.
type pose struct {
	Position   [3]float32
	Directions [3][3]float32 // read, phase and slice
	Table      [3]float32
}

func widen(v [3]float32) patient.Vector {
	return patient.Vector{float64(v[0]), float64(v[1]), float64(v[2])}
}

func (p *pose) widened() readouts.Pose {
	return readouts.Pose{Position: widen(p.Position), ReadDir: widen(p.Directions[0]), LineDir: widen(p.Directions[1]), Normal: widen(p.Directions[2])}
}

// acquisitionHead is the header of an acquisition, as a stream lays it out.
type acquisitionHead struct {
	Version                   uint16
	Flags                     uint64
	Measurement, Number, Time uint32
	Physiology                [3]uint32
	Samples, _, Coils         uint16
	_                         [16]uint64 // the mask of channels
	DiscardPre, DiscardPost   uint16
	Centre, Encoding          uint16
	Dimensions                uint16
	Dwell                     float32
	Pose                      pose

	Line, Partition, Average, Slice, Contrast, Phase, Repetition, Set, Segment uint16

	Users      readouts.UserCounters
	UserInts   [8]int32
	UserFloats [8]float32
}

func (h *acquisitionHead) record() *container.Record {
	return &container.Record{Measurement: h.Measurement, Time: h.Time, Physiology: h.Physiology,
		Encoding: h.Pose.Directions, Table: h.Pose.Table, UserInts: h.UserInts, UserFloats: h.UserFloats}
}

// acquisition is a readout without its samples. Its Place is its index in measurement.all.
type acquisition struct {
	readouts.Readout
	flags             uint64
	measurement       uint32
	version, encoding uint16
	users             readouts.UserCounters
	// at is its index in a table, or its offset in a stream.
	at int64
	// data and trajectory say where a table's file keeps those.
	data, trajectory []byte
}

func (h *acquisitionHead) acquisition(at int64) *acquisition {
	return &acquisition{
		flags: h.Flags, measurement: h.Measurement, version: h.Version, encoding: h.Encoding, users: h.Users, at: at,
		Readout: readouts.Readout{
			Number: int(h.Number), Kind: kindOf(h.Flags), Reversed: h.Flags&isReversed != 0,
			Samples: int(h.Samples), Coils: int(h.Coils), DiscardPre: int(h.DiscardPre), DiscardPost: int(h.DiscardPost),
			Centre: int(h.Centre), Dimensions: int(h.Dimensions), Dwell: float64(h.Dwell),
			Line: int(h.Line), Partition: int(h.Partition), Slice: int(h.Slice), Average: int(h.Average), Segment: int(h.Segment),
			Contrast: int(h.Contrast), Set: int(h.Set), Repetition: int(h.Repetition), Phase: int(h.Phase),
			Pose: h.Pose.widened(),
		},
	}
}

func (a *acquisition) empty() bool { return a.Coils == 0 || a.Kept() <= 0 }

// store is where acquisitions are kept: a table in an HDF5 file, or a stream.
type store interface {
	readHead(a *acquisition) (*acquisitionHead, error)
	// readSamples and readPath are as in [readouts.Scan].
	readSamples(dst []complex64, a *acquisition, firstCoil int) error
	readPath(a *acquisition) ([]float32, error)
}
