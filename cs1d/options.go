package cs1d

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/suggest"
	"github.com/mrirecon/mrirecon/penalties"
)

// Options selects a model and a solver. The zero value fits b exactly with the model "auto".
// Write an optional number as in Lambda: new(0.01). Setting an option that the model or
// solver lacks is an error.
type Options struct {
	// Model is a name from [Models]. Empty means "auto".
	Model string
	// Solver is one of the model's solvers. Empty means its first.
	Solver string
	// Penalty, if set, is minimised in place of the model's own, and carries its own parameters.
	// Model may then be empty, and the result names it "custom". The solvers admm and fista call
	// its Shrink; exact, newton, dca-admm and ista call its Linearize. [CrossValidate] calls it
	// from several goroutines at once.
	Penalty penalties.Penalty

	// Lambda, if positive, selects min ½‖Ax−b‖² + Lambda·P(x), in the units of the data.
	// Nil or zero fits b to within Epsilon. [CrossValidate] chooses it from the data.
	Lambda *float64
	// Epsilon, without a Lambda, selects min P(x) subject to ‖Ax−b‖ ≤ Epsilon.
	Epsilon float64

	// NonNegative adds the constraint x ≥ 0, which leaves the intercept free. It needs real data.
	NonNegative bool

	// Alpha, Gamma and Eta are the parameters of the penalties that have them, and Power is
	// the exponent of lp, irl1 and mirl1. Nil means a default, which [Result] reports.
	Alpha, Gamma, Eta, Power *float64
	// Scale is the size of entry at which a penalty bends: a of tl1, b of mcp, the knee of
	// scad, the cap of capped-l1, and ε of the others. Nil chooses it from the data, and
	// reaches it by continuation.
	Scale *float64
	// Weights are those of weighted-l1: one for each unknown, none negative.
	Weights []float64
	// Sparsity is the number of nonzeros that l0 keeps.
	Sparsity int

	// Intercept adds an unpenalised constant to Ax. Standardize penalises x as if each
	// column had a mean square of 1, after centring if there is an intercept; X is still in
	// the units of A. Both need a [Matrix].
	Intercept, Standardize bool

	// Rho is the penalty parameter of the ADMM solvers and d-lpmm. Zero chooses it from the data.
	Rho float64
	// ColdStart starts from 0 and not from the ℓ1 solution.
	ColdStart bool
	// MaxIterations bounds the solver's iterations after its start, and Tolerance is the
	// relative change at which it stops. Zero means the solver's default.
	MaxIterations int
	Tolerance     float64
	// Threads bounds the folds that [CrossValidate] runs at once on a [Matrix]. Zero means
	// one for each core. Results do not depend on it.
	Threads int
	// Progress, if set, is called as work completes. Calls never overlap.
	Progress func(Progress)
}

func (o Options) lambda() float64 { return num.Or(o.Lambda, 0) }

// Progress describes a solve that is under way.
type Progress struct {
	// Done and Total count outer steps in [Solve], or penalties if the model is auto; values
	// of λ in [Path]; and folds in [CrossValidate]. A solver that converges stops before Total.
	Done, Total int
	// Objective is that of [Result] after an outer step of Solve, and otherwise 0.
	Objective float64
}

// OptionError reports an option that is out of range or does not fit the model.
type OptionError struct {
	// Option is the name of the field of [Options] or [Folds].
	Option string
	// Reason says what is wrong and what would be right.
	Reason string
}

// Error implements the error interface.
func (e *OptionError) Error() string { return e.Option + ": " + e.Reason }

func optionError(option, reason string) error { return &OptionError{option, reason} }

// Validate reports what can be found wrong with the options without seeing the data.
func (o Options) Validate() error {
	_, err := o.resolve(o.lambda() > 0)
	return err
}

// plan is a checked set of options.
type plan struct {
	Options
	model  *model
	solver *solver
}

func (o Options) resolve(penalised bool) (plan, error) {
	m, err := findModel(o.Model)
	if err == nil && o.Penalty != nil {
		m, err = customModel(m, o)
	}
	if err != nil {
		return plan{}, err
	}
	if o.Solver == "" {
		o.Solver = m.Solvers[0]
	}
	if !slices.Contains(m.Solvers, o.Solver) {
		return plan{}, optionError("Solver", fmt.Sprintf("%q does not solve %s: choose from %s", o.Solver, m.Name, strings.Join(m.Solvers, ", ")))
	}
	p := plan{o, m, findSolver(o.Solver)}
	if err := p.checkRanges(); err != nil {
		return p, err
	}
	if err := p.checkParameters(); err != nil {
		return p, err
	}
	return p, p.checkForm(penalised)
}

func findModel(name string) (*model, error) {
	if name == "" {
		name = "auto"
	}
	var names []string
	for _, m := range models {
		if m.Name == name {
			return &m, nil
		}
		names = append(names, m.Name)
	}
	return nil, optionError("Model", suggest.Unknown("model", name, names))
}

func (p plan) checkRanges() error {
	for _, n := range []struct {
		option   string
		value    *float64
		most     float64
		positive bool
	}{
		{"Lambda", p.Lambda, math.MaxFloat64, false},
		{"Epsilon", &p.Epsilon, math.MaxFloat64, false},
		{"Rho", &p.Rho, math.MaxFloat64, false},
		{"Tolerance", &p.Tolerance, 1, false},
		{"Alpha", p.Alpha, p.model.largestAlpha(), false},
		{"Gamma", p.Gamma, 1, false},
		{"Eta", p.Eta, 1, false},
		{"Power", p.Power, 1, true},
		{"Scale", p.Scale, math.MaxFloat64, true},
	} {
		if n.value == nil || *n.value >= 0 && *n.value <= n.most && (*n.value > 0 || !n.positive) {
			continue
		}
		lower, upper := "at least 0", "finite"
		if n.positive {
			lower = "above 0"
		}
		if n.most == 1 {
			upper = "at most 1"
		}
		return optionError(n.option, fmt.Sprintf("%g is out of range: it must be %s and %s", *n.value, lower, upper))
	}
	if p.MaxIterations < 0 {
		return optionError("MaxIterations", "it must not be negative")
	}
	if p.Threads < 0 {
		return optionError("Threads", "it must not be negative")
	}
	if j := slices.IndexFunc(p.Weights, func(w float64) bool { return w < 0 || notFinite(w) }); j >= 0 {
		return optionError("Weights", fmt.Sprintf("weight %d is %g: each must be finite and at least 0", j, p.Weights[j]))
	}
	return nil
}

func (p plan) checkParameters() error {
	for _, given := range []struct {
		option string
		set    bool
	}{
		{"Alpha", p.Alpha != nil}, {"Gamma", p.Gamma != nil}, {"Eta", p.Eta != nil}, {"Power", p.Power != nil},
		{"Scale", p.Scale != nil}, {"Weights", p.Weights != nil}, {"Sparsity", p.Sparsity != 0},
	} {
		if given.set && p.model.custom {
			return optionError(given.option, "a Penalty carries its own parameters: leave it out")
		}
		if given.set && !p.model.takes(given.option) {
			return optionError(given.option, fmt.Sprintf("the model %s has no such parameter: leave it out, or choose from %s",
				p.model.Name, strings.Join(modelsTaking(given.option), ", ")))
		}
	}
	switch {
	case p.model.takes("Weights") && p.Weights == nil:
		return optionError("Weights", "weighted-l1 needs one weight for each unknown")
	case p.model.takes("Sparsity") && p.Sparsity <= 0:
		return optionError("Sparsity", "l0 needs the number of nonzeros to keep")
	case p.Rho > 0 && !p.solver.takesRho:
		return optionError("Rho", fmt.Sprintf("the solver %s has no such parameter: leave it out", p.Solver))
	case p.Scale != nil && p.Solver == "irls":
		return optionError("Scale", "irls lowers its own smoothing: leave it out")
	case p.NonNegative && p.Solver == "irls":
		return optionError("NonNegative", "irls cannot keep x non-negative: choose another solver")
	case p.ColdStart && (p.model.ratio || p.model.Name == "auto"):
		return optionError("ColdStart", fmt.Sprintf("%s needs the ℓ1 solution to start from", p.model.Name))
	}
	return nil
}

func (p plan) checkForm(penalised bool) error {
	if penalised && p.Epsilon > 0 {
		return optionError("Epsilon", "give a lambda or an epsilon, not both")
	}
	form := equality
	if penalised {
		form = weighed
	} else if p.Epsilon > 0 {
		form = ball
	}
	allowed := p.solver.forms
	if p.Solver == "ista" && p.model.staged {
		allowed |= equality // the paper's last λ stands in for 0
	}
	if allowed&form != 0 {
		return nil
	}
	reason := map[forms]string{equality: "needs a lambda", weighed: "takes no lambda", ball: "takes no epsilon"}[form]
	return optionError("Solver", fmt.Sprintf("%s %s; the solvers of %s are %s", p.Solver, reason, p.model.Name, strings.Join(p.model.Solvers, ", ")))
}
