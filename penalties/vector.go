package penalties

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/floats"
)

// Scalar lists the types of a vector's entries.
type Scalar interface {
	float32 | float64 | complex64 | complex128
}

// Value returns P(x).
func Value[T Scalar](p Penalty, x []T) float64 { return p.Value(magnitudesOf(x)) }

// Prox replaces v by the x that minimises ½‖x−v‖² + t·P(x). On an error v is unchanged.
func Prox[T Scalar](p Penalty, v []T, t float64) error {
	shrunk := magnitudesOf(v)
	if err := p.Shrink(shrunk, t); err != nil {
		return err
	}
	switch v := any(v).(type) {
	case []float32:
		setRealMagnitudes(v, shrunk)
	case []float64:
		setRealMagnitudes(v, shrunk)
	case []complex64:
		setComplexMagnitudes(v, shrunk)
	case []complex128:
		setComplexMagnitudes(v, shrunk)
	}
	return nil
}

// Linearize appends to dst one term for each entry of x, and returns the result.
// Their sum is the convex function that stands in for P near x.
func Linearize[T Scalar](dst []Convex, p Penalty, x []T) []Convex {
	magnitudes := magnitudesOf(x)
	at := Point{L1: floats.Sum(magnitudes), L2: floats.Norm(magnitudes, 2)}
	for _, at.Magnitude = range magnitudes {
		dst = append(dst, p.Linearize(at))
	}
	return dst
}

func magnitudesOf[T Scalar](x []T) []float64 {
	switch x := any(x).(type) {
	case []float32:
		return realMagnitudes(x)
	case []float64:
		return realMagnitudes(x)
	case []complex64:
		return complexMagnitudes(x)
	}
	return complexMagnitudes(any(x).([]complex128))
}

func realMagnitudes[T float32 | float64](x []T) []float64 {
	magnitudes := make([]float64, len(x))
	for i, v := range x {
		magnitudes[i] = math.Abs(float64(v))
	}
	return magnitudes
}

func complexMagnitudes[T complex64 | complex128](x []T) []float64 {
	magnitudes := make([]float64, len(x))
	for i, v := range x {
		magnitudes[i] = cmplx.Abs(complex128(v))
	}
	return magnitudes
}

func setRealMagnitudes[T float32 | float64](x []T, magnitudes []float64) {
	for i, m := range magnitudes {
		if m == 0 {
			x[i] = 0
		} else {
			x[i] = T(math.Copysign(m, float64(x[i])))
		}
	}
}

func setComplexMagnitudes[T complex64 | complex128](x []T, magnitudes []float64) {
	for i, m := range magnitudes {
		if m == 0 {
			x[i] = 0
			continue
		}
		v := complex128(x[i])
		length := cmplx.Abs(v)
		x[i] = T(complex(real(v)/length*m, imag(v)/length*m))
	}
}
