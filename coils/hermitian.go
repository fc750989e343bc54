package coils

import (
	"cmp"
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/blas/gonum"
)

// gonum has no complex LAPACK, so the two factorisations that calibration needs are here.

var blas gonum.Implementation

// dot returns Σ conj(x)·y over the length of x.
func dot(x, y []complex128) complex128 { return blas.Zdotc(len(x), x, 1, y, 1) }

func abs2(v complex128) float64 { return real(v)*real(v) + imag(v)*imag(v) }

func scaled(v complex128, s float64) complex128 { return complex(real(v)*s, imag(v)*s) }

// square is a row-major matrix. Of a Hermitian one, only the lower triangle is read.
type square struct {
	n    int
	data []complex128
}

func newSquare(n int) square { return square{n, make([]complex128, n*n)} }

func (m square) row(i int) []complex128 { return m.data[i*m.n:][:m.n] }

func (m square) trace() float64 {
	sum := 0.0
	for i := range m.n {
		sum += real(m.row(i)[i])
	}
	return sum
}

// covariance returns the mean of v·vᴴ over the samples of data, which has a row for each channel.
func covariance(data []complex128, channels int) square {
	m, samples := newSquare(channels), len(data)/channels
	// Blocks keep every channel's samples in cache while all pairs are formed.
	const block = 1024
	for start := 0; start < samples; start += block {
		length := min(block, samples-start)
		for i := range channels {
			for j := range i + 1 {
				m.row(i)[j] += scaled(dot(data[j*samples+start:][:length], data[i*samples+start:]), 1/float64(samples))
			}
		}
	}
	return m
}

// normalised returns data divided by its largest component, and that component, so that
// products neither overflow nor vanish.
func normalised(data []complex128) ([]complex128, float64, error) {
	peak := 0.0
	for _, v := range data {
		peak = max(peak, math.Abs(real(v)), math.Abs(imag(v)))
	}
	if math.IsNaN(peak) || math.IsInf(peak, 0) {
		return nil, 0, errors.New("the samples hold a NaN or an infinity")
	}
	out := make([]complex128, len(data))
	if peak > 0 {
		for i, v := range data {
			out[i] = complex(real(v)/peak, imag(v)/peak)
		}
	}
	return out, peak, nil
}

// cholesky sets l to the factor L of the leading l.n rows and columns of m + ridge·I = L·Lᴴ,
// with the reciprocals on its diagonal. l may be m. Pivots are held above the ridge,
// where a semidefinite m puts them but for rounding.
func (l square) cholesky(m square, ridge float64) {
	for i := range l.n {
		from, row := m.row(i), l.row(i)
		pivot := real(from[i]) + ridge
		for j := range i {
			above, v := l.row(j), from[j]
			if j > 12 {
				v -= dot(above[:j], row)
			} else {
				for k, a := range above[:j] {
					v -= cmplx.Conj(a) * row[k]
				}
			}
			row[j] = scaled(v, real(above[j]))
			pivot -= abs2(row[j])
		}
		row[i] = complex(1/math.Sqrt(max(pivot, ridge)), 0)
	}
}

// solve replaces v by (L·Lᴴ)⁻¹v, for a factor made by cholesky.
func (l square) solve(v []complex128) {
	for i := range v {
		row, sum := l.row(i), v[i]
		for k, a := range row[:i] {
			sum -= a * v[k]
		}
		v[i] = scaled(sum, real(row[i]))
	}
	for i := len(v) - 1; i >= 0; i-- {
		row := l.row(i)
		x := scaled(v[i], real(row[i]))
		v[i] = x
		for k, a := range row[:i] {
			v[k] -= cmplx.Conj(a) * x
		}
	}
}

// invertFactor writes the transpose of L⁻¹ on and above the diagonal of a factor made by
// cholesky, and returns the trace of (L·Lᴴ)⁻¹.
func (l square) invertFactor() float64 {
	trace := 0.0
	for j := range l.n {
		column := l.row(j)
		trace += abs2(column[j])
		for i := j + 1; i < l.n; i++ {
			row := l.row(i)
			column[i] = scaled(blas.Zdotu(i-j, row[j:], 1, column[j:], 1), -real(row[i]))
			trace += abs2(column[i])
		}
	}
	return trace
}

// invert replaces the Hermitian m by (m + ridge·I)⁻¹.
func (m square) invert(ridge float64) {
	m.cholesky(m, ridge)
	m.invertFactor()
	for i := range m.n {
		row := m.row(i)
		for j := range i + 1 {
			row[j] = dot(row[i:], m.row(j)[i:])
		}
	}
}

// at returns an entry of a Hermitian matrix from either triangle.
func (m square) at(i, j int) complex128 {
	if j > i {
		return cmplx.Conj(m.data[j*m.n+i])
	}
	return m.data[i*m.n+j]
}

// eigen returns the eigenvalues of the Hermitian m in falling order, and a unitary matrix
// whose rows are the conjugates of the eigenvectors. It uses Jacobi rotations, which suit
// a matrix with a row for each coil.
func (m square) eigen() ([]float64, square) {
	n := m.n
	a, u := newSquare(n), newSquare(n)
	for i := range n {
		u.row(i)[i] = 1
		for j := range n {
			a.row(i)[j] = m.at(i, j)
		}
	}
	negligible := 1e-16 * m.trace()
	for sweep, rotated := 0, true; rotated && sweep < 50; sweep++ {
		rotated = false
		for p := range n {
			for q := p + 1; q < n; q++ {
				if cmplx.Abs(a.row(p)[q]) > negligible {
					annihilate(a, u, p, q)
					rotated = true
				}
			}
		}
	}
	order := make([]int, n)
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(real(a.row(j)[j]), real(a.row(i)[i])) })
	values, rows := make([]float64, n), newSquare(n)
	for to, from := range order {
		values[to] = max(real(a.row(from)[from]), 0)
		copy(rows.row(to), u.row(from))
		fixPhase(rows.row(to))
	}
	return values, rows
}

// annihilate replaces a by R·a·Rᴴ and u by R·u, for the rotation R that zeroes a[p][q].
func annihilate(a, u square, p, q int) {
	size, phase := cmplx.Polar(a.row(p)[q])
	sin, c := math.Sincos(math.Atan(2*size/real(a.row(p)[p]-a.row(q)[q])) / 2)
	s := cmplx.Rect(sin, phase)
	for _, m := range [...]square{a, u} {
		first, second := m.row(p), m.row(q)
		for k, x := range first {
			first[k], second[k] = scaled(x, c)+s*second[k], scaled(second[k], c)-cmplx.Conj(s)*x
		}
	}
	for k := range a.n {
		row := a.row(k)
		row[p], row[q] = scaled(row[p], c)+cmplx.Conj(s)*row[q], scaled(row[q], c)-s*row[p]
	}
	a.row(p)[q], a.row(q)[p] = 0, 0
}

// canonicalPhase returns the unit factor that removes the free phase of an eigenvector,
// by a rule that does not depend on the order of its entries.
func canonicalPhase(v []complex128) complex128 {
	var sum complex128
	for _, x := range v {
		sum += scaled(x, abs2(x))
	}
	return cmplx.Rect(1, -cmplx.Phase(sum))
}

func fixPhase(v []complex128) { blas.Zscal(len(v), canonicalPhase(v), v, 1) }
