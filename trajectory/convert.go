package trajectory

import (
	"errors"
	"fmt"
	"math/cmplx"
	"slices"

	"github.com/mrirecon/mrirecon/array"
)

// Options says what is known about a user's coordinates. The zero value infers everything.
type Options struct {
	// Units are those of the coordinates. Empty infers them where the range leaves no doubt.
	Units Units
	// Size is the height and width of the image. Zero infers a square.
	Size [2]int
}

// Converted is a user's trajectory in the toolkit's form.
type Converted struct {
	// Points holds kx + i·ky in cycles per pixel, with the names of the k-space's axes.
	Points *array.Array[complex128]
	// Units and Size are those of Options, with what was inferred filled in.
	Units Units
	Size  [2]int
	// Notes say what was inferred, and Warnings what looks wrong.
	Notes, Warnings []string
}

// Convert fits coordinates to k-space of the given shape and axes, which must include sample.
// The coordinates may be
//
//   - complex, as kx + i·ky;
//   - real, with a last or first axis of (y, x); or
//   - real, with a first or last axis of 3 as in BART, whose third component (or else whose
//     first) is zero. The other two are y and x, the first two dimensions of a BART image.
//
// Their other axes are matched with the k-space's by name, else by order, else by length.
// They may lack slice and frame, and may have shots and samples in one long axis.
func Convert(coordinates *array.Array[complex128], options Options, shape []int, axes ...array.Axis) (*Converted, error) {
	if err := coordinates.Validate(); err != nil {
		return nil, fmt.Errorf("trajectory: %w", err)
	}
	if len(shape) != len(axes) || !slices.Contains(axes, array.Sample) {
		return nil, fmt.Errorf("k-space of shape %s needs named axes that include sample, such as coil,shot,sample, to go with a trajectory",
			array.FormatShape(shape))
	}
	isReal := true
	for i, v := range coordinates.Data {
		if cmplx.IsNaN(v) || cmplx.IsInf(v) {
			return nil, fmt.Errorf("the trajectory has a NaN or an infinity at element %d", i)
		}
		isReal = isReal && imag(v) == 0
	}
	kspace := &array.Array[complex128]{Shape: shape, Axes: axes}
	points, err := locate(squeeze(coordinates), isReal, kspace)
	if err != nil {
		return nil, err
	}
	if points == nil {
		return nil, fmt.Errorf("the trajectory has shape %s, which does not match k-space of shape %s (%s); "+
			"it needs a complex kx+i·ky, or a (y, x) pair, for each sample of a coil",
			array.FormatShape(coordinates.Shape), array.FormatShape(shape), array.FormatAxes(axes))
	}
	converted := &Converted{Points: points, Units: options.Units, Size: options.Size}
	if err := converted.rescale(); err != nil {
		return nil, err
	}
	return converted, nil
}

// squeeze drops axes of length 1, and names all the others, if only with "".
func squeeze(a *array.Array[complex128]) *array.Array[complex128] {
	squeezed := &array.Array[complex128]{Data: a.Data}
	for i, n := range a.Shape {
		if n > 1 {
			squeezed.Shape, squeezed.Axes = append(squeezed.Shape, n), append(squeezed.Axes, "")
			if a.Has(array.Sample) {
				squeezed.Axes[len(squeezed.Axes)-1] = a.Axes[i]
			}
		}
	}
	return squeezed
}

// locate returns a copy of the coordinates as complex points with the k-space's axes,
// or nil if no reading of them fits.
func locate(coordinates *array.Array[complex128], isReal bool, kspace *array.Array[complex128]) (*array.Array[complex128], error) {
	if !isReal {
		return match(coordinates.Clone(), kspace), nil
	}
	for _, at := range []int{len(coordinates.Shape) - 1, 0} {
		if len(coordinates.Shape) == 0 || coordinates.Shape[at] > 3 {
			continue
		}
		points, flat := combine(coordinates, at)
		if points = match(points, kspace); points == nil {
			continue
		}
		if !flat {
			return nil, errors.New("the trajectory moves along all three axes; only 2-D trajectories and stacks of them are supported")
		}
		return points, nil
	}
	return nil, nil
}

// combine turns the first or last axis into complex points, and reports whether they lie in a plane.
func combine(coordinates *array.Array[complex128], at int) (points *array.Array[complex128], flat bool) {
	components := coordinates.Shape[at]
	points = &array.Array[complex128]{
		Shape: slices.Delete(slices.Clone(coordinates.Shape), at, at+1),
		Axes:  slices.Delete(slices.Clone(coordinates.Axes), at, at+1),
		Data:  make([]complex128, len(coordinates.Data)/components),
	}
	component := func(i, c int) float64 {
		if at == 0 {
			return real(coordinates.Data[c*len(points.Data)+i])
		}
		return real(coordinates.Data[i*components+c])
	}
	zero := func(c int) bool {
		for i := range points.Data {
			if component(i, c) != 0 {
				return false
			}
		}
		return true
	}
	y := 0
	if flat = components == 2 || zero(2); !flat {
		y, flat = 1, zero(0)
	}
	for i := range points.Data {
		points.Data[i] = complex(component(i, y+1), component(i, y))
	}
	return points, flat
}

// match names the axes of points after those of the k-space, and returns them as
// slice,frame,shot,sample as far as they have those. It returns nil if they do not fit.
func match(points, kspace *array.Array[complex128]) *array.Array[complex128] {
	for _, shared := range [][]array.Axis{nil, {array.Slice}, {array.Frame}, {array.Slice, array.Frame}} {
		var shape []int
		var axes []array.Axis
		count := 1
		for i, axis := range kspace.Axes {
			if axis != array.Coil && kspace.Shape[i] > 1 && !slices.Contains(shared, axis) {
				shape, axes, count = append(shape, kspace.Shape[i]), append(axes, axis), count*kspace.Shape[i]
			}
		}
		if count != len(points.Data) {
			continue
		}
		named := &array.Array[complex128]{Shape: shape, Axes: axes, Data: points.Data}
		switch {
		case points.Has(array.Sample) && !points.Has(""):
			named = points
		case len(points.Shape) > 1 && !slices.Equal(points.Shape, shape):
			named.Shape, named.Axes = points.Shape, byLength(points.Shape, shape, axes)
		}
		var order []array.Axis
		shape = nil
		for _, axis := range []array.Axis{array.Slice, array.Frame, array.Shot, array.Sample} {
			if kspace.Has(axis) && (named.Has(axis) || axis == array.Shot || axis == array.Sample) {
				order, shape = append(order, axis), append(shape, kspace.Len(axis))
			}
		}
		if arranged, err := named.Broadcast(shape, order...); err == nil && len(arranged.Data) == count {
			return arranged
		}
	}
	return nil
}

// byLength gives each length the first unused axis that is as long, or "".
func byLength(lengths, shape []int, axes []array.Axis) []array.Axis {
	names, unused := make([]array.Axis, len(lengths)), slices.Clone(shape)
	for i, n := range lengths {
		if at := slices.Index(unused, n); at >= 0 {
			names[i], unused[at] = axes[at], 0
		}
	}
	return names
}
