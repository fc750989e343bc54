// Package readouts is the one path from a scanner's list of readouts to a scan.
//
// A reader of a raw format lists the readouts without their samples, describes the matrix and the
// field of view in a [Scan], and says how to fetch the samples of one readout. [Scan.Variables]
// does the rest: it orders slices and frames, places and averages lines, regrids EPI and corrects
// its ghost, removes oversampling, and attaches the mask or trajectory, the noise, the reference scan
// and the geometry. Samples are fetched only when a part of the k-space is read, so a file need not
// fit in memory.
//
// The k-space has the axes slice, frame, coil, and then z, y, x or shot, sample. The readout runs
// along x, and the image is the centred inverse transform.
package readouts

import (
	"fmt"
	"math"

	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/patient"
)

// Kind is what a readout is for.
type Kind uint8

// The kinds of readout.
const (
	Imaging Kind = iota
	// Calibration is for coil maps. Unless the reference is separate, it also fills gaps in the image's lines.
	Calibration
	CalibrationAndImaging
	Noise
	// PhaseCorrection is an EPI navigator, without phase encoding.
	PhaseCorrection
	// Auxiliary readouts, such as dummy scans and feedback, are counted and left out.
	Auxiliary
)

// Readout is one pass through k-space by every coil, without its samples. Only Samples and Coils must be set.
type Readout struct {
	// Number rises with the time of acquisition.
	Number int
	// Place is for the reader's own use, such as the offset of the samples in the file.
	Place int64
	Kind  Kind
	// Reversed says that the samples run from high kx to low.
	Reversed bool

	// Samples are stored for each of Coils. So many are to be dropped at either end.
	Samples, Coils, DiscardPre, DiscardPost int
	// Centre is the index of the stored sample at kx = 0, counted after a reversed readout is turned
	// round. It matters only for a partial echo.
	Centre int
	// Dimensions is the number of coordinates that Scan.ReadPath gives for each sample, or 0.
	Dimensions int
	// Dwell is the time between samples, in microseconds.
	Dwell float64
	// Ramp is nil if the samples lie on the grid. Offcentre, the millimetres from the isocentre
	// to the slice along ReadDir, matters only to a Ramp with a Lead.
	Ramp      *Ramp
	Offcentre float64

	// Line and Partition count along ky and kz. Off the grid, Line only orders the shots.
	Line, Partition int
	// Slice counts slices or slabs. Those that were interleaved are put in the order of their positions.
	Slice int
	// Contrast, Set, Repetition, Phase and User make up the frame axis, with the last fastest.
	Contrast, Set, Repetition, Phase, User int
	// Readouts that differ only in Average or Segment are averaged.
	Average, Segment int

	Pose
}

// Pose places a slice or slab in DICOM's patient coordinates. The zero Pose is unknown.
type Pose struct {
	// Position is that of the voxel at index n/2 along each axis, in millimetres.
	Position patient.Vector
	// ReadDir, LineDir and Normal are the unit vectors along the image's x, y and z.
	ReadDir, LineDir, Normal patient.Vector
}

// Kept is the number of samples that are not to be discarded.
func (r *Readout) Kept() int { return r.Samples - r.DiscardPre - r.DiscardPost }

// OfImage reports whether the readout is a line of the image, whatever else it is for.
func (r *Readout) OfImage() bool { return r.Kind == Imaging || r.Kind == CalibrationAndImaging }

func (r *Readout) calibrationOnly() bool { return r.Kind == Calibration }

// Space is a matrix and the field of view that it covers, in millimetres. Each goes along the
// readout, the lines and the partitions, and is 0 where it is unknown.
type Space struct {
	Size   [3]int
	Extent [3]float64
}

// Along returns the size and the extent along one axis, or 0 for one that cannot be right.
func (s Space) Along(axis int) (size int, extent float64) {
	if size = s.Size[axis]; size < 0 || size > math.MaxUint16 {
		size = 0
	}
	if extent = s.Extent[axis]; !positive(extent) {
		extent = 0
	}
	return size, extent
}

// Scan is one k-space as its file describes it.
type Scan struct {
	// Name becomes that of the variable.
	Name string
	// Readouts are of every kind, in any order. The reader has checked that the file holds their samples.
	Readouts []*Readout

	// ReadSamples fills dst with all the stored samples of r, coil after coil, from firstCoil and
	// for as many coils as dst holds. It is called concurrently.
	ReadSamples func(dst []complex64, r *Readout, firstCoil int) error
	// ReadPath returns r.Dimensions coordinates for each stored sample: kx, ky, and perhaps kz or a
	// weight. It is called concurrently, and only if r.Dimensions is not 0.
	ReadPath func(r *Readout) ([]float32, error)
	// PathUnit is what kx, ky and kz are divided by to be in cycles per voxel of Recon.
	// If it is zero, the units are inferred from the range of the coordinates.
	PathUnit [3]float64

	// Encoded is the full grid of k-space with its oversampling, and Recon is the image. A wider
	// encoded field of view is cut off. Finer voxels than were encoded make the grid larger.
	// In a 2-D scan, Recon.Extent[2] is the thickness of a slice.
	Encoded, Recon Space
	// SliceStep is the millimetres from one slice to the next, if the readouts have no Pose to tell it.
	SliceStep float64
	// LineCentre and PartitionCentre are the counters at k = 0. Nil means half of the encoded size.
	LineCentre, PartitionCentre *int
	// Trajectory is empty for a Cartesian scan, [EPI], or the name of any other kind, such as "spiral".
	Trajectory string
	// SeparateReference says that the Calibration readouts are a scan of their own, with another contrast.
	SeparateReference bool
	// Mirrored says that the directions of each Pose are those of an image made by the forward Fourier
	// transform, as Siemens makes it. Ours then runs against them along each encoded axis.
	Mirrored bool
	// SteadyGhost says that the repetitions of an EPI image without navigators share one estimate of
	// its ghost. That keeps the estimate's noise out of a time series, and serves faint diffusion images.
	SteadyGhost bool
	// NoiseBandwidth is the receiver's noise bandwidth over its nominal one. Zero means 1.
	NoiseBandwidth float64

	// EchoTimes has one for each Contrast, in milliseconds. RepetitionStep is the seconds from one
	// Repetition to the next, or 0. The tags for echo times and thickness are made here.
	EchoTimes      []float64
	RepetitionStep float64

	// Tags, Notes and Warnings go to the variable.
	Tags            map[string]string
	Notes, Warnings []string

	aside []*Readout
}

// Note adds to the Notes.
func (in *Scan) Note(format string, args ...any) {
	in.Notes = append(in.Notes, fmt.Sprintf(format, args...))
}

// Warn adds to the Warnings.
func (in *Scan) Warn(format string, args ...any) {
	in.Warnings = append(in.Warnings, fmt.Sprintf(format, args...))
}

// EPI is the Trajectory of an echo-planar scan.
const EPI = "epi"

// OnGrid reports whether the scan is Cartesian, as EPI is too.
func (in *Scan) OnGrid() bool { return in.Trajectory == "" || in.Trajectory == EPI }

// Variables returns the k-space, and after it the trajectory as it is stored, if there is one.
// Last come the readouts that were set aside.
// A scan of calibration readouts alone gets no role, so that it is read only if asked for or alone.
func (in *Scan) Variables() ([]*container.Variable, error) {
	s, err := newScan(*in)
	if err == nil {
		err = s.followStoredPath()
	}
	if err == nil && s.Trajectory != in.Trajectory { // other readouts are odd off the grid
		again := *in
		again.Trajectory = s.Trajectory
		if s, err = newScan(again); err == nil {
			s.Note("followed the stored trajectory, which is not the Cartesian one that the header names")
		}
	}
	if err != nil {
		return nil, err
	}
	variables := []*container.Variable{s.variable}
	if s.OnGrid() {
		err = s.cartesian()
	} else {
		var stored *container.Variable
		if stored, err = s.nonCartesian(); stored != nil {
			variables = append(variables, stored)
		}
	}
	if err != nil {
		return nil, err
	}
	variables = append(variables, s.listAside()...)
	s.addTiming()
	s.addLabels()
	s.variable.Notes, s.variable.Warnings = s.Notes, s.Warnings
	return variables, s.addNoise()
}

// positive reports whether x is a plausible length, time or ratio.
func positive(x float64) bool { return x > 1e-9 && x < 1e9 }

func round(x float64) int { return int(math.Round(min(x, math.MaxInt32))) }

// RefuseMultiband is the error for a scan that excites several slices at once.
func RefuseMultiband(factor int) error {
	return container.Unsupported("it is a multiband scan, with %d slices excited at once, and those cannot be separated; "+
		"use the scanner's own images, or slice-GRAPPA", factor)
}
