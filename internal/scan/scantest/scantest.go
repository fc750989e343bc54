// Package scantest makes multi-coil scans with known coil images and noise, for tests.
package scantest

import (
	"context"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/fourier"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/operator"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/phantom"
)

// Must returns the value, and panics on an error.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Scan is a fully sampled square scan. As in a scanner, its k-space is the centre of a larger one.
type Scan struct {
	scan.Shape
	// KSpace has the axes coil, y and x, and no noise. The image is about 1 where it is bright.
	KSpace *scan.Array
}

// New returns the scan of a shaded phantom with a smooth phase, by a ring of coils.
func New(coils, side int) Scan {
	fine := 2 * side
	image, plan := Must(phantom.Phantom{Name: "shaded", Size: []int{fine, fine}}.Image()), Must(fourier.NewPlan[complex128](fine, fine))
	wide := Must(array.New[complex128]([]int{coils, 1, fine, fine}, array.Coil, array.Z, array.Y, array.X))
	for coil := range coils {
		seen, place := wide.Data[coil*fine*fine:][:fine*fine], cmplx.Rect(0.75, 2*math.Pi*float64(coil)/float64(coils)+0.3)
		for i, v := range image.Data {
			at := complex(float64(i%fine)/float64(fine)-0.5, float64(i/fine)/float64(fine)-0.5)
			seen[i] = v * cmplx.Rect(0.2/math.Sqrt(float64(coils))/num.Power(at-place), cmplx.Phase(at-place)+2*real(at)+float64(coil*coil))
		}
		Must(0, plan.Forward(seen, seen))
	}
	s := Scan{Shape: scan.Shape{Size: grid.Size{Z: 1, Y: side, X: side}, Frames: 1, Coils: coils, Spatial: [3]array.Axis{array.Z, array.Y, array.X}}}
	s.KSpace = Must(scan.Cut(nil, wide, scan.Around([3]int{0, side, side}, s.Size)).Arrange(array.Coil, array.Y, array.X))
	return s
}

// Noise returns white complex noise with a standard deviation of 1.
func Noise(seed uint64, n int) []complex128 {
	random, values := rand.New(rand.NewPCG(seed, 7)), make([]complex128, n)
	for i := range values {
		values[i] = complex(random.NormFloat64()/math.Sqrt2, random.NormFloat64()/math.Sqrt2)
	}
	return values
}

// Noisy returns the scan with white noise of some standard deviation.
func (s Scan) Noisy(sigma float64) Scan {
	s.KSpace = s.KSpace.Clone()
	for i, v := range Noise(1, len(s.KSpace.Data)) {
		s.KSpace.Data[i] += num.Scaled(v, sigma)
	}
	return s
}

// Thinned returns the scan with every step-th row, and a block of rows at the centre.
func (s Scan) Thinned(step, block int) Scan {
	return s.Without(func(k int) bool { return k%step != 0 && (2*k < -block || 2*k >= block) })
}

// Without returns the scan with zeros in some rows, which are counted from DC.
func (s Scan) Without(dropped func(k int) bool) Scan {
	s.KSpace = s.KSpace.Clone()
	for row := range s.Coils * s.Y {
		if dropped(row%s.Y - s.Y/2) {
			clear(s.KSpace.Data[row*s.X:][:s.X])
		}
	}
	return s
}

// Samples returns the scan as the first stage would, with what is not zero as its mask.
func (s Scan) Samples() scan.Samples {
	samples := scan.Samples{Shape: s.Shape, KSpace: Must(s.KSpace.Arrange(s.Axes(array.Frame, array.Coil)...))}
	mask := Must(array.New[bool](s.Lengths(s.Frames), s.Axes(array.Frame)...))
	for frame := range s.Frames {
		for i, power := range samples.Power(frame) {
			mask.Data[frame*s.Count()+i] = power > 0
		}
	}
	samples.Operator = operator.NewGrid(mask, nil)
	return samples
}

// Series returns the frames, which must be of one shape, as one scan.
func Series(frames ...Scan) Scan {
	s, data := frames[0], []complex128(nil)
	for _, frame := range frames {
		data = slices.Concat(data, frame.KSpace.Data)
	}
	s.Frames = len(frames)
	s.KSpace = Must(array.From(data, []int{s.Frames, s.Coils, s.Y, s.X}, array.Frame, array.Coil, array.Y, array.X))
	return s
}

// CoilImages returns the inverse transform of each coil.
func (s Scan) CoilImages() []complex128 { return Must(s.Samples().ZeroFilled(context.Background())) }

// Error returns the distance of an image's magnitudes from the scan's root sum of squares, over its size.
func (s Scan) Error(image []complex128) float64 {
	var off, size float64
	for i, want := range s.RootSumOfSquares(s.CoilImages()) {
		off, size = math.Hypot(off, cmplx.Abs(image[i])-want), math.Hypot(size, want)
	}
	return off / size
}
