package penalties

import "math"

// Log is Σ Epsilon·log(1 + |x|/Epsilon), with Epsilon > 0. Its slope at 0 is 1.
type Log struct {
	Epsilon float64
}

// Validate implements [Penalty].
func (p Log) Validate() error { return checkPositive("epsilon", p.Epsilon) }

// Value implements [Penalty].
func (p Log) Value(magnitudes []float64) float64 { return sumOf(p, magnitudes) }

// Shrink implements [Penalty].
func (p Log) Shrink(magnitudes []float64, t float64) error { return shrinkEach(p, magnitudes, t) }

// Linearize implements [Penalty].
func (p Log) Linearize(at Point) Convex {
	return Convex{Weight: p.Epsilon / (p.Epsilon + at.Magnitude)}
}

func (p Log) term(x float64) float64 { return p.Epsilon * math.Log1p(x/p.Epsilon) }

func (p Log) shrinkOne(v, t float64) float64 {
	e := p.Epsilon
	discriminant := (v+e)*(v+e) - 4*t*e
	if discriminant < 0 {
		return 0
	}
	root := (v - e + math.Sqrt(discriminant)) / 2
	if v < e { // the form above cancels
		root = 2 * e * (v - t) / (e - v + math.Sqrt(discriminant))
	}
	return cheapest(p, v, t, 0, max(root, 0))
}
