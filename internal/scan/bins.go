package scan

import (
	"errors"
	"fmt"
	"slices"

	"github.com/mrirecon/mrirecon/array"
)

// CheckBins says why the shots of k-space, of which it reads only the shape, cannot be cut into frames.
func CheckBins(kspace *Array, shots int) error {
	switch have := kspace.Len(array.Shot); {
	case have == 1:
		return errors.New("only k-space with an axis of shots can be cut into frames")
	case kspace.Len(array.Frame) > 1:
		return errors.New("the k-space has frames already")
	case shots < 1 || shots > have:
		return fmt.Errorf("a frame can have from 1 to the scan's %d shots, not %d", have, shots)
	}
	return nil
}

// InBins returns a, whose data it leaves alone, with its axis of shots split into frames and shots.
func InBins[T array.Element](a *array.Array[T], shots int) *array.Array[T] {
	out := &array.Array[T]{Data: a.Data}
	for i, axis := range a.Axes {
		switch n := a.Shape[i]; axis {
		case array.Frame:
		case array.Shot:
			out.Shape, out.Axes = append(out.Shape, n/shots, shots), append(out.Axes, array.Frame, array.Shot)
		default:
			out.Shape, out.Axes = append(out.Shape, n), append(out.Axes, axis)
		}
	}
	return out
}

// binned cuts the shots of an array that goes with kspace into frames, and drops those left over.
// The array may be nil.
func binned[T array.Element](a *array.Array[T], kspace *Array, shots int) (*array.Array[T], error) {
	if a == nil {
		return nil, nil
	}
	if err := a.Validate(); err != nil {
		return nil, err
	}
	a = NamedShots(a)
	n := a.Len(array.Shot)
	switch {
	case a.Len(array.Frame) > 1 || n > 1 && n != kspace.Len(array.Shot):
		return nil, fmt.Errorf("an array of %s (%s) does not match the k-space, %s (%s)",
			array.FormatShape(a.Shape), array.FormatAxes(a.Axes), array.FormatShape(kspace.Shape), array.FormatAxes(kspace.Axes))
	case n == 1:
		return a, nil
	case n%shots != 0:
		a = Window(a, slices.Index(a.Axes, array.Shot), 0, n-n%shots)
	}
	return InBins(a, shots), nil
}

// NamedShots returns a with the names shot and sample if it has up to two axes and no names.
func NamedShots[T array.Element](a *array.Array[T]) *array.Array[T] {
	if len(a.Axes) > 0 || len(a.Shape) > 2 {
		return a
	}
	return &array.Array[T]{Shape: a.Shape, Axes: []array.Axis{array.Shot, array.Sample}[2-len(a.Shape):], Data: a.Data}
}
