// Package solve is the fourth stage of a reconstruction. It holds the table of models, sets
// their weights and schedules, and runs the solver.
package solve

import (
	"cmp"
	"math"
	"runtime"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/internal/engine/admm"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/suggest"
	"github.com/mrirecon/mrirecon/penalties"
)

// Options has the fields of the root package's options that concern the model and the solver.
type Options struct {
	Model, Constraint, Precision     string
	Lambda, Alpha, Gamma, TimeWeight *float64
	Penalty                          penalties.Penalty
	Denoise, WrapTime                bool
	MaxIterations, Threads           int
	Tolerance                        float64
}

// Plan is Options checked, with names and defaults resolved.
type Plan struct {
	Options
	model      model
	parameters parameters
	bounds     bounds
	precision  admm.Precision
	// level is that of the self-tuning model, if another part of the scan has settled it.
	level float64
	// steps, if set, is the number of outer steps, whatever the residual.
	steps int
}

var precisions = map[string]admm.Precision{"": admm.Mixed, "auto": admm.Mixed, "single": admm.Single, "double": admm.Double}

// NewPlan checks the options. Its error is a [*scan.OptionError].
func NewPlan(o Options) (*Plan, error) {
	m, err := findModel(o.Model)
	if err != nil {
		return nil, err
	}
	if o.Penalty != nil {
		if m, err = m.with(o.Penalty); err != nil {
			return nil, err
		}
	}
	p := &Plan{Options: o, model: m, parameters: parameters{num.Or(o.Alpha, m.alpha), num.Or(o.Gamma, m.gamma), 1}}
	if p.bounds, err = parseBounds(o.Constraint); err != nil {
		return nil, err
	}
	if err := cmp.Or(CheckRange("Lambda", num.Or(o.Lambda, 0)), CheckRange("Alpha", p.parameters.alpha),
		CheckRange("Gamma", p.parameters.gamma), CheckRange("TimeWeight", num.Or(o.TimeWeight, 0)), CheckRange("Tolerance", o.Tolerance),
		CheckRange("MaxIterations", float64(o.MaxIterations)), CheckRange("Threads", float64(o.Threads))); err != nil {
		return nil, err
	}
	var known bool
	if p.precision, known = precisions[o.Precision]; !known {
		return nil, scan.BadOption("Precision", "%q is not auto, single or double", o.Precision)
	}
	if p.Threads == 0 || p.Threads > runtime.GOMAXPROCS(0) {
		p.Threads = runtime.GOMAXPROCS(0)
	}
	return p, p.checkParameters()
}

// CheckRange refuses an option that is negative or not finite.
func CheckRange(option string, value float64) error {
	if !(value >= 0) || math.IsInf(value, 0) {
		return scan.BadOption(option, "%g is out of range: it must be finite and not negative", value)
	}
	return nil
}

func findModel(name string) (model, error) {
	var names []string
	for _, m := range models {
		if m.name == name {
			return m, nil
		}
		names = append(names, m.name)
	}
	if nearest := suggest.Nearest(name, names); nearest != "" {
		return model{}, scan.BadOption("Model", "there is no model %q; did you mean %s?", name, nearest)
	}
	return model{}, scan.BadOption("Model", "there is no model %q; choose from %s", name, strings.Join(names, ", "))
}

// with returns the model with the user's penalty in place of its first, which has its own parameters.
func (m model) with(penalty penalties.Penalty) (model, error) {
	if m.terms == nil {
		return m, scan.BadOption("Penalty", "the model %s has no penalty that can be replaced", m.name)
	}
	if err := admm.CheckPenalty(penalty, m.terms[0].grouping); err != nil {
		return m, scan.BadOption("Penalty", "%v", err)
	}
	m.name, m.alpha, m.gamma, m.terms = m.name+" with a penalty of your own", 0, 0, slices.Clone(m.terms)
	m.terms[0].penalty = func(parameters) penalties.Penalty { return penalty }
	return m, nil
}

func (p *Plan) checkParameters() error {
	m := p.model
	switch {
	case p.Alpha != nil && m.alpha == 0:
		return scan.BadOption("Alpha", "the model %s has no α", m.name)
	case p.Gamma != nil && m.gamma == 0:
		return scan.BadOption("Gamma", "the model %s has no γ", m.name)
	case !p.Penalised() && num.Or(p.Lambda, 0) > 0:
		return scan.BadOption("Lambda", "the model %s has no penalty to weigh", m.name)
	}
	for _, t := range m.terms {
		// With the default γ, only α can be at fault.
		if err := t.penalty(parameters{p.parameters.alpha, m.gamma, 1}).Validate(); err != nil {
			return scan.BadOption("Alpha", "%v", err)
		}
		if err := t.penalty(p.parameters).Validate(); err != nil {
			return scan.BadOption("Gamma", "%v", err)
		}
	}
	return nil
}

// terms returns the model's penalties for an image of the given shape.
func (p *Plan) terms(shape admm.Shape, axes admm.AxisWeights) []admm.Term {
	var terms []admm.Term
	for _, t := range p.model.terms {
		terms = append(terms, admm.Term{Transform: t.transform(shape, axes), Grouping: t.grouping, Weight: t.weight,
			Penalty: func(smoothing float64) penalties.Penalty {
				return t.penalty(parameters{p.parameters.alpha, p.parameters.gamma, smoothing})
			}})
	}
	return terms
}

// settings returns the model's schedule with the user's limits.
func (p *Plan) settings(lambda float64, noise noiseLevel) admm.Settings {
	s := p.model.tuning.settings(lambda, noise, p.MaxIterations)
	s.Loop.Tolerance = cmp.Or(p.Tolerance, s.Loop.Tolerance)
	s.Precision, s.Threads = p.precision, p.Threads
	return s
}

// Penalised reports whether the model has a penalty, and so needs the solver.
func (p *Plan) Penalised() bool { return p.model.terms != nil || p.model.tuning.linear }

// Real reports whether the constraint makes the image real.
func (p *Plan) Real() bool { return p.bounds.real }

// CanKeepSamples reports whether the model puts the measured samples back at the end, unless it is told to denoise.
func (p *Plan) CanKeepSamples() bool { return p.model.tuning.keepsSamples && !p.bounds.real }

// DiffersInTime reports whether the model takes differences between frames.
func (p *Plan) DiffersInTime() bool {
	return p.model.name != locallyLowRank.name && !p.model.tuning.linear
}

// SeparatesPhase reports whether the model takes a smooth phase out of the image.
func (p *Plan) SeparatesPhase(s scan.Samples, givenMaps bool) bool {
	return p.model.tuning.separatesPhase && !p.bounds.real && (s.Coils == 1 && !givenMaps || p.tunesItself(s))
}
