// Package scan holds the values that pass from one stage of a reconstruction to the next:
// the user's inputs, a scan's shape, its samples with the operator that measured them, and coil maps.
// No stage changes a value that it is given.
//
// Images and coil images are flat slices of volumes, by frame and then by set or coil.
package scan

import (
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/arena"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/num"
)

// Array is the type of k-space, images and maps.
type Array = array.Array[complex128]

// ComplexBytes is the size of one of its elements.
const ComplexBytes = 16

// Shape is the size of one slice of a scan.
type Shape struct {
	grid.Size
	Frames, Coils int
	// Spatial names the user's axes that play z, y and x.
	Spatial [3]array.Axis
	// Space, if set, has the memory for the arrays that are made of the scan.
	Space *arena.Arena
	// Threads bounds the cores that work on it.
	Threads int
}

// Axes returns the leading axes followed by the spatial ones.
func (s Shape) Axes(leading ...array.Axis) []array.Axis { return append(leading, s.Spatial[:]...) }

// Lengths returns the leading lengths followed by the spatial ones.
func (s Shape) Lengths(leading ...int) []int { return append(leading, s.Z, s.Y, s.X) }

// SquaredRadii returns the squared distance of each point of k-space from DC, in cycles per pixel.
func (s Shape) SquaredRadii() []float64 {
	return s.Separable(0, func(sum float64, axis, k, n int) float64 { return sum + float64((k-n/2)*(k-n/2))/float64(n*n) })
}

// Separable builds a volume from a first value, by a step along z, then y, then x.
func (s Shape) Separable(first float64, step func(value float64, axis, k, n int) float64) []float64 {
	values := []float64{first}
	for axis, n := range s.Lengths() {
		next := arena.Make[float64](s.Space, len(values)*n)[:0]
		for _, value := range values {
			for k := range n {
				next = append(next, step(value, axis, k, n))
			}
		}
		values = next
	}
	return values
}

// RootSumOfSquares combines each frame's volumes into one.
func (s Shape) RootSumOfSquares(volumes []complex128) []float64 {
	n := s.Count()
	sums, count := arena.Make[float64](s.Space, s.Frames*n), len(volumes)/s.Frames/n
	for volume := range s.Frames * count {
		sum := sums[volume/count*n:][:n]
		for i, v := range volumes[volume*n:][:n] {
			sum[i] += num.Power(v)
		}
	}
	for i, sum := range sums {
		sums[i] = math.Sqrt(sum)
	}
	return sums
}

// Named returns a with the names y and x if it is a matrix without any.
func Named[T array.Element](a *array.Array[T]) *array.Array[T] {
	if a == nil || len(a.Shape) != 2 || slices.ContainsFunc(a.Axes, func(axis array.Axis) bool { return axis != "" }) {
		return a
	}
	return &array.Array[T]{Shape: a.Shape, Axes: []array.Axis{array.Y, array.X}, Data: a.Data}
}

// Renamed returns an array, which may be nil, with another name for one of its axes.
func Renamed(a *Array, from, to array.Axis) *Array {
	if a == nil || !a.Has(from) {
		return a
	}
	out := &Array{Shape: a.Shape, Axes: slices.Clone(a.Axes), Data: a.Data}
	out.Axes[slices.Index(a.Axes, from)] = to
	return out
}

// WithoutAxes returns a copy of axes without the unwanted ones.
func WithoutAxes(axes []array.Axis, unwanted ...array.Axis) []array.Axis {
	return slices.DeleteFunc(slices.Clone(axes), func(axis array.Axis) bool { return slices.Contains(unwanted, axis) })
}

// VoxelSize returns the steps that a file gives for the spatial axes.
func VoxelSize(steps map[array.Axis]float64) map[array.Axis]float64 {
	sizes := map[array.Axis]float64{}
	for _, axis := range []array.Axis{array.Z, array.Y, array.X} {
		if size := steps[axis]; size > 0 {
			sizes[axis] = size
		}
	}
	return sizes
}
