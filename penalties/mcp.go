package penalties

// MCP is the minimax concave penalty: Σ |x| − |x|²/(2B) up to |x| = B > 0, and flat beyond.
type MCP struct {
	B float64
}

// Validate implements [Penalty].
func (p MCP) Validate() error { return checkPositive("b", p.B) }

// Value implements [Penalty].
func (p MCP) Value(magnitudes []float64) float64 { return sumOf(p, magnitudes) }

// Shrink implements [Penalty]: firm thresholding, which turns hard once t reaches B.
func (p MCP) Shrink(magnitudes []float64, t float64) error { return shrinkEach(p, magnitudes, t) }

// Linearize implements [Penalty].
func (p MCP) Linearize(at Point) Convex { return Convex{Weight: max(1-at.Magnitude/p.B, 0)} }

func (p MCP) term(x float64) float64 {
	x = min(x, p.B)
	return x - x*x/(2*p.B)
}

func (p MCP) shrinkOne(v, t float64) float64 {
	if t >= p.B {
		return cheapest(p, v, t, 0, v)
	}
	return min(max(v-t, 0)/(1-t/p.B), v)
}
