package scantest

import (
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/operator"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Axes reads a list such as "coil,y,x". An empty one gives nil.
func Axes(list string) (axes []array.Axis) {
	for name := range strings.FieldsFuncSeq(list, func(r rune) bool { return r == ',' }) {
		axes = append(axes, array.Axis(name))
	}
	return axes
}

// Filled returns an array with a value for each index.
func Filled[T array.Element](axes string, shape []int, value func(at []int) T) *array.Array[T] {
	a, at := Must(array.New[T](shape, Axes(axes)...)), make([]int, len(shape))
	for i := range a.Data {
		for axis, n := range shape {
			at[axis] = i / scan.Stride(shape, axis) % n
		}
		a.Data[i] = value(at)
	}
	return a
}

// At returns the value of an array at an index.
func At[T array.Element](a *array.Array[T], at ...int) T {
	i := 0
	for axis, n := range a.Shape {
		i = i*n + at[axis]
	}
	return a.Data[i]
}

// Random returns an array of [Noise].
func Random(seed uint64, axes string, shape ...int) *scan.Array {
	return Must(array.From(Noise(seed, Must(array.Count(shape))), shape, Axes(axes)...))
}

// Off returns the distance of some values from those wanted, over the size of these. It is
// infinite for a NaN or another length, so no bound lets those pass.
func Off(got, want []complex128) float64 {
	if len(got) != len(want) || cmplxs.HasNaN(got) || cmplxs.HasNaN(want) {
		return math.Inf(1)
	}
	return cmplxs.Distance(got, want, 2) / max(cmplxs.Norm(want, 2), 1e-300)
}

// Differs reports whether two arrays differ in their shape, their axes or more than a share of their values.
func Differs(got, want *scan.Array, share float64) bool {
	return got == nil || !slices.Equal(got.Shape, want.Shape) || !slices.Equal(got.Axes, want.Axes) || Off(got.Data, want.Data) > share
}

// DFT returns the centred, unitary transform of a volume at z, y and x in cycles per pixel, by direct summation.
func DFT(volume []complex128, size grid.Size, k [3]float64) (sum complex128) {
	var waves [3][]complex128
	for axis, n := range [3]int{size.Z, size.Y, size.X} {
		for i := range n {
			waves[axis] = append(waves[axis], cmplx.Rect(1/math.Sqrt(float64(n)), -2*math.Pi*k[axis]*float64(i-n/2)))
		}
	}
	for row := range size.Z * size.Y {
		var along complex128
		for x, wave := range waves[2] {
			along += wave * volume[row*size.X+x]
		}
		sum += along * waves[0][row/size.Y] * waves[1][row%size.Y]
	}
	return sum
}

// Frequency returns the z, y and x of a point of Cartesian k-space, in cycles per pixel.
func Frequency(size grid.Size, i int) [3]float64 {
	of := func(k, n int) float64 { return float64(k%n-n/2) / float64(n) }
	return [3]float64{of(i/size.X/size.Y, size.Z), of(i/size.X, size.Y), of(i, size.X)}
}

// Spokes returns radial shots of some length, a golden angle apart.
func Spokes(count, length int) (points scan.Points) {
	for i := range count * length {
		points.XY = append(points.XY, cmplx.Rect(float64(i%length-length/2)/float64(length)*0.95, 1.9416*float64(i/length)))
	}
	return points
}

// Along returns what the scan's coil images give on shots of some length, by [DFT].
func (s Scan) Along(points scan.Points, length int) scan.Samples {
	images, n := s.CoilImages(), s.Count()
	return scan.Samples{Shape: s.Shape, Operator: operator.NewPath(scan.Course{Points: points, PerFrame: len(points.XY)}, s.Frames),
		KSpace: Filled("frame,coil,shot,sample", []int{s.Frames, s.Coils, len(points.XY) / length, length}, func(at []int) complex128 {
			return DFT(images[(at[0]*s.Coils+at[1])*n:], s.Size, points.At(at[2]*length+at[3]))
		})}
}
