package penalties

import "math"

// RatioSquared is (‖x‖₁/‖x‖₂)², and 0 at x = 0.
type RatioSquared struct{}

// Validate implements [Penalty].
func (RatioSquared) Validate() error { return nil }

// Value implements [Penalty].
func (p RatioSquared) Value(magnitudes []float64) float64 {
	return p.ofRatio(L1OverL2{}.Value(magnitudes))
}

// Shrink implements [Penalty].
func (p RatioSquared) Shrink(magnitudes []float64, t float64) error {
	return shrinkRatio(p, magnitudes, t)
}

// Linearize implements [Penalty]. The result has the slopes of P at the point, and is ℓ1 at 0.
func (RatioSquared) Linearize(at Point) Convex {
	slope := quotient(at.L1, at.L2*at.L2)
	if slope == 0 {
		return Convex{Weight: 1}
	}
	return Convex{Weight: 2 * slope, Tilt: 2 * slope * slope}
}

func (RatioSquared) ofRatio(ratio float64) float64 { return ratio * ratio }

// threshold is the smaller root of τ·length(τ) = 2t·ratio(τ), a quadratic.
func (RatioSquared) threshold(h head, low, high, t float64) (float64, bool) {
	sum := h.count * h.mean
	b := h.inner(0) + 2*t*h.count
	tau := 4 * t * sum / (b + math.Sqrt(b*b-8*t*sum*sum))
	return max(tau, low), tau < high
}
