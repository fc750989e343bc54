package solve

import (
	"github.com/mrirecon/mrirecon/internal/engine/admm"
	"github.com/mrirecon/mrirecon/internal/engine/differences"
	"github.com/mrirecon/mrirecon/internal/engine/frames"
	"github.com/mrirecon/mrirecon/penalties"
)

// DefaultModel is the model that measures best on real scans.
const DefaultModel = "adaptive-dct"

// Models yields the name of each model, with a line on what it penalises.
func Models(yield func(name, summary string) bool) {
	for _, m := range models {
		if !yield(m.name, m.summary) {
			return
		}
	}
}

// model is a sum of penalties on transforms, with the schedules that solve it.
type model struct {
	name, summary string
	terms         []term
	// alpha and gamma are the defaults of the parameters, or 0 if the model has none.
	alpha, gamma float64
	tuning       tuning
}

type term struct {
	transform func(admm.Shape, admm.AxisWeights) admm.Transform
	penalty   func(parameters) penalties.Penalty
	grouping  admm.Grouping
	weight    float64
}

type parameters struct{ alpha, gamma, smoothing float64 }

func gradient(shape admm.Shape, axes admm.AxisWeights) admm.Transform {
	return differences.New(shape, axes)
}

func frame(bank frames.Bank, adaptive bool) func(admm.Shape, admm.AxisWeights) admm.Transform {
	return func(shape admm.Shape, axes admm.AxisWeights) admm.Transform {
		return frames.New(bank, shape, axes, adaptive)
	}
}

func l1(parameters) penalties.Penalty           { return penalties.L1{} }
func l1l2(p parameters) penalties.Penalty       { return penalties.L1L2{Alpha: p.alpha} }
func dcen(p parameters) penalties.Penalty       { return penalties.DCEN{Alpha: p.alpha, Gamma: p.gamma} }
func springback(p parameters) penalties.Penalty { return penalties.Springback{Alpha: p.alpha} }
func l1OverL2(parameters) penalties.Penalty     { return penalties.L1OverL2{} }
func mcp(p parameters) penalties.Penalty        { return penalties.MCP{B: 1 / p.alpha} }
func logarithm(p parameters) penalties.Penalty  { return penalties.Log{Epsilon: p.smoothing} }

var dct, adaptiveDCT = frame(frames.DCT, false), frame(frames.DCT, true)

var models = []model{
	{DefaultModel, "sliding DCT, weighted by the scan's own noise and misfit: the best on anatomy", []term{{adaptiveDCT, logarithm, admm.LocalEnergy, 1}}, 0, 0, selfTuning},
	{"log-dct", "sliding DCT, reweighted by local energy", []term{{adaptiveDCT, logarithm, admm.LocalEnergy, 1}}, 0, 0, reweightedFrame},
	{"log-dct-tv", "log-dct plus isotropic TV", []term{{adaptiveDCT, logarithm, admm.LocalEnergy, 1}, {gradient, l1, admm.Isotropic, 0.2}}, 0, 0, reweightedFrame},
	{"log-wavelet", "undecimated Haar wavelets, reweighted by local energy", []term{{frame(frames.Haar, true), logarithm, admm.LocalEnergy, 1}}, 0, 0, reweightedFrame},
	{"dct", "ℓ1 of a sliding DCT (convex)", []term{{dct, l1, admm.Separate, 1}}, 0, 0, convexFrame},
	{"wavelet", "ℓ1 of undecimated db2 wavelets (convex)", []term{{frame(frames.Daubechies, false), l1, admm.Separate, 1}}, 0, 0, convexFrame},
	{"dcen-dct", "DCEN of a sliding DCT", []term{{dct, dcen, admm.Separate, 1}}, 0.5, 0.99, convexFrame},
	{"dcen-tv", "DCEN of the gradient: γ(ℓ1 − α·ℓ2) + (1−γ)ℓ2² at each pixel", []term{{gradient, dcen, admm.Separate, 1}}, 1, 0.99, nonConvexTV},
	{"l1-l2-tv", "ℓ1 − α·ℓ2 of the gradient at each pixel", []term{{gradient, l1l2, admm.Separate, 1}}, 1, 0, nonConvexTV},
	{"tv", "anisotropic total variation (convex)", []term{{gradient, l1, admm.Separate, 1}}, 0, 0, convexTV},
	{"iso-tv", "isotropic total variation (convex)", []term{{gradient, l1, admm.Isotropic, 1}}, 0, 0, convexTV},
	{"mctv", "minimax-concave penalty of each difference, flat beyond 1/α", []term{{gradient, mcp, admm.Separate, 1}}, 1, 0, nonConvexTV},
	{"iso-mctv", "minimax-concave penalty of the gradient's length", []term{{gradient, mcp, admm.Isotropic, 1}}, 1, 0, nonConvexTV},
	{"l1-over-l2-tv", "ℓ1/ℓ2 of the whole gradient", []term{{gradient, l1OverL2, admm.Global, 1}}, 0, 0, nonConvexTV},
	{"springback-tv", "ℓ1 − (α/2)ℓ2² of the gradient", []term{{gradient, springback, admm.Separate, 1}}, 0.5, 0, nonConvexTV},
	{"log-tv", "logarithm of the gradient with a falling ε: exact from the fewest samples", []term{{gradient, logarithm, admm.PixelWeight, 1}}, 0, 0, logTV},
	generalizedTV, lowRankDCT, locallyLowRank, sense,
	{name: "zero-fill", summary: "no penalty: the inverse transform, or gridding off the grid"},
}
