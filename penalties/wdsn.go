package penalties

import "gonum.org/v1/gonum/floats"

// WDSN is the weighted difference of squared norms, ‖x‖₁² − Eta·‖x‖₂², with Eta in [0, 1].
// Eta = 0 gives ‖x‖₁².
type WDSN struct {
	Eta float64
}

// Validate implements [Penalty].
func (p WDSN) Validate() error { return checkFraction("eta", p.Eta) }

// Value implements [Penalty].
func (p WDSN) Value(magnitudes []float64) float64 {
	l1 := floats.Sum(magnitudes)
	return l1*l1 - p.Eta*floats.Dot(magnitudes, magnitudes)
}

// Shrink implements [Penalty]. Of several equally large entries it favours the first.
func (p WDSN) Shrink(magnitudes []float64, t float64) error {
	if err := checkShrink(p, t); err != nil || len(magnitudes) == 0 {
		return err
	}
	// Within rounding of s = 0 the general form divides nothing by nothing.
	s := 1 - 2*t*p.Eta
	if s <= 1e-9 {
		keepLargest(magnitudes, floats.Max(magnitudes)/(1+2*t*(1-p.Eta)))
		return nil
	}
	// The threshold of the entries above a trial threshold rises to the true one in a few
	// passes, which is cheaper than sorting.
	threshold := 0.0
	for {
		sum, count := 0.0, 0.0
		for _, v := range magnitudes {
			if v > threshold {
				sum += v
				count++
			}
		}
		next := 2 * t * sum / (s + 2*t*count)
		if !(next > threshold) {
			break
		}
		threshold = next
	}
	soft(magnitudes, threshold, 1/s)
	return nil
}

// Linearize implements [Penalty]. The result has the slopes of P at the point, and so the
// same stationary points, but does not lie above P: ‖x‖₁² is convex.
func (p WDSN) Linearize(at Point) Convex { return Convex{Weight: 2 * at.L1, Tilt: 2 * p.Eta} }
