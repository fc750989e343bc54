package main

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
	"github.com/mrirecon/mrirecon/cs1d"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/memory"
	"github.com/mrirecon/mrirecon/internal/pool"
)

func (cs *csFlags) run(ctx context.Context, c *console, asJSON bool) error {
	var files csFiles
	defer files.close()
	if err := files.open(ctx, cs); err != nil {
		return err
	}
	var inputs, written []string
	noted := map[string]bool{}
	for _, file := range files.all() {
		inputs = append(inputs, file.Paths...)
		for _, note := range file.Notes {
			// With several inputs there is no --dataset, and one file may be two of them.
			note = file.Path + ": " + strings.Replace(note, "--dataset", "FILE:NAME", 1)
			if !noted[note] {
				c.notef("%s", note)
			}
			noted[note] = true
		}
	}
	for _, output := range cs.outputs {
		paths, err := formats.OutputPaths(output)
		if err != nil {
			return err
		}
		written = append(written, paths...)
	}
	if cs.path != "" {
		written = append(written, cs.path)
	}
	if err := job.CheckWritable(written, inputs); err != nil {
		return err
	}

	run := solveSparse[float64]
	if cs.operator == "fourier" || files.rhs.Complex || files.matrix != nil && files.matrix.Complex {
		run = solveSparse[complex128]
	}
	report, err := run(ctx, c, cs, files)
	if err != nil {
		return err
	}
	report.warn(c)
	if asJSON {
		return c.printJSON(report)
	}
	report.print(c)
	return nil
}

// csOutcome is the report on one right-hand side, or on several.
type csOutcome interface {
	warn(*console)
	print(*console)
}

// csSolution is what was found for one right-hand side.
type csSolution[T cs1d.Scalar] struct {
	*cs1d.Result[T]
	scores  []cs1d.Score
	path    []*cs1d.Result[T]
	seconds float64
}

func solveSparse[T cs1d.Scalar](ctx context.Context, c *console, cs *csFlags, files csFiles) (csOutcome, error) {
	p, err := loadProblem[T](cs, files)
	if err != nil {
		return nil, err
	}
	start := time.Now()
	solutions, err := p.solveAll(ctx, c, cs)
	if err != nil {
		return nil, fmt.Errorf("%s with %s: %w", cs.matrix+cs.mask, cs.rhs, err)
	}
	seconds := time.Since(start).Seconds()
	outputs, err := p.write(ctx, cs, solutions)
	if err != nil {
		return nil, err
	}
	if len(solutions) > 1 {
		return p.reportOnAll(cs, solutions, seconds, outputs), nil
	}
	report := p.report(cs, 0, solutions[0])
	report.Outputs = outputs
	return report, nil
}

// solveAll gives the cores to the right-hand sides if there are several, and else to the folds.
func (p csProblem[T]) solveAll(ctx context.Context, c *console, cs *csFlags) ([]csSolution[T], error) {
	bar := c.startProgress("solving", cs.crossValidate || len(p.sides) > 1)
	defer bar.finish()
	options := cs.options
	options.Weights = p.weights
	if len(p.sides) == 1 {
		options.Progress = func(p cs1d.Progress) { bar.update(p.Done, p.Total) }
		solution, err := p.solve(ctx, cs, p.sides[0], options)
		return []csSolution[T]{solution}, err
	}
	threads, err := p.workers(cs)
	if err != nil {
		return nil, err
	}
	options.Threads = max(pool.Threads(options.Threads)/threads, 1)
	var solutions []csSolution[T]
	err = pool.Ordered(ctx, len(p.sides), threads, func(ctx context.Context, side int) (csSolution[T], error) {
		solution, err := p.solve(ctx, cs, p.sides[side], options)
		if err != nil {
			err = fmt.Errorf("right-hand side %s: %w", p.sideLabel(side), err)
		}
		return solution, err
	}, func(side int, solution csSolution[T]) error {
		solutions = append(solutions, solution)
		bar.update(side+1, len(p.sides))
		return nil
	})
	return solutions, err
}

// workers returns how many right-hand sides to solve at once, if there is room for all their solutions.
func (p csProblem[T]) workers(cs *csFlags) (int, error) {
	_, columns := p.a.Dims()
	// Each entry is held in its solution and in the output, and may be listed in the report.
	each := int64(3 * 16)
	if cs.path != "" {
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
	threads, err := memory.Workers(min(pool.Threads(cs.options.Threads), len(p.sides)), 3*matrix.Bytes())
	if err != nil {
		return 1, nil // the solver checks what it really needs
	}
	return threads, nil
}

func (p csProblem[T]) solve(ctx context.Context, cs *csFlags, b []T, options cs1d.Options) (s csSolution[T], err error) {
	start := time.Now()
	if cs.crossValidate {
		s.Result, s.scores, err = cs1d.CrossValidate(ctx, p.a, b, cs.folds, options)
	} else {
		s.Result, err = cs1d.Solve(ctx, p.a, b, options)
	}
	s.seconds = time.Since(start).Seconds()
	if err == nil && cs.path != "" {
		options.Lambda = nil
		s.path, err = cs1d.Path(ctx, p.a, b, s.lambdas(), options)
	}
	return s, err
}

// lambdas returns those that were cross-validated, or nil.
func (s csSolution[T]) lambdas() (lambdas []float64) {
	for _, score := range s.scores {
		lambdas = append(lambdas, score.Lambda)
	}
	return lambdas
}

// sideLabel is the heading of a right-hand side, or else its index from 0.
func (p csProblem[T]) sideLabel(side int) string {
	if p.sideNames != nil && p.sideNames[side] != "" {
		return p.sideNames[side]
	}
	return fmt.Sprint(side)
}

// gather returns x, with a last axis for the right-hand sides if there are several.
func (p csProblem[T]) gather(solutions []csSolution[T]) *array.Array[T] {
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
