package cs

import (
	"fmt"
	"io"
	"strings"

	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
	"github.com/mrirecon/mrirecon/internal/safetext"
)

// reports is what the command tells of several right-hand sides.
type reports struct {
	Model      string `json:"model"`
	Constraint string `json:"constraint,omitempty"`
	Shape      [2]int `json:"shape"`
	// Converged holds if it does for every solution.
	Converged bool      `json:"converged"`
	Seconds   float64   `json:"seconds"`
	Solutions []*report `json:"solutions"`
	Outputs   []string  `json:"outputs"`
	Notes     []string  `json:"notes,omitempty"`
}

func (p problem[T]) reportOnAll(spec *Spec, solutions []solution[T], seconds float64, outputs []string) *reports {
	all := &reports{Converged: true, Seconds: seconds, Outputs: outputs, Notes: idleNotes(spec, solutions)}
	for side, s := range solutions {
		r := p.report(spec, side, s)
		r.RHS = p.sideLabel(side)
		all.Model, all.Constraint, all.Shape = r.Model, r.Constraint, r.Shape
		all.Solutions, all.Converged = append(all.Solutions, r), all.Converged && r.Converged
	}
	return all
}

func (all *reports) warn(spec *Spec) {
	var warned int
	for _, r := range all.Solutions {
		for _, warning := range r.warnings() {
			if len(all.Solutions) == 1 {
				spec.Warnf("%s", warning)
			} else if warned++; warned <= mostListed {
				spec.Warnf("right-hand side %s: %s", r.RHS, warning)
			}
		}
	}
	if warned > mostListed {
		spec.Warnf("and %d more like these", warned-mostListed)
	}
}

// Print implements [Report].
func (all *reports) Print(w io.Writer) {
	rows := [][]string{
		{"model", all.Model + all.Solutions[0].constraintText()},
		{"solved", fmt.Sprintf("%d right-hand sides of %d measurements, for %d unknowns, in %.3g s", len(all.Solutions), all.Shape[0], all.Shape[1], all.Seconds)},
	}
	job.WriteColumns(w, append(rows, lastRows(all.Notes, all.Outputs)...))
	rows = [][]string{{}, {"rhs", "model", "lambda", "residual", "nonzeros", "largest entries"}}
	for _, r := range all.Solutions[:min(len(all.Solutions), mostListed)] {
		var largest []string
		for _, s := range r.largest(3) {
			largest = append(largest, s.label()+": "+s.format(3))
		}
		row := []string{safetext.Line(r.RHS), r.Chosen, fmt.Sprintf("%.4g", r.Lambda), fmt.Sprintf("%.3g", r.Residual), fmt.Sprint(r.Nonzeros), strings.Join(largest, ", ")}
		if r.RelError != nil {
			row = append(row, fmt.Sprintf("%.3g", *r.RelError))
		}
		rows = append(rows, row)
	}
	if all.Solutions[0].RelError != nil {
		rows[1] = append(rows[1], "relative error")
	}
	job.WriteColumns(w, rows)
	if more := len(all.Solutions) - mostListed; more > 0 {
		fmt.Fprintf(w, "and %d more; -o and --json have them all\n", more)
	}
}
