package linalg

import (
	"context"

	"github.com/mrirecon/mrirecon/internal/num"
	"gonum.org/v1/gonum/floats"
)

// Vector is a real or complex vector, in whatever layout suits its owner.
type Vector[V any] interface {
	// Dot returns the real inner product.
	Dot(V) float64
	// SetSum sets the vector to x + c·y. Either may be the vector itself.
	SetSum(x, y V, c float64)
}

// System is a Hermitian, positive semidefinite matrix, as [ConjugateGradients] uses it.
type System[V any] interface {
	// Precondition returns an approximate inverse times the residual, which may be the residual.
	Precondition(residual V) V
	// Curvature returns the product of a direction with the matrix times it.
	Curvature(direction V) float64
	// Move keeps the residual in step with a move along the last direction.
	Move(residual V, length float64)
}

// ConjugateGradients improves x, given its residual. It stops when the residual's square, as the
// preconditioner weighs it, is down to enough, or ctx ends. It overwrites search, and returns the
// number of products with the matrix.
func ConjugateGradients[V Vector[V]](ctx context.Context, a System[V], x, residual, search V, enough float64, limit int) int {
	last := 0.0
	for step := range limit {
		downhill := a.Precondition(residual)
		size := downhill.Dot(residual)
		if size <= enough || ctx.Err() != nil {
			return step
		}
		if step == 0 {
			search.SetSum(downhill, downhill, 0)
		} else {
			search.SetSum(downhill, search, size/last)
		}
		curvature := a.Curvature(search)
		if !(curvature > 0) {
			return step + 1
		}
		x.SetSum(x, search, size/curvature)
		a.Move(residual, size/curvature)
		last = size
	}
	return limit
}

// PlainSystem is a [System] with no preconditioner. Multiply sets dst, which is Product, to the matrix times v.
type PlainSystem[V Vector[V]] struct {
	Multiply func(dst, v V)
	Product  V
}

// Precondition implements [System].
func (s PlainSystem[V]) Precondition(residual V) V { return residual }

// Curvature implements [System].
func (s PlainSystem[V]) Curvature(direction V) float64 {
	s.Multiply(s.Product, direction)
	return direction.Dot(s.Product)
}

// Move implements [System].
func (s PlainSystem[V]) Move(residual V, length float64) {
	residual.SetSum(residual, s.Product, -length)
}

// Reals is a [Vector] in a plain slice.
type Reals []float64

// Dot implements [Vector].
func (v Reals) Dot(w Reals) float64 { return floats.Dot(v, w) }

// SetSum implements [Vector].
func (v Reals) SetSum(x, y Reals, c float64) { floats.AddScaledTo(v, x, c, y) }

// Complexes is a [Vector] in a plain slice, which is not empty.
type Complexes []complex128

// Dot implements [Vector].
func (v Complexes) Dot(w Complexes) float64 { return real(Dot(v, w)) }

// SetSum implements [Vector].
func (v Complexes) SetSum(x, y Complexes, c float64) {
	Reals(num.Parts(v)).SetSum(num.Parts(x), num.Parts(y), c)
}
