// Package patient has the arithmetic of positions and directions in the patient's coordinates,
// with the tolerances that the rounded numbers in scanners' headers need.
package patient

import "math"

// Vector is a position in millimetres, or a direction.
type Vector = [3]float64

const directionTolerance = 1e-3

// Dot returns the scalar product.
func Dot(a, b Vector) float64 { return float64(a[0]*b[0]) + float64(a[1]*b[1]) + float64(a[2]*b[2]) }

// Cross returns the vector product.
func Cross(a, b Vector) (c Vector) {
	for i := range c {
		j, k := (i+1)%3, (i+2)%3
		c[i] = float64(a[j]*b[k]) - float64(a[k]*b[j])
	}
	return c
}

// Move returns from + distance·direction.
func Move(from, direction Vector, distance float64) Vector {
	for i := range from {
		from[i] += float64(distance * direction[i])
	}
	return from
}

// Turn returns v rotated by the unit quaternion with the real part w and the imaginary parts axis.
func Turn(v Vector, w float64, axis Vector) Vector {
	across := Cross(axis, v)
	return Move(Move(v, across, 2*w), Cross(axis, across), 2)
}

// Distance returns the length of a − b.
func Distance(a, b Vector) float64 {
	d := Move(a, b, -1)
	return math.Sqrt(Dot(d, d))
}

// Finite reports whether v holds neither a NaN nor an infinity.
func Finite(v Vector) bool { return Dot(v, v) <= math.MaxFloat64 }

// Orthonormal reports whether a and b have unit length and are at right angles.
func Orthonormal(a, b Vector) bool {
	return math.Abs(Dot(a, a)-1)+math.Abs(Dot(b, b)-1)+math.Abs(Dot(a, b)) < 10*directionTolerance
}

// SameDirection reports whether two unit vectors agree.
func SameDirection(a, b Vector) bool { return Distance(a, b) < directionTolerance }

// EvenStep returns the direction and length of the step between positions, and whether there are
// several, distinct and evenly spaced along a line.
func EvenStep(positions []Vector) (direction Vector, spacing float64, even bool) {
	first, last := positions[0], positions[len(positions)-1]
	span := Distance(first, last)
	if !(span > 1e-4 && span < 1e9) {
		return Vector{}, 0, false
	}
	direction, spacing = Move(Vector{}, Move(last, first, -1), 1/span), span/float64(len(positions)-1)
	for i, position := range positions {
		if !(Distance(position, Move(first, direction, float64(i)*spacing)) < 0.05*spacing) {
			return Vector{}, 0, false
		}
	}
	return direction, spacing, true
}
