package experiments

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/figure"
	"github.com/mrirecon/mrirecon/cs1d"
	"github.com/mrirecon/mrirecon/cs1d/conditions"
	"github.com/mrirecon/mrirecon/cs1d/generate"
)

var mirl1Powers = []float64{0.1, 0.25, 0.5, 0.6, 0.75, 0.9}

// staged is the method that ends at the paper's last λ. power is nil for a model that has none.
func staged(name, model string, power func(*problem) float64) method {
	return method{name, func(ctx context.Context, p *problem) (*cs1d.Result[float64], error) {
		top, err := p.largestLambda()
		if err != nil {
			return nil, err
		}
		o := cs1d.Options{Model: model, Lambda: new(math.Pow(0.2, 7) * top)}
		if power != nil {
			o.Power, o.Scale = new(power(p)), new(1e-4)
		}
		return cs1d.Solve(ctx, p.matrix, p.b, o)
	}}
}

func stagedAt(model string, power float64) method {
	return staged(fmt.Sprintf("%s q=%g", model, power), model, func(*problem) float64 { return power })
}

// paperResidual is ‖Φx−b‖ for the paper's matrix, whose entries and not columns are of unit size.
var paperResidual = measure{name: "residual", log: true, of: func(o outcome) float64 { return o.result.Residual * math.Sqrt(float64(len(o.b))) }}

// growing is the panel along which the columns grow, with a row for four and a share of nonzeros.
func growing(share float64) panel {
	return panel{fmt.Sprintf("%.3g%% nonzeros", 100*share), func(rng *rand.Rand, columns float64) (*instance, error) {
		return family{rows: int(columns) / 4, columns: int(columns), spikes: generate.Spikes{Count: int(math.Round(share * columns))}}.draw(rng)
	}}
}

// mirl1Sizes has the paper's Figures 5 to 10, which show these curves by exponent and by method.
func mirl1Sizes(s Settings) study {
	methods, groups := []method{staged("l1", "l1", nil)}, []group{{"mirl1", []int{0}}, {"irl1", []int{0}}}
	for g, model := range []string{"mirl1", "irl1"} {
		for _, power := range mirl1Powers {
			groups[g].methods, methods = append(groups[g].methods, len(methods)), append(methods, stagedAt(model, power))
		}
	}
	return study{
		title: "MIRL1, IRL1 and l1 as the problem grows", setup: "Gaussian, n/4 rows, 85 nonzeros in 2048, no noise",
		trials: bySize(s, 5, 20), axis: "n", points: bySize(s, steps(256, 768, 256), steps(512, 2048, 512)),
		panels: []panel{growing(85. / 2048)}, methods: methods, groups: groups,
		measures: []measure{paperResidual, largestError, seconds},
	}
}

// mirl1Large is the paper's Table V.
func mirl1Large(s Settings) study {
	return study{
		title: "MIRL1 on large problems", setup: "Gaussian, n/4 rows, no noise",
		trials: bySize(s, 5, 3), axis: "n", points: bySize(s, []float64{320, 640, 1280}, []float64{1280, 5120, 7680, 10240}),
		elements: bySize(s, 0, 2560*10240), panels: []panel{growing(0.05), growing(0.01)}, methods: []method{stagedAt("mirl1", 0.5)},
		measures: []measure{paperResidual, largestError, seconds, relativeError.unplotted()},
	}
}

func mirl1Errors(s Settings) study {
	f := family{rows: bySize(s, 128, 512), columns: bySize(s, 512, 2048), spikes: generate.Spikes{Count: bySize(s, 21, 85)}}
	noisy := func(name string, deviation float64) panel {
		// The paper's matrix has entries, not columns, of unit size.
		drawn := f.panel(name).withWhiteNoise(deviation / math.Sqrt(float64(f.rows)))
		return drawn.then(func(_ *rand.Rand, in *instance, power float64) { in.point = power })
	}
	power := func(p *problem) float64 { return p.point }
	return study{
		title:  "MIRL1 against IRL1 and l1",
		setup:  fmt.Sprintf("Gaussian %dx%d, %d nonzeros, lambda lowered to 5^-7 of its largest", f.rows, f.columns, f.spikes.Count),
		trials: bySize(s, 10, 20), axis: "exponent q", points: mirl1Powers, paired: true,
		panels:   []panel{noisy("no noise", 0), noisy("noise 0.01", 0.01)},
		methods:  []method{staged("l1", "l1", nil), staged("irl1", "irl1", power), staged("mirl1", "mirl1", power)},
		measures: []measure{relativeError, nonzeros, falseSelected.unplotted(), seconds.unplotted()},
	}
}

func mirl1Bounds(context.Context, Settings) (*Report, error) {
	report := &Report{Setup: "for a weight gamma on the k entries that carry most of a null vector", Columns: []string{"gamma"}}
	plots := []figure.Plot{
		{Title: "Constants of order 2k, 3k and 4k", XLabel: "weight gamma", YLabel: "bound", YMax: 1},
		{Title: "Constant of order k", XLabel: "weight gamma", YLabel: "bound", YMax: 1},
	}
	var bounds []func(gamma float64) float64
	add := func(plot int, name string, bound func(gamma float64) float64) {
		series := figure.Series{Name: name, X: floats.Span(make([]float64, 200), 0.005, 1)}
		for _, gamma := range series.X {
			series.Y = append(series.Y, bound(gamma))
		}
		plots[plot].Series = append(plots[plot].Series, series)
		report.Columns, bounds = append(report.Columns, name), append(bounds, bound)
	}
	for _, multiple := range []float64{2, 3, 4} {
		add(0, fmt.Sprintf("order %gk", multiple), func(gamma float64) float64 { return conditions.MultipleBound(multiple, gamma) })
	}
	for _, k := range []int{3, 4, 5, 6} {
		add(1, fmt.Sprintf("k=%d", k), func(gamma float64) float64 { return conditions.OrderBound(k, gamma) })
	}
	for _, gamma := range []float64{1, 3. / 4, 1. / 2, 1. / 4, 1. / 6} {
		row := []string{number(gamma)}
		for _, bound := range bounds {
			row = append(row, number(bound(gamma)))
		}
		report.Rows = append(report.Rows, row)
	}
	report.Figure = figure.Plots("Bounds on the restricted isometry constant", report.Setup, 2, plots...)
	return report, nil
}
