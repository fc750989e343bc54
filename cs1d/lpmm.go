package cs1d

import (
	"context"

	"gonum.org/v1/gonum/floats"
)

// lpmm is the linearised proximal method of multipliers, the inner solver of D-LPMM.
// It needs only products with A, a prox and a projection.
type lpmm struct {
	*problem
	tolerance, rho float64
	// slack is the misfit within the ball, and w its scaled multiplier.
	slack, w []float64
	step     float64
}

// lpmmSweep is the number of iterations between two updates of Dinkelbach's ratio.
const lpmmSweep = 200

func (l *lpmm) minimize(ctx context.Context, f *convex, fit fit, x []float64, budget int) (effort, error) {
	misfit, previous, push := make([]float64, l.rows), make([]float64, l.columns), make([]float64, l.columns)
	l.residual(misfit, x)
	if l.w == nil {
		l.slack, l.w = append([]float64(nil), misfit...), make([]float64, l.rows)
		fit.project(l.slack)
		l.step = 0.1 * defaultThreshold * l.largest(x) / f.slope(x, l.unit())
		if l.rho > 0 {
			l.step = 1 / (l.rho * l.lipschitz())
		}
	}
	floats.Sub(misfit, l.slack)
	budget = min(budget, lpmmSweep)
	for i := 1; i <= budget; i++ {
		if err := ctx.Err(); err != nil {
			return effort{iterations: i}, err
		}
		floats.Add(misfit, l.w)
		l.adjoint(push, misfit)
		copy(previous, x)
		floats.AddScaled(x, 1/l.lipschitz(), push)
		if err := f.prox(x, l.step); err != nil {
			return effort{iterations: i}, err
		}
		l.residual(misfit, x)
		floats.AddTo(l.slack, misfit, l.w)
		fit.project(l.slack)
		floats.Sub(misfit, l.slack)
		floats.Add(l.w, misfit)
		if change(x, previous) <= l.tolerance && norm(misfit) <= l.tolerance*l.bNorm {
			return effort{i, true}, nil
		}
	}
	return effort{iterations: budget}, nil
}
