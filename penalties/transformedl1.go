package penalties

import "math"

// TransformedL1 is Σ (A+1)|x|/(A+|x|), with A > 0. It tends to ℓ0 as A falls and to ℓ1 as A grows.
type TransformedL1 struct {
	A float64
}

// Validate implements [Penalty].
func (p TransformedL1) Validate() error { return checkPositive("a", p.A) }

// Value implements [Penalty].
func (p TransformedL1) Value(magnitudes []float64) float64 { return sumOf(p, magnitudes) }

// Shrink implements [Penalty].
func (p TransformedL1) Shrink(magnitudes []float64, t float64) error {
	return shrinkEach(p, magnitudes, t)
}

// Linearize implements [Penalty].
func (p TransformedL1) Linearize(at Point) Convex {
	s := p.A + at.Magnitude
	return Convex{Weight: p.A * (p.A + 1) / (s * s)}
}

func (p TransformedL1) term(x float64) float64 { return (p.A + 1) * x / (p.A + x) }

// shrinkOne takes the largest root of the cubic (v−x)(A+x)² = tA(A+1), written with sines
// so that a small step does not cancel.
func (p TransformedL1) shrinkOne(v, t float64) float64 {
	s := p.A + v
	sine := math.Sqrt(27 * t * p.A * (p.A + 1) / (4 * s * s * s))
	if sine > 1 {
		return 0
	}
	third := math.Sin(math.Asin(sine) / 3)
	return cheapest(p, v, t, 0, max(v-4*s*third*third/3, 0))
}
