package compare

import (
	"errors"
	"fmt"
	"image"
	"slices"
	"strconv"
	"strings"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/figure"
)

// Distance is the relative error: with phase for a simulation, whose reference has the right
// one, and otherwise in magnitude. The row must have scores.
func (r Row) Distance() float64 {
	if r.Simulated {
		return float64(r.RelativeError)
	}
	return float64(r.MagnitudeError)
}

func vary(rows []Row, field func(Row) float64) bool {
	return slices.ContainsFunc(rows, func(r Row) bool { return field(r) != field(rows[0]) })
}

func lines(r Row) float64 { return float64(r.Lines) }
func accel(r Row) float64 { return r.Accel }

func scored(rows []Row) bool {
	return !slices.ContainsFunc(rows, func(r Row) bool { return r.Scores == nil })
}

// Table returns a heading and the text of each row, without the columns that say nothing.
func Table(rows []Row) [][]string {
	sweep := vary(rows, lines) || vary(rows, accel)
	table := make([][]string, len(rows)+1)
	for _, column := range []struct {
		heading string
		shown   bool
		text    func(Row) string
	}{
		{"lines", vary(rows, lines), func(r Row) string { return strconv.Itoa(r.Lines) }},
		{"accel", vary(rows, accel), func(r Row) string { return fmt.Sprintf("%.4g", r.Accel) }},
		{"samples", sweep, func(r Row) string { return strconv.Itoa(r.Samples) }},
		{"model", true, func(r Row) string { return r.Model }},
		{"error", scored(rows), func(r Row) string { return fmt.Sprintf("%.2e", r.Distance()) }},
		{"PSNR", scored(rows), func(r Row) string { return fmt.Sprintf("%.2f", r.PSNR) }},
		{"SSIM", scored(rows), func(r Row) string { return fmt.Sprintf("%.4f", r.SSIM) }},
		{"lambda", slices.ContainsFunc(rows, func(r Row) bool { return r.Lambda != 0 }), func(r Row) string { return fmt.Sprintf("%.3g", r.Lambda) }},
		{"iterations", true, func(r Row) string { return strconv.Itoa(r.Iterations) }},
		{"converged", true, func(r Row) string { return map[bool]string{true: "yes", false: "no"}[r.Converged] }},
		{"seconds", true, func(r Row) string { return fmt.Sprintf("%.3f", r.Seconds) }},
	} {
		if column.shown {
			table[0] = append(table[0], column.heading)
			for i, row := range rows {
				table[i+1] = append(table[i+1], column.text(row))
			}
		}
	}
	return table
}

// Conditions says what the rows have in common: the sampling, the constraint and the combination.
func Conditions(rows []Row) string {
	// Zero filling takes no constraint, so another model speaks for the study if there is one.
	row := rows[max(slices.IndexFunc(rows, func(r Row) bool { return r.Model != zeroFill }), 0)]
	sampling := fmt.Sprintf("%s, %d samples (%.3g%%)", row.Sampling, row.Samples, 100*row.Fraction)
	if vary(rows, lines) || vary(rows, accel) {
		sampling, _, _ = strings.Cut(row.Sampling, " of ")
	}
	conditions := sampling + "; constraint " + row.Constraint
	if row.Combine == string(mrirecon.ThroughMaps) {
		conditions += "; coils combined through their maps"
	}
	return conditions
}

// Sheet draws the rows of a study with Views and one pattern: the images, their error maps
// on one scale, and the convergence curves.
func Sheet(rows []Row) (image.Image, error) {
	var results []figure.Result
	distances := figure.Plot{Title: "Error", XLabel: "iterations", YLabel: "relative error", LogY: true}
	residuals := figure.Plot{Title: "Residual", XLabel: "iterations", YLabel: "relative residual", LogY: true}
	for _, row := range rows {
		caption, history := fmt.Sprintf("%d iterations", row.Iterations), row.view.History
		if row.Scores != nil {
			caption = fmt.Sprintf("error %.2g, PSNR %.1f dB\nSSIM %.4f, %s", row.Distance(), row.PSNR, row.SSIM, caption)
		}
		results = append(results, figure.Result{Name: row.Model, Caption: caption, Image: row.view.Image})
		if len(history.Errors) > 1 {
			distances.Series = append(distances.Series, figure.Series{Name: row.Model, X: history.Iterations, Y: history.Errors})
		}
		if len(history.Residuals) > 1 {
			residuals.Series = append(residuals.Series, figure.Series{Name: row.Model, X: history.Iterations, Y: history.Residuals})
		}
	}
	view := rows[0].view
	scan := figure.Scan{Title: rows[0].Input, Subtitle: Conditions(rows), Reference: view.Reference, Mask: view.Mask, Trajectory: view.Trajectory}
	if len(view.Slices) < rows[0].Slices {
		scan.Subtitle += fmt.Sprintf("; %d of %d slices shown", len(view.Slices), rows[0].Slices)
	}
	plots := slices.DeleteFunc([]figure.Plot{distances, residuals}, func(p figure.Plot) bool { return p.Series == nil })
	return figure.Comparison(scan, results, plots...)
}

// Sweep draws the error and the SSIM of each model against the sampling.
func Sweep(rows []Row) (image.Image, error) {
	if len(rows) == 0 || !scored(rows) {
		return nil, errors.New("a plot of error against sampling needs a reference")
	}
	similarity := Curves(rows, func(r Row) float64 { return float64(r.SSIM) })
	similarity.Title, similarity.YLabel = "Structural similarity", "SSIM"
	return figure.Plots(rows[0].Input, Conditions(rows), 2, ErrorCurves("Error", rows), similarity), nil
}

// ErrorCurves plots each model's error against the sampling. The rows must have scores.
func ErrorCurves(title string, rows []Row) figure.Plot {
	plot := Curves(rows, Row.Distance)
	plot.Title, plot.YLabel, plot.LogY = title, "relative error", true
	return plot
}

// Curves plots a value against the acceleration if that varies, and else against the lines.
func Curves(rows []Row, value func(Row) float64) figure.Plot {
	plot, rate := figure.Plot{XLabel: "lines"}, lines
	if vary(rows, accel) {
		plot.XLabel, rate = "acceleration", accel
	}
	for _, row := range rows {
		at := slices.IndexFunc(plot.Series, func(s figure.Series) bool { return s.Name == row.Model })
		if at < 0 {
			at, plot.Series = len(plot.Series), append(plot.Series, figure.Series{Name: row.Model})
		}
		series := &plot.Series[at]
		series.X, series.Y = append(series.X, rate(row)), append(series.Y, value(row))
	}
	return plot
}
