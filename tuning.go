package mrirecon

import (
	"math"

	"github.com/mrirecon/mrirecon/dca"
	sb "github.com/mrirecon/mrirecon/internal/splitbregman"
)

// tuning is how a family of models is solved. Its numbers are on the solver's scale, where
// the zero-filled image is 1 where it is bright.
type tuning struct {
	schedule func(lambda float64, noise noiseLevel) sb.Settings
	// lambda gives the automatic λ.
	lambda func(noise noiseLevel) float64
	// keepsSamples marks models for anatomy, whose residual holds detail as well as noise.
	keepsSamples bool
	// separatesPhase marks models whose weights adapt to the real and the imaginary part.
	separatesPhase bool
}

// noiseLevel is the standard deviation of one sample in each of some coils.
type noiseLevel struct {
	sigma float64
	coils int
}

func steady(value float64) dca.Ramp { return dca.Ramp{From: value} }

func knobbed(s sb.Settings) sb.Settings {
	if v := knob("coil", 0); v > 0 {
		sb.CoilShare = v
	}
	if v := knob("off", 0); v > 0 {
		sb.OffPenalty, sb.OffSteps, sb.OffMajor = v, int(knob("cg", 2)), knob("major", 0)
	}
	s.Inner, s.Relaxation = int(knob("inner", float64(s.Inner))), knob("relax", s.Relaxation)
	for name, r := range map[string]*dca.Ramp{"eps": &s.Loop.Smoothing, "rho": &s.Loop.Stiffness} {
		r.From, r.To, r.Factor = knob(name, r.From), knob(name+"To", r.To), knob(name+"By", r.Factor)
	}
	return s
}

func tvSchedule(lambda float64, _ noiseLevel) sb.Settings {
	if lambda > 0 {
		return sb.Settings{Inner: 10, Relaxation: 1.7, Loop: dca.Options{MaxIterations: 300, Tolerance: 3e-3, Stiffness: steady(10), Smoothing: steady(0.1)}}
	}
	return sb.Settings{Inner: 100, Relaxation: 1.2, Loop: dca.Options{MaxIterations: 10000, Tolerance: 1e-7, Stiffness: dca.Ramp{From: 3, To: 30, Factor: 1.04}}}
}

func frameSchedule(_ float64, noise noiseLevel) sb.Settings {
	epsilon := 0.02 + 0.3*noise.sigma*math.Sqrt(float64(noise.coils))
	return sb.Settings{Inner: 8, Relaxation: 1.85, Loop: dca.Options{MaxIterations: 200, Tolerance: 1.2e-2, Stiffness: steady(40), Smoothing: steady(epsilon)}}
}

func byVariance(factor float64) func(noiseLevel) float64 {
	return func(noise noiseLevel) float64 {
		return factor * noise.sigma * noise.sigma / math.Sqrt(float64(noise.coils))
	}
}

var (
	convexTV = tuning{tvSchedule, byVariance(5), true, false}
	tiltedTV = tuning{tvSchedule, byVariance(5), false, false}
	logTV    = tuning{func(lambda float64, noise noiseLevel) sb.Settings {
		s := tvSchedule(lambda, noise)
		if lambda == 0 {
			s.Inner, s.Relaxation, s.Loop.MaxIterations = 40, 1.6, 20000
			s.Loop.Smoothing, s.Loop.Stiffness = dca.Ramp{From: 2, To: 0.05, Factor: 0.97}, dca.Ramp{From: 2, To: 50, Factor: 1.15}
		}
		return s
	}, byVariance(5), false, false}
	convexFrame     = tuning{frameSchedule, byVariance(1), true, false}
	reweightedFrame = tuning{frameSchedule, byVariance(2.5), true, true}
)
