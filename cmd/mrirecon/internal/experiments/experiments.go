// Package experiments repeats the experiments of the papers whose methods the toolkit has.
package experiments

import (
	"context"
	"image"
	"io"
	"slices"
	"strconv"

	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
)

// All is the table of experiments.
func All() []Experiment {
	return []Experiment{
		ofStudy("dcen-success", "DCEN: success rates on coherent matrices", dcenSuccess),
		{Name: "dcen-errors", Summary: "DCEN: quantiles of the error, beside those of l1-l2", design: dcenErrors,
			Run: func(ctx context.Context, s Settings) (*Report, error) { return dcenErrors(s).quantiles(ctx, s) }},
		ofStudy("dcen-noise", "DCEN: reconstruction SNR of each solver under noise", dcenNoise),
		ofStudy("dcen-selection", "DCEN: variable selection among correlated predictors", dcenSelection),
		{Name: "dcen-mri", Summary: "DCEN: MRI from 8 radial lines, at equal iterations and converged", Run: dcenMRI},
		{Name: "fewest-lines", Summary: "MRI: the fewest radial lines from which each model is exact", Run: fewestLines},

		ofStudy("wdsn-speed", "WDSN: ADMM against HV without noise", wdsnSpeed),
		ofStudy("wdsn-noise", "WDSN: ADMM against HV under noise", wdsnNoise),
		ofStudy("wdsn-scaling", "WDSN: one lambda for data of any amplitude", wdsnScaling),

		{Name: "ratio-convergence", Summary: "Squared ratio: how fast D-QP and D-LPMM settle", Run: ratioConvergence},
		ofStudy("ratio-success", "Squared ratio: success rates of D-QP and D-LPMM", ratioSuccess),
		ofStudy("ratio-noise", "Squared ratio: errors under noise", ratioNoise),
		ofStudy("ratio-rank", "Squared ratio: rank-deficient matrices", ratioRank),

		ofStudy("springback-alpha", "Springback: fixed values of alpha against the paper's rule", springbackAlpha),
		ofStudy("springback-incoherent", "Springback: success rates on incoherent matrices", springbackIncoherent),
		ofStudy("springback-coherent", "Springback: success rates as coherence grows", springbackCoherent),
		ofStudy("springback-noise", "Springback: errors under noise", springbackNoise),
		ofStudy("springback-sparsity", "Springback: errors under noise as the nonzeros grow", springbackSparsity),
		ofStudy("springback-measurements", "Springback: errors under noise as the measurements grow", springbackMeasurements),

		ofStudy("mirl1", "MIRL1 against IRL1 and l1, with and without noise", mirl1Errors),
		ofStudy("mirl1-sizes", "MIRL1, IRL1 and l1: errors and times as the problem grows", mirl1Sizes),
		ofStudy("mirl1-large", "MIRL1 on large problems", mirl1Large),
		{Name: "mirl1-bounds", Summary: "MIRL1: bounds on the restricted isometry constant", Run: mirl1Bounds},

		ofStudy("auto", "The model auto against single penalties", autoSuccess),
	}
}

// Rules say which settings the named experiments all ignore.
func Rules(names []string, s Settings) []job.Rule {
	only := func(allowed ...string) bool {
		return !slices.ContainsFunc(names, func(name string) bool { return !slices.Contains(allowed, name) })
	}
	sizedByTrials := only("dcen-errors", "dcen-selection", "wdsn-scaling", "ratio-convergence", "ratio-noise", "auto", "mirl1-bounds")
	return []job.Rule{
		job.Idle(len(names) == 0, "no experiment is named", "full", "trials", "seed", "threads", "out-dir"),
		job.Idle(only("dcen-mri", "fewest-lines", "mirl1-bounds"), "nothing is random", "trials", "seed"),
		job.Idle(only("mirl1-bounds"), "mirl1-bounds only evaluates formulas", "full", "threads"),
		job.Idle(sizedByTrials && s.Trials > 0, "it would only add trials, and --trials sets those", "full"),
	}
}

// Experiment is one row of the table.
type Experiment struct {
	Name, Summary string
	Run           func(ctx context.Context, settings Settings) (*Report, error)
	// design is set if Run runs a study.
	design func(Settings) study
}

func ofStudy(name, summary string, design func(Settings) study) Experiment {
	run := func(ctx context.Context, s Settings) (*Report, error) { return design(s).run(ctx, s) }
	return Experiment{name, summary, run, design}
}

// Settings say how large a run is. The zero value is a quick run on every core.
type Settings struct {
	// Full selects the paper's sizes.
	Full bool
	// Trials, if positive, replaces the number of random trials of each case.
	Trials int
	// Seed selects the random problems.
	Seed uint64
	// Threads bounds the cores in use. Only timings depend on it.
	Threads int
	// Progress, if set, is called as work completes. Calls never overlap.
	Progress func(done, total int)
}

// bySize returns the value for the size of the run.
func bySize[T any](s Settings, quick, full T) T {
	if s.Full {
		return full
	}
	return quick
}

func (s Settings) progress(done, total int) {
	if s.Progress != nil {
		s.Progress(done, total)
	}
}

// Report is the outcome of an experiment.
type Report struct {
	// Setup gives the sizes and parameters in a line.
	Setup string
	// Columns and Rows are the table.
	Columns []string
	Rows    [][]string
	Figure  image.Image
}

// WriteCSV writes the table.
func (r *Report) WriteCSV(w io.Writer) error {
	return job.WriteCSV(w, append([][]string{r.Columns}, r.Rows...))
}

// number formats a cell.
func number(x float64) string {
	if x >= 1e4 && x < 1e9 {
		return strconv.FormatFloat(x, 'f', 0, 64)
	}
	return strconv.FormatFloat(x, 'g', 4, 64)
}
