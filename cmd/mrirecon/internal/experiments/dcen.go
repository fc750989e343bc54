package experiments

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mrirecon/mrirecon/cs1d"
	"github.com/mrirecon/mrirecon/cs1d/generate"
)

// The default γ is so near 1 that DCEN is almost ℓ1−ℓ2. This one shows what the ridge term does.
var ridged = cs1d.Options{Model: "dcen", Gamma: new(0.9)}

const ridgedName = "dcen gamma=0.9"

func dcenSuccess(s Settings) study {
	methods := slices.Concat(models("l1", "l1-l2", "dcen"), []method{fixed(ridgedName, ridged)}, models("l1-over-l2", "l-half"))
	if s.Full {
		methods = append(methods, fixed("dcen admm", cs1d.Options{Model: "dcen", Solver: "admm"}), irls)
	}
	return study{
		title: "DCEN: exact recovery", setup: "64x1024, no noise, default parameters",
		trials: bySize(s, 6, 100), axis: "nonzeros", points: bySize(s, steps(10, 26, 4), steps(2, 30, 2)),
		panels: bySparsity(
			family{rows: 64, columns: 1024, oversampling: 20}, family{rows: 64, columns: 1024, oversampling: 30},
			family{rows: 64, columns: 1024, correlation: 0.8}),
		methods: methods, measures: []measure{success},
	}
}

var irls = fixed("lp irls", cs1d.Options{Model: "lp", Solver: "irls"})

// penalised is the method that takes its λ from the level of the noise.
func penalised(name string, options cs1d.Options) method {
	return adapted(name, options, func(p *problem, o *cs1d.Options) { o.Lambda = new(p.lambda()) })
}

func dcenNoise(s Settings) study {
	methods := []method{penalised("lasso", cs1d.Options{Model: "l1"})}
	for _, solver := range []struct{ label, name string }{{"dca", "exact"}, {"admm", "admm"}, {"iaadmm", "iaadmm"}} {
		for _, model := range []string{"l1-l2", "dcen"} {
			methods = append(methods, penalised(model+" "+solver.label, cs1d.Options{Model: model, Solver: solver.name, MaxIterations: 5 * 1024}))
		}
	}
	methods = append(methods, penalised(ridgedName, ridged))
	return study{
		title: "DCEN: recovery under noise", setup: "lambda = sigma sqrt(2 ln n)/2",
		trials: bySize(s, 10, 50), axis: "SNR of b, dB", points: bySize(s, steps(10, 50, 20), steps(10, 50, 10)), paired: true,
		panels: byNoise(
			family{rows: 64, columns: 1024, oversampling: 5, spikes: generate.Spikes{Count: 8, Separation: 15}},
			family{rows: 64, columns: 1024, correlation: 0.8, spikes: generate.Spikes{Count: 8}}),
		methods: methods, measures: []measure{decibels},
	}
}

func dcenSelection(s Settings) study {
	const gamma = 0.5
	dcen := cs1d.Options{Model: "dcen", Alpha: new(0.7), Gamma: new(gamma)}
	dcenADMM := dcen
	dcenADMM.Solver, dcenADMM.Tolerance, dcenADMM.MaxIterations = "admm", 1e-4, 500
	return study{
		title: "DCEN: variable selection", setup: "50x100, 3 true predictors correlated 0.99, gamma 0.5, alpha 0.7, lambda by 5-fold CV",
		trials: bySize(s, 30, 100), axis: "noise deviation", points: []float64{0.5, 1, 2}, paired: true,
		panels: []panel{{"correlated block", correlatedBlock}},
		methods: []method{
			validated("lasso", cs1d.Options{Model: "l1"}),
			validated("elastic-net", cs1d.Options{Model: "elastic-net", Gamma: new(gamma)}),
			validated("l1-l2", cs1d.Options{Model: "l1-l2"}),
			validated("dcen dca", dcen), validated("dcen admm", dcenADMM),
			validated("l-half", cs1d.Options{Model: "l-half"}),
		},
		measures: []measure{trueSelected, falseSelected, relativeError},
	}
}

// validated is the method that chooses among 12 values of λ by cross-validation.
func validated(name string, options cs1d.Options) method {
	options.Threads = 1
	return method{name, func(ctx context.Context, p *problem) (*cs1d.Result[float64], error) {
		top, err := p.largestLambda()
		if err != nil {
			return nil, err
		}
		folds := cs1d.Folds{Lambdas: floats.LogSpan(make([]float64, 12), top, top/100)}
		result, _, err := cs1d.CrossValidate(ctx, p.matrix, p.b, folds, options)
		return result, err
	}}
}

// correlatedBlock draws standard normal predictors, of which the first three are nearly one
// variable and each has a coefficient of 1.
func correlatedBlock(rng *rand.Rand, deviation float64) (*instance, error) {
	const rows, columns, block, correlation = 50, 100, 3, 0.99
	values, truth := make([]float64, rows*columns), make([]float64, columns)
	for i := range values {
		values[i] = rng.NormFloat64()
	}
	for i := range rows {
		shared := rng.NormFloat64()
		for j := range block {
			values[i*columns+j] = math.Sqrt(correlation)*shared + math.Sqrt(1-correlation)*values[i*columns+j]
			truth[j] = 1
		}
	}
	in, err := newInstance(values, truth, block)
	if err == nil {
		in.addWhiteNoise(rng, deviation)
	}
	return in, err
}
