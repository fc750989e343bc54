package job

import (
	"cmp"
	"context"
	"fmt"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Slice is what the solver gets of one slice, and what its result is scored against.
type Slice struct {
	Data mrirecon.Data
	// Reference is nil if there is none. It is cropped, as by [Scan.Crop].
	Reference *array.Array[complex128]
	// combined is how the coils of the reference were combined, if that is known.
	combined mrirecon.Combination
}

// Slice reads or simulates one slice.
func (s *Scan) Slice(ctx context.Context, index int) (slice Slice, err error) {
	data := &slice.Data
	read := mrirecon.LoadSlice
	if s.streams() {
		read = mrirecon.OpenSlice
	}
	if *data, err = s.load(index, read); err != nil {
		return Slice{}, err
	}
	if s.maps != nil && s.streams() {
		data.MapsSource, err = mrirecon.FileSource(s.mapsFile, index)
	} else {
		err = s.maps.into(&data.Maps, index)
	}
	if err := cmp.Or(err, s.reference.into(&slice.Reference, index)); err != nil {
		return Slice{}, err
	}
	if s.simulated {
		err = s.simulate(ctx, &slice, index)
	} else {
		err = s.prepare(ctx, &slice, index)
	}
	slice.Reference = s.Crop(slice.Reference)
	return slice, err
}

// load returns what read finds in the input, with what the flags give in its place, but for the maps.
func (s *Scan) load(index int, read func(*formats.File, int) (mrirecon.Data, error)) (data mrirecon.Data, err error) {
	switch {
	case s.file == nil:
	case s.simulated:
		data.VoxelSize = scan.VoxelSize(s.file.Geometry.VoxelSize)
	default:
		rest := *s.file
		rest.Trajectory, rest.TrajectoryZ, rest.Notes, rest.Warnings = nil, nil, nil, nil
		// Beside bare non-Cartesian k-space, a variable named mask more likely outlines the object.
		if s.mask != nil || s.offGrid() && s.file.Trajectory == nil || s.source.Pattern.Name == "full" {
			rest.Mask = nil
		}
		data, err = read(&rest, index)
	}
	course, sliceErr := s.course.Slice(index, s.Slices())
	data.Trajectory, data.TrajectoryZ, data.Size, data.Depth = course.Trajectory, course.TrajectoryZ, course.Size, course.Depth
	err = cmp.Or(err, sliceErr, s.weights.into(&data.Weights, index), s.mask.into(&data.Mask, index), s.noise.into(&data.Noise, index),
		s.calibration.into(&data.Calibration, index), s.basis.into(&data.Basis, index), s.initial.into(&data.Initial, index))
	if s.source.KSpaceCorner {
		data.Mask, data.Weights = centerOrigin(data.Mask), centerOrigin(data.Weights)
	}
	return data, err
}

// samplingOf says how a slice is measured: each has its own noise.
func (s *Scan) samplingOf(index int) mrirecon.Sampling {
	return mrirecon.Sampling{Mask: s.pattern, NoiseSNR: s.source.NoiseSNR, Seed: s.source.Pattern.Seed + uint64(index)}
}

func (s *Scan) simulate(ctx context.Context, slice *Slice, index int) error {
	image, err := s.input(index)
	if err != nil {
		return err
	}
	data := &slice.Data
	if slice.Reference == nil {
		if slice.Reference = combineCoils(image); image.Len(array.Coil) > 1 {
			slice.combined = mrirecon.RootSumOfSquares
		}
	}
	sampling := s.samplingOf(index)
	sampling.Mask, sampling.Trajectory = cmp.Or(data.Mask, s.pattern), data.Trajectory
	if data.Maps != nil && !image.Has(array.Coil) {
		if image, err = applyMaps(image, data.Maps); err != nil {
			return fmt.Errorf("cannot simulate the coils of %s: %w", s.source.Maps, err)
		}
	}
	var measured mrirecon.Data
	if s.analytic() {
		measured, _, err = mrirecon.SimulatePhantom(ctx, s.phantom(), sampling)
	} else {
		measured, err = mrirecon.Simulate(ctx, image, sampling)
	}
	data.KSpace, data.Mask = measured.KSpace, measured.Mask
	return err
}

// analytic reports whether the k-space is the exact transform of a phantom's ellipses.
func (s *Scan) analytic() bool {
	return s.file == nil && s.offGrid() && s.maps == nil && s.phantom().Ellipses() != nil
}

// prepare brings measured k-space to the library's conventions, and thins it out if asked.
func (s *Scan) prepare(ctx context.Context, slice *Slice, index int) (err error) {
	data := &slice.Data
	if data.Source != nil {
		data.Source = s.centred(data.Source)
	}
	if s.source.KSpaceCorner {
		data.KSpace, data.Calibration = centerOrigin(data.KSpace), centerOrigin(data.Calibration)
	}
	if shots := s.source.SpokesPerFrame; shots > 0 {
		if *data, err = mrirecon.Bin(*data, shots); err != nil {
			return err
		}
	}
	kspace := data.KSpace
	switch {
	case kspace == nil:
	case s.source.ImageCorner && s.offGrid():
		if err := centerObjectAlong(*data); err != nil {
			return err
		}
	case s.source.ImageCorner:
		centerObject(kspace)
	}
	if data.Calibration != nil && s.source.ImageCorner {
		data.Calibration = data.Calibration.Clone()
		centerObject(data.Calibration)
	}
	if s.source.Pattern.Name == "full" {
		data.Mask = s.pattern
	}
	if !s.degrades() {
		return nil
	}
	if slice.Reference == nil && !s.offGrid() {
		if err := s.ownReference(ctx, slice); err != nil {
			return err
		}
	}
	*data, err = mrirecon.Undersample(*data, s.samplingOf(index))
	return err
}

// degrades reports whether measured k-space is thinned out or made noisier. If all of it
// was measured, its own image is then the reference.
func (s *Scan) degrades() bool {
	return !s.simulated && (s.pattern != nil && s.source.Pattern.Name != "full" || s.source.NoiseSNR != nil)
}
