package experiments

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/figure"
	"github.com/mrirecon/mrirecon/cs1d"
	"github.com/mrirecon/mrirecon/internal/pool"
	"github.com/mrirecon/mrirecon/penalties"
)

var dinkelbachSolvers = []string{"d-qp", "d-lpmm"}

// ratioConvergence follows the function whose root Dinkelbach's method seeks, ‖x‖₁² − a‖x‖₂² with
// a the ratio before the step. Over ‖x‖₂², which frees it of units, that is the change of the ratio.
func ratioConvergence(ctx context.Context, settings Settings) (*Report, error) {
	const shown, rounding = 20, 1e-12
	trials := cmp.Or(settings.Trials, bySize(settings, 9, 49))
	families := []family{spiked(dynamicDCT(10, 3), 14), spiked(family{correlation: 0.1}, 12)}
	deviations := []float64{0, 0.01}
	cases, done := len(families)*len(deviations), 0
	report := &Report{
		Setup:   fmt.Sprintf("64x1024, from the l1 solution, 200 iterations a step of d-lpmm; median of trials: %d", trials),
		Columns: append([]string{"case", "step"}, dinkelbachSolvers...),
	}
	var plots []figure.Plot
	for c := range cases {
		f, deviation := families[c%len(families)], deviations[c/len(families)]
		samples := make([][]float64, len(dinkelbachSolvers)*shown)
		err := pool.Ordered(ctx, trials, settings.Threads, func(ctx context.Context, trial int) ([]float64, error) {
			rng := rand.New(rand.NewPCG(settings.Seed, uint64(c)<<32|uint64(trial)))
			in, err := f.draw(rng)
			if err != nil {
				return nil, err
			}
			in.addWhiteNoise(rng, deviation)
			return ratioChanges(ctx, &in.problem, shown)
		}, func(_ int, changes []float64) error {
			for i, change := range changes {
				samples[i] = append(samples[i], max(change, rounding))
			}
			done++
			settings.progress(done, cases*trials)
			return nil
		})
		if err != nil {
			return nil, err
		}
		name := fmt.Sprintf("%s s=%d, noise %g", f.name(), f.spikes.Count, deviation)
		plot := figure.Plot{Title: name, XLabel: "step", YLabel: "change of the ratio", LogY: true}
		for m, solver := range dinkelbachSolvers {
			series := figure.Series{Name: solver, X: steps(1, shown, 1), Dashed: m > 0}
			for _, sample := range samples[m*shown:][:shown] {
				slices.Sort(sample)
				series.Y = append(series.Y, stat.Quantile(0.5, stat.Empirical, sample, nil))
			}
			plot.Series = append(plot.Series, series)
		}
		for step := range shown {
			report.Rows = append(report.Rows, []string{name, fmt.Sprint(step + 1), number(plot.Series[0].Y[step]), number(plot.Series[1].Y[step])})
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
