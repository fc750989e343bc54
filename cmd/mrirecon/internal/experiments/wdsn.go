package experiments

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mrirecon/mrirecon/cs1d"
	"github.com/mrirecon/mrirecon/cs1d/generate"
)

// wdsnFamilies have the paper's proportions: a row for ten columns, and a spike for a hundred.
func wdsnFamilies(columns int) []family {
	spikes := generate.Spikes{Count: columns / 100, Separation: 20}
	return []family{
		{rows: columns / 10, columns: columns, oversampling: 5, spikes: spikes},
		{rows: columns / 10, columns: columns, correlation: 0.2, spikes: spikes},
	}
}

// wdsnSolvers returns the paper's two solvers and the default one, whose iterations are changes
// of the support. All share one start, which counts in their seconds but not in their iterations.
// At the paper's sizes plain HV would take hours, so there only its screened form is run.
func wdsnSolvers(s Settings, lambda func(*problem) float64) []method {
	var methods []method
	for _, solver := range bySize(s, []string{"admm", "hv", "hv-screened", "exact"}, []string{"admm", "hv-screened", "exact"}) {
		options := cs1d.Options{Model: "wdsn", Solver: solver, Tolerance: 1e-6}
		methods = append(methods, adapted(solver, options, func(p *problem, o *cs1d.Options) {
			_, columns := p.matrix.Dims()
			o.Lambda, o.MaxIterations = new(lambda(p)), 5*columns
		}))
	}
	return methods
}

func wdsnSpeed(s Settings) study {
	var panels []panel
	for kind, f := range wdsnFamilies(0) {
		panels = append(panels, panel{f.name(), func(rng *rand.Rand, columns float64) (*instance, error) {
			return wdsnFamilies(int(columns))[kind].draw(rng)
		}})
	}
	return study{
		title: "WDSN: ADMM against HV", setup: "n/10 rows, n/100 nonzeros, eta 1, lambda 1e-5, at most 5n iterations",
		trials: bySize(s, 10, 20), axis: "n", points: bySize(s, steps(500, 1500, 500), steps(5000, 10000, 1000)),
		elements: bySize(s, 0, 1000*10000), panels: panels, methods: wdsnSolvers(s, func(*problem) float64 { return 1e-5 }),
		measures: []measure{iterations, seconds, objective, converged, relativeError.unplotted()},
	}
}

// wdsnLambda gives WDSN the threshold of problem.lambda: its slope is 2‖x‖₁, about 2√s·‖b‖.
func wdsnLambda(p *problem) float64 {
	return p.lambda() / (2 * math.Sqrt(float64(p.sparsity)) * floats.Norm(p.b, 2))
}

func wdsnNoise(s Settings) study {
	return study{
		title: "WDSN: ADMM against HV under noise", setup: "eta 1, lambda in proportion to the noise, at most 5n iterations",
		trials: bySize(s, 10, 20), axis: "SNR of b, dB", points: steps(30, 50, 10), paired: true,
		elements: bySize(s, 0, 500*5000), panels: byNoise(wdsnFamilies(bySize(s, 1000, 5000))...), methods: wdsnSolvers(s, wdsnLambda),
		measures: []measure{iterations, seconds, decibels, topHits, topRecall, topMisses, objective, converged},
	}
}

func wdsnScaling(s Settings) study {
	f := family{rows: 128, columns: 512, spikes: generate.Spikes{Count: 10}}
	rescaled := f.panel(f.name()).withNoiseAt(40).then(func(_ *rand.Rand, in *instance, amplitude float64) {
		unscaled := in.problem
		unscaled.b, unscaled.point, in.unscaled = slices.Clone(in.b), 1, &unscaled
		floats.Scale(amplitude, in.b)
		floats.Scale(amplitude, in.truth)
		in.noise, in.point = amplitude*in.noise, amplitude
	})
	return study{
		title: "WDSN: rescaled data", setup: "Gaussian 128x512, 10 nonzeros, 40 dB, lambda fixed at amplitude 1",
		trials: bySize(s, 20, 100), axis: "amplitude", logAxis: true, paired: true,
		points: []float64{1e-3, 1e-2, 0.1, 1, 10, 100, 1000}, panels: []panel{rescaled},
		methods: []method{
			adapted("wdsn", cs1d.Options{Model: "wdsn"}, func(p *problem, o *cs1d.Options) { o.Lambda = new(2 * wdsnLambda(p)) }),
			adapted("l1-l2", cs1d.Options{Model: "l1-l2"}, func(p *problem, o *cs1d.Options) { o.Lambda = new(2 * p.lambda() / p.point) }),
		},
		measures: []measure{relativeError, nonzeros, falseSelected.unplotted(), scaleError, converged},
	}
}
