package penalties

import (
	"fmt"
	"math"
)

// SCAD is the smoothly clipped absolute deviation. Its slope is 1 up to |x| = Knee > 0 and
// falls linearly to 0 at A·Knee, with A > 1; 3.7 is the usual A.
type SCAD struct {
	Knee, A float64
}

// Validate implements [Penalty].
func (p SCAD) Validate() error {
	if !(p.A > 1) || math.IsInf(p.A, 0) {
		return fmt.Errorf("a is %g, but must be finite and above 1", p.A)
	}
	return checkPositive("knee", p.Knee)
}

// Value implements [Penalty].
func (p SCAD) Value(magnitudes []float64) float64 { return sumOf(p, magnitudes) }

// Shrink implements [Penalty].
func (p SCAD) Shrink(magnitudes []float64, t float64) error { return shrinkEach(p, magnitudes, t) }

// Linearize implements [Penalty].
func (p SCAD) Linearize(at Point) Convex {
	return p.tail().Linearize(Point{Magnitude: max(at.Magnitude-p.Knee, 0)})
}

// tail is the penalty on what lies beyond the knee.
func (p SCAD) tail() MCP { return MCP{B: (p.A - 1) * p.Knee} }

func (p SCAD) term(x float64) float64 { return min(x, p.Knee) + p.tail().term(max(x-p.Knee, 0)) }

func (p SCAD) shrinkOne(v, t float64) float64 {
	below := min(max(v-t, 0), p.Knee)
	above := p.Knee + p.tail().shrinkOne(max(v-p.Knee, 0), t)
	return cheapest(p, v, t, below, above)
}
