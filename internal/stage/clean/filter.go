package clean

import (
	"math"

	"github.com/mrirecon/mrirecon/internal/linalg"
)

// A receiver's filter may let less noise through at the ends of the readout's field of view. The
// noise there would be taken for the floor, and the rest of it for signal. The power that is let
// through is modelled as 1 + d·cos θ − 0.12d·cos 2θ, with θ from −π to π across the field.

// droops are the values of d that are tried. At the last, the ends keep a sixteenth of the middle's power.
var droops = []float64{0.35, 0.5, 0.65, 0.8}

// allowForFilter whitens the patches along the readout, if that makes their floor much broader, and
// reports whether it did. An object that fades out towards its edges does that along every axis alike.
func (f *floor) allowForFilter(steps [][3]int) bool {
	// Narrower patches hardly resolve the ends of the field, and are not misled.
	const clearly, narrowest = 1.4, 10
	if f.width < narrowest {
		return false
	}
	plain, correlation := f.breadth(f.precision), linalg.NewSquare(len(steps))
	best, second, chosen := plain, plain, f.precision
	for axis := range 3 {
		widest, precision := plain, f.precision
		for _, droop := range droops {
			if !setFiltered(correlation, steps, axis, droop) {
				break
			}
			trial := f.mixedAcrossSamples(correlation.Root(f.space).AdjointIn(f.space))
			b := f.breadth(trial)
			if !(b > widest) {
				break
			}
			widest, precision = b, trial
		}
		if second = max(second, min(widest, best)); widest > best {
			best, chosen = widest, precision
		}
	}
	if best < clearly*second {
		return false
	}
	f.precision = chosen
	return true
}

// setFiltered sets the correlation between the samples of a patch that a droop along an axis gives, and
// reports whether there is any.
func setFiltered(correlation linalg.Square, steps [][3]int, axis int, droop float64) (matters bool) {
	byLag := []float64{1, droop / 2, -0.06 * droop}
	clear(correlation.Data)
	for i, a := range steps {
		for j, b := range steps {
			lag := max(a[axis]-b[axis], b[axis]-a[axis])
			if b[axis] = a[axis]; a == b && lag < len(byLag) {
				correlation.Row(i)[j], matters = complex(byLag[lag], 0), matters || lag == 1
			}
		}
	}
	return matters
}

// breadth returns about how many of the eigenvalues of a precision are near its largest.
func (f *floor) breadth(precision linalg.Matrix) float64 {
	return math.Pow(energy(precision), 2) / energy(precision.TimesIn(f.space, precision))
}

// mixedAcrossSamples returns what a mixing of the samples of each channel makes of the precision.
func (f *floor) mixedAcrossSamples(mix linalg.Matrix) linalg.Matrix {
	m := f.precision
	for range 2 {
		m.Data = mix.ApplyIn(f.space, m.Data, len(m.Data)/mix.Columns)
		m = m.AdjointIn(f.space)
	}
	return m
}
