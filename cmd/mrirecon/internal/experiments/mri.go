package experiments

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/compare"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/figure"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
	"github.com/mrirecon/mrirecon/masks"
)

func sheppLogan(size int, mask string, lines int) job.Source {
	return job.Source{Phantom: "shepp-logan", Size: []int{size}, Pattern: masks.Pattern{Name: mask, Lines: lines}}
}

func dcenMRI(ctx context.Context, s Settings) (*Report, error) {
	return compareAtEqualIterations(ctx, s, sheppLogan(256, "radial", 8), bySize(s, []int{500, 1000}, []int{250, 500, 1000, 2000, 4000}))
}

// compareAtEqualIterations stops the paper's models after each budget, and then lets them converge.
func compareAtEqualIterations(ctx context.Context, s Settings, source job.Source, budgets []int) (*Report, error) {
	const baseline, unreachable = "l1-l2-tv", 1e-30
	models := compare.PaperModels()
	report := &Report{Columns: []string{"stop", "model", "error", "gain over " + baseline, "PSNR", "iterations", "converged", "seconds"}}
	for stage, budget := range append(slices.Clone(budgets), 0) {
		study := compare.Study{Source: source, Models: models, Views: budget == 0,
			Options:  mrirecon.Options{Constraint: mrirecon.Real, MaxIterations: budget, Threads: s.Threads},
			Progress: func(done, total int) { s.progress(stage*total+done, (len(budgets)+1)*total) }}
		stop := "default"
		if budget != 0 {
			stop, study.Options.Tolerance = strconv.Itoa(budget), unreachable
		}
		rows, err := study.Run(ctx)
		if err != nil {
			return nil, err
		}
		for _, row := range rows {
			report.Rows = append(report.Rows, []string{stop, row.Model, number(row.Distance()),
				number(rows[slices.Index(models, baseline)].Distance() / row.Distance()), fmt.Sprintf("%.1f", row.PSNR),
				strconv.Itoa(row.Iterations), strconv.FormatBool(row.Converged), fmt.Sprintf("%.2f", row.Seconds)})
		}
		if budget == 0 {
			report.Setup = fmt.Sprintf("Shepp-Logan %dx%[1]d, no noise; %s; stopped after so many iterations, or by each model's default",
				source.Size[0], compare.Conditions(rows))
			if report.Figure, err = compare.Sheet(rows); err != nil {
				return nil, err
			}
		}
	}
	return report, nil
}

// lineSearch looks for the fewest lines from which models recover the phantom.
type lineSearch struct {
	size, first, last int
	models            []string
	constraints       []mrirecon.Constraint
}

const (
	exactError = 1e-5
	// exactRun is how many line counts in a row must be exact. More lines are not always
	// better, since their angles change with their number.
	exactRun = 3
)

func fewestLines(ctx context.Context, s Settings) (*Report, error) {
	return lineSearch{
		size: bySize(s, 64, 256), first: 4, last: 30,
		models: bySize(s, []string{"tv", "dcen-tv", "log-tv"},
			slices.Concat([]string{"iso-tv"}, compare.PaperModels(), []string{"springback-tv", "log-tv"})),
		constraints: bySize(s, []mrirecon.Constraint{mrirecon.NonNegative}, []mrirecon.Constraint{mrirecon.NonNegative, mrirecon.Range(0, 1)}),
	}.run(ctx, s)
}

func (l lineSearch) run(ctx context.Context, s Settings) (*Report, error) {
	report := &Report{
		Setup: fmt.Sprintf("Shepp-Logan %dx%[1]d, no noise, default settings, from %d lines up; "+
			"exact means an error of at most %g at %d line counts in a row", l.size, l.first, exactError, exactRun),
		Columns: []string{"mask", "constraint", "model", "lines", "samples", "error", "iterations", "also exact at"},
	}
	maskNames := []string{"radial", "radial-symmetric"}
	var plots []figure.Plot
	for _, constraint := range l.constraints {
		for _, mask := range maskNames {
			rows, err := l.climb(ctx, mask, mrirecon.Options{Constraint: constraint, Threads: s.Threads}, func(settled int) {
				s.progress(len(plots)*len(l.models)+settled, len(l.constraints)*len(maskNames)*len(l.models))
			})
			if err != nil {
				return nil, err
			}
			for _, model := range l.models {
				report.Rows = append(report.Rows, append([]string{mask, string(constraint), model}, l.describe(rowsOf(rows, model))...))
			}
			plots = append(plots, compare.ErrorCurves(fmt.Sprintf("%s, constraint %s", mask, constraint), rows))
		}
	}
	report.Figure = figure.Plots("The fewest lines for exact recovery", fmt.Sprintf("Shepp-Logan %d×%[1]d", l.size), len(maskNames), plots...)
	return report, nil
}

// climb adds lines one at a time, and drops each model once it is settled.
func (l lineSearch) climb(ctx context.Context, mask string, options mrirecon.Options, progress func(settled int)) ([]compare.Row, error) {
	var all []compare.Row
	open := slices.Clone(l.models)
	for lines := l.first; lines <= l.last && len(open) > 0; lines++ {
		rows, err := compare.Study{Source: sheppLogan(l.size, mask, lines), Models: open, Options: options}.Run(ctx)
		if err != nil {
			return nil, err
		}
		all = append(all, rows...)
		open = slices.DeleteFunc(open, func(model string) bool { return settled(rowsOf(all, model)) })
		progress(len(l.models) - len(open))
	}
	return all, nil
}

func rowsOf(rows []compare.Row, model string) []compare.Row {
	return slices.DeleteFunc(slices.Clone(rows), func(r compare.Row) bool { return r.Model != model })
}

func inexact(r compare.Row) bool { return !(r.Distance() <= exactError) }

// settled reports whether one model's rows end in a run of exact ones.
func settled(rows []compare.Row) bool {
	return len(rows) >= exactRun && !slices.ContainsFunc(rows[len(rows)-exactRun:], inexact)
}

// describe returns the cells of one model, from lines onwards.
func (l lineSearch) describe(rows []compare.Row) []string {
	cells := []string{fmt.Sprint("over ", l.last-exactRun+1), "", "", ""}
	if settled(rows) {
		first := rows[len(rows)-exactRun]
		cells = []string{strconv.Itoa(first.Lines), strconv.Itoa(first.Samples), number(first.Distance()), strconv.Itoa(first.Iterations)}
		rows = rows[:len(rows)-exactRun]
	}
	var isolated []string
	for _, row := range rows {
		if !inexact(row) {
			isolated = append(isolated, strconv.Itoa(row.Lines))
		}
	}
	return append(cells, strings.Join(isolated, " "))
}
