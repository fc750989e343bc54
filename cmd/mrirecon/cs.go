package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
	"github.com/mrirecon/mrirecon/cs1d"
)

// csFlags describe one sparse-recovery problem.
type csFlags struct {
	matrix, rhs, operator, mask, weights, reference string
	outputs                                         []string
	path                                            string
	options                                         cs1d.Options
	folds                                           cs1d.Folds
	// crossValidate stands for --lambda auto.
	crossValidate bool
}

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
			var cs csFlags
			cs.declareData(f)
			listModels := cs.declareModel(f)
			cs.declareSolver(f)
			f.section("Output")
			f.StringArrayVarP(&cs.outputs, "output", "o", nil, "`FILE` write x, in the format of the extension; repeatable")
			f.StringVar(&cs.path, "path", "", "`FILE` write x for a range of lambda, as CSV; implies --lambda auto")
			f.StringVar(&cs.reference, "reference", "", "`FILE` the true x, to report the error against")
			addReportFlags(f)
			f.feature("matrix", "rhs", "model", "list-models", "lambda", "epsilon", "output")
			return func(ctx context.Context, c *console, args []string) error {
				if err := wantOperands(args); err != nil {
					return err
				}
				if *listModels {
					return printSparseModels(c, c.json)
				}
				if err := cs.check(f); err != nil {
					return asFlagError(err)
				}
				return asFlagError(cs.run(ctx, c, c.json))
			}
		},
	}
}

func (cs *csFlags) declareData(f *flagSet) {
	f.section("Input")
	f.StringVar(&cs.matrix, "matrix", "", "`FILE` the matrix A, dense or sparse, with a row for each measurement")
	f.StringVar(&cs.rhs, "rhs", "", "`FILE` the measurements b, or a matrix with one b in each column")
	choiceVar(f, &cs.operator, "operator", "`fourier|dct` instead of a matrix, the rows of this transform that --mask keeps", "fourier", "dct")
	f.StringVar(&cs.mask, "mask", "", "`FILE` the shape of x, and not zero where the transform was measured")
}

func (cs *csFlags) declareModel(f *flagSet) (listModels *bool) {
	o := &cs.options
	f.section("Model")
	f.StringVar(&o.Model, "model", "auto", "`NAME` the penalty P")
	f.offer("model", mapped(cs1d.Models(), func(m cs1d.ModelInfo) string { return m.Name })...)
	listModels = f.Bool("list-models", false, "list the models with their parameters and solvers")
	f.autoNumberVar(&o.Lambda, "lambda", "`L|auto` minimise ½‖Ax−b‖² + L·P(x); auto cross-validates")
	parsedVar(f, &o.Epsilon, "epsilon", "`E` minimise P(x) subject to ‖Ax−b‖ ≤ E (default 0)", parseNumber)
	f.eitherVar(&o.NonNegative, "constraint", "`none|nonneg` nonneg keeps every entry of x at or above 0", "none", "nonneg")
	f.numberVar(&o.Alpha, "alpha", "`X` weight of the subtracted norm in l1-l2, dcen and springback")
	f.numberVar(&o.Gamma, "gamma", "`X` share of the sparse term in dcen and elastic-net")
	f.numberVar(&o.Eta, "eta", "`X` weight of the subtracted norm in wdsn")
	f.numberVar(&o.Power, "power", "`P` exponent of lp, irl1 and mirl1")
	f.numberVar(&o.Scale, "scale", "`X` size of entry at which the penalty bends (default from the data)")
	f.StringVar(&cs.weights, "weights", "", "`FILE` weights of weighted-l1")
	f.countVar(&o.Sparsity, "sparsity", "`N` nonzeros that l0 keeps")

	f.section("Variable selection")
	f.BoolVar(&o.Intercept, "intercept", false, "fit an unpenalised constant too")
	f.BoolVar(&o.Standardize, "standardize", false, "penalise as if every column had unit variance")
	f.countVar(&cs.folds.Count, "folds", "`N` folds of --lambda auto (default 5)")
	f.BoolVar(&cs.folds.OneStandardError, "one-se", false, "take the largest lambda within a standard error of the best")
	f.Uint64Var(&cs.folds.Seed, "seed", 0, "`N` seed of the folds")
	return listModels
}

func (cs *csFlags) declareSolver(f *flagSet) {
	o := &cs.options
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

// check finds the mistakes that show before any file is read.
func (cs *csFlags) check(f *flagSet) error {
	switch {
	case cs.matrix == "" && cs.operator == "" || cs.rhs == "":
		return usagef("it needs --matrix FILE and --rhs FILE; see --help")
	case cs.matrix != "" && cs.operator != "":
		return usagef("give --matrix or --operator, not both")
	case (cs.operator == "") != (cs.mask == ""):
		return usagef("--operator and --mask go together")
	case f.Changed("epsilon") && (f.Changed("lambda") || cs.path != ""):
		return usagef("--epsilon bounds the misfit, where --lambda and --path weigh it; give one or the other")
	case cs.path != "" && !strings.EqualFold(filepath.Ext(cs.path), ".csv"):
		return usagef("--path %s: the name must end in .csv", cs.path)
	}
	cs.crossValidate = cs.options.Lambda == nil && (f.Changed("lambda") || cs.path != "")
	for _, name := range []string{"folds", "one-se", "seed"} {
		if f.Changed(name) && !cs.crossValidate {
			return usagef("--%s needs --lambda auto", name)
		}
	}
	if _, err := (job.Outputs{Images: append(slices.Clone(cs.outputs), cs.path)}).Paths(); err != nil {
		return err
	}
	// Stand-ins for what is not known yet.
	trial := cs.options
	if cs.weights != "" {
		trial.Weights = []float64{1}
	}
	if cs.crossValidate {
		trial.Lambda = new(1.0)
	}
	return trial.Validate()
}

// asFlagError words the library's complaint about an option as one about its flag.
func asFlagError(err error) error {
	option, ok := errors.AsType[*cs1d.OptionError](err)
	if !ok {
		return err
	}
	renamed := map[string]string{"MaxIterations": "max-iter", "Tolerance": "tol", "ColdStart": "cold-start", "Count": "folds", "NonNegative": "constraint"}
	return usagef("--%s: %s", cmp.Or(renamed[option.Option], strings.ToLower(option.Option)), option.Reason)
}

func printSparseModels(c *console, asJSON bool) error {
	type entry struct {
		Name       string   `json:"name"`
		Penalty    string   `json:"penalty"`
		Parameters []string `json:"parameters"`
		Solvers    []string `json:"solvers"`
	}
	var entries []entry
	rows := [][]string{{"MODEL", "PENALTY", "PARAMETERS", "SOLVERS"}}
	for _, m := range cs1d.Models() {
		flags := []string{}
		for _, parameter := range m.Parameters {
			flags = append(flags, fmt.Sprint("--", strings.ToLower(parameter)))
		}
		entries = append(entries, entry{m.Name, m.Summary, flags, m.Solvers})
		rows = append(rows, []string{m.Name, m.Summary, strings.Join(flags, " "), strings.Join(m.Solvers, " ")})
	}
	if asJSON {
		return c.printJSON(map[string][]entry{"models": entries})
	}
	job.WriteColumns(c, rows)
	return nil
}
