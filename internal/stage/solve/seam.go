package solve

import (
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/internal/engine/arena"
	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// wrapsRound reports whether k-space continues from one end of the readout to the other, as it does
// if it was simulated on this very grid. Margins would then only blur the image's edges. A sample
// is predicted from its two neighbours in all coils, by a rule learned near the ends; in such a
// scan the rule holds across the seam too.
func wrapsRound(s scan.Samples, mask []bool) bool {
	const near, mostLines, perUnknown, predictable, tolerated = 6, 600, 6, 0.1, 0.12
	var lines []int
	for first := 0; first < len(mask) && s.X >= shortestAxis; first += s.X {
		if !slices.Contains(mask[first:][:s.X], false) {
			lines = append(lines, first)
		}
	}
	known := 2 * s.Coils
	if 2*near*len(lines) < perUnknown*known {
		return false
	}
	// gram returns the covariance of the neighbours and then of the samples, at some distances from the ends.
	gram := func(from, to int) linalg.Square {
		rows := arena.Make[complex128](s.Space, 3*s.Coils*min(len(lines), mostLines)*2*(to-from))[:0]
		for row := range 3 * s.Coils {
			samples, shift := s.Of(row%s.Coils), [3]int{-1, 1, 0}[row/s.Coils]
			for i := 0; i < len(lines); i += len(lines)/mostLines + 1 {
				for x := from; x < to; x++ {
					rows = append(rows, samples[lines[i]+(x+shift+s.X)%s.X], samples[lines[i]+(s.X-1-x+shift)%s.X])
				}
			}
		}
		return linalg.Covariance(rows, 3*s.Coils)
	}
	taught, factor := gram(2, 2+near), linalg.NewSquare(known)
	factor.Cholesky(taught, 1e-9*taught.Trace())
	// The rule is tried beside the seam and on it, both on samples that it was not learned from.
	errors := linalg.NewMatrix(s.Coils, 3*s.Coils)
	for coil := range s.Coils {
		weights := errors.Row(coil)
		for i := range known {
			weights[i] = taught.At(i, known+coil)
		}
		factor.Solve(weights[:known])
		weights[known+coil] = -1
	}
	left := func(g linalg.Square) (unpredicted, all float64) {
		full := g.Full()
		for coil := range s.Coils {
			unpredicted += real(linalg.Dot(errors.Row(coil), full.Apply(errors.Row(coil), 1)))
			all += real(g.At(known+coil, known+coil))
		}
		return unpredicted, all
	}
	beside, all := left(gram(1, 2))
	across, _ := left(gram(0, 1))
	return all-beside > predictable*all && math.Abs(across-beside) < tolerated*(all-beside)
}
