package cs

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
	"github.com/mrirecon/mrirecon/cs1d"
	"github.com/mrirecon/mrirecon/internal/memory"
	"github.com/mrirecon/mrirecon/internal/pool"
)

// solution is what was found for one right-hand side.
type solution[T cs1d.Scalar] struct {
	*cs1d.Result[T]
	scores  []cs1d.Score
	path    []*cs1d.Result[T]
	seconds float64
}

func run[T cs1d.Scalar](ctx context.Context, spec *Spec, files inputs) (Report, error) {
	p, err := loadProblem[T](spec, files)
	if err != nil {
		return nil, err
	}
	start := time.Now()
	solutions, err := p.solveAll(ctx, spec)
	if err != nil {
		return nil, fmt.Errorf("%s with %s: %w", spec.Matrix+spec.Mask, spec.RHS, err)
	}
	seconds := time.Since(start).Seconds()
	outputs, err := p.write(ctx, spec, solutions)
	if err != nil {
		return nil, err
	}
	all := p.reportOnAll(spec, solutions, seconds, outputs)
	all.warn(spec)
	if len(solutions) > 1 {
		return all, nil
	}
	r := all.Solutions[0]
	r.RHS, r.Outputs, r.idle, r.Notes = "", outputs, all.Notes, append(r.Notes, all.Notes...)
	return r, nil
}

// idleNotes covers the flags that cs1d accepts and then has no use for.
func idleNotes[T cs1d.Scalar](spec *Spec, solutions []solution[T]) []string {
	o, solvesOnce := spec.Options, !spec.crossValidates() && spec.Path == ""
	convex := slices.Contains([]string{"l1", "elastic-net", "weighted-l1"}, o.Model)
	finite := !slices.ContainsFunc(solutions, func(s solution[T]) bool { return s.Solver != "active-set" })
	return spec.Given.Notes(
		job.Idle(convex || slices.Contains([]string{"irl1", "mirl1", "l0"}, o.Model), "the model "+o.Model+" does not start from the l1 solution", "cold-start"),
		job.Idle(o.Solver == "irls", "the solver irls does not start from the l1 solution", "cold-start"),
		job.Idle(convex && finite && solvesOnce, "the active-set method solves "+o.Model+" exactly", "tol"),
		job.Idle(spec.Operator != "", "an --operator runs on one core", "threads"),
		job.Idle(len(solutions) == 1 && !spec.crossValidates(), "there is one right-hand side, and no folds", "threads"),
	)
}

// solveAll gives the cores to the right-hand sides if there are several, and else to the folds.
func (p problem[T]) solveAll(ctx context.Context, spec *Spec) ([]solution[T], error) {
	update, finish := spec.StartProgress(spec.crossValidates() || len(p.sides) > 1)
	defer finish()
	options := spec.Options
	options.Weights = p.weights
	if len(p.sides) == 1 {
		options.Progress = func(p cs1d.Progress) { update(p.Done, p.Total) }
		s, err := p.solve(ctx, spec, p.sides[0], options)
		return []solution[T]{s}, err
	}
	threads, err := p.workers(spec)
	if err != nil {
		return nil, err
	}
	options.Threads = max(pool.Threads(options.Threads)/threads, 1)
	var solutions []solution[T]
	err = pool.Ordered(ctx, len(p.sides), threads, func(ctx context.Context, side int) (solution[T], error) {
		s, err := p.solve(ctx, spec, p.sides[side], options)
		if err != nil {
			err = fmt.Errorf("right-hand side %s: %w", p.sideLabel(side), err)
		}
		return s, err
	}, func(side int, s solution[T]) error {
		solutions = append(solutions, s)
		update(side+1, len(p.sides))
		return nil
	})
	return solutions, err
}

// workers returns how many right-hand sides to solve at once, if there is room for all their solutions.
func (p problem[T]) workers(spec *Spec) (int, error) {
	_, columns := p.a.Dims()
	// Each entry is held in its solution and in the output, and may be listed in the report.
	each := int64(3 * 16)
	if spec.Path != "" {
		each += 50 * 16
	}
	if err := memory.Check(each * int64(columns) * int64(len(p.sides))); err != nil {
		return 0, err
	}
	matrix, stored := p.a.(*cs1d.Matrix[T])
	if !stored {
		return 1, nil // an operator's calls must not overlap
	}
	// A solve may copy the matrix to scale it, again for a fold, and again by columns.
	threads, err := memory.Workers(min(pool.Threads(spec.Options.Threads), len(p.sides)), 3*matrix.Bytes())
	if err != nil {
		return 1, nil // the solver checks what it really needs
	}
	return threads, nil
}

func (p problem[T]) solve(ctx context.Context, spec *Spec, b []T, options cs1d.Options) (s solution[T], err error) {
	start := time.Now()
	if spec.crossValidates() {
		s.Result, s.scores, err = cs1d.CrossValidate(ctx, p.a, b, spec.Folds, options)
	} else {
		s.Result, err = cs1d.Solve(ctx, p.a, b, options)
	}
	s.seconds = time.Since(start).Seconds()
	if err == nil && spec.Path != "" {
		var lambdas []float64 // those that were cross-validated, if any
		for _, score := range s.scores {
			lambdas = append(lambdas, score.Lambda)
		}
		options.Lambda = nil
		s.path, err = cs1d.Path(ctx, p.a, b, lambdas, options)
	}
	return s, err
}

// sideLabel is the heading of a right-hand side, or else its index from 0.
func (p problem[T]) sideLabel(side int) string {
	if p.sideNames != nil && p.sideNames[side] != "" {
		return p.sideNames[side]
	}
	return fmt.Sprint(side)
}

// gather returns x, with a last axis for the right-hand sides if there are several.
func (p problem[T]) gather(solutions []solution[T]) *array.Array[T] {
	if len(solutions) == 1 {
		return &array.Array[T]{Shape: p.shape, Data: solutions[0].X}
	}
	x := &array.Array[T]{Shape: append(p.shape[:len(p.shape):len(p.shape)], len(solutions)), Data: make([]T, len(solutions)*len(solutions[0].X))}
	for side, s := range solutions {
		for j, v := range s.X {
			x.Data[j*len(solutions)+side] = v
		}
	}
	return x
}
