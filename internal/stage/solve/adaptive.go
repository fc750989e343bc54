package solve

import (
	"math"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/dca"
	"github.com/mrirecon/mrirecon/internal/engine/admm"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/penalties"
)

// With several coils, a scan has more samples than unknowns, so what a first fit leaves
// unexplained is evidence: it is the noise, plus whatever the maps cannot describe. The
// self-tuning model states its penalty in units of that level σ, as λ·ε·log(ε + s) with both
// λ and ε proportional to σ. That is a Wiener filter whose gains follow the local energy s².

var selfTuning = func() tuning {
	t := reweightedFrame
	t.adaptive = true
	return t
}()

const (
	// pilotSteps are the outer steps before the misfit is measured. Their weight comes from the
	// noise alone, so that a λ which is passed back retraces the same path.
	pilotSteps                        = 2
	lambdaOverLevel, epsilonOverLevel = 0.13, 0.45
	finestTolerance                   = 2e-3
	// oneCoilTolerance ends one image of one coil a step early, which costs hundredths of a dB.
	oneCoilTolerance = 1.6e-2
	// leastLevel stands in for the noise of a simulation that has none.
	leastLevel = 3e-4
)

// Adaptive reports whether the model works in units of the noise, and so wants the coils
// whitened from the data. An exact fit does not.
func (p *Plan) Adaptive() bool { return p.model.tuning.adaptive && num.Or(p.Lambda, 1) > 0 }

// Whitens reports whether the model weighs the coils by their noise, even without a noise scan.
func (p *Plan) Whitens() bool {
	return p.Adaptive() || p.model.tuning.linear && num.Or(p.Lambda, 1) > 0
}

// tunesItself reports whether the weight will follow the misfit, if the scan gets maps.
func (p *Plan) tunesItself(s scan.Samples) bool {
	return p.Adaptive() && s.Coils > 1 && (s.Frames == 1 || p.model.tuning.ofSeries) && diagonal(s)
}

// tuner sets a problem's weight while it is being solved.
type tuner struct {
	noise, level float64
	// rule gives λ for a level.
	rule func(level float64) float64
	// lambda is the user's, or nil until the pilot has ended.
	lambda *float64
	// settled, if it is not 0, is the level that another part of the scan has found.
	settled float64
}

func (t *tuner) automatic() float64 { return num.Rounded(t.rule(t.level)) }

// newTuner changes the problem and its settings to those of the pilot.
func (p *Plan) newTuner(problem *admm.Problem, settings *admm.Settings, noise float64) *tuner {
	noise = max(noise, leastLevel)
	if p.model.tuning.ofSeries {
		return p.seriesTuner(problem, noise)
	}
	factor := lambdaOverLevel
	t := &tuner{noise: noise, level: noise, rule: func(level float64) float64 { return factor * level }, lambda: p.Lambda, settled: p.level}
	// Gaps along several axes share the unfolding among more of the coils, which magnifies the noise less.
	if thinnedAxes(problem) > 1 {
		factor *= 0.6
	}
	problem.Lambda, problem.CoilStiffness = t.automatic(), 0.12
	penalty := problem.Terms[0].Penalty
	problem.Terms[0].Penalty = func(smoothing float64) penalties.Penalty { return penalty(smoothing * t.level) }
	settings.Inner = 6
	loop := &settings.Loop
	// A wider ε at first keeps aliasing from being taken for structure.
	loop.Smoothing = dca.Ramp{From: epsilonOverLevel * (1 << pilotSteps), To: epsilonOverLevel, Factor: 0.5}
	loop.Stiffness, loop.Stall = dca.Ramp{From: 40, To: 160, Factor: 2}, 0
	if p.Tolerance == 0 {
		// Steps smaller than the noise gain nothing.
		loop.Tolerance = min(max(noise, finestTolerance), loop.Tolerance)
	}
	return t
}

func thinnedAxes(problem *admm.Problem) (count int) {
	lengths := []int{problem.Z, problem.Y, problem.X}
	for axis, n := range lengths {
		// The middle half leaves out the edges that partial Fourier and partial echoes lack.
		middle := scan.Window(&array.Array[bool]{Shape: lengths, Data: problem.Masks}, axis, n/4, (n+1)/2)
		if !scan.ConstantAlong(middle.Data, (n+1)/2, scan.Stride(lengths, axis)) {
			count++
		}
	}
	return count
}

// afterStep ends the pilot when it is due.
func (t *tuner) afterStep(status dca.Status, data admm.Refitter) {
	if status.Steps == pilotSteps {
		if t.level = t.settled; t.level == 0 {
			t.level = max(t.noise, math.Sqrt(data.Misfit()))
		}
		data.SetLambda(t.weight())
	}
}

func (t *tuner) weight() float64 { return num.Or(t.lambda, t.automatic()) }
