package cs1d

import (
	"math"

	"github.com/mrirecon/mrirecon/dca"
	"github.com/mrirecon/mrirecon/internal/num"
)

// parameters are those of a penalty, with the defaults filled in.
type parameters struct {
	alpha, gamma, eta, power, scale float64
	// continuation is the route by which scale is reached.
	continuation dca.Ramp
}

// chooseParameters fills in the defaults. Those that have a unit follow size, the modulus of
// the largest entry, so that they suit data in any units.
func (r *run) chooseParameters(size float64) parameters {
	m := r.model
	p := parameters{
		alpha: num.Or(r.Alpha, 1),
		gamma: num.Or(r.Gamma, 1/(1+m.ridge/size)),
		eta:   num.Or(r.Eta, 1),
		power: num.Or(r.Power, 0.5),
		scale: num.Or(r.Scale, m.scale*size),
	}
	if m.Name == "springback" && r.Alpha == nil {
		p.alpha = r.springbackAlpha()
	}
	if m.Name == "l1" {
		p.power = 1
	}
	if r.Scale == nil && m.knee > 0 && !r.fit.constrained() {
		p.scale = m.knee * r.fit.lambda / r.columnPower
	}
	p.continuation = dca.Ramp{From: p.scale}
	if r.Scale == nil && p.scale > 0 && p.scale < size && !m.staged {
		p.continuation = dca.Ramp{From: size, To: p.scale, Factor: 0.6}
	}
	return p
}

// springbackAlpha is the rule of the springback paper: the largest α that is sure to keep the
// penalty positive, but no less than a floor when A is ill-conditioned.
func (r *run) springbackAlpha() float64 {
	s := r.spectrum()
	alpha := min(0.7, 2*math.Sqrt(s.smallest)/(r.bNorm+r.fit.epsilon))
	switch {
	case s.largest <= 5*5*s.smallest:
		return alpha
	case r.fit == fit{}:
		return max(alpha, 0.5)
	}
	return max(alpha, 0.4)
}

// report names the parameters that the model has.
func (p parameters) report(m *model) map[string]float64 {
	report := map[string]float64{}
	for option, value := range map[string]float64{"Alpha": p.alpha, "Gamma": p.gamma, "Eta": p.eta, "Power": p.power, "Scale": p.scale} {
		if m.takes(option) {
			report[option] = value
		}
	}
	return report
}
