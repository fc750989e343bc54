package scan

import (
	"math"

	"github.com/mrirecon/mrirecon/internal/num"
)

// Fit compares a model's coil images with the samples. Its sums can be added over parts of a scan.
type Fit struct {
	// Signal is the power of the samples, and Residual that of what the model leaves of them.
	Signal, Residual Power
	// Inner and InnerResidual are the same near DC, where errors stand out most from the noise.
	Inner, InnerResidual Power
	// Outer is the power of the samples far from DC, and Filled that of the model between them.
	// These four are empty off the grid.
	Outer, Filled Power
}

// Power is a sum of squares and the number of its terms.
type Power struct{ Sum, Count float64 }

// Add takes in one term.
func (p *Power) Add(v complex128) { p.Sum, p.Count = p.Sum+num.Power(v), p.Count+1 }

// RMS returns the root mean square, or 0 of no terms.
func (p Power) RMS() float64 { return math.Sqrt(p.Sum / max(p.Count, 1)) }

// Add adds the fit of another part.
func (f *Fit) Add(part Fit) {
	for _, pair := range [][2]*Power{{&f.Signal, &part.Signal}, {&f.Residual, &part.Residual},
		{&f.Inner, &part.Inner}, {&f.InnerResidual, &part.InnerResidual}, {&f.Outer, &part.Outer}, {&f.Filled, &part.Filled}} {
		pair[0].Sum, pair[0].Count = pair[0].Sum+pair[1].Sum, pair[0].Count+pair[1].Count
	}
}
