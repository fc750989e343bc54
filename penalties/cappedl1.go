package penalties

// CappedL1 is Σ min(|x|, Cap), with Cap > 0.
type CappedL1 struct {
	Cap float64
}

// Validate implements [Penalty].
func (p CappedL1) Validate() error { return checkPositive("cap", p.Cap) }

// Value implements [Penalty].
func (p CappedL1) Value(magnitudes []float64) float64 { return sumOf(p, magnitudes) }

// Shrink implements [Penalty].
func (p CappedL1) Shrink(magnitudes []float64, t float64) error { return shrinkEach(p, magnitudes, t) }

// Linearize implements [Penalty].
func (p CappedL1) Linearize(at Point) Convex {
	if at.Magnitude > p.Cap {
		return Convex{}
	}
	return Convex{Weight: 1}
}

func (p CappedL1) term(x float64) float64 { return min(x, p.Cap) }

func (p CappedL1) shrinkOne(v, t float64) float64 { return cheapest(p, v, t, max(v-t, 0), v) }
