package cs1d

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/mrirecon/mrirecon/internal/linalg"
)

// coordinateDescent minimises ½‖Ax−b‖² + λ·f(x) for a sparse real matrix, one entry at a time,
// so that a step costs only the nonzeros of one column. Sweeps over all entries find the
// support. They are slow to settle its values, so conjugate gradients do that in between.
type coordinateDescent struct {
	*problem
	tolerance float64
	f         *convex
	lambda    float64
	x         []float64
	// remainder is b − Ax with the columns as they are stored, and total its sum. A centred
	// column's product with the centred remainder follows from these and the column's mean.
	remainder, means []float64
	total            float64
	spent            int
}

// patience is the number of rounds after which coordinate descent gives way to another method.
const patience = 1000

func newCoordinateDescent(p *problem, tolerance float64) *coordinateDescent {
	c := &coordinateDescent{problem: p, tolerance: tolerance, remainder: make([]float64, p.rows), means: make([]float64, p.columns)}
	if p.sparse.centered {
		for j := range c.means {
			_, values := p.sparse.column(j)
			c.means[j] = floats.Sum(values) / float64(p.rows)
		}
	}
	return c
}

func (c *coordinateDescent) minimize(ctx context.Context, f *convex, fit fit, x []float64, budget int) (effort, error) {
	c.f, c.x, c.spent = f, x, 0
	// From 0, a small λ would admit most columns, only for them to leave again.
	if norm(x) == 0 {
		for c.lambda = 0.3 * c.peak / f.slope(x, c.unit()); c.lambda > 2*fit.lambda; c.lambda *= 0.3 {
			if _, err := c.descend(ctx, 1, budget); err != nil {
				return effort{iterations: c.spent}, err
			}
		}
	}
	c.lambda = fit.lambda
	converged, err := c.descend(ctx, patience, budget)
	return effort{c.spent, converged}, err
}

// descend runs until no entry moves Ax by more than the tolerance, and reports whether it got there.
func (c *coordinateDescent) descend(ctx context.Context, rounds, budget int) (bool, error) {
	c.residual(c.remainder, c.x)
	c.total = floats.Sum(c.remainder)
	all, goal := counting(c.columns), c.tolerance*c.bNorm
	for range rounds {
		if err := ctx.Err(); err != nil || c.spent >= budget {
			return false, err
		}
		if c.sweep(all) <= goal {
			return true, nil
		}
		support := c.support(c.x, 0)
		c.settle(ctx, support)
		c.sweep(support)
		if norm(c.x) > 1e9*c.unit() && norm(c.f.tilt) > 0 {
			return false, errUnbounded
		}
	}
	return false, nil
}

func (c *coordinateDescent) correlation(j int) float64 {
	return c.sparse.dot(j, c.remainder) - c.means[j]*c.total
}

func (c *coordinateDescent) set(j int, value float64) {
	c.sparse.addScaled(c.remainder, c.x[j]-value, j)
	c.total += (c.x[j] - value) * c.means[j] * float64(c.rows)
	c.x[j] = value
}

// sweep minimises over each of the entries in turn, and returns the most that one of them moved Ax.
func (c *coordinateDescent) sweep(entries []int) (moved float64) {
	c.spent++
	for _, j := range entries {
		length := c.columnNorms[j]
		if length == 0 {
			c.x[j] = 0
			continue
		}
		pull := c.correlation(j) + length*length*c.x[j] + c.lambda*c.f.tilt[j]
		value := 0.0
		if excess := math.Abs(pull) - c.lambda*c.f.weights[j]; excess > 0 && (pull > 0 || !c.nonNegative) {
			value = math.Copysign(excess, pull) / (length*length + 2*c.lambda*c.f.ridge)
		}
		if value != c.x[j] {
			moved = max(moved, math.Abs(value-c.x[j])*length)
			c.set(j, value)
		}
	}
	return moved
}

// settle moves towards the minimum over nonzero entries while they keep their signs, where the
// objective is quadratic. Entries that would change sign stop at 0.
func (c *coordinateDescent) settle(ctx context.Context, entries []int) {
	stiffness := 2 * c.lambda * c.f.ridge
	// In units in which each entry has the same curvature, conjugate gradients need far fewer steps.
	units, downhill := make([]float64, len(entries)), make([]float64, len(entries))
	for k, j := range entries {
		units[k] = 1 / math.Sqrt(c.columnNorms[j]*c.columnNorms[j]+stiffness)
		downhill[k] = units[k] * (c.correlation(j) + c.lambda*(c.f.tilt[j]-math.Copysign(c.f.weights[j], c.x[j])) - stiffness*c.x[j])
	}
	image := make([]float64, c.rows)
	imageOf := func(v []float64) {
		clear(image)
		for k, j := range entries {
			c.sparse.addScaled(image, units[k]*v[k], j)
		}
		c.centerLikeColumns(image)
	}
	// The shift bounds the step where the columns depend on each other.
	const shift = 1e-8
	direction := make([]float64, len(entries))
	c.spent += conjugateGradients(ctx, func(dst, v linalg.Reals) {
		imageOf(v)
		for k, j := range entries {
			dst[k] = units[k]*(c.sparse.dot(j, image)+stiffness*units[k]*v[k]) + shift*v[k]
		}
	}, direction, downhill, 0.03*norm(downhill), 50)

	step := make([]float64, len(entries))
	for share := 1.0; share > 1e-6; share /= 3 {
		bend := 0.0
		for k, j := range entries {
			if step[k] = share * direction[k]; (c.x[j]+units[k]*step[k])*c.x[j] <= 0 {
				step[k] = -c.x[j] / units[k]
			}
			bend += stiffness * units[k] * step[k] * units[k] * step[k]
		}
		imageOf(step)
		if floats.Dot(downhill, step) > (floats.Dot(image, image)+bend)/2 {
			for k, j := range entries {
				value := c.x[j] + share*units[k]*direction[k]
				if value*c.x[j] <= 0 {
					value = 0
				}
				c.set(j, value)
			}
			return
		}
	}
}
