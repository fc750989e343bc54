// Package load turns an open file into the inputs of a reconstruction.
package load

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/trajectory"
)

// All is the index that stands for all the slices of a file.
const All = math.MinInt

// part reads a slice of a file, which may be nil.
func part[T array.Element](f *formats.File, index int) (*array.Array[T], error) {
	switch {
	case f == nil:
		return nil, nil
	case index == All:
		return formats.Read[T](f)
	}
	return formats.ReadSlice[T](f, index)
}

// Scan reads all that a file says of one of its slices.
func Scan(f *formats.File, index int) (data scan.Data, err error) {
	if data, err = Companions(f, index); err == nil {
		data.KSpace, err = part[complex128](f, index)
	}
	if err != nil {
		return scan.Data{}, err
	}
	return data, nil
}

// Companions is [Scan] without the k-space.
func Companions(f *formats.File, index int) (data scan.Data, err error) {
	if f == nil {
		return data, errors.New("the file is nil")
	}
	if f.Role != formats.KSpace {
		return data, fmt.Errorf("%s holds an image and not k-space; to scan it use Simulate, and to read it as k-space set the role in the options", f.Path)
	}
	if err := f.CheckAxes(); err != nil {
		return data, err
	}
	data = scan.Data{ImageSize: maps.Clone(f.ImageSize), VoxelSize: scan.VoxelSize(f.Geometry.VoxelSize), Notes: slices.Clone(f.Notes), Warnings: slices.Clone(f.Warnings)}
	var errs [5]error
	data.Noise, errs[0] = part[complex128](f.Noise, index)
	data.Calibration, errs[1] = part[complex128](f.Calibration, index)
	data.Trajectory, errs[2] = part[complex128](f.Trajectory, index)
	data.TrajectoryZ, errs[3] = part[float64](f.TrajectoryZ, index)
	data.Mask, errs[4] = part[bool](f.Mask, index)
	if err = cmp.Or(errs[:]...); err == nil && data.Mask != nil {
		data.Mask, err = scan.FileMask(data.Mask, f.Path)
	}
	if err == nil && data.Trajectory != nil {
		k := scan.Source{Shape: f.Shape, Axes: f.Axes}
		if index != All {
			k = scan.SliceOf(k, index)
		}
		options := trajectory.Options{Units: trajectory.CyclesPerPixel, Size: [2]int{f.ImageSize[array.Y], f.ImageSize[array.X]}}
		if data.TrajectoryZ != nil || f.Len(array.Z) > 1 {
			options.Depth = f.ImageSize[array.Z]
		}
		if err = Place(&data, options, scan.Outline(k)); err != nil {
			err = fmt.Errorf("%s: %w", f.Path, err)
		}
	}
	if err != nil {
		return scan.Data{}, err
	}
	return data, nil
}

// Place turns the coordinates in d.Trajectory into the points of the k-space's samples, and settles
// the size of the image.
func Place(d *scan.Data, options trajectory.Options, k *scan.Array) error {
	// The depth is the business of the coordinates only if they may have a kz.
	depth, partitions := options.Depth, k.Len(array.Z)
	if d.TrajectoryZ != nil || partitions > 1 && (depth == partitions || !options.Volume) {
		options.Depth = 0
	}
	converted, err := trajectory.Convert(d.Trajectory, options, k.Shape, k.Axes...)
	if err != nil {
		return err
	}
	switch d.Trajectory, d.Size = converted.Points, converted.Size; {
	case d.TrajectoryZ != nil:
		d.Depth = cmp.Or(depth, d.Size[0])
	case converted.Z != nil:
		d.Depth, d.TrajectoryZ = converted.Depth, converted.Z
	case partitions > 1:
		d.Depth = max(depth, partitions)
	}
	d.Notes, d.Warnings = append(d.Notes, converted.Notes...), append(d.Warnings, converted.Warnings...)
	return nil
}

// Source returns a source that reads one slice of a file.
func Source(f *formats.File, index int) (*scan.Source, error) {
	if f == nil {
		return nil, errors.New("the file is nil")
	}
	if count := f.Len(array.Slice); slices.Contains(f.Axes, array.Slice) && (index < 0 || index >= count) {
		return nil, fmt.Errorf("%s: slice %d is outside 0 to %d", f.Path, index, count-1)
	}
	// One value shows whether the file can hold what its header claims.
	if err := formats.ReadBox(make([]complex128, 1), f, make([]int, len(f.Shape)), slices.Repeat([]int{1}, len(f.Shape))); err != nil {
		return nil, err
	}
	whole := scan.Source{Shape: f.Shape, Axes: f.Axes, ColumnMajor: f.ColumnMajor(),
		Read: func(dst []complex128, start, count []int) error { return formats.ReadBox(dst, f, start, count) }}
	return new(scan.SliceOf(whole, index)), nil
}
