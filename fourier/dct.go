package fourier

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
)

// DCT is the orthonormal discrete cosine transform of type II, or some of its rows:
//
//	X[k] = s[k]·Σ x[j]·cos(πk(2j+1)/(2n)),   s[0] = √(1/n), and otherwise s[k] = √(2/n)
//
// which is SciPy's dct(x, norm="ortho"). It costs one FFT, and is safe for concurrent use.
type DCT struct {
	plan    Plan[complex128]
	bins    []int        // where each row's frequency lies in the centred spectrum
	twists  []complex128 // and the factor that turns it into a cosine sum
	scratch buffers[complex128]
}

// NewDCT returns the whole transform of length n. Its adjoint is its inverse.
func NewDCT(n int) (*DCT, error) { return newDCT(n, n, func(i int) int { return i }) }

// NewPartialDCT returns the listed rows, counted from 0, of the transform of length n.
func NewPartialDCT(n int, rows []int) (*DCT, error) {
	if len(rows) == 0 {
		return nil, errors.New("a partial DCT needs at least one row")
	}
	return newDCT(n, len(rows), func(i int) int { return rows[i] })
}

func newDCT(n, rows int, row func(i int) int) (*DCT, error) {
	plan, err := NewPlan[complex128](n)
	if err != nil {
		return nil, err
	}
	d := &DCT{plan: *plan, bins: make([]int, rows), twists: make([]complex128, rows)}
	for i := range rows {
		k := row(i)
		if k < 0 || k >= n {
			return nil, fmt.Errorf("row %d is outside 0 to %d", k, n-1)
		}
		d.bins[i], d.twists[i] = (k+n/2)%n, cmplx.Rect(math.Sqrt2, -math.Pi*float64(k)/float64(2*n))
		if k == 0 {
			d.twists[i] = 1
		}
	}
	return d, nil
}

// Dims returns the numbers of coefficients and of values.
func (d *DCT) Dims() (rows, columns int) { return len(d.bins), d.plan.count }

// foldedIndex returns where value j goes in the FFT's input: the even ones run up from the
// centre and the odd ones down.
func foldedIndex(j, n int) int {
	if j%2 == 1 {
		return n/2 - 1 - j/2
	}
	return n/2 + j/2
}

// Forward sets coefficients to the transform of values. They may overlap.
func (d *DCT) Forward(coefficients, values []float64) error {
	if err := checkLengths(len(d.bins), d.plan.count, len(coefficients), len(values)); err != nil {
		return err
	}
	scratch := d.scratch.get(len(values))
	defer d.scratch.put(scratch)
	z := *scratch
	for j, v := range values {
		z[foldedIndex(j, len(z))] = complex(v, 0)
	}
	d.plan.axes(z, z, false)
	for i, bin := range d.bins {
		coefficients[i] = real(d.twists[i] * z[bin])
	}
	return nil
}

// Adjoint sets values to the transpose applied to coefficients. They may overlap.
func (d *DCT) Adjoint(values, coefficients []float64) error {
	if err := checkLengths(len(d.bins), d.plan.count, len(coefficients), len(values)); err != nil {
		return err
	}
	scratch := d.scratch.get(len(values))
	defer d.scratch.put(scratch)
	z := *scratch
	clear(z)
	for i, bin := range d.bins {
		z[bin] += cmplx.Conj(d.twists[i]) * complex(coefficients[i], 0)
	}
	d.plan.axes(z, z, true)
	for j := range values {
		values[j] = real(z[foldedIndex(j, len(z))])
	}
	return nil
}
