package penalties

import "gonum.org/v1/gonum/floats"

// L1 is ‖x‖₁.
type L1 struct{}

// Validate implements [Penalty].
func (L1) Validate() error { return nil }

// Value implements [Penalty].
func (L1) Value(magnitudes []float64) float64 { return floats.Sum(magnitudes) }

// Shrink implements [Penalty] by soft thresholding.
func (p L1) Shrink(magnitudes []float64, t float64) error {
	if err := checkShrink(p, t); err != nil {
		return err
	}
	soft(magnitudes, t, 1)
	return nil
}

// Linearize implements [Penalty].
func (L1) Linearize(Point) Convex { return Convex{Weight: 1} }
