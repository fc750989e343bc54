package penalties

import (
	"fmt"
	"math"
)

// Lp is Σ (|x|+Epsilon)^P − Epsilon^P, with P in (0, 1] and Epsilon ≥ 0. Lp{P: 0.5} is ℓ½.
// A positive Epsilon gives the slope at 0 a bound, so that reweighting can revive a zero.
type Lp struct {
	P, Epsilon float64
}

// Validate implements [Penalty].
func (p Lp) Validate() error {
	if !(p.P > 0 && p.P <= 1) {
		return fmt.Errorf("p is %g, but must be above 0 and at most 1", p.P)
	}
	return checkNonNegative("epsilon", p.Epsilon)
}

// Value implements [Penalty].
func (p Lp) Value(magnitudes []float64) float64 { return sumOf(p, magnitudes) }

// Shrink implements [Penalty].
func (p Lp) Shrink(magnitudes []float64, t float64) error { return shrinkEach(p, magnitudes, t) }

// Linearize implements [Penalty]. The slope is taken no nearer to its pole than 1e-12.
func (p Lp) Linearize(at Point) Convex {
	return Convex{Weight: p.P * math.Pow(max(at.Magnitude+p.Epsilon, 1e-12), p.P-1)}
}

func (p Lp) term(x float64) float64 { return math.Pow(x+p.Epsilon, p.P) - math.Pow(p.Epsilon, p.P) }

// shrinkOne runs Newton's method from v. The derivative of the cost is convex, so the
// iterates fall steadily to its largest root, or show that it has none.
func (p Lp) shrinkOne(v, t float64) float64 {
	x := v
	for range 100 {
		if x <= 0 {
			return 0
		}
		pull := t * p.P * math.Pow(x+p.Epsilon, p.P-1)
		curvature := 1 - pull*(1-p.P)/(x+p.Epsilon)
		if !(curvature > 0) {
			return 0
		}
		step := (x - v + pull) / curvature
		if step <= 1e-15*x {
			break
		}
		x -= step
	}
	return cheapest(p, v, t, 0, x)
}
