package linalg

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/mrirecon/mrirecon/internal/num"
)

// Eigen returns the Values and Rows that an [Eigensolver] finds for the Hermitian m, with each
// row in its [CanonicalPhase].
func (m Square) Eigen() ([]float64, Square) {
	e := NewEigensolver(m.N)
	e.Decompose(m)
	for i := range m.N {
		BLAS.Zscal(m.N, CanonicalPhase(e.Rows.Row(i)), e.Rows.Row(i), 1)
	}
	return e.Values, e.Rows
}

// Eigensolver decomposes Hermitian matrices of one size without allocating. Reflections make
// the matrix real and tridiagonal, which LAPACK then solves.
type Eigensolver struct {
	// Values are the eigenvalues in falling order, raised to 0 if they are below it.
	Values []float64
	// Rows is unitary, and its rows are the conjugates of the eigenvectors.
	Rows Square

	a, q             Square
	v, p             []complex128
	diagonal, beside []float64
	z, work          []float64
}

// NewEigensolver returns a solver for n×n matrices.
func NewEigensolver(n int) *Eigensolver {
	return &Eigensolver{Values: make([]float64, n), Rows: NewSquare(n), a: NewSquare(n), q: NewSquare(n),
		v: make([]complex128, n), p: make([]complex128, n),
		diagonal: make([]float64, n), beside: make([]float64, n), z: make([]float64, n*n), work: make([]float64, 2*n)}
}

// Decompose sets Values and Rows. Where m is not finite, they are unspecified.
func (e *Eigensolver) Decompose(m Square) {
	n := e.a.N
	clear(e.q.Data)
	for i := range n {
		e.q.Row(i)[i] = 1
		for j := range n {
			e.a.Row(i)[j] = m.At(i, j)
		}
	}
	for k := range n - 2 {
		e.reflect(k)
	}
	// Now a = q·m·qᴴ is tridiagonal, and a phase on each row of q makes it real.
	phase := complex(1, 0)
	for i := range n {
		e.diagonal[i] = real(e.a.Row(i)[i])
		if i > 0 {
			below := e.a.Row(i)[i-1]
			if e.beside[i-1] = math.Sqrt(num.Power(below)); e.beside[i-1] > 0 {
				phase *= num.Scaled(cmplx.Conj(below), 1/e.beside[i-1])
			}
			BLAS.Zscal(n, phase, e.q.Row(i), 1)
		}
	}
	gonum.Implementation{}.Dsteqr(lapack.EVTridiag, n, e.diagonal, e.beside, e.z, n, e.work)
	clear(e.Rows.Data)
	for i := range n {
		e.Values[i] = max(e.diagonal[n-1-i], 0)
		row := num.Parts(e.Rows.Row(i))
		for k := range n {
			floats.AddScaled(row, e.z[k*n+n-1-i], num.Parts(e.q.Row(k)))
		}
	}
}

// reflect clears column k of a below its first entry under the diagonal, by H = I − v·vᴴ.
func (e *Eigensolver) reflect(k int) {
	first := k + 1
	v, p, energy := e.v[first:], e.p[first:], 0.0
	for i := range v {
		v[i] = e.a.Row(first + i)[k]
		energy += num.Power(v[i])
	}
	const negligible = 1e-280
	if energy < negligible {
		return
	}
	norm, head := math.Sqrt(energy), math.Sqrt(num.Power(v[0]))
	shift := complex(norm, 0)
	if head*head > negligible {
		shift = num.Scaled(v[0], norm/head)
	}
	v[0] += shift
	BLAS.Zdscal(len(v), 1/math.Sqrt(norm*(norm+head)), v, 1)
	e.a.Row(first)[k] = -shift

	for i := range p {
		p[i] = BLAS.Zdotu(len(v), e.a.Row(first + i)[first:], 1, v, 1)
	}
	BLAS.Zaxpy(len(v), -Dot(v, p)/2, v, 1, p, 1)
	for i := range v {
		row := e.a.Row(first + i)[first:]
		for j := range v {
			row[j] -= v[i]*cmplx.Conj(p[j]) + p[i]*cmplx.Conj(v[j])
		}
	}
	clear(e.p)
	for i := range v {
		BLAS.Zaxpy(len(e.p), cmplx.Conj(v[i]), e.q.Row(first+i), 1, e.p, 1)
	}
	for i := range v {
		BLAS.Zaxpy(len(e.p), -v[i], e.p, 1, e.q.Row(first+i), 1)
	}
}
