// Package linalg has the dense complex linear algebra of coils and time curves, for which gonum
// has no LAPACK.
package linalg

import (
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/blas/gonum"

	"github.com/mrirecon/mrirecon/internal/engine/arena"
	"github.com/mrirecon/mrirecon/internal/num"
)

// BLAS has the vector operations.
var BLAS gonum.Implementation

// Dot returns Σ conj(x)·y over the length of x.
func Dot(x, y []complex128) complex128 { return BLAS.Zdotc(len(x), x, 1, y, 1) }

// Square is a row-major matrix. Of a Hermitian one, only the lower triangle is read.
type Square struct {
	N    int
	Data []complex128
}

// NewSquare returns a matrix of zeros.
func NewSquare(n int) Square { return Square{n, make([]complex128, n*n)} }

// Row returns row i, which shares the data.
func (m Square) Row(i int) []complex128 { return m.Data[i*m.N:][:m.N] }

// Trace sums the diagonal.
func (m Square) Trace() float64 {
	sum := 0.0
	for i := range m.N {
		sum += real(m.Row(i)[i])
	}
	return sum
}

// Covariance returns the mean of v·vᴴ over the samples of data, which has a row for each channel.
func Covariance(data []complex128, channels int) Square {
	m, samples := NewSquare(channels), len(data)/channels
	adjoint := make([]complex128, blockSide*channels)
	for start := 0; start < samples; start += blockSide {
		length, share := min(blockSide, samples-start), 1/float64(samples)
		for i := range channels {
			for k, v := range data[i*samples+start:][:length] {
				adjoint[k*channels+i] = num.Conj(v)
			}
		}
		addProduct(m.Data, weights{data[start:], channels, length, samples, 1, share, share}, adjoint, channels, true)
	}
	for i := range channels {
		row := m.Row(i)
		row[i] = complex(real(row[i]), 0)
		clear(row[i+1:])
	}
	return m
}

// Normalised returns data divided by its largest component, and that component, so that
// products neither overflow nor vanish.
func Normalised(data []complex128) ([]complex128, float64, error) {
	data = slices.Clone(data)
	peak, err := Normalise(data)
	return data, peak, err
}

// Normalise is [Normalised] in place.
func Normalise(data []complex128) (float64, error) {
	peak := 0.0
	for _, v := range data {
		peak = max(peak, math.Abs(real(v)), math.Abs(imag(v)))
	}
	if math.IsNaN(peak) || math.IsInf(peak, 0) {
		return 0, errors.New("the samples hold a NaN or an infinity")
	}
	if peak > 0 {
		for i, v := range data {
			data[i] = complex(real(v)/peak, imag(v)/peak)
		}
	}
	return peak, nil
}

// Cholesky sets l to the factor L of the leading l.N rows and columns of m + ridge·I = L·Lᴴ,
// with the reciprocals on its diagonal. l may be m. Pivots are held above the ridge,
// where a semidefinite m puts them but for rounding.
func (l Square) Cholesky(m Square, ridge float64) {
	for i := range l.N {
		from, row := m.Row(i), l.Row(i)
		pivot := real(from[i]) + ridge
		for j := range i {
			above, v := l.Row(j), from[j]
			if j > 12 {
				v -= Dot(above[:j], row)
			} else {
				for k, a := range above[:j] {
					v -= cmplx.Conj(a) * row[k]
				}
			}
			row[j] = num.Scaled(v, real(above[j]))
			pivot -= num.Power(row[j])
		}
		row[i] = complex(1/math.Sqrt(max(pivot, ridge)), 0)
	}
}

// Root returns the lower triangle L for which the positive definite m is L·Lᴴ, in an arena that may be nil.
func (m Square) Root(space *arena.Arena) Matrix {
	l := Square{m.N, arena.Make[complex128](space, len(m.Data))}
	l.Cholesky(m, 0)
	for i := range l.N {
		l.Row(i)[i] = 1 / l.Row(i)[i]
	}
	return l.Top(l.N)
}

// Solve replaces v by (L·Lᴴ)⁻¹v, for a factor made by Cholesky.
func (l Square) Solve(v []complex128) {
	for i := range v {
		row, sum := l.Row(i), v[i]
		for k, a := range row[:i] {
			sum -= a * v[k]
		}
		v[i] = num.Scaled(sum, real(row[i]))
	}
	for i := len(v) - 1; i >= 0; i-- {
		row := l.Row(i)
		x := num.Scaled(v[i], real(row[i]))
		v[i] = x
		for k, a := range row[:i] {
			v[k] -= cmplx.Conj(a) * x
		}
	}
}

// InvertFactor writes the transpose of L⁻¹ on and above the diagonal of a factor made by
// Cholesky, and returns the trace of (L·Lᴴ)⁻¹.
func (l Square) InvertFactor() float64 {
	trace := 0.0
	for j := range l.N {
		column := l.Row(j)
		trace += num.Power(column[j])
		for i := j + 1; i < l.N; i++ {
			row := l.Row(i)
			column[i] = num.Scaled(BLAS.Zdotu(i-j, row[j:], 1, column[j:], 1), -real(row[i]))
			trace += num.Power(column[i])
		}
	}
	return trace
}

// At returns an entry of a Hermitian matrix from either triangle.
func (m Square) At(i, j int) complex128 {
	if j > i {
		return cmplx.Conj(m.Data[j*m.N+i])
	}
	return m.Data[i*m.N+j]
}

// Full returns the Hermitian m with both its triangles.
func (m Square) Full() Matrix {
	full := NewMatrix(m.N, m.N)
	for i := range full.Data {
		full.Data[i] = m.At(i/m.N, i%m.N)
	}
	return full
}

// Power raises the Hermitian m to a power, within the span of its components that are not empty.
func (m Square) Power(exponent float64) Matrix {
	values, rows := m.Eigen()
	live := rows.Top(max(Rank(values), 1))
	return live.Adjoint().Times(live.ScaledRows(func(i int) float64 { return math.Pow(values[i], exponent) }))
}

// CanonicalPhase returns the unit factor that removes the free phase of an eigenvector,
// by a rule that does not depend on the order of its entries.
func CanonicalPhase(v []complex128) complex128 {
	var sum complex128
	for _, x := range v {
		sum += num.Scaled(x, num.Power(x))
	}
	return cmplx.Rect(1, -cmplx.Phase(sum))
}
