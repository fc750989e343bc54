package solve

import (
	"cmp"
	"math"

	"github.com/mrirecon/mrirecon/dca"
	"github.com/mrirecon/mrirecon/internal/engine/admm"
)

// tuning is how a family of models is solved. Its numbers are on the solver's scale, where
// the zero-filled image is 1 where it is bright.
type tuning struct {
	// exact is the iteration at λ = 0, and noisy at any other.
	exact, noisy admm.Settings
	// smoothing, if set, replaces their ramps by an ε that follows the noise.
	smoothing func(noiseLevel) float64
	// lambda gives the automatic λ.
	lambda func(noiseLevel) float64
	// keepsSamples marks models for anatomy, whose residual holds detail as well as noise.
	keepsSamples bool
	// separatesPhase marks models whose weights adapt to the real and the imaginary part.
	separatesPhase bool
	// adaptive marks models that work in units of the noise, and so want the coils whitened.
	adaptive bool
	// ofSeries marks an adaptive model that stays so for any number of frames.
	ofSeries bool
	// linear marks the model whose only penalty is the image's energy.
	linear bool
}

// noiseLevel is the standard deviation of one sample in each of some coils.
type noiseLevel struct {
	sigma, coils float64
	offGrid      bool
}

// offGridMismatch adds to the noise off the grid. It stands for what pixels and
// estimated maps cannot fit, which a closer fit to overlapping samples would magnify.
const offGridMismatch = 0.015

// relief divides λ. On the grid, more coils leave less for the prior to decide. Off it they
// resolve more of the gaps between shots, and magnify the noise as they do.
func (n noiseLevel) relief() float64 {
	if n.offGrid {
		return 1
	}
	return math.Sqrt(n.coils)
}

// byVariance is the λ of a maximum a posteriori estimate under a fixed prior, which grows
// with the variance of the noise.
func byVariance(factor float64) func(noiseLevel) float64 {
	return func(n noiseLevel) float64 { return factor * n.sigma * n.sigma / n.relief() }
}

// byDeviation is the λ for an image that is taken to be exactly sparse: a threshold, which
// must stand clear of the noise and so grows with its standard deviation.
func byDeviation(factor float64) func(noiseLevel) float64 {
	return func(n noiseLevel) float64 { return factor * n.sigma / n.relief() }
}

// aboveNoise is the ε below which a band's energy counts as noise and not as structure.
func aboveNoise(n noiseLevel) float64 { return 0.02 + 0.3*n.sigma*math.Sqrt(n.coils) }

func schedule(inner int, relaxation float64, loop dca.Options) admm.Settings {
	return admm.Settings{Inner: inner, Relaxation: relaxation, Loop: loop}
}

var (
	convex, nonConvex = admm.ConvexSchedules(), admm.NonConvexSchedules()

	convexTV    = tuning{exact: convex.Exact, noisy: convex.Noisy, lambda: byVariance(5), keepsSamples: true}
	nonConvexTV = tuning{exact: nonConvex.Exact, noisy: nonConvex.Noisy, lambda: byDeviation(0.3)}
	logTV       = tuning{
		// Frequent reweighting and strong relaxation keep the iteration restless while ε falls, as in annealing.
		exact: schedule(6, 1.85, dca.Options{MaxIterations: 16000, Tolerance: 1e-7,
			Smoothing: dca.Ramp{From: 1, To: 0.04}, Stiffness: dca.Ramp{From: 2, To: 150, Factor: 1.02}}),
		noisy: schedule(20, 1.6, dca.Options{MaxIterations: 2400, Tolerance: 1e-3,
			Smoothing: dca.Ramp{From: 2, To: 0.2}, Stiffness: dca.Ramp{From: 3, To: 100, Factor: 1.15}}),
		lambda: byDeviation(0.2),
	}

	frameSchedule = schedule(8, 1.85, dca.Options{MaxIterations: 200, Tolerance: 1.2e-2, Stiffness: dca.Ramp{From: 40}})
	convexFrame   = tuning{exact: frameSchedule, noisy: frameSchedule, lambda: byVariance(1.5), keepsSamples: true}

	reweighting = schedule(8, 1.85, dca.Options{MaxIterations: 200, Tolerance: 1.2e-2,
		Stiffness: dca.Ramp{From: 40, To: 320, Factor: 2}, Stall: 0.7})
	reweightedFrame = tuning{exact: reweighting, noisy: reweighting, lambda: byVariance(2.5), keepsSamples: true,
		smoothing: aboveNoise, separatesPhase: true}
)

// annealingShare is the part of the iterations over which ε falls. A higher limit on them
// therefore buys a slower fall, which finds the image from fewer samples.
const annealingShare = 0.4

// settings returns the iteration, with the default limit if maxIterations is 0.
func (t tuning) settings(lambda float64, noise noiseLevel, maxIterations int) admm.Settings {
	settings := t.noisy
	if lambda == 0 {
		settings = t.exact
	}
	loop := &settings.Loop
	loop.MaxIterations = cmp.Or(maxIterations, loop.MaxIterations)
	if ramp := &loop.Smoothing; ramp.To > 0 {
		steps := annealingShare * float64(min(loop.MaxIterations, 1e9)) / float64(settings.Inner)
		ramp.Factor = math.Pow(ramp.To/ramp.From, 1/max(steps, 1))
	}
	if t.smoothing != nil {
		loop.Smoothing = dca.Ramp{From: t.smoothing(noise)}
	}
	return settings
}
