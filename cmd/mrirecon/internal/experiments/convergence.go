package experiments

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/figure"
	"github.com/mrirecon/mrirecon/cs1d"
	"github.com/mrirecon/mrirecon/penalties"
)

var dinkelbachSolvers = []string{"d-qp", "d-lpmm"}

// ratioConvergence follows the function whose root Dinkelbach's method seeks, ‖x‖₁² − a‖x‖₂² with
// a the ratio before the step. Over ‖x‖₂², which frees it of units, that is the change of the ratio.
func ratioConvergence(ctx context.Context, settings Settings) (*Report, error) {
	const shown, rounding = 20, 1e-12
	trials := cmp.Or(settings.Trials, bySize(settings, 9, 49))
	s := study{points: []float64{0}, score: func(ctx context.Context, p *problem) ([]float64, error) { return ratioChanges(ctx, p, shown) }}
	for _, deviation := range []float64{0, 0.01} {
		for _, f := range []family{spiked(dynamicDCT(10, 3), 14), spiked(family{correlation: 0.1}, 12)} {
			s.panels = append(s.panels, f.panel(fmt.Sprintf("%s s=%d, noise %g", f.name(), f.spikes.Count, deviation)).withWhiteNoise(deviation))
		}
	}
	samples, err := s.samples(ctx, settings, trials, len(dinkelbachSolvers)*shown)
	if err != nil {
		return nil, err
	}
	report := &Report{
		Setup:   fmt.Sprintf("64x1024, from the l1 solution, 200 iterations a step of d-lpmm; median of trials: %d", trials),
		Columns: append([]string{"case", "step"}, dinkelbachSolvers...),
	}
	var plots []figure.Plot
	for c, panel := range s.panels {
		plot := figure.Plot{Title: panel.name, XLabel: "step", YLabel: "change of the ratio", LogY: true}
		for m, solver := range dinkelbachSolvers {
			series := figure.Series{Name: solver, X: steps(1, shown, 1), Dashed: m > 0}
			for _, sample := range samples[(c*len(dinkelbachSolvers)+m)*shown:][:shown] {
				series.Y = append(series.Y, max(stat.Quantile(0.5, stat.Empirical, sample, nil), rounding))
			}
			plot.Series = append(plot.Series, series)
		}
		for step := range shown {
			report.Rows = append(report.Rows, []string{panel.name, fmt.Sprint(step + 1), number(plot.Series[0].Y[step]), number(plot.Series[1].Y[step])})
		}
		plots = append(plots, plot)
	}
	report.Figure = figure.Plots("Squared ratio: convergence", report.Setup+"; 1e-12 stands for less", 2, plots...)
	return report, nil
}

// ratioChanges returns, for each solver in turn, by how much each of its first steps changed the
// squared ratio. After a solver has stopped, that is 0.
func ratioChanges(ctx context.Context, p *problem, count int) ([]float64, error) {
	start, err := cs1d.Solve(ctx, p.matrix, p.b, cs1d.Options{Model: "l1", Epsilon: 1.2 * p.noise})
	if err != nil {
		return nil, err
	}
	changes := make([]float64, len(dinkelbachSolvers)*count)
	for m, solver := range dinkelbachSolvers {
		ratio := penalties.Value(penalties.RatioSquared{}, start.X)
		options := cs1d.Options{Model: "ratio-squared", Solver: solver, Epsilon: 1.2 * p.noise, MaxIterations: 200 * count, Tolerance: 1e-12}
		options.Progress = func(step cs1d.Progress) {
			if step.Done <= count {
				changes[m*count+step.Done-1], ratio = math.Abs(step.Objective-ratio), step.Objective
			}
		}
		if _, err := cs1d.Solve(ctx, p.matrix, p.b, options); err != nil {
			return nil, err
		}
	}
	return changes, nil
}
