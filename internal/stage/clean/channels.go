package clean

import (
	"cmp"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/mrirecon/mrirecon/internal/engine/arena"
	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Larger arrays of coils are compressed to usualChannels principal components. One image is
// cheap enough to keep up to twice as many, if they hold signal.
const usualChannels = 16

// MostChannels returns the most channels that the coils of a scan become.
func MostChannels(s scan.Shape, adaptive bool) int {
	if adaptive && s.Z == 1 && s.Frames == 1 {
		return min(s.Coils, 2*usualChannels)
	}
	return min(s.Coils, usualChannels)
}

// mixing takes coils to channels, and back as far as the channels reach. Turn is
// the way back that leaves the noise white.
type mixing struct{ to, back, turn linalg.Matrix }

// then returns the mixing that applies m and then next. The zero mixing changes nothing.
func (m mixing) then(next mixing) mixing {
	if m.to.Data == nil {
		return next
	}
	return mixing{next.to.Times(m.to), m.back.Times(next.back), m.turn.Times(next.turn)}
}

func rotation(rows linalg.Matrix) mixing { return mixing{rows, rows.Adjoint(), rows.Adjoint()} }

// whitening makes noise of the given covariance white, and leaves its mean power as it is.
func whitening(covariance linalg.Square) mixing {
	live, gains, _ := linalg.Whitening(covariance)
	return mixing{
		live.ScaledRows(func(i int) float64 { return gains[i] }),
		live.ScaledRows(func(i int) float64 { return 1 / gains[i] }).Adjoint(),
		live.Adjoint(),
	}
}

// covarianceAfter returns what the mixing makes of a covariance.
func (m mixing) covarianceAfter(c linalg.Square) linalg.Square {
	if m.to.Data == nil {
		return c
	}
	return linalg.Square{N: m.to.Rows, Data: m.to.Times(c.Full()).Times(m.to.Adjoint()).Data}
}

// channels returns the number of channels that the mixing makes of some coils.
func (m mixing) channels(coils int) int { return cmp.Or(m.to.Rows, coils) }

// compression returns the function that goes on from a mixing to the strongest principal
// components, if its channels are too many. It reads the samples once, however often it is called.
func compression(s scan.Samples, most int) func(mixing) mixing {
	// negligible is the share of the signal's energy whose loss does not show beside the coils.
	const negligible, enoughSamples = 3e-4, 1 << 16
	signal := sync.OnceValues(func() (linalg.Square, float64) {
		// An odd step keeps out of step with the rows.
		return covarianceOf(linalg.Measured(s.KSpace, s.Operator.Measured()/enoughSamples|1), s.Coils)
	})
	return func(m mixing) mixing {
		if m.channels(s.Coils) <= usualChannels {
			return m
		}
		covariance, _ := signal()
		power, rows := m.covarianceAfter(covariance).Eigen()
		// The weakest component is about what the noise adds to each.
		keep := linalg.Strongest(power, usualChannels, 1.5*power[len(power)-1], negligible*floats.Sum(power))
		return m.then(rotation(rows.Top(min(keep, most))))
	}
}

// apply mixes the coil axis of an array, which may be nil.
func (m mixing) apply(a *scan.Array) *scan.Array { return m.applyIn(nil, a) }

func (m mixing) applyIn(space *arena.Arena, a *scan.Array) *scan.Array {
	if a == nil || m.to.Data == nil {
		return a
	}
	return m.to.MixCoils(space, a)
}
