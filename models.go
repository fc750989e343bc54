package mrirecon

import (
	"github.com/mrirecon/mrirecon/dca"
	"github.com/mrirecon/mrirecon/internal/frames"
	sb "github.com/mrirecon/mrirecon/internal/splitbregman"
	"github.com/mrirecon/mrirecon/internal/tv"
	"github.com/mrirecon/mrirecon/penalties"
)

// DefaultModel is the model that measures best on real scans.
const DefaultModel = "log-dct"

// ModelInfo describes a model.
type ModelInfo struct {
	// Name is the value for Options.Model.
	Name string
	// Summary says in one line what the model penalises.
	Summary string
}

// Models lists the models.
func Models() []ModelInfo {
	infos := make([]ModelInfo, len(models))
	for i, m := range models {
		infos[i] = ModelInfo{m.name, m.summary}
	}
	return infos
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
	transform func(sb.Shape, sb.AxisWeights) sb.Transform
	penalty   func(parameters) penalties.Penalty
	grouping  sb.Grouping
	weight    float64
}

type parameters struct{ alpha, gamma, smoothing float64 }

func differences(shape sb.Shape, axes sb.AxisWeights) sb.Transform { return tv.New(shape, axes) }

func frame(bank frames.Bank) func(sb.Shape, sb.AxisWeights) sb.Transform {
	return func(shape sb.Shape, axes sb.AxisWeights) sb.Transform { return frames.New(bank, shape, axes) }
}

func l1(parameters) penalties.Penalty           { return penalties.L1{} }
func l1l2(p parameters) penalties.Penalty       { return penalties.L1L2{Alpha: p.alpha} }
func dcen(p parameters) penalties.Penalty       { return penalties.DCEN{Alpha: p.alpha, Gamma: p.gamma} }
func springback(p parameters) penalties.Penalty { return penalties.Springback{Alpha: p.alpha} }
func l1OverL2(parameters) penalties.Penalty     { return penalties.L1OverL2{} }
func mcp(p parameters) penalties.Penalty        { return penalties.MCP{B: 1 / p.alpha} }
func logarithm(p parameters) penalties.Penalty  { return penalties.Log{Epsilon: p.smoothing} }

func dct(shape sb.Shape, axes sb.AxisWeights) sb.Transform {
	banks := []frames.Bank{frames.DCT2, frames.DCT4, frames.DCT6, frames.DCT8}
	if knob("tbank", 0) > 0 {
		frames.TimeBank, frames.DepthBank = banks[int(knob("tbank", 2))/2-1], banks[int(knob("zbank", 2))/2-1]
	}
	return frames.New(banks[int(knob("bank", 4))/2-1], shape, axes)
}

var models = []model{
	{"log-dct", "sliding DCT, reweighted by local energy: the best on anatomy", []term{{dct, logarithm, sb.LocalEnergy, 1}}, 0, 0, reweightedFrame},
	{"log-dct-tv", "log-dct plus isotropic TV", []term{{dct, logarithm, sb.LocalEnergy, 1}, {differences, l1, sb.Isotropic, 0.05}}, 0, 0, reweightedFrame},
	{"log-wavelet", "undecimated Haar wavelets, reweighted by local energy", []term{{frame(frames.Haar), logarithm, sb.LocalEnergy, 1}}, 0, 0, reweightedFrame},
	{"dct", "ℓ1 of a sliding DCT (convex)", []term{{dct, l1, sb.Separate, 1}}, 0, 0, convexFrame},
	{"wavelet", "ℓ1 of undecimated db2 wavelets (convex)", []term{{frame(frames.Daubechies), l1, sb.Separate, 1}}, 0, 0, convexFrame},
	{"dcen-dct", "DCEN of a sliding DCT", []term{{dct, dcen, sb.Separate, 1}}, 0.5, 0.99, convexFrame},
	{"dcen-tv", "DCEN of the gradient: γ(ℓ1 − α·ℓ2) + (1−γ)ℓ2² at each pixel", []term{{differences, dcen, sb.Separate, 1}}, 1, 0.99, tiltedTV},
	{"l1-l2-tv", "ℓ1 − α·ℓ2 of the gradient at each pixel", []term{{differences, l1l2, sb.Separate, 1}}, 1, 0, tiltedTV},
	{"tv", "anisotropic total variation (convex)", []term{{differences, l1, sb.Separate, 1}}, 0, 0, convexTV},
	{"iso-tv", "isotropic total variation (convex)", []term{{differences, l1, sb.Isotropic, 1}}, 0, 0, convexTV},
	{"mctv", "minimax-concave penalty of each difference, flat beyond 1/α", []term{{differences, mcp, sb.Separate, 1}}, 1, 0, tiltedTV},
	{"iso-mctv", "minimax-concave penalty of the gradient's length", []term{{differences, mcp, sb.Isotropic, 1}}, 1, 0, tiltedTV},
	{"l1-over-l2-tv", "ℓ1/ℓ2 of the whole gradient", []term{{differences, l1OverL2, sb.Global, 1}}, 0, 0, tiltedTV},
	{"springback-tv", "ℓ1 − (α/2)ℓ2² of the gradient", []term{{differences, springback, sb.Separate, 1}}, 0.8, 0, tiltedTV},
	{"log-tv", "logarithm of the gradient with a falling ε: exact from the fewest samples", []term{{differences, logarithm, sb.PixelWeight, 1}}, 0, 0, logTV},
	{name: "zero-fill", summary: "no penalty: the inverse transform, or gridding off the grid"},
}

// tuning is how a family of models is solved.
type tuning struct {
	// schedule returns the iteration for a λ and a noise level, both on the solver's scale.
	schedule func(lambda, noise float64) sb.Settings
	// lambdaPerNoise gives the automatic λ.
	lambdaPerNoise float64
	// keepsSamples marks models for anatomy, whose residual holds detail as well as noise.
	keepsSamples bool
}

func steady(value float64) dca.Ramp { return dca.Ramp{From: value} }

func knobbed(s sb.Settings) sb.Settings {
	if v := knob("coil", 0); v > 0 {
		sb.CoilShare = v
	}
	s.Inner, s.Relaxation = int(knob("inner", float64(s.Inner))), knob("relax", s.Relaxation)
	for name, r := range map[string]*dca.Ramp{"eps": &s.Loop.Smoothing, "rho": &s.Loop.Stiffness} {
		r.From, r.To, r.Factor = knob(name, r.From), knob(name+"To", r.To), knob(name+"By", r.Factor)
	}
	return s
}

func tvSchedule(lambda, _ float64) sb.Settings {
	if lambda > 0 {
		return sb.Settings{Inner: 10, Relaxation: 1.7, Loop: dca.Options{MaxIterations: 300, Tolerance: 2e-3, Stiffness: steady(20), Smoothing: steady(0.1)}}
	}
	return sb.Settings{Inner: 50, Relaxation: 1.6, Loop: dca.Options{MaxIterations: 10000, Tolerance: 1e-7, Stiffness: steady(10)}}
}

var (
	convexTV = tuning{tvSchedule, 0.3, true}
	tiltedTV = tuning{tvSchedule, 0.3, false}
	logTV    = tuning{func(lambda, noise float64) sb.Settings {
		s := tvSchedule(lambda, noise)
		if lambda == 0 {
			s.Inner, s.Loop.MaxIterations = 40, 20000
			s.Loop.Smoothing, s.Loop.Stiffness = dca.Ramp{From: 1, To: 0.05, Factor: 0.97}, dca.Ramp{From: 5, To: 100, Factor: 1.15}
		}
		return s
	}, 0.3, false}
	convexFrame = tuning{func(lambda, noise float64) sb.Settings {
		return sb.Settings{Inner: 6, Relaxation: 1.6, Loop: dca.Options{MaxIterations: 60, Tolerance: 2e-3, Stiffness: steady(50), Smoothing: steady(0.05)}}
	}, 0.05, true}
	reweightedFrame = convexFrame
)
