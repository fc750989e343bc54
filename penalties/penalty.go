// Package penalties holds the sparsity penalties: the value, the proximal map and the
// linearisation of each. It knows nothing of images or matrices.
//
// Every penalty depends on a vector only through the magnitudes of its entries, so one
// implementation serves real and complex values.
package penalties

// Penalty is a function P of the magnitudes of a vector's entries.
type Penalty interface {
	// Validate reports a parameter that is out of range.
	Validate() error
	// Value returns P.
	Value(magnitudes []float64) float64
	// Shrink replaces the magnitudes of v by those of the x that minimises
	// ½‖x−v‖² + t·P(x). It fails if there is no minimum.
	Shrink(magnitudes []float64, t float64) error
	// Linearize returns one entry's part of the convex function that stands in for P
	// near a point.
	Linearize(at Point) Convex
}

// Point is what a linearisation needs to know of one entry and of the vector around it.
type Point struct {
	// Magnitude is the modulus of the entry.
	Magnitude float64
	// L1 and L2 are the norms of the whole vector.
	L1, L2 float64
}

// Convex is one entry's term of a penalty linearised at x₀, up to a constant:
//
//	Weight·|x| − Tilt·Re(conj(x₀)·x) + Ridge·|x|²
//
// Ridge is the same at every point.
type Convex struct {
	Weight, Tilt, Ridge float64
}
