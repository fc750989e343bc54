package solve

import (
	"github.com/mrirecon/mrirecon/dca"
	"github.com/mrirecon/mrirecon/internal/engine/admm"
	"github.com/mrirecon/mrirecon/internal/engine/differences"
	"github.com/mrirecon/mrirecon/internal/engine/frames"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// SeriesModel is the default for a scan that has frames.
const SeriesModel = "low-rank-dct"

var (
	lowRankDCT = model{name: SeriesModel, summary: "sliding DCT of a series' principal components, and local low rank: the best on series",
		terms: []term{{componentDCT, logarithm, admm.LocalEnergy, 1}, {localRank(10), logarithm, admm.Isotropic, 0.5},
			{changeInTime, logarithm, admm.LocalEnergy, 3}},
		tuning: tuning{exact: learning, noisy: learning, lambda: seriesLambda, smoothing: seriesSmoothing, keepsSamples: true, separatesPhase: true,
			adaptive: true, ofSeries: true}}
	locallyLowRank = model{name: "llr", summary: "locally low rank: ℓ1 of a series' singular values around each pixel",
		terms:  []term{{localRank(1), l1, admm.Isotropic, 1}},
		tuning: tuning{exact: thresholding, noisy: thresholding, lambda: lowRankLambda, smoothing: seriesSmoothing, keepsSamples: true}}

	learning = schedule(8, 1.85, dca.Options{MaxIterations: 200, Tolerance: 1.2e-2,
		Stiffness: dca.Ramp{From: 15, To: 320, Factor: 2}, Stall: 0.7})
	thresholding = schedule(5, 1.85, dca.Options{MaxIterations: 300, Tolerance: 4e-3, Stiffness: dca.Ramp{From: 10}})
)

func seriesLambda(n noiseLevel) float64    { return 0.9 * n.sigma * n.sigma }
func seriesSmoothing(n noiseLevel) float64 { return 0.02 + 0.6*n.sigma }
func lowRankLambda(n noiseLevel) float64   { return 7 * n.sigma * n.sigma }

// seriesTuner lets the misfit of a pilot fit raise a series' weight. The schedule stays its own.
func (p *Plan) seriesTuner(problem *admm.Problem, noise float64) *tuner {
	t := &tuner{noise: noise, level: noise, lambda: p.Lambda, rule: func(level float64) float64 {
		return max(seriesLambda(noiseLevel{sigma: level}), smallestLambda)
	}}
	problem.Lambda = t.automatic()
	return t
}

// onComponents marks a transform of the series' principal components in time.
type onComponents struct{ admm.Transform }

func componentDCT(shape admm.Shape, axes admm.AxisWeights) admm.Transform {
	axes.Time = 0
	dct := frames.New(frames.DCT, shape, axes, true)
	if shape.Frames == 1 {
		return dct
	}
	return onComponents{dct}
}

// singularValues stands in the place of a transform, for an admm.LowRank of some strength.
type singularValues struct {
	admm.Transform
	strength float64
}

func localRank(strength float64) func(admm.Shape, admm.AxisWeights) admm.Transform {
	return func(admm.Shape, admm.AxisWeights) admm.Transform { return singularValues{strength: strength} }
}

// weighted is a transform of one band, with a weight that leaves its split as it is.
type weighted struct {
	admm.Transform
	weight float64
}

// Bands implements admm.Transform.
func (w weighted) Bands() []float64 { return []float64{w.weight} }

// changeInTime is the difference between neighbouring frames, which principal components know
// nothing of. It is scaled so that it stiffens the step for the image little.
func changeInTime(shape admm.Shape, axes admm.AxisWeights) admm.Transform {
	if shape.Frames == 1 || axes.Time == 0 {
		return nil
	}
	return weighted{differences.NewInTime(shape, admm.AxisWeights{Time: 0.2, WrapTime: axes.WrapTime}), 0.5 * axes.Time}
}

// penalise gives a problem the model's penalties, less those that its shape has no use for.
func (p *Plan) penalise(problem *admm.Problem, axes admm.AxisWeights) {
	for _, t := range p.terms(problem.Shape, axes) {
		switch transform := t.Transform.(type) {
		case nil:
		case singularValues:
			problem.LowRank = &admm.LowRank{Penalty: t.Penalty, Weight: t.Weight, Strength: transform.strength, Floor: 0.1}
		case onComponents:
			t.Transform, t.OnComponents = transform.Transform, true
			problem.Terms = append(problem.Terms, t)
		default:
			problem.Terms = append(problem.Terms, t)
		}
	}
}

// checkFrames refuses a single image to a model that only compares frames.
func (p *Plan) checkFrames(problem *admm.Problem) error {
	if problem.Frames == 1 && len(problem.Terms) == 0 && problem.LowRank != nil {
		return scan.BadOption("Model", "the model %s compares the frames of a series, and this scan has one; name its frame axis, or choose another model", p.Model)
	}
	return nil
}
