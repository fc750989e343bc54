package arrange

import (
	"fmt"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Curves counts the curves of a basis for so many frames, of which it reads only the shape.
// A matrix has a row for each frame or, if only that fits, a column.
func Curves(basis *scan.Array, frames int) (count int, err error) {
	switch shape := append(slices.Clone(basis.Shape), 1); {
	case frames == 1:
		return 0, fmt.Errorf("a basis describes a series, and the k-space has no axis of frames; name one in its axes")
	case len(shape) < 2 || len(shape) > 3 || shape[0] != frames && shape[1] != frames:
		return 0, fmt.Errorf("the basis is %s, but it needs a row for each of the %d frames, and a column for each curve", array.FormatShape(basis.Shape), frames)
	case shape[0] == frames:
		count = shape[1]
	default:
		count = shape[0]
	}
	if count > frames {
		return 0, fmt.Errorf("the basis has %d curves for %d frames; if it is a dictionary, give its first few singular vectors", count, frames)
	}
	return count, nil
}

// arrangeBasis makes the user's curves, which may be nil, orthonormal.
func arrangeBasis(given *scan.Array, frames int) (*scan.Basis, error) {
	if given == nil {
		return nil, nil
	}
	count, err := Curves(given, frames)
	if err != nil {
		return nil, err
	}
	// By Gram and Schmidt, the given curves are q·r. Here both q and steps = r⁻¹ have a row for each curve.
	q, r, steps := linalg.NewMatrix(count, frames), linalg.NewMatrix(count, count), linalg.NewMatrix(count, count)
	for i, v := range given.Data {
		if given.Shape[0] == frames {
			i = i%count*frames + i/count
		}
		q.Data[i] = v
	}
	for k := range count {
		curve, step := q.Row(k), steps.Row(k)
		step[k] = 1
		length := linalg.BLAS.Dznrm2(frames, curve, 1)
		for pass := range 2 * k { // a second round removes the rounding of the first
			share := linalg.Dot(q.Row(pass%k), curve)
			r.Row(pass % k)[k] += share
			linalg.BLAS.Zaxpy(frames, -share, q.Row(pass%k), 1, curve, 1)
			linalg.BLAS.Zaxpy(count, -share, steps.Row(pass%k), 1, step, 1)
		}
		const leastNew = 1e-6 // less is the rounding of single precision
		rest := linalg.BLAS.Dznrm2(frames, curve, 1)
		if !(rest > leastNew*length) || math.IsInf(1/rest, 0) {
			return nil, fmt.Errorf("curve %d of the basis, counting from 0, is zero or a mixture of those before it; leave it out", k)
		}
		r.Row(k)[k] = complex(rest, 0)
		num.Scale(curve, 1/rest)
		num.Scale(step, 1/rest)
	}
	return &scan.Basis{Curves: transposed(q), ToGiven: transposed(steps), FromGiven: r}, nil
}

func transposed(m linalg.Matrix) linalg.Matrix {
	m = m.Adjoint()
	for i, v := range m.Data {
		m.Data[i] = num.Conj(v)
	}
	return m
}

// arrangeInitial returns a starting image, which may be nil, with a frame for each of the unknown's
// and one of ones. It may be smaller than the scan, as a cropped result is.
func arrangeInitial(given *scan.Array, s scan.Samples) (*scan.Array, error) {
	if given == nil {
		return nil, nil
	}
	image, err := given.Arrange(s.Axes(array.Frame)...)
	frames, unknown := given.Len(array.Frame), s.Unknown().Frames
	if err != nil || frames != 1 && frames != s.Frames && frames != unknown || image.Shape[1] > s.Z || image.Shape[2] > s.Y || image.Shape[3] > s.X {
		return nil, fmt.Errorf("the starting image is %s (%s), but the result is %s (%s)", array.FormatShape(given.Shape),
			array.FormatAxes(given.Axes), array.FormatShape(s.Lengths(s.Frames)), array.FormatAxes(s.Axes(array.Frame)))
	}
	values := image.Data
	switch {
	case s.Basis == nil:
		values = slices.Repeat(values, s.Frames/frames)
	case frames == s.Frames:
		values = s.Basis.Project(values)
	case frames == unknown:
		values = s.Basis.FromGiven.Apply(values, len(values)/frames)
	default:
		values = s.Basis.Project(slices.Repeat([]complex128{1}, s.Frames))
		values = linalg.Matrix{Rows: unknown, Columns: 1, Data: values}.Apply(image.Data, len(image.Data))
	}
	values = append(values, slices.Repeat([]complex128{1}, len(values)/unknown)...)
	return &scan.Array{Shape: append([]int{unknown + 1}, image.Shape[1:]...), Axes: image.Axes, Data: values}, nil
}
