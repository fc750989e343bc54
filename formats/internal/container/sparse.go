package container

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/internal/memory"
)

const (
	// MaxSparseSide is the most rows, and the most columns, of a sparse matrix.
	MaxSparseSide = 1 << 28
	// maxExpanded is the most elements, zeros included, of a sparse matrix that is read in full.
	maxExpanded = 1 << 26
)

// Entries lists what a sparse matrix stores, in any order. Entries at one place add up.
type Entries struct {
	Rows, Columns []int
	// Imaginary is nil for a real matrix.
	Real, Imaginary []float64
}

// CheckEntries fails if the process has no room for so many Entries, and a decoder's copy.
func CheckEntries(count int64) error { return memory.Check(48 * min(count, math.MaxInt64/48)) }

// SetSparse makes v, which has its Shape, the matrix whose entries load returns. The type in
// which they are stored decides between real, complex and logical values.
func (v *Variable) SetSparse(stored Type, load func() (*Entries, error)) {
	if len(v.Shape) != 2 || slices.Min(v.Shape) < 1 || slices.Max(v.Shape) > MaxSparseSide {
		v.Unreadable = "a sparse array that is empty, is no matrix, or has more than 2²⁸ rows or columns"
		return
	}
	v.ColumnMajor, v.Type = true, Type{Kind: Float, Width: 8, Complex: stored.Complex}
	if stored.Kind == Boolean {
		v.Type = Bool
	}
	rows, columns := v.Shape[0], v.Shape[1]
	v.Entries = func() (*Entries, error) {
		e, err := load()
		if err != nil {
			return nil, err
		}
		count := len(e.Real)
		if len(e.Rows) != count || len(e.Columns) != count || stored.Complex && len(e.Imaginary) != count ||
			!allBelow(e.Rows, rows) || !allBelow(e.Columns, columns) {
			return nil, DamagedSparse()
		}
		return e, nil
	}
	entries, element := v.Entries, v.Type
	v.Open = func() (Reader, error) {
		if int64(rows)*int64(columns) > maxExpanded {
			return nil, Unsupported("a sparse matrix of %dx%d is too large to fill with its zeros; `mrirecon cs --matrix` takes it as it is", rows, columns)
		}
		e, err := entries()
		return expanded{e, element}, err
	}
}

// DamagedSparse reports a sparse matrix whose lists contradict each other or its shape.
func DamagedSparse() error {
	return Malformed("the parts of a sparse matrix do not fit together, or its indices are out of range; save it again")
}

func allBelow(indices []int, limit int) bool {
	return !slices.ContainsFunc(indices, func(i int) bool { return i < 0 || i >= limit })
}

// Indices converts numbers that count. What is no such number becomes -1.
func Indices(numbers []float64) []int {
	indices := make([]int, len(numbers))
	for i, x := range numbers {
		if indices[i] = -1; x >= 0 && x <= math.MaxInt32 && x == math.Trunc(x) {
			indices[i] = int(x)
		}
	}
	return indices
}

// Decompress returns the line of each entry of a matrix with compressed lines, which are its
// rows or its columns: line i has the entries from starts[i] to starts[i+1]. Lists may be
// stored with room to spare, so the result can be shorter than stored.
func Decompress(starts []float64, lines, stored int) ([]int, error) {
	bounds := Indices(starts)
	if len(bounds) != lines+1 || bounds[0] != 0 || !slices.IsSorted(bounds) || bounds[lines] > stored {
		return nil, DamagedSparse()
	}
	lineOf := make([]int, bounds[lines])
	for line := range lines {
		for k := bounds[line]; k < bounds[line+1]; k++ {
			lineOf[k] = line
		}
	}
	return lineOf, nil
}

// CompressedColumns returns the entries of MATLAB's sparse matrix with so many columns. im is nil if it is real.
func CompressedColumns(count int, starts, rows, re, im []float64) (*Entries, error) {
	columns, err := Decompress(starts, count, min(len(rows), len(re)))
	n := len(columns)
	return &Entries{Indices(rows[:n]), columns, re[:n], im[:min(n, len(im))]}, err
}

// ReadParts returns the real parts of all of v's values, and their imaginary parts if it is complex.
func ReadParts(v *Variable) (re, im []float64, err error) {
	if slices.Contains(v.Shape, 0) {
		return nil, nil, nil
	}
	if v.Unreadable != "" {
		return nil, nil, DamagedSparse()
	}
	view, err := NewView(v)
	if err != nil {
		return nil, nil, err
	}
	defer view.Close()
	if err := CheckEntries(int64(product(v.Shape))); err != nil {
		return nil, nil, err
	}
	if !v.Type.Complex {
		re, err = ReadAll[float64](view)
		return re, nil, err
	}
	values, err := ReadAll[complex128](view)
	re, im = make([]float64, len(values)), make([]float64, len(values))
	for i, z := range values {
		re[i], im[i] = real(z), imag(z)
	}
	return re, im, err
}

// expanded reads a sparse matrix with its zeros, in column-major order.
type expanded struct {
	*Entries
	element Type
}

func (e expanded) ReadBox(dst []byte, start, count []int) error {
	clear(dst)
	add := func(number []byte, x float64) {
		binary.LittleEndian.PutUint64(number, math.Float64bits(math.Float64frombits(binary.LittleEndian.Uint64(number))+x))
	}
	for k, re := range e.Real {
		column, row := e.Columns[k]-start[0], e.Rows[k]-start[1]
		if column < 0 || column >= count[0] || row < 0 || row >= count[1] {
			continue
		}
		switch element := dst[(column*count[1]+row)*e.element.Size():]; {
		case e.element.Complex:
			add(element, re)
			add(element[8:], e.Imaginary[k])
		case e.element != Bool:
			add(element, re)
		case re != 0:
			element[0] = 1
		}
	}
	return nil
}
