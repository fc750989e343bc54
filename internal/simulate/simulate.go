// Package simulate measures images and phantoms as a scanner would, and thins out real scans.
package simulate

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/fourier"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/masks"
	"github.com/mrirecon/mrirecon/phantom"
)

// Sampling is the root package's type of that name, which documents it.
type Sampling struct {
	Pattern    masks.Pattern
	Mask       *array.Array[bool]
	Trajectory *array.Array[complex128]
	NoiseSNR   *float64
	Seed       uint64
}

// Image returns the scan of an image.
func Image(ctx context.Context, image *array.Array[complex128], sampling Sampling) (scan.Data, error) {
	image, err := simulationInput(image, "image")
	if err != nil {
		return scan.Data{}, err
	}
	if err := sampling.check(); err != nil {
		return scan.Data{}, err
	}
	if sampling.Trajectory != nil {
		return sampling.offGrid(ctx, image, nil)
	}
	mask, err := sampling.maskFor(image)
	if err != nil {
		return scan.Data{}, err
	}
	kspace, err := transformImage(ctx, image)
	if err != nil {
		return scan.Data{}, err
	}
	return scan.Data{KSpace: kspace, Mask: mask}, sampling.measure(kspace, mask)
}

// Phantom draws a phantom, and returns its scan and its image.
func Phantom(ctx context.Context, p phantom.Phantom, sampling Sampling) (scan.Data, *array.Array[complex128], error) {
	if err := sampling.check(); err != nil {
		return scan.Data{}, nil, err
	}
	image, err := p.Image()
	if err != nil {
		return scan.Data{}, nil, scan.BadOption("Phantom", "%s", err.Error())
	}
	var data scan.Data
	if sampling.Trajectory != nil {
		data, err = sampling.offGrid(ctx, image, p.Ellipses())
	} else {
		data, err = Image(ctx, image, sampling)
	}
	return data, image, err
}

// simulationInput checks an image or Cartesian k-space, and returns it with named axes.
func simulationInput(a *array.Array[complex128], what string) (*array.Array[complex128], error) {
	if err := a.Validate(); err != nil {
		return nil, fmt.Errorf("%s: %w", what, err)
	}
	a = scan.Named(a)
	known := a.Len(array.Slice) * a.Len(array.Frame) * a.Len(array.Coil) * a.Len(array.Z) * a.Len(array.Y) * a.Len(array.X)
	if !a.Has(array.Y) || !a.Has(array.X) || known != len(a.Data) {
		return nil, fmt.Errorf("the %s has shape %s, and needs axes named y, x and any of z, slice, frame and coil",
			what, array.FormatShape(a.Shape))
	}
	return a, scan.CheckFinite("the "+what, a)
}

// axesAmong returns those of the axes that a has.
func axesAmong(a *array.Array[complex128], axes ...array.Axis) []array.Axis {
	return slices.DeleteFunc(axes, func(axis array.Axis) bool { return !a.Has(axis) })
}

// transformImage returns the full k-space of an image, with the same axes.
func transformImage(ctx context.Context, image *array.Array[complex128]) (*array.Array[complex128], error) {
	outer := axesAmong(image, array.Slice, array.Frame, array.Coil)
	volumes, err := image.Arrange(append(outer, axesAmong(image, array.Z, array.Y, array.X)...)...)
	if err != nil {
		return nil, err
	}
	plan, err := fourier.NewPlan[complex128](volumes.Shape[len(outer):]...)
	if err != nil {
		return nil, err
	}
	kspace, err := array.New[complex128](volumes.Shape, volumes.Axes...)
	if err != nil {
		return nil, err
	}
	size := image.Len(array.Z) * image.Len(array.Y) * image.Len(array.X)
	for start := 0; start < len(kspace.Data); start += size {
		if err := errors.Join(ctx.Err(), plan.Forward(kspace.Data[start:][:size], volumes.Data[start:][:size])); err != nil {
			return nil, err
		}
	}
	return kspace.Arrange(image.Axes...)
}

// offGrid samples an image along the trajectory, or else the ellipses that it was drawn from.
func (s Sampling) offGrid(ctx context.Context, image *array.Array[complex128], ellipses []phantom.Ellipse) (scan.Data, error) {
	trajectory := s.Trajectory
	if err := trajectory.Validate(); err != nil {
		return scan.Data{}, fmt.Errorf("trajectory: %w", err)
	}
	trajectory = scan.NamedShots(trajectory)
	if image.Len(array.Z) > 1 {
		return scan.Data{}, scan.BadOption("Trajectory", "trajectories are two-dimensional; name the volume's z axis slice to scan it as a stack")
	}
	height, width := image.Len(array.Y), image.Len(array.X)
	planes, err := image.Arrange(array.Slice, array.Frame, array.Coil, array.Y, array.X)
	if err != nil {
		return scan.Data{}, err
	}
	paths, err := trajectory.Broadcast([]int{planes.Shape[0], planes.Shape[1], trajectory.Len(array.Shot), trajectory.Len(array.Sample)},
		array.Slice, array.Frame, array.Shot, array.Sample)
	if err != nil {
		return scan.Data{}, fmt.Errorf("the trajectory does not fit the image: %w", err)
	}
	kspace, err := array.New[complex128](slices.Concat(planes.Shape[:3], paths.Shape[2:]), array.Slice, array.Frame, array.Coil, array.Shot, array.Sample)
	if err != nil {
		return scan.Data{}, err
	}
	var nufft *fourier.NUFFT[complex128]
	var planned []complex128
	samples := paths.Len(array.Shot) * paths.Len(array.Sample)
	for plane := range len(kspace.Data) / samples {
		// Planning also checks the trajectory's range, which the analytic form needs as much.
		if points := paths.Data[plane/image.Len(array.Coil)*samples:][:samples]; !slices.Equal(points, planned) {
			if nufft, err = fourier.NewNUFFT[complex128](points, height, width, fourier.NUFFTOptions{Accuracy: 1e-10}); err != nil {
				return scan.Data{}, err
			}
			planned = points
		}
		if ellipses != nil {
			kspace.Data, err = analyticSamples(ellipses, height, width, paths)
		} else {
			err = nufft.Forward(kspace.Data[plane*samples:][:samples], planes.Data[plane*height*width:][:height*width])
		}
		if err := errors.Join(ctx.Err(), err); err != nil {
			return scan.Data{}, err
		}
	}
	if kspace, err = kspace.Arrange(append(axesAmong(image, array.Slice, array.Frame, array.Coil), array.Shot, array.Sample)...); err != nil {
		return scan.Data{}, err
	}
	return scan.Data{KSpace: kspace, Trajectory: trajectory, Size: [2]int{height, width}}, s.measure(kspace, nil)
}

func analyticSamples(ellipses []phantom.Ellipse, height, width int, points *array.Array[complex128]) ([]complex128, error) {
	kspace, err := phantom.KSpace(ellipses, height, width, points)
	if err != nil {
		return nil, err
	}
	return kspace.Data, nil
}
