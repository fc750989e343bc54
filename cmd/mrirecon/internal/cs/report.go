package cs

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"math/cmplx"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
	"github.com/mrirecon/mrirecon/cs1d"
	"github.com/mrirecon/mrirecon/internal/safetext"
)

// report is what the command tells of a result.
type report struct {
	// RHS tells one of several right-hand sides by its heading, or its index from 0.
	RHS   string `json:"rhs,omitempty"`
	Model string `json:"model"`
	// Chosen is the penalty that gave the result, which differs from Model if that is auto.
	Chosen     string             `json:"chosen"`
	Solver     string             `json:"solver"`
	Parameters map[string]float64 `json:"parameters"`
	Lambda     float64            `json:"lambda"`
	Epsilon    float64            `json:"epsilon"`
	Constraint string             `json:"constraint,omitempty"`
	Shape      [2]int             `json:"shape"`
	Steps      int                `json:"steps"`
	Iterations int                `json:"iterations"`
	Converged  bool               `json:"converged"`
	Residual   job.Number         `json:"residual"`
	Objective  job.Number         `json:"objective"`
	Seconds    float64            `json:"seconds"`
	RelError   *job.Number        `json:"rel_error,omitempty"`
	Intercept  *coefficient       `json:"intercept,omitempty"`
	Nonzeros   int                `json:"nonzeros"`
	Selected   []selected         `json:"selected"`
	Validation []validationScore  `json:"cross_validation,omitempty"`
	Notes      []string           `json:"notes,omitempty"`
	Outputs    []string           `json:"outputs"`
	// idle has the Notes on flags without effect. The others are printed as warnings.
	idle []string
}

// coefficient is a real or complex number.
type coefficient struct {
	Value     float64 `json:"value"`
	Imaginary float64 `json:"imaginary,omitempty"`
}

type selected struct {
	Index int `json:"index"`
	// Name is the heading of the matrix's column.
	Name string `json:"name,omitempty"`
	coefficient
}

func (s selected) label() string { return cmp.Or(safetext.Line(s.Name), strconv.Itoa(s.Index)) }

type validationScore struct {
	Lambda           float64 `json:"lambda"`
	MeanSquaredError float64 `json:"mean_squared_error"`
	StandardError    float64 `json:"standard_error"`
}

func widen[T cs1d.Scalar](v T) complex128 {
	if x, ok := any(v).(float64); ok {
		return complex(x, 0)
	}
	return any(v).(complex128)
}

func newCoefficient[T cs1d.Scalar](v T) coefficient {
	return coefficient{real(widen(v)), imag(widen(v))}
}

func (v coefficient) modulus() float64 { return cmplx.Abs(complex(v.Value, v.Imaginary)) }

// format takes the number of digits, or -1 for all that matter.
func (v coefficient) format(digits int) string {
	if v.Imaginary == 0 {
		return strconv.FormatFloat(v.Value, 'g', digits, 64)
	}
	return strconv.FormatComplex(complex(v.Value, v.Imaginary), 'g', digits, 128)
}

func (p problem[T]) report(spec *Spec, side int, r solution[T]) *report {
	out := &report{
		Model: cmp.Or(spec.Options.Model, r.Model), Chosen: r.Model, Solver: r.Solver, Parameters: map[string]float64{},
		Lambda: r.Lambda, Epsilon: spec.Options.Epsilon, Shape: [2]int{len(p.sides[side]), len(r.X)}, Seconds: r.seconds,
		Steps: r.Steps, Iterations: r.Iterations, Converged: r.Converged,
		Residual: job.Number(r.Residual), Objective: job.Number(r.Objective),
		Nonzeros: len(r.Support), Selected: []selected{}, Notes: r.Notes, Outputs: []string{},
	}
	for name, value := range r.Parameters {
		out.Parameters[strings.ToLower(name)] = value
	}
	for _, j := range r.Support {
		entry := selected{Index: j, coefficient: newCoefficient(r.X[j])}
		if p.names != nil {
			entry.Name = p.names[j]
		}
		out.Selected = append(out.Selected, entry)
	}
	if spec.Options.NonNegative {
		out.Constraint = "nonneg"
	}
	for _, s := range r.scores {
		out.Validation = append(out.Validation, validationScore(s))
	}
	if spec.Options.Intercept {
		out.Intercept = new(newCoefficient(r.Intercept))
	}
	if p.references != nil {
		reference := p.references[side]
		x := make([]complex128, len(r.X))
		for j, v := range r.X {
			x[j] = widen(v)
		}
		out.RelError = new(job.Number(cmplxs.Distance(x, reference, 2) / cmplxs.Norm(reference, 2)))
	}
	return out
}

func (r *report) warnings() []string {
	warnings := slices.Clone(r.Notes)
	if !r.Converged && len(r.Notes) == 0 {
		warnings = append(warnings, "the solver stopped before it converged; raise --max-iter, or try another --solver or --model")
	}
	if rows, columns := r.Shape[0], r.Shape[1]; r.Lambda+r.Epsilon == 0 && rows < columns && r.Nonzeros >= rows && rows > 2 && 2*r.large() > rows {
		warnings = append(warnings, fmt.Sprintf("x has %d nonzeros for %d measurements, so it is not sparse; if b is noisy, give --epsilon or --lambda auto", r.Nonzeros, rows))
	}
	return warnings
}

// large counts the entries that the rounding of saved data cannot explain. There must be a nonzero.
func (r *report) large() (count int) {
	peak := r.largest(1)[0].modulus()
	for _, s := range r.Selected {
		if s.modulus() > 1e-4*peak {
			count++
		}
	}
	return count
}

// largest returns at most so many of the selected entries, by falling modulus.
func (r *report) largest(count int) []selected {
	largest := slices.Clone(r.Selected)
	slices.SortStableFunc(largest, func(p, q selected) int { return cmp.Compare(q.modulus(), p.modulus()) })
	return largest[:min(len(largest), count)]
}

func (r *report) constraintText() string {
	if r.Constraint == "" {
		return ""
	}
	return ", with x ≥ 0"
}

// lastRows end the head of a report.
func lastRows(notes, outputs []string) (rows [][]string) {
	for _, note := range notes {
		rows = append(rows, []string{"note", note})
	}
	if len(outputs) > 0 {
		rows = append(rows, []string{"wrote", strings.Join(outputs, ", ")})
	}
	return rows
}

// mostListed bounds the entries in the text report. The JSON has them all.
const mostListed = 20

// Print implements [Report].
func (r *report) Print(w io.Writer) {
	model := r.Chosen
	if r.Model != r.Chosen {
		model += " (chosen by auto)"
	}
	for _, name := range slices.Sorted(maps.Keys(r.Parameters)) {
		model += fmt.Sprintf(", %s %.6g", name, r.Parameters[name])
	}
	fit := "Ax = b"
	switch {
	case r.Validation != nil:
		fit = fmt.Sprintf("lambda %.6g, by cross-validation", r.Lambda)
	case r.Lambda > 0:
		fit = fmt.Sprintf("lambda %g", r.Lambda)
	case r.Epsilon > 0:
		fit = fmt.Sprintf("‖Ax−b‖ ≤ %g", r.Epsilon)
	case r.Model == "l0":
		fit = "least squares"
	}
	rows := [][]string{
		{"model", model + r.constraintText()},
		{"fit", fmt.Sprintf("%s; residual %.3g", fit, r.Residual)},
		{"solver", fmt.Sprintf("%s, %d iterations, %.3g s", r.Solver, r.Iterations, r.Seconds)},
		{"nonzeros", fmt.Sprintf("%d of %d, from %d measurements", r.Nonzeros, r.Shape[1], r.Shape[0])},
	}
	if r.Intercept != nil {
		rows = append(rows, []string{"intercept", r.Intercept.format(6)})
	}
	if r.RelError != nil {
		rows = append(rows, []string{"error", fmt.Sprintf("%.3g relative", *r.RelError)})
	}
	job.WriteColumns(w, append(rows, lastRows(r.idle, r.Outputs)...))
	if r.Nonzeros == 0 {
		return
	}
	rows = [][]string{{}, {"index (from 0)", "value"}}
	named := slices.ContainsFunc(r.Selected, func(s selected) bool { return s.Name != "" })
	if named {
		rows[1] = append(rows[1], "name")
	}
	for _, s := range r.largest(mostListed) {
		row := []string{strconv.Itoa(s.Index), s.format(6)}
		if named {
			row = append(row, safetext.Line(s.Name))
		}
		rows = append(rows, row)
	}
	job.WriteColumns(w, rows)
	if more := r.Nonzeros - mostListed; more > 0 {
		fmt.Fprintf(w, "and %d smaller; -o and --json have them all\n", more)
	}
}
