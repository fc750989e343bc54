package linalg

import (
	"math/cmplx"

	"github.com/mrirecon/mrirecon/internal/engine/arena"
	"github.com/mrirecon/mrirecon/internal/num"
)

// Matrix is a row-major matrix that mixes channels: it has a row for each new one.
type Matrix struct {
	Rows, Columns int
	Data          []complex128
}

// NewMatrix returns a matrix of zeros.
func NewMatrix(rows, columns int) Matrix {
	return Matrix{rows, columns, make([]complex128, rows*columns)}
}

// Top returns the first rows of m, which share the data.
func (m Square) Top(rows int) Matrix { return Matrix{rows, m.N, m.Data[:rows*m.N]} }

// Row returns row i, which shares the data.
func (m Matrix) Row(i int) []complex128 { return m.Data[i*m.Columns:][:m.Columns] }

// Adjoint returns the conjugate transpose.
func (m Matrix) Adjoint() Matrix { return m.AdjointIn(nil) }

// AdjointIn is [Matrix.Adjoint] with its result in an arena.
func (m Matrix) AdjointIn(space *arena.Arena) Matrix {
	back := Matrix{m.Columns, m.Rows, arena.Make[complex128](space, len(m.Data))}
	for i, w := range m.Data {
		back.Data[i%m.Columns*m.Rows+i/m.Columns] = cmplx.Conj(w)
	}
	return back
}

// Times returns the product m·other.
func (m Matrix) Times(other Matrix) Matrix { return m.TimesIn(nil, other) }

// TimesIn is [Matrix.Times] with its result in an arena.
func (m Matrix) TimesIn(space *arena.Arena, other Matrix) Matrix {
	product := Matrix{m.Rows, other.Columns, arena.Make[complex128](space, m.Rows*other.Columns)}
	m.Mix(product.Data, other.Data, other.Columns)
	return product
}

// ScaledRows returns a copy of m with each row times its factor.
func (m Matrix) ScaledRows(factor func(row int) float64) Matrix {
	scaled := NewMatrix(m.Rows, m.Columns)
	copy(scaled.Data, m.Data)
	for i := range m.Rows {
		num.Scale(scaled.Row(i), factor(i))
	}
	return scaled
}

// Apply mixes each block of src, which has a row of run samples for each channel.
func (m Matrix) Apply(src []complex128, run int) []complex128 { return m.ApplyIn(nil, src, run) }

// ApplyIn is [Matrix.Apply] with its result in an arena.
func (m Matrix) ApplyIn(space *arena.Arena, src []complex128, run int) []complex128 {
	blocks := len(src) / (run * m.Columns)
	dst := arena.Make[complex128](space, blocks*run*m.Rows)
	for i := range blocks {
		m.Mix(dst[i*run*m.Rows:], src[i*run*m.Columns:], run)
	}
	return dst
}

// Mix adds the mixed channels of src to dst. Each has a row of run samples for each channel.
func (m Matrix) Mix(dst, src []complex128, run int) {
	if run == 1 {
		for to := range m.Rows {
			dst[to] += BLAS.Zdotu(m.Columns, m.Row(to), 1, src, 1)
		}
		return
	}
	addProduct(dst, m.asWeights(), src, run, false)
}

// AddAdjointProduct adds scale·aᴴ·b to m.
func (m Matrix) AddAdjointProduct(a, b Matrix, scale float64) {
	addProduct(m.Data, a.adjointWeights(scale), b.Data, b.Columns, false)
}
