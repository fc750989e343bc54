package admm

import "math"

// asRidge restates a problem that has no penalties, in which λ weighs ½‖u‖². That term needs no
// split, so it joins the step for u, and ρ must then stay the same. The new λ only sets how stiff
// the data's split is.
func (p Problem) asRidge(rho float64) *Problem {
	// The iteration is fastest if that is the root of the least eigenvalue, which for unfolding is about this.
	const leastEigenvalue = 1e-3
	weight, split := p.Lambda, float64(offGridPenalty)
	if p.Maps != nil && p.Masks != nil {
		split = coilPenalty
	}
	p.Lambda = math.Sqrt(weight+leastEigenvalue) / split
	p.ridge = weight / (p.Lambda * rho)
	return &p
}
