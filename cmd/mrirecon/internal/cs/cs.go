// Package cs is the work of the cs subcommand: it reads a sparse-recovery problem from files,
// solves it, writes x and reports. Errors name the command's flags.
package cs

import (
	"context"
	"io"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
	"github.com/mrirecon/mrirecon/cs1d"
	"github.com/mrirecon/mrirecon/formats"
)

// Spec describes one problem. Its fields are the command's flags.
type Spec struct {
	Matrix, RHS, Operator, Mask, Weights, Reference, Path string
	Outputs                                               []string
	Options                                               cs1d.Options
	Folds                                                 cs1d.Folds
	ListModels                                            bool
	Given                                                 job.Given

	// Notef and Warnf each print a line. StartProgress is called once the files are read, and
	// timeLeft says that the work will reach its total. All three must be set.
	Notef, Warnf  func(format string, args ...any)
	StartProgress func(timeLeft bool) (update func(done, total int), finish func())
}

// Report is the outcome of [Run]. It can also be marshalled as JSON.
type Report interface {
	// Print words the report for a reader.
	Print(w io.Writer)
}

// Run solves the problem and writes the outputs, or else lists the models.
func Run(ctx context.Context, spec Spec) (Report, error) {
	if spec.ListModels {
		return listModels(spec.Given), nil
	}
	if err := spec.check(); err != nil {
		return nil, err
	}
	var files inputs
	defer files.close()
	if err := files.open(ctx, &spec); err != nil {
		return nil, err
	}
	var read, noted []string
	for _, file := range files.all() {
		read = append(read, file.Paths...)
		for _, note := range file.Notes {
			// With several inputs there is no --dataset, and one file may be two of them.
			if note = file.Path + ": " + strings.Replace(note, "--dataset", "FILE:NAME", 1); !slices.Contains(noted, note) {
				spec.Notef("%s", note)
				noted = append(noted, note)
			}
		}
	}
	written, _ := spec.written() // check has tried it
	if err := job.CheckWritable(written, read); err != nil {
		return nil, err
	}
	if spec.Operator == "fourier" || files.rhs.Complex || files.matrix != nil && files.matrix.Complex {
		return run[complex128](ctx, &spec, files)
	}
	return run[float64](ctx, &spec, files)
}

// written lists the files that the outputs make.
func (spec *Spec) written() ([]string, error) {
	return job.Outputs{Images: append(slices.Clone(spec.Outputs), spec.Path)}.Paths()
}

// crossValidates reports whether lambda is auto.
func (spec *Spec) crossValidates() bool {
	return spec.Options.Lambda == nil && (spec.Given.Has("lambda") || spec.Path != "")
}

// check finds the mistakes that show before any file is read.
func (spec *Spec) check() error {
	switch {
	case spec.Matrix == "" && spec.Operator == "" || spec.RHS == "":
		return job.Usagef("it needs --matrix FILE and --rhs FILE; see --help")
	case spec.Matrix != "" && spec.Operator != "":
		return job.Usagef("give --matrix or --operator, not both")
	case (spec.Operator == "") != (spec.Mask == ""):
		return job.Usagef("--operator and --mask go together")
	case spec.Given.Has("epsilon") && (spec.Given.Has("lambda") || spec.Path != ""):
		return job.Usagef("--epsilon bounds the misfit, where --lambda and --path weigh it; give one or the other")
	case slices.ContainsFunc(spec.Outputs, formats.IsStream):
		return job.Usagef("an ISMRMRD stream holds images, not a vector; give -o a file such as x.csv or x.npy")
	case spec.Path != "" && !job.HasExtension(spec.Path, ".csv"):
		return job.Usagef("--path %s: the name must end in .csv", spec.Path)
	}
	for _, name := range []string{"folds", "one-se", "seed"} {
		if spec.Given.Has(name) && !spec.crossValidates() {
			return job.Usagef("--%s needs --lambda auto", name)
		}
	}
	if _, err := spec.written(); err != nil {
		return err
	}
	// Stand-ins for what is not known yet.
	trial := spec.Options
	if spec.Weights != "" {
		trial.Weights = []float64{1}
	}
	if spec.crossValidates() {
		trial.Lambda = new(1.0)
	}
	return trial.Validate()
}

type modelList struct {
	Models []modelEntry `json:"models"`
	Notes  []string     `json:"notes,omitempty"`
}

type modelEntry struct {
	Name       string   `json:"name"`
	Penalty    string   `json:"penalty"`
	Parameters []string `json:"parameters"`
	Solvers    []string `json:"solvers"`
}

func listModels(given job.Given) (list modelList) {
	others := slices.DeleteFunc(slices.Clone(given), func(flag string) bool { return flag == "list-models" || flag == "json" || flag == "quiet" })
	list.Notes = given.Notes(job.Idle(true, "--list-models solves nothing", others...))
	for _, m := range cs1d.Models() {
		flags := []string{}
		for _, parameter := range m.Parameters {
			flags = append(flags, "--"+strings.ToLower(parameter))
		}
		list.Models = append(list.Models, modelEntry{m.Name, m.Summary, flags, m.Solvers})
	}
	return list
}

// Print implements [Report].
func (list modelList) Print(w io.Writer) {
	rows := [][]string{{"MODEL", "PENALTY", "PARAMETERS", "SOLVERS"}}
	for _, m := range list.Models {
		rows = append(rows, []string{m.Name, m.Penalty, strings.Join(m.Parameters, " "), strings.Join(m.Solvers, " ")})
	}
	job.WriteColumns(w, rows)
	job.WriteColumns(w, lastRows(list.Notes, nil))
}
