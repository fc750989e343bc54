// Package num holds the few small functions on numbers that every stage needs.
package num

import (
	"math"
	"slices"
	"strconv"
	"sync"
	"unsafe"
)

// Power returns |v|².
func Power(v complex128) float64 { return real(v)*real(v) + imag(v)*imag(v) }

// Conj returns the conjugate of v.
func Conj(v complex128) complex128 { return complex(real(v), -imag(v)) }

// Scaled returns v times a real number, in two multiplications and not four.
func Scaled(v complex128, by float64) complex128 { return complex(real(v)*by, imag(v)*by) }

// Scale multiplies values in place.
func Scale(values []complex128, by float64) {
	for i, v := range values {
		values[i] = Scaled(v, by)
	}
}

// Rounded keeps three digits, so that a value which is printed and passed back is the same.
func Rounded(value float64) float64 {
	short, err := strconv.ParseFloat(strconv.FormatFloat(value, 'g', 3, 64), 64)
	if err != nil {
		return math.MaxFloat64
	}
	return short
}

// Or returns the value, or the fallback if there is none.
func Or(value *float64, fallback float64) float64 {
	if value == nil {
		return fallback
	}
	return *value
}

const shift = 48

type histogram [1 << (63 - shift)]int32

var histograms = sync.Pool{New: func() any { return new(histogram) }}

// Quantile returns the value below which the given share of the values lie, none of which
// is negative. A histogram of the leading bits narrows the search to a few of them.
func Quantile(values []float64, share float64) float64 {
	counts := histograms.Get().(*histogram)
	defer histograms.Put(counts)
	clear(counts[:])
	for _, v := range values {
		counts[math.Float64bits(v)>>shift]++
	}
	rank, bin := int(share*float64(len(values)-1)), 0
	for ; rank >= int(counts[bin]); bin++ {
		rank -= int(counts[bin])
	}
	near := make([]float64, 0, counts[bin])
	for _, v := range values {
		if int(math.Float64bits(v)>>shift) == bin {
			near = append(near, v)
		}
	}
	slices.Sort(near)
	return near[rank]
}

// Brightness returns the level of an image that the solver calls 1: the 99th percentile of the
// magnitudes, or for an image that is nearly all empty a tenth of their maximum.
func Brightness(magnitudes []float64) float64 {
	return max(Quantile(magnitudes, 0.99), slices.Max(magnitudes)/10)
}

// Parts returns the real and imaginary parts of values in turn, in their own memory.
func Parts(values []complex128) []float64 {
	return unsafe.Slice((*float64)(unsafe.Pointer(&values[0])), 2*len(values))
}

// Place returns the position of the i-th point of a volume whose last axis runs fastest.
func Place(i int, size [3]int) [3]int {
	return [3]int{i / size[2] / size[1], i / size[2] % size[1], i % size[2]}
}
