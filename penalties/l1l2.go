package penalties

import "gonum.org/v1/gonum/floats"

// L1L2 is ‖x‖₁ − Alpha·‖x‖₂, with Alpha in [0, 1].
type L1L2 struct {
	Alpha float64
}

// Validate implements [Penalty].
func (p L1L2) Validate() error { return checkFraction("alpha", p.Alpha) }

// Value implements [Penalty].
func (p L1L2) Value(magnitudes []float64) float64 {
	return floats.Sum(magnitudes) - p.Alpha*floats.Norm(magnitudes, 2)
}

// Shrink implements [Penalty]. Of several equally large entries it favours the first.
func (p L1L2) Shrink(magnitudes []float64, t float64) error {
	if err := checkShrink(p, t); err != nil || len(magnitudes) == 0 {
		return err
	}
	if largest := floats.Max(magnitudes); largest <= t {
		keepLargest(magnitudes, max(largest-(1-p.Alpha)*t, 0))
		return nil
	}
	soft(magnitudes, t, 1)
	floats.Scale(1+p.Alpha*t/floats.Norm(magnitudes, 2), magnitudes)
	return nil
}

// Linearize implements [Penalty].
func (p L1L2) Linearize(at Point) Convex {
	return Convex{Weight: 1, Tilt: quotient(p.Alpha, at.L2)}
}
