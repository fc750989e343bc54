package penalties

import (
	"errors"

	"gonum.org/v1/gonum/floats"
)

// DCEN is the difference-of-convex elastic net, Gamma·(‖x‖₁ − Alpha·‖x‖₂) + (1−Gamma)·‖x‖₂²,
// with both parameters in [0, 1]. Alpha = 0 gives the elastic net and Gamma = 0 the ridge.
type DCEN struct {
	Alpha, Gamma float64
}

// Validate implements [Penalty].
func (p DCEN) Validate() error {
	return errors.Join(checkFraction("alpha", p.Alpha), checkFraction("gamma", p.Gamma))
}

// Value implements [Penalty].
func (p DCEN) Value(magnitudes []float64) float64 {
	return p.Gamma*L1L2{p.Alpha}.Value(magnitudes) + (1-p.Gamma)*floats.Dot(magnitudes, magnitudes)
}

// Shrink implements [Penalty].
func (p DCEN) Shrink(magnitudes []float64, t float64) error {
	if err := checkShrink(p, t); err != nil {
		return err
	}
	s := 1 + 2*t*(1-p.Gamma)
	floats.Scale(1/s, magnitudes)
	return L1L2{p.Alpha}.Shrink(magnitudes, t*p.Gamma/s)
}

// Linearize implements [Penalty].
func (p DCEN) Linearize(at Point) Convex {
	return Convex{Weight: p.Gamma, Tilt: quotient(p.Gamma*p.Alpha, at.L2), Ridge: 1 - p.Gamma}
}
