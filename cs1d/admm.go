package cs1d

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/memory"
)

// admm splits x into a copy that fits the data and a copy z that goes through a prox.
// Under a constraint it splits off the misfit too, which is projected on the ball.
type admm struct {
	*problem
	tolerance float64
	// rho is the user's penalty parameter, or 0.
	rho float64

	fit fit
	// step is that of the prox, λ/ρ. It becomes longStep after polishing.
	step, longStep float64
	// x, u, slack and w are the fitting copy, its multiplier, the misfit and its multiplier.
	x, u, slack, w []float64
	// factor is that of the Gram matrix plus shift, and solved the last solution by
	// conjugate gradients.
	factor *cholesky
	shift  float64
	solved []float64
}

// largestFactor is the size up to which the Gram matrix is factorised once and for all.
const largestFactor = 3000

func newADMM(p *problem, tolerance, rho float64) *admm {
	return &admm{problem: p, tolerance: tolerance, rho: rho}
}

// minimize is the inner solver of the DCEN and springback papers.
func (a *admm) minimize(ctx context.Context, f *convex, fit fit, z []float64, budget int) (effort, error) {
	return a.run(ctx, splitting{prox: f.prox, fit: fit, slope: f.slope(z, a.unit())}, z, min(budget, max(5*a.entries(), 2000)))
}

// splitting is one task for admm.
type splitting struct {
	prox proximal
	fit  fit
	// slope is the steepness of the penalty.
	slope float64
	// stiffen raises ρ when the iteration is slow to settle, as a non-convex prox can cycle.
	stiffen bool
	// earliest is the first iteration at which to stop.
	earliest int
}

// defaultThreshold is the share of the largest entry that one prox step takes off.
const defaultThreshold = 0.05

// polishing is the number of iterations for which a warm start gets a short step. That is
// far faster if the support is right already, and far slower if it is not.
const polishing = 200

func (a *admm) start(s splitting, z []float64) {
	step := defaultThreshold * a.unit() / s.slope
	switch {
	case a.rho > 0 && s.fit.constrained():
		step = 1 / a.rho
	case a.rho > 0:
		step = s.fit.lambda / a.rho
	case !s.fit.constrained():
		step = min(step, s.fit.lambda/(1e-12*a.lipschitz()))
	}
	a.step, a.longStep, a.fit = step, step, s.fit
	a.x, a.u = make([]float64, a.columns), make([]float64, a.columns)
	a.slack, a.w, a.solved = make([]float64, a.rows), make([]float64, a.rows), make([]float64, a.rows)
	if !s.fit.constrained() && norm(z) > 0 {
		if a.rho == 0 {
			a.step = min(step, s.fit.lambda/a.columnPower)
		}
		// The multiplier that keeps z where it is, if that is a solution.
		misfit := make([]float64, a.rows)
		a.residual(misfit, z)
		a.adjoint(a.u, misfit)
		floats.Scale(a.step/s.fit.lambda, a.u)
	}
}

func (a *admm) scaleStep(factor float64) {
	a.step *= factor
	floats.Scale(factor, a.u)
	floats.Scale(factor, a.w)
}

// run iterates until the primal and dual residuals are both small, by the rule of Boyd et al.
func (a *admm) run(ctx context.Context, s splitting, z []float64, budget int) (effort, error) {
	if a.x == nil || s.fit != a.fit {
		a.start(s, z)
	}
	previous, pushed := make([]float64, a.columns), make([]float64, a.columns)
	gap := make([]float64, a.rows)
	for i := 1; i <= budget; i++ {
		if err := ctx.Err(); err != nil {
			return effort{iterations: i}, err
		}
		// Fit: x minimises ‖Ax − b + slack + w‖² + shift·‖x − z + u‖².
		floats.SubTo(a.x, z, a.u)
		a.residual(gap, a.x)
		floats.Sub(gap, a.slack)
		floats.Sub(gap, a.w)
		if err := a.ridgeSolve(ctx, pushed, gap, a.shiftFor(s.fit)); err != nil {
			return effort{iterations: i}, err
		}
		floats.Add(a.x, pushed)

		copy(previous, z)
		floats.AddTo(z, a.x, a.u)
		copy(a.u, z)
		if err := s.prox(z, a.step); err != nil {
			return effort{iterations: i}, err
		}
		floats.Sub(a.u, z)

		violation := 0.0
		if s.fit.constrained() {
			violation = a.updateSlack(s.fit, gap)
		}
		size := max(norm(z), 1e-3*a.unit())
		if notFinite(size) {
			return effort{iterations: i}, errDiverged
		}
		primal := max(distance(a.x, z)/size, violation/a.bNorm)
		dual := distance(z, previous) / (norm(a.u) + 1e-6*size)
		switch {
		case i >= s.earliest && primal <= a.tolerance && dual <= 100*a.tolerance && change(z, previous) <= a.tolerance:
			return effort{i, true}, nil
		case a.rho > 0:
		case i == polishing && a.step < a.longStep:
			a.scaleStep(a.longStep / a.step)
		case i%500 == 0 && s.stiffen && distance(a.x, z) > distance(z, previous)/4:
			a.scaleStep(0.5)
		}
	}
	return effort{iterations: budget}, nil
}

var errDiverged = errors.New("the iteration diverged: use the exact solver, or a larger rho")

func (a *admm) shiftFor(fit fit) float64 {
	switch {
	case !fit.constrained():
		return fit.lambda / a.step
	case fit.epsilon > 0:
		return 0.1 * a.columnPower
	}
	return 1e-8 * a.lipschitz()
}

// updateSlack projects the misfit on the ball, and returns how far outside it lay.
func (a *admm) updateSlack(fit fit, misfit []float64) float64 {
	a.residual(misfit, a.x)
	floats.SubTo(a.slack, misfit, a.w)
	fit.project(a.slack)
	floats.Sub(misfit, a.slack)
	floats.Sub(a.w, misfit)
	return norm(misfit)
}

// ridgeSolve sets dst to Aᵀ(AAᵀ + shift·I)⁻¹r, which is Woodbury's form of (AᵀA + shift·I)⁻¹Aᵀr.
// It may overwrite r.
func (a *admm) ridgeSolve(ctx context.Context, dst, r []float64, shift float64) error {
	size := min(a.rows, a.columns)
	if !a.stored() || size > largestFactor || a.sparse != nil && size > largestDirect {
		conjugateGradients(ctx, func(image, v linalg.Reals) {
			a.adjoint(dst, v)
			a.apply(image, dst)
			floats.AddScaled(image, shift, v)
		}, a.solved, r, math.Min(0.01*a.tolerance*a.bNorm, 1e-3*norm(r)), 200)
		a.adjoint(dst, a.solved)
		return nil
	}
	if a.factor == nil || shift != a.shift {
		if err := memory.Check(16 * int64(size*size)); err != nil {
			return err
		}
		factor, ok := factorize(a.gram(), shift)
		if !ok {
			return errDiverged
		}
		a.factor, a.shift = factor, shift
	}
	if a.rows > a.columns {
		a.adjoint(dst, r)
		a.factor.solve(dst)
	} else {
		a.factor.solve(r)
		a.adjoint(dst, r)
	}
	return nil
}
