package scan

import (
	"fmt"
	"unsafe"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/stacked"
)

// Input is one of the arrays of a [Data], which the user may have left out.
type Input struct {
	// Field is its name in Data, and Name what a message calls it.
	Field, Name string
	Kind        Kind
	slot
}

// Kind says which axes an input has, and so how it is cut. An input of any kind may have slices.
type Kind int

// The kinds.
const (
	// PerSample has the k-space's axes, or some of them, and is cut as that is.
	PerSample Kind = iota
	// PerPixel has the image's axes, and is cut as that is.
	PerPixel
	// Shared has axes of its own, and serves every part of a slice.
	Shared
)

// Inputs is the table of a scan's arrays. Changing an entry changes d.
func (d *Data) Inputs() []Input {
	return []Input{
		{"KSpace", "the k-space", PerSample, streamed{held(&d.KSpace), &d.Source}},
		{"Mask", "the mask", PerSample, held(&d.Mask)},
		{"Weights", "the array of weights", PerSample, held(&d.Weights)},
		{"Trajectory", "the trajectory", PerSample, held(&d.Trajectory)},
		{"TrajectoryZ", "the trajectory's kz", PerSample, held(&d.TrajectoryZ)},
		{"Maps", "the array of maps", PerPixel, streamed{held(&d.Maps), &d.MapsSource}},
		{"Initial", "the starting image", PerPixel, held(&d.Initial)},
		{"Basis", "the basis", Shared, held(&d.Basis)},
		{"Noise", "the noise scan", Shared, held(&d.Noise)},
		{"Calibration", "the reference scan", Shared, held(&d.Calibration)},
	}
}

// slot is a field of a Data, of any type of element. Its methods never change an array itself.
type slot interface {
	// Outline returns the shape and the axes, or nil if the field is not set.
	Outline() *Array
	// Relabel gives the axes other names.
	Relabel(axes []array.Axis)
	// Bytes returns the size of one slice, if it is in memory. It reads only the shape.
	Bytes() int64
	check(name string) error
	take(index, count int) error
	bin(kspace *Array, shots int) error
}

type arrayField[T array.Element] struct{ at **array.Array[T] }

func held[T array.Element](at **array.Array[T]) arrayField[T] { return arrayField[T]{at} }

func (f arrayField[T]) Outline() *Array {
	if a := *f.at; a != nil {
		return &Array{Shape: a.Shape, Axes: a.Axes}
	}
	return nil
}

func (f arrayField[T]) Relabel(axes []array.Axis) {
	*f.at = &array.Array[T]{Shape: (*f.at).Shape, Axes: axes, Data: (*f.at).Data}
}

func (f arrayField[T]) Bytes() int64 { return int64(unsafe.Sizeof(*new(T))) * Elements(f.Outline()) }

func (f arrayField[T]) check(name string) error {
	a, _ := any(*f.at).(*Array) // masks and weights are checked as they are fitted to the k-space
	return CheckFinite(name, a)
}

func (f arrayField[T]) take(index, count int) (err error) {
	*f.at, err = stacked.Take(*f.at, index, count)
	return err
}

func (f arrayField[T]) bin(kspace *Array, shots int) (err error) {
	*f.at, err = binned(*f.at, kspace, shots)
	return err
}

// streamed is an array for which a source may stand in.
type streamed struct {
	arrayField[complex128]
	source **Source
}

func (f streamed) Outline() *Array {
	if *f.source != nil {
		return Outline(**f.source)
	}
	return f.arrayField.Outline()
}

func (f streamed) Relabel(axes []array.Axis) {
	if *f.source == nil {
		f.arrayField.Relabel(axes)
		return
	}
	*f.source = new(**f.source)
	(*f.source).Axes = axes
}

func (f streamed) take(index, count int) error {
	if *f.source == nil {
		return f.arrayField.take(index, count)
	}
	n := f.Outline().Len(array.Slice)
	if n != 1 && n != count {
		return fmt.Errorf("it has %d slices, and the k-space has %d", n, count)
	}
	*f.source = new(SliceOf(**f.source, index%n))
	return nil
}

// Elements counts the values in one slice of an array, which may be nil or only an outline.
func Elements(a *Array) int64 {
	if a == nil {
		return 0
	}
	count, _ := array.Count(a.Shape) // a shape that is wrong is refused elsewhere
	return int64(count / max(a.Len(array.Slice), 1))
}
