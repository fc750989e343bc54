// Package dca is the outer loop of the difference-of-convex algorithm: replace a
// non-convex penalty by a convex one that touches it at the current point, solve that
// problem, and repeat. Images and 1-D signals both run on it.
package dca

import (
	"context"
	"errors"
	"math"
)

// Problem is a minimisation that keeps its own current point.
type Problem interface {
	// Linearize rebuilds the convex problem at the current point.
	Linearize(stage Stage) error
	// Solve moves the current point towards the convex problem's minimum,
	// in at most stage.Budget inner iterations.
	Solve(ctx context.Context, stage Stage) (Step, error)
}

// Stage describes the outer step that is about to run.
type Stage struct {
	// Index counts outer steps from 0.
	Index int
	// Smoothing and Stiffness are the present values of the two ramps of Options.
	Smoothing, Stiffness float64
	// Budget is the number of inner iterations left.
	Budget int
}

// Step is what one call of Solve achieved.
type Step struct {
	// Iterations is the number of inner iterations spent.
	Iterations int
	// Residual is the relative distance from a stationary point, as the problem measures it.
	Residual float64
}

// Options controls Minimize. The zero value runs up to 100 steps to a residual of 1e-8.
type Options struct {
	// MaxSteps bounds the outer steps. Zero means 100, or no bound if MaxIterations is set.
	MaxSteps int
	// MaxIterations bounds the inner iterations of all steps together. Zero means no bound.
	MaxIterations int
	// Tolerance is the residual at which the loop stops. Zero means 1e-8.
	Tolerance float64
	// Smoothing is a parameter of the penalty, such as the ε of a logarithm, that moves
	// first; the loop does not stop on its tolerance before it has arrived. Stiffness is
	// one of the inner solver, such as ρ, that moves after that.
	Smoothing, Stiffness Ramp
	// Stall, if set, holds Stiffness still for as long as each step brings the residual
	// under this share of the one before.
	Stall float64
	// Progress, if set, is called after every step.
	Progress func(Status)
}

// Status is the state of the loop after a step.
type Status struct {
	// Steps and Iterations count the outer steps and inner iterations so far.
	Steps, Iterations int
	// Residual is that of the last step.
	Residual float64
	// Converged reports that the residual met the tolerance. For a non-convex penalty
	// that marks a stationary point, which need not be the global minimum.
	Converged bool
}

// ErrDiverged reports a residual that is not a number.
var ErrDiverged = errors.New("the iteration diverged")

// Minimize runs the loop until it converges, uses up its limits, or ctx ends.
// Running out of steps is no error: the status says so.
func Minimize(ctx context.Context, problem Problem, options Options) (Status, error) {
	options, err := options.withDefaults()
	if err != nil {
		return Status{}, err
	}
	var status Status
	stage := Stage{Smoothing: options.Smoothing.From, Stiffness: options.Stiffness.From}
	for !status.Converged && status.Steps < options.MaxSteps && status.Iterations < options.MaxIterations {
		if err := ctx.Err(); err != nil {
			return status, err
		}
		stage.Index, stage.Budget = status.Steps, options.MaxIterations-status.Iterations
		if err := problem.Linearize(stage); err != nil {
			return status, err
		}
		step, err := problem.Solve(ctx, stage)
		if err != nil {
			return status, err
		}
		if math.IsNaN(step.Residual) {
			return status, ErrDiverged
		}
		moving := options.Smoothing.advance(&stage.Smoothing)
		gaining := options.Stall > 0 && (status.Steps == 0 || step.Residual < options.Stall*status.Residual)
		if !moving && !gaining {
			options.Stiffness.advance(&stage.Stiffness)
		}
		status = Status{
			Steps:      status.Steps + 1,
			Iterations: status.Iterations + max(step.Iterations, 1),
			Residual:   step.Residual,
			Converged:  !moving && step.Residual <= options.Tolerance,
		}
		if options.Progress != nil {
			options.Progress(status)
		}
	}
	return status, nil
}

func (o Options) withDefaults() (Options, error) {
	if o.MaxSteps < 0 || o.MaxIterations < 0 || !(o.Tolerance >= 0) || !(o.Stall >= 0) {
		return o, errors.New("the limits, the tolerance and the stall must not be negative")
	}
	if o.MaxSteps == 0 {
		o.MaxSteps = 100
		if o.MaxIterations > 0 {
			o.MaxSteps = math.MaxInt
		}
	}
	if o.MaxIterations == 0 {
		o.MaxIterations = math.MaxInt
	}
	if o.Tolerance == 0 {
		o.Tolerance = 1e-8
	}
	return o, errors.Join(o.Smoothing.validate(), o.Stiffness.validate())
}
