package pulseq

import (
	"cmp"
	"math"

	"github.com/mrirecon/mrirecon/formats/internal/patient"
)

// vector has components along the sequence's x, y and z, or along those of a frame.
type vector = patient.Vector

func length(v vector) float64 { return math.Sqrt(patient.Dot(v, v)) }

func byLength(a, b vector) int { return cmp.Compare(length(a), length(b)) }

// unit leaves the zero vector as it is.
func unit(v vector) vector {
	if size := length(v); size > 1e-12 {
		return patient.Move(vector{}, v, 1/size)
	}
	return vector{}
}

// across returns the part of v that is at right angles to a unit vector.
func across(v, direction vector) vector {
	return patient.Move(v, direction, -patient.Dot(v, direction))
}

// longest returns the axis of the largest component.
func longest(v vector) (axis int) {
	for i := range v {
		if math.Abs(v[i]) > math.Abs(v[axis]) {
			axis = i
		}
	}
	return axis
}

// onAxis reports whether a unit vector is so near an axis that no sample would tell.
func onAxis(direction vector) bool {
	return length(across(direction, sequenceAxes[longest(direction)])) < 5e-4
}

// upright gives a unit vector the sign with which it rises along an axis, or else along its longest.
func upright(direction vector, axis int) vector {
	if math.Abs(direction[axis]) < 0.01 {
		axis = longest(direction)
	}
	return patient.Move(vector{}, direction, math.Copysign(1, direction[axis]))
}

// farthest returns the longest part that any of some vectors has across a direction, which may be zero.
func farthest(vectors []vector, direction vector) (best vector) {
	for _, v := range vectors {
		if v = across(v, direction); patient.Dot(v, v) > patient.Dot(best, best) {
			best = v
		}
	}
	return best
}

func offsetsFrom(places []vector, origin vector) []vector {
	offsets := make([]vector, len(places))
	for i, place := range places {
		offsets[i] = patient.Move(place, origin, -1)
	}
	return offsets
}
