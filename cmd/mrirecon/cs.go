package main

import (
	"context"
	"slices"

	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/cs"
	"github.com/mrirecon/mrirecon/cs1d"
)

func csCommand() command {
	return command{
		name:    "cs",
		summary: "Recover a sparse vector x from b = Ax",
		examples: []string{
			"mrirecon cs --matrix A.npy --rhs b.npy -o x.npy",
			"mrirecon cs --matrix p.mat:A --rhs p.mat:b --model dcen --epsilon 0.01",
			"mrirecon cs --matrix A.mtx --rhs B.npy --lambda 0.2 --constraint nonneg",
			"mrirecon cs --matrix data.csv --rhs data.csv:price --lambda auto --intercept",
		},
		setup: func(f *flagSet) action {
			spec := new(cs.Spec)
			addProblemFlags(f, spec)
			addPenaltyFlags(f, spec)
			addSparseSolverFlags(f, &spec.Options)
			f.section("Output")
			f.StringArrayVarP(&spec.Outputs, "output", "o", nil, "`FILE` write x, in the format of the extension; repeatable")
			f.StringVar(&spec.Path, "path", "", "`FILE` write x for a range of lambda, as CSV; implies --lambda auto")
			f.StringVar(&spec.Reference, "reference", "", "`FILE` the true x, to report the error against")
			addReportFlags(f)
			f.feature("matrix", "rhs", "model", "list-models", "lambda", "epsilon", "output")
			return func(ctx context.Context, c *console, args []string) error {
				if err := wantOperands(args); err != nil {
					return err
				}
				spec.Given, spec.Notef, spec.Warnf = f.typed(), c.notef, c.warnf
				spec.StartProgress = func(timeLeft bool) (func(done, total int), func()) {
					bar := c.startProgress("solving", timeLeft)
					return bar.update, bar.finish
				}
				report, err := cs.Run(ctx, *spec)
				if err != nil {
					return err
				}
				if c.json {
					return c.printJSON(report)
				}
				report.Print(c)
				return nil
			}
		},
	}
}

func addProblemFlags(f *flagSet, spec *cs.Spec) {
	f.section("Input")
	f.StringVar(&spec.Matrix, "matrix", "", "`FILE` the matrix A, dense or sparse, with a row for each measurement")
	f.StringVar(&spec.RHS, "rhs", "", "`FILE` the measurements b, or a matrix with one b in each column")
	choiceVar(f, &spec.Operator, "operator", "`fourier|dct` instead of a matrix, the rows of this transform that --mask keeps", "fourier", "dct")
	f.StringVar(&spec.Mask, "mask", "", "`FILE` the shape of x, and not zero where the transform was measured")
}

func addPenaltyFlags(f *flagSet, spec *cs.Spec) {
	o := &spec.Options
	f.section("Model")
	f.StringVar(&o.Model, "model", "auto", "`NAME` the penalty P")
	f.offer("model", mapped(cs1d.Models(), func(m cs1d.ModelInfo) string { return m.Name })...)
	f.BoolVar(&spec.ListModels, "list-models", false, "list the models with their parameters and solvers")
	f.autoNumberVar(&o.Lambda, "lambda", "`L|auto` minimise ½‖Ax−b‖² + L·P(x); auto cross-validates")
	parsedVar(f, &o.Epsilon, "epsilon", "`E` minimise P(x) subject to ‖Ax−b‖ ≤ E (default 0)", parseNumber)
	f.eitherVar(&o.NonNegative, "constraint", "`none|nonneg` nonneg keeps every entry of x at or above 0", "none", "nonneg")
	f.numberVar(&o.Alpha, "alpha", "`X` weight of the subtracted norm in l1-l2, dcen and springback")
	f.numberVar(&o.Gamma, "gamma", "`X` share of the sparse term in dcen and elastic-net")
	f.numberVar(&o.Eta, "eta", "`X` weight of the subtracted norm in wdsn")
	f.numberVar(&o.Power, "power", "`P` exponent of lp, irl1 and mirl1")
	f.numberVar(&o.Scale, "scale", "`X` size of entry at which the penalty bends (default from the data)")
	f.StringVar(&spec.Weights, "weights", "", "`FILE` weights of weighted-l1")
	f.countVar(&o.Sparsity, "sparsity", "`N` nonzeros that l0 keeps")

	f.section("Variable selection")
	f.BoolVar(&o.Intercept, "intercept", false, "fit an unpenalised constant too")
	f.BoolVar(&o.Standardize, "standardize", false, "penalise as if every column had unit variance")
	f.countVar(&spec.Folds.Count, "folds", "`N` folds of --lambda auto (default 5)")
	f.BoolVar(&spec.Folds.OneStandardError, "one-se", false, "take the largest lambda within a standard error of the best")
	f.Uint64Var(&spec.Folds.Seed, "seed", 0, "`N` seed of the folds")
}

func addSparseSolverFlags(f *flagSet, o *cs1d.Options) {
	f.section("Solver")
	f.StringVar(&o.Solver, "solver", "", "`NAME` one of the model's solvers (default exact)")
	var solvers []string
	for _, m := range cs1d.Models() {
		solvers = appendNew(solvers, m.Solvers...)
	}
	f.offer("solver", slices.Sorted(slices.Values(solvers))...)
	parsedVar(f, &o.Rho, "rho", "`X` penalty parameter of the ADMM solvers (default from the data)", parseNumber)
	f.BoolVar(&o.ColdStart, "cold-start", false, "start from 0, not from the l1 solution")
	f.countVar(&o.MaxIterations, "max-iter", "`N` most iterations after the start (default set by the solver)")
	parsedVar(f, &o.Tolerance, "tol", "`X` relative change at which to stop (default set by the solver)", parseNumber)
	f.countVar(&o.Threads, "threads", "`N` folds or right-hand sides to run at once (default one for each core)")
}
