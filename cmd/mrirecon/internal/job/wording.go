package job

import (
	"encoding/csv"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/safetext"
)

// Facts words the report for a reader, without its warnings.
func (r Report) Facts() (facts []formats.Fact) {
	line := func(label, format string, args ...any) {
		facts = append(facts, formats.Fact{Name: label, Value: fmt.Sprintf(format, args...)})
	}
	kind := "k-space"
	if r.Simulated {
		kind = "simulated scan"
	}
	if r.Coils > 1 {
		kind += fmt.Sprintf(", %d coils", r.Coils)
	}
	line("Input", "%s (%s)", r.Input, kind)
	line("Sampling", "%s: %d samples, %.3g%% of the grid", r.Sampling, r.Samples, 100*r.Fraction)
	line("Model", "%s", describeModel(r))
	line("Solver", "%s", describeSolver(r))
	if r.Misfit > 0 && r.Lambda > 0 && !r.Simulated {
		line("Misfit", "%.3g times the noise (a good fit leaves about 1, or less)", r.Misfit)
	}
	line("Result", "%s (%s)%s", array.FormatShape(r.Shape), array.FormatAxes(r.Axes), combinations[r.Combine])
	if r.MedianNoise != nil {
		line("Noise", "%.3g in the result's units, the median in the object", *r.MedianNoise)
	}
	if r.MedianDetail != nil {
		line("Detail", "%.2f of a faint 2x2 feature's contrast is kept, the median in the object", *r.MedianDetail)
	}
	if s := r.Scores; s != nil {
		switch {
		case s.Phaseless:
			line("Error", "%.3g in magnitude, relative to %s", s.MagnitudeError, s.Reference)
		case s.MagnitudeError < s.RelativeError/2:
			line("Error", "%.3g in magnitude (%.3g with phase), relative to %s", s.MagnitudeError, s.RelativeError, s.Reference)
		default:
			line("Error", "%.3g relative to %s", s.RelativeError, s.Reference)
		}
		line("Quality", "PSNR %.1f dB, SSIM %.4f (peak %.4g, the whole reference's maximum)", s.PSNR, s.SSIM, s.Peak)
	}
	for _, note := range r.Notes {
		line("Note", "%s", note)
	}
	line("Wrote", "%s", strings.Join(r.Outputs, ", "))
	return facts
}

// combinations end the line on the result.
var combinations = map[string]string{
	string(mrirecon.RootSumOfSquares): ", coils combined by root sum of squares",
	string(mrirecon.ThroughMaps):      ", coils combined through their maps",
}

func describeModel(r Report) string {
	text := r.Model + ", constraint " + r.Constraint
	switch {
	case r.Iterations == 0 && r.Lambda == 0:
	case r.AutoLambda:
		// Every digit is shown, so that passing it back gives the same image.
		text += fmt.Sprintf(", lambda %v (automatic, for noise of %.3g)", r.Lambda, r.Noise)
	case r.Lambda == 0:
		text += ", lambda 0 (fits the samples exactly)"
	default:
		text += fmt.Sprintf(", lambda %v", r.Lambda)
	}
	if r.TimeWeight != 0 {
		text += fmt.Sprintf(", time weight %v", r.TimeWeight)
	}
	return text
}

// describeSolver claims no more than that the solver settled, which it may do on a wrong image.
func describeSolver(r Report) string {
	var ending, duration string
	if r.Seconds > 0 {
		duration = fmt.Sprintf(", %.3f s", r.Seconds)
	}
	switch {
	case r.Iterations == 0:
		return "no iterations" + duration
	case r.Slices > 1 && r.Converged:
		ending = "every slice converged within %d iterations"
	case r.Slices > 1:
		ending = "not every slice converged within %d iterations (see --max-iter)"
	case r.Converged:
		ending = "converged after %d iterations"
	default:
		ending = "stopped after %d iterations without converging (see --max-iter)"
	}
	return fmt.Sprintf(ending+", residual %.2g", r.Iterations, r.Residual) + duration
}

// WriteColumns lines up the cells of a table. It leaves a failure for w to remember, as the console does.
func WriteColumns(w io.Writer, rows [][]string) {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		fmt.Fprintln(table, strings.Join(row, "\t"))
	}
	_ = table.Flush()
}

// WriteCSV writes a table in which no cell can pass for a spreadsheet's formula.
func WriteCSV(w io.Writer, rows [][]string) error {
	safe := make([][]string, len(rows))
	for i, row := range rows {
		for _, cell := range row {
			safe[i] = append(safe[i], safetext.Cell(cell))
		}
	}
	return csv.NewWriter(w).WriteAll(safe)
}
