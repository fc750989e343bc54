package penalties

import "gonum.org/v1/gonum/floats"

// L1OverL2 is ‖x‖₁/‖x‖₂, and 0 at x = 0.
type L1OverL2 struct{}

// Validate implements [Penalty].
func (L1OverL2) Validate() error { return nil }

// Value implements [Penalty].
func (L1OverL2) Value(magnitudes []float64) float64 {
	return quotient(floats.Sum(magnitudes), floats.Norm(magnitudes, 2))
}

// Shrink implements [Penalty].
func (p L1OverL2) Shrink(magnitudes []float64, t float64) error {
	return shrinkRatio(p, magnitudes, t)
}

// Linearize implements [Penalty]. As in Dinkelbach's method it stands in for ‖x₀‖₂·P,
// which has the same minima under a constraint; divide by at.L2 for the slopes of P itself.
func (L1OverL2) Linearize(at Point) Convex {
	return Convex{Weight: 1, Tilt: quotient(at.L1, at.L2*at.L2)}
}

func (L1OverL2) ofRatio(ratio float64) float64 { return ratio }

// threshold solves τ·length(τ) = t where the left side rises. It has a single peak.
func (L1OverL2) threshold(h head, low, high, t float64) (float64, bool) {
	if length := h.length(low); low*length > t || high*length < t {
		return 0, false
	}
	peak := bisect(low, high, func(tau float64) bool {
		return h.inner(tau)*h.squaredNorm(tau) < tau*tau*h.count*h.spread
	})
	return bisect(low, peak, func(tau float64) bool { return tau*h.length(tau) > t }), true
}

// bisect returns the last point of [low, high] before past turns true.
func bisect(low, high float64, past func(float64) bool) float64 {
	for range 60 {
		if middle := (low + high) / 2; past(middle) {
			high = middle
		} else {
			low = middle
		}
	}
	return low
}
