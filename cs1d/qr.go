package cs1d

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// qr is a thin QR factorisation that gains and loses columns in O(height·columns), with
// one vector kept split into its parts inside and outside their span.
type qr struct {
	// q and r are lists of columns, and r[j] has j+1 entries.
	q, r [][]float64
	// inside holds coordinates in q.
	inside, outside []float64
}

// dependence is the sine of the angle below which a column counts as lying in the span.
const dependence = 1e-11

// split makes v the vector that is kept split. It takes over v.
func (f *qr) split(v []float64) {
	f.inside = f.inside[:0]
	for _, q := range f.q {
		along := floats.Dot(q, v)
		floats.AddScaled(v, -along, q)
		f.inside = append(f.inside, along)
	}
	f.outside = v
}

// add appends a column, which it takes over, and reports whether it is independent of the
// others. It cannot be if they are known to span everything. After a dependent column the
// next call must be remove, which restores a full rank.
func (f *qr) add(column []float64, spanned bool) bool {
	k := len(f.q)
	r := make([]float64, k+1)
	full := norm(column)
	length := full
	// A second pass mends the orthogonality that cancellation cost the first.
	for range 2 {
		for i, q := range f.q {
			along := floats.Dot(q, column)
			floats.AddScaled(column, -along, q)
			r[i] += along
		}
		before := length
		if length = norm(column); spanned || length > 0.3*before {
			break
		}
	}
	independent := !spanned && length > dependence*full
	along := 0.0
	if independent {
		r[k] = length
		floats.Scale(1/length, column)
		along = floats.Dot(column, f.outside)
		floats.AddScaled(f.outside, -along, column)
	} else {
		clear(column)
	}
	f.q, f.r, f.inside = append(f.q, column), append(f.r, r), append(f.inside, along)
	return independent
}

// remove deletes column at by Givens rotations.
func (f *qr) remove(at int) {
	last := len(f.q) - 1
	f.r = append(f.r[:at], f.r[at+1:]...)
	for i := at; i < last; i++ {
		a, b := f.r[i][i], f.r[i][i+1]
		f.r[i] = f.r[i][:i+1]
		if b == 0 {
			continue
		}
		length := math.Sqrt(a*a + b*b)
		c, s := a/length, b/length
		f.r[i][i] = length
		for _, r := range f.r[i+1:] {
			r[i], r[i+1] = c*r[i]+s*r[i+1], c*r[i+1]-s*r[i]
		}
		f.inside[i], f.inside[i+1] = c*f.inside[i]+s*f.inside[i+1], c*f.inside[i+1]-s*f.inside[i]
		rotate(f.q[i], f.q[i+1], c, s)
	}
	floats.AddScaled(f.outside, f.inside[last], f.q[last])
	f.q, f.inside = f.q[:last], f.inside[:last]
}

func rotate(x, y []float64, c, s float64) {
	y = y[:len(x)]
	for i, v := range x {
		x[i], y[i] = c*v+s*y[i], c*y[i]-s*v
	}
}

// solve replaces v by R⁻¹v, for the leading len(v) columns.
func (f *qr) solve(v []float64) {
	for j := len(v) - 1; j >= 0; j-- {
		v[j] /= f.r[j][j]
		floats.AddScaled(v[:j], -v[j], f.r[j][:j])
	}
}

// solveTransposed replaces v by R⁻ᵀv.
func (f *qr) solveTransposed(v []float64) {
	for j, r := range f.r {
		v[j] = (v[j] - floats.Dot(r[:j], v[:j])) / r[j]
	}
}
