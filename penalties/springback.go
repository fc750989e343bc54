package penalties

import (
	"fmt"

	"gonum.org/v1/gonum/floats"
)

// Springback is ‖x‖₁ − (Alpha/2)·‖x‖₂², with Alpha ≥ 0. It is not bounded below.
type Springback struct {
	Alpha float64
}

// Validate implements [Penalty].
func (p Springback) Validate() error { return checkNonNegative("alpha", p.Alpha) }

// Value implements [Penalty].
func (p Springback) Value(magnitudes []float64) float64 {
	return floats.Sum(magnitudes) - p.Alpha/2*floats.Dot(magnitudes, magnitudes)
}

// Shrink implements [Penalty]. It fails unless t·Alpha < 1.
func (p Springback) Shrink(magnitudes []float64, t float64) error {
	if err := checkShrink(p, t); err != nil {
		return err
	}
	if t*p.Alpha >= 1 {
		return fmt.Errorf("the springback prox has no minimum at step %g: keep the step below 1/alpha = %g", t, 1/p.Alpha)
	}
	soft(magnitudes, t, 1/(1-t*p.Alpha))
	return nil
}

// Linearize implements [Penalty].
func (p Springback) Linearize(Point) Convex { return Convex{Weight: 1, Tilt: p.Alpha} }
