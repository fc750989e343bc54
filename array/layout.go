package array

import (
	"fmt"
	"slices"
)

// Arrange returns a with exactly the given axes, in that order. Axes that a lacks get
// length 1, and axes left out must have length 1. The result shares a's data when no
// element has to move.
func (a *Array[T]) Arrange(axes ...Axis) (*Array[T], error) {
	if err := a.Validate(); err != nil {
		return nil, err
	}
	shape := make([]int, len(axes))
	for i, axis := range axes {
		shape[i] = a.Len(axis)
	}
	return a.Broadcast(shape, axes...)
}

// Broadcast is Arrange, and also repeats axes that are missing or of length 1 until
// the result has the given shape.
func (a *Array[T]) Broadcast(shape []int, axes ...Axis) (*Array[T], error) {
	if err := a.Validate(); err != nil {
		return nil, err
	}
	count, err := Count(shape)
	if err != nil {
		return nil, err
	}
	if len(axes) != len(shape) {
		return nil, fmt.Errorf("axes %s do not fit shape %s", FormatAxes(axes), FormatShape(shape))
	}
	strides, stride := make([]int, len(shape)), 1
	for i, n := range slices.Backward(a.Shape) {
		if n == 1 {
			continue
		}
		to := -1
		if len(a.Axes) > 0 && a.Axes[i] != "" {
			to = slices.Index(axes, a.Axes[i])
		}
		if to < 0 || shape[to] != n {
			return nil, fmt.Errorf("shape %s (%s) does not fit %s (%s)",
				FormatShape(a.Shape), FormatAxes(a.Axes), FormatShape(shape), FormatAxes(axes))
		}
		strides[to] = stride
		stride *= n
	}
	if inOrder(shape, strides) {
		return From(a.Data, shape, axes...)
	}
	data := make([]T, count)
	gather(data, a.Data, shape, strides)
	return From(data, shape, axes...)
}

// inOrder reports whether strides walk shape in row-major order.
func inOrder(shape, strides []int) bool {
	want := 1
	for i, n := range slices.Backward(shape) {
		if n > 1 && strides[i] != want {
			return false
		}
		want *= n
	}
	return true
}

func gather[T Element](dst, src []T, shape, strides []int) {
	if len(dst) == shape[0] {
		for i := range dst {
			dst[i] = src[i*strides[0]]
		}
		return
	}
	size := len(dst) / shape[0]
	if size == shape[1] && strides[0] == 1 && strides[1] > 1 {
		transpose(dst, src, shape[0], size, strides[1])
		return
	}
	for i := range shape[0] {
		gather(dst[i*size:][:size], src[i*strides[0]:], shape[1:], strides[1:])
	}
}

// transpose fills several rows at a time, so that it uses the whole of each cache line that it reads.
func transpose[T Element](dst, src []T, rows, columns, stride int) {
	const band = 4
	row := 0
	for ; row+band <= rows; row += band {
		to := dst[row*columns:]
		a, b, c, d := to[:columns], to[columns:][:columns], to[2*columns:][:columns], to[3*columns:][:columns]
		for i := range a {
			from := src[i*stride+row:][:band]
			a[i], b[i], c[i], d[i] = from[0], from[1], from[2], from[3]
		}
	}
	for ; row < rows; row++ {
		gather(dst[row*columns:][:columns], src[row:], []int{columns}, []int{stride})
	}
}

// Take returns a copy of the part of a at one index of the named axis, without that axis.
func (a *Array[T]) Take(axis Axis, index int) (*Array[T], error) {
	at, run, err := a.locate(axis, index)
	if err != nil {
		return nil, err
	}
	n := a.Shape[at]
	data := make([]T, 0, len(a.Data)/n)
	for start := index * run; start < len(a.Data); start += n * run {
		data = append(data, a.Data[start:start+run]...)
	}
	return From(data, without(a.Shape, at), without(a.Axes, at)...)
}

// Put is the inverse of Take: it copies part into a at one index of the named axis.
func (a *Array[T]) Put(axis Axis, index int, part *Array[T]) error {
	at, run, err := a.locate(axis, index)
	if err != nil {
		return err
	}
	part, err = part.Broadcast(without(a.Shape, at), without(a.Axes, at)...)
	if err != nil {
		return err
	}
	for i := range len(part.Data) / run {
		copy(a.Data[(i*a.Shape[at]+index)*run:], part.Data[i*run:][:run])
	}
	return nil
}

// locate returns the position of an axis, and the number of elements in one step along it.
func (a *Array[T]) locate(axis Axis, index int) (at, run int, err error) {
	if err := a.Validate(); err != nil {
		return 0, 0, err
	}
	at = slices.Index(a.Axes, axis)
	if at < 0 {
		return 0, 0, fmt.Errorf("no %s axis among %s", axis, FormatAxes(a.Axes))
	}
	if index < 0 || index >= a.Shape[at] {
		return 0, 0, fmt.Errorf("%s %d is outside 0 to %d", axis, index, a.Shape[at]-1)
	}
	run, err = Count(a.Shape[at+1:])
	return at, run, err
}

func without[E int | Axis](list []E, at int) []E {
	return slices.Delete(slices.Clone(list), at, at+1)
}
