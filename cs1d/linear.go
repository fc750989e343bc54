package cs1d

import (
	"context"
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/memory"
)

// conjugateGradients improves x towards the solution of multiply(x) = rhs until the
// residual is below the tolerance, and returns its number of iterations.
func conjugateGradients(ctx context.Context, multiply func(dst, v linalg.Reals), x, rhs []float64, tolerance float64, limit int) int {
	a := linalg.PlainSystem[linalg.Reals]{Multiply: multiply, Product: make([]float64, len(x))}
	if norm(x) > 0 {
		multiply(a.Product, x)
	}
	residual := floats.SubTo(make([]float64, len(x)), rhs, a.Product)
	return linalg.ConjugateGradients[linalg.Reals](ctx, a, x, residual, make([]float64, len(x)), tolerance*tolerance, limit)
}

// cholesky is the factor of a Gram matrix plus a multiple of the identity.
type cholesky struct {
	upper blas64.Triangular
}

// factorize raises the shift if rounding leaves the sum indefinite.
func factorize(gram *mat.SymDense, shift float64) (*cholesky, bool) {
	n := gram.SymmetricDim()
	shifted := mat.NewSymDense(n, nil)
	for range 8 {
		shifted.CopySym(gram)
		for i := range n {
			shifted.SetSym(i, i, gram.At(i, i)+shift)
		}
		if upper, ok := lapack64.Potrf(shifted.RawSymmetric()); ok {
			return &cholesky{upper}, true
		}
		shift = max(100*shift, 1e-15*gram.Trace())
	}
	return nil, false
}

func (c *cholesky) solve(v []float64) {
	blas64.Trsv(blas.Trans, c.upper, vector(v))
	blas64.Trsv(blas.NoTrans, c.upper, vector(v))
}

// metric is a positive semidefinite D = S·Sᵀ that is zero outside some entries. S scales each
// of them by along in the direction of its phase and by across at right angles to it,
// and then takes away the share damping of the component along all phases together.
type metric struct {
	*system
	index         []int
	along, across []float64
	phases        []float64
	damping       float64
}

func (d *metric) reset() {
	d.index, d.along, d.across, d.phases, d.damping = d.index[:0], d.along[:0], d.across[:0], d.phases[:0], 0
}

// include adds entry j, with the phase that it has in x.
func (d *metric) include(j int, x []float64, along, across float64) {
	d.index, d.along, d.across = append(d.index, j), append(d.along, along), append(d.across, across)
	modulus := max(d.modulus(x, j), math.SmallestNonzeroFloat64)
	for _, v := range d.entry(x, j) {
		d.phases = append(d.phases, v/modulus)
	}
}

// scaleEntries applies the first part of S to a vector of the included entries.
func (d *metric) scaleEntries(v []float64) {
	if d.width == 1 {
		floats.Mul(v, d.along)
		return
	}
	for k, across := range d.across {
		c, s := d.phases[2*k], d.phases[2*k+1]
		extra := (d.along[k] - across) * (c*v[2*k] + s*v[2*k+1])
		v[2*k], v[2*k+1] = across*v[2*k]+extra*c, across*v[2*k+1]+extra*s
	}
}

func (d *metric) damp(v []float64) {
	if d.damping > 0 && len(v) > 0 {
		floats.AddScaled(v, -d.damping*floats.Dot(d.phases, v)/float64(len(d.index)), d.phases)
	}
}

// compress sets dst, a vector of the included entries, to Sᵀ·v.
func (d *metric) compress(dst, v []float64) {
	for k, j := range d.index {
		for i := range d.width {
			dst[k*d.width+i] = v[j*d.width+i]
		}
	}
	d.scaleEntries(dst)
	d.damp(dst)
}

// weigh replaces v by D·v.
func (d *metric) weigh(v, scratch []float64) {
	d.compress(scratch, v)
	d.damp(scratch)
	d.scaleEntries(scratch)
	clear(v)
	for k, j := range d.index {
		for i := range d.width {
			v[j*d.width+i] = scratch[k*d.width+i]
		}
	}
}

// factorizes reports that the system has so few rows that a factorisation beats conjugate gradients.
func (s *system) factorizes() bool { return s.stored() && s.rows <= 256 }

// solveNormal sets y to the solution of (A·D·Aᵀ + shift·I − bend·bendᵀ)·y = rhs, where bend may be
// nil, and returns the iterations spent. Only an iterative solve uses the tolerance, and starts from y.
func (d *metric) solveNormal(ctx context.Context, y, rhs []float64, shift float64, bend []float64, tolerance float64) (int, error) {
	size := len(d.phases)
	var product func(dst, v []float64)
	scratch := make([]float64, size)
	switch {
	case d.sparse != nil && !d.factorizes():
		product = func(dst, v []float64) { d.sparseProduct(dst, v, scratch) }
	case !d.stored():
		full := make([]float64, d.columns)
		product = func(dst, v []float64) {
			d.adjoint(full, v)
			d.weigh(full, scratch)
			d.apply(dst, full)
		}
	default:
		b, err := d.scaledColumns()
		if err != nil {
			return 0, err
		}
		if d.factorizes() && solveDirect(gramOf(b, false), y, rhs, shift, bend) {
			return 1, nil
		}
		product = func(dst, v []float64) {
			clear(dst)
			blas64.Gemv(blas.Trans, 1, b, vector(v), 0, vector(scratch))
			blas64.Gemv(blas.NoTrans, 1, b, vector(scratch), 0, vector(dst))
		}
	}
	return conjugateGradients(ctx, func(dst, v linalg.Reals) {
		product(dst, v)
		floats.AddScaled(dst, shift, v)
		if bend != nil {
			floats.AddScaled(dst, -floats.Dot(bend, v), bend)
		}
	}, y, rhs, tolerance, 500), nil
}

// scaledColumns returns A·S, without its columns of zeros.
func (d *metric) scaledColumns() (blas64.General, error) {
	size := len(d.phases)
	if err := memory.Check(8 * int64(d.rows) * int64(size)); err != nil {
		return blas64.General{}, err
	}
	b := blas64.General{Rows: d.rows, Cols: size, Stride: max(size, 1), Data: make([]float64, d.rows*max(size, 1))}
	if d.matrix != nil {
		for i := range d.rows {
			d.compress(b.Data[i*size:][:size], d.row(i))
		}
		return b, nil
	}
	for k := range size {
		rowOf, values := d.sparse.column(d.columnAt(k))
		for n, i := range rowOf {
			b.Data[int(i)*size+k] = values[n]
		}
	}
	if size > 0 && d.sparse.centered {
		center(b.Data, size*d.width)
	}
	for i := range d.rows {
		d.scaleEntries(b.Data[i*size:][:size])
		d.damp(b.Data[i*size:][:size])
	}
	return b, nil
}

// columnAt returns the column of A behind place k of a vector of the included entries.
func (d *metric) columnAt(k int) int {
	if d.width == 1 {
		return d.index[k]
	}
	return 2*d.index[k/2] + k%2
}

// sparseProduct sets dst to A·D·Aᵀ·v, from the columns of the included entries alone.
func (d *metric) sparseProduct(dst, v, scratch []float64) {
	copy(dst, v)
	d.centerLikeColumns(dst)
	for k := range scratch {
		scratch[k] = d.sparse.dot(d.columnAt(k), dst)
	}
	d.scaleEntries(scratch)
	d.damp(scratch)
	d.damp(scratch)
	d.scaleEntries(scratch)
	clear(dst)
	for k, value := range scratch {
		d.sparse.addScaled(dst, value, d.columnAt(k))
	}
	d.centerLikeColumns(dst)
}

func solveDirect(gram *mat.SymDense, y, rhs []float64, shift float64, bend []float64) bool {
	if bend != nil {
		blas64.Syr(-1, vector(bend), gram.RawSymmetric())
	}
	factor, ok := factorize(gram, shift)
	if ok {
		copy(y, rhs)
		factor.solve(y)
	}
	return ok
}
