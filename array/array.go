// Package array holds the toolkit's one n-dimensional array type. Its axes have names,
// so that code asks for the coil axis and not for axis 0.
package array

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Element lists the types that an Array can hold.
type Element interface {
	bool | float32 | float64 | complex64 | complex128
}

// Array is a dense array in row-major order: the last axis varies fastest.
type Array[T Element] struct {
	// Shape is the length of each dimension.
	Shape []int
	// Axes names each dimension. It is nil when no name is known.
	Axes []Axis
	// Data holds the product of Shape elements.
	Data []T
}

// maxElements keeps the byte size of any array within what the runtime can be asked for.
const maxElements = min(1<<36, math.MaxInt/16)

// Count returns the number of elements in an array of the given shape.
// It fails if a length is not positive or the product is absurdly large.
func Count(shape []int) (int, error) {
	count := 1
	for _, n := range shape {
		if n <= 0 {
			return 0, fmt.Errorf("shape %s has a length that is not positive", FormatShape(shape))
		}
		if n > maxElements/count {
			return 0, fmt.Errorf("shape %s is too large", FormatShape(shape))
		}
		count *= n
	}
	return count, nil
}

// FormatShape writes a shape as in "8x230x180".
func FormatShape(shape []int) string {
	lengths := make([]string, len(shape))
	for i, n := range shape {
		lengths[i] = strconv.Itoa(n)
	}
	return strings.Join(lengths, "x")
}

// New returns an array of zeros. Give a name for every axis, or for none.
func New[T Element](shape []int, axes ...Axis) (*Array[T], error) {
	count, err := Count(shape)
	if err != nil {
		return nil, err
	}
	return From(make([]T, count), shape, axes...)
}

// From returns an array that shares data. Give a name for every axis, or for none.
func From[T Element](data []T, shape []int, axes ...Axis) (*Array[T], error) {
	a := &Array[T]{Shape: slices.Clone(shape), Axes: slices.Clone(axes), Data: data}
	if err := a.Validate(); err != nil {
		return nil, err
	}
	return a, nil
}

// Validate reports whether the shape, the names and the data agree.
func (a *Array[T]) Validate() error {
	if a == nil {
		return errors.New("the array is nil")
	}
	count, err := Count(a.Shape)
	if err != nil {
		return err
	}
	if count != len(a.Data) {
		return fmt.Errorf("shape %s needs %d elements, not %d", FormatShape(a.Shape), count, len(a.Data))
	}
	if len(a.Axes) != 0 && len(a.Axes) != len(a.Shape) {
		return fmt.Errorf("axes %s do not fit shape %s", FormatAxes(a.Axes), FormatShape(a.Shape))
	}
	return checkAxes(a.Axes)
}

// Has reports whether the array has the named axis.
func (a *Array[T]) Has(axis Axis) bool { return slices.Contains(a.Axes, axis) }

// Len returns the length of the named axis, or 1 if the array lacks it.
func (a *Array[T]) Len(axis Axis) int {
	if i := slices.Index(a.Axes, axis); i >= 0 && i < len(a.Shape) {
		return a.Shape[i]
	}
	return 1
}

// Clone returns a copy that shares nothing with a.
func (a *Array[T]) Clone() *Array[T] {
	return &Array[T]{Shape: slices.Clone(a.Shape), Axes: slices.Clone(a.Axes), Data: slices.Clone(a.Data)}
}

// Map returns the array of f applied to each element of a.
func Map[From, To Element](a *Array[From], f func(From) To) *Array[To] {
	data := make([]To, len(a.Data))
	for i, v := range a.Data {
		data[i] = f(v)
	}
	return &Array[To]{Shape: slices.Clone(a.Shape), Axes: slices.Clone(a.Axes), Data: data}
}
