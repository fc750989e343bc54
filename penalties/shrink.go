package penalties

import "gonum.org/v1/gonum/floats"

// soft thresholds the magnitudes at t and multiplies them by scale.
func soft(magnitudes []float64, t, scale float64) {
	for i, v := range magnitudes {
		magnitudes[i] = max(v-t, 0) * scale
	}
}

// keepLargest sets the largest magnitude to value and the others to zero.
func keepLargest(magnitudes []float64, value float64) {
	i := floats.MaxIdx(magnitudes)
	clear(magnitudes)
	magnitudes[i] = value
}

// quotient is a/b, and 0 where b is too small to divide by.
func quotient(a, b float64) float64 {
	if b < 1e-300 {
		return 0
	}
	return a / b
}

// separable is a penalty that is a sum of one term an entry.
type separable interface {
	Penalty
	term(x float64) float64
	shrinkOne(v, t float64) float64
}

func sumOf[P separable](p P, magnitudes []float64) float64 {
	sum := 0.0
	for _, x := range magnitudes {
		sum += p.term(x)
	}
	return sum
}

func shrinkEach[P separable](p P, magnitudes []float64, t float64) error {
	if err := checkShrink(p, t); err != nil {
		return err
	}
	for i, v := range magnitudes {
		magnitudes[i] = p.shrinkOne(v, t)
	}
	return nil
}

// cheapest returns whichever of x and y has the lower ½(·−v)² + t·term(·), and x on a tie.
func cheapest[P separable](p P, v, t, x, y float64) float64 {
	if (y-x)*((x+y)/2-v)+t*(p.term(y)-p.term(x)) < 0 {
		return y
	}
	return x
}
