package scan

import (
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/internal/linalg"
)

// Basis is a few curves in time, of which every pixel of a series is a mixture.
type Basis struct {
	// Curves has a row for each frame. Its columns are orthonormal, and span the user's curves.
	Curves linalg.Matrix
	// ToGiven takes the coefficients of Curves to those of the user's curves, and FromGiven back.
	ToGiven, FromGiven linalg.Matrix
}

// Unknown returns the shape of what is solved for. With a basis, its frames are the curves.
func (s Samples) Unknown() Shape {
	if s.Basis != nil {
		s.Frames = s.Basis.Curves.Columns
	}
	return s.Shape
}

// Expand returns the frames of some coefficients. Without a basis they are the frames already.
func (b *Basis) Expand(coefficients []complex128) []complex128 {
	if b == nil {
		return coefficients
	}
	return b.Curves.Apply(coefficients, len(coefficients)/b.Curves.Columns)
}

// Project returns the coefficients that come nearest to some frames.
func (b *Basis) Project(frames []complex128) []complex128 {
	return b.Curves.Adjoint().Apply(frames, len(frames)/b.Curves.Rows)
}

// Real reports whether the curves have no imaginary part.
func (b *Basis) Real() bool {
	return !slices.ContainsFunc(b.Curves.Data, func(v complex128) bool { return math.Abs(imag(v)) > 1e-6 })
}
