package experiments

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/figure"
	"github.com/mrirecon/mrirecon/cs1d"
)

// dcenErrors is a study of one point for each panel, at which some trials fail and some do not.
func dcenErrors(s Settings) study {
	var panels []panel
	for _, f := range []family{
		spiked(family{oversampling: 10}, 14), spiked(family{oversampling: 20}, 18),
		spiked(family{correlation: 0.2}, 12), spiked(family{correlation: 0.8}, 14),
	} {
		panels = append(panels, f.panel(fmt.Sprintf("%s s=%d", f.name(), f.spikes.Count)))
	}
	weighed := func(_ *problem, o *cs1d.Options) { o.Lambda = new(1e-6) }
	methods := []method{
		adapted("l1-l2", cs1d.Options{Model: "l1-l2"}, weighed), adapted("dcen", cs1d.Options{Model: "dcen"}, weighed), adapted(ridgedName, ridged, weighed),
	}
	return study{
		title: "DCEN: the spread of the error", setup: "64x1024, no noise, lambda 1e-6",
		trials: bySize(s, 20, 100), points: []float64{0}, panels: panels, methods: methods, measures: []measure{relativeError},
	}
}

// spiked returns the family at the papers' usual size, with so many spikes.
func spiked(f family, count int) family {
	f.rows, f.columns, f.spikes.Count = 64, 1024, count
	return f
}

// samples returns, for each cell and each of a trial's so many values, those of all trials in ascending order.
func (s study) samples(ctx context.Context, settings Settings, trials, count int) ([][]float64, error) {
	samples := make([][]float64, len(s.panels)*len(s.points)*count)
	err := s.each(ctx, settings, trials, func(cell int, values []float64) {
		for i, v := range values {
			samples[cell*count+i] = append(samples[cell*count+i], v)
		}
	})
	for _, sample := range samples {
		slices.Sort(sample)
	}
	return samples, err
}

// quantiles runs a study of one point and one measure, and reports that measure's distribution.
func (s study) quantiles(ctx context.Context, settings Settings) (*Report, error) {
	trials := cmp.Or(settings.Trials, s.trials)
	samples, err := s.samples(ctx, settings, trials, len(s.methods))
	if err != nil {
		return nil, err
	}
	measure := s.measures[0]
	report := &Report{Setup: fmt.Sprintf("%s; trials: %d", s.setup, trials), Columns: []string{"case", measure.name}}
	for _, method := range s.methods {
		report.Columns = append(report.Columns, method.name)
	}
	var plots []figure.Plot
	for p, panel := range s.panels {
		plot := figure.Plot{Title: panel.name, XLabel: "percentile of the trials", YLabel: measure.name, LogY: measure.log}
		rows := [][]string{{panel.name, "mean"}}
		percents := []float64{10, 25, 50, 75, 90}
		for _, percent := range percents {
			rows = append(rows, []string{panel.name, fmt.Sprintf("percentile %g", percent)})
		}
		for m, method := range s.methods {
			sorted := samples[p*len(s.methods)+m]
			quantile := func(percent float64) float64 { return stat.Quantile(percent/100, stat.Empirical, sorted, nil) }
			rows[0] = append(rows[0], number(stat.Mean(sorted, nil)))
			for i, percent := range percents {
				rows[i+1] = append(rows[i+1], number(quantile(percent)))
			}
			series := figure.Series{Name: method.name, X: steps(0, 100, 5), Dashed: m > 0}
			for _, percent := range series.X {
				series.Y = append(series.Y, quantile(percent))
			}
			plot.Series = append(plot.Series, series)
		}
		report.Rows, plots = append(report.Rows, rows...), append(plots, plot)
	}
	report.Figure = figure.Plots(s.title, report.Setup+"; equal curves overlap", 2, plots...)
	return report, nil
}
