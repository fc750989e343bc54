package scan

import (
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
)

// Window returns length elements of a along one of its dimensions, from start and wrapping round.
func Window[T array.Element](a *array.Array[T], at, start, length int) *array.Array[T] {
	n, run := a.Shape[at], Stride(a.Shape, at)
	out := &array.Array[T]{Shape: slices.Clone(a.Shape), Axes: a.Axes, Data: make([]T, 0, len(a.Data)/n*length)}
	out.Shape[at] = length
	head := min(length, n-start)
	for block := range slices.Chunk(a.Data, n*run) {
		out.Data = append(append(out.Data, block[start*run:][:head*run]...), block[:(length-head)*run]...)
	}
	return out
}

// Stride counts the elements in one step along a dimension.
func Stride(shape []int, at int) int {
	run := 1
	for _, n := range shape[at+1:] {
		run *= n
	}
	return run
}

// Pad returns a within zeros: from index start on, in a dimension of the given length.
func Pad[T array.Element](a *array.Array[T], at, start, length int) *array.Array[T] {
	n, run := a.Shape[at], Stride(a.Shape, at)
	if n == length {
		return a
	}
	out := &array.Array[T]{Shape: slices.Clone(a.Shape), Axes: a.Axes, Data: make([]T, len(a.Data)/n*length)}
	out.Shape[at] = length
	for block := range len(a.Data) / (n * run) {
		copy(out.Data[(block*length+start)*run:], a.Data[block*n*run:][:n*run])
	}
	return out
}

// Crop returns the central part of an image, which may be nil, along the axes that size lists.
func Crop(image *Array, size map[array.Axis]int) *Array {
	for at := 0; image != nil && at < len(image.Axes); at++ {
		if n, length := image.Shape[at], size[image.Axes[at]]; 0 < length && length < n {
			image = Window(image, at, (n-length)/2, length)
		}
	}
	return image
}

// aroundOrigin returns the part of an image, which may be nil, that has the given size and the
// same pixel at its origin.
func aroundOrigin(image *Array, size grid.Size) *Array {
	lengths := map[array.Axis]int{array.Z: size.Z, array.Y: size.Y, array.X: size.X}
	for at := 0; image != nil && at < len(image.Axes); at++ {
		if n, length := image.Shape[at], lengths[image.Axes[at]]; 0 < length && length < n {
			image = Window(image, at, n/2-length/2, length)
		}
	}
	return image
}

// ConstantAlong reports whether a mask is the same all along the axis of length n and the given stride.
func ConstantAlong(mask []bool, n, stride int) bool {
	for block := range slices.Chunk(mask, n*stride) {
		if !slices.Equal(block[stride:], block[:len(block)-stride]) {
			return false
		}
	}
	return true
}

// Centred returns volumes, which may be nil, in the middle of zeros on the grid of a shape that is no smaller.
func Centred(a *Array, s Shape) *Array {
	for axis := 0; a != nil && axis < 3; axis++ {
		at, length := len(a.Shape)-3+axis, s.Lengths()[axis]
		a = Pad(a, at, (length-a.Shape[at])/2, length)
	}
	return a
}
