package experiments

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mrirecon/mrirecon/cs1d"
	"github.com/mrirecon/mrirecon/cs1d/generate"
)

// springbackMethods are the paper's, with its a = 1 for transformed ℓ1, and b = 1/α for MCP at
// α = 0.5. Under noise each is told the norm of the noise, but for iht, which is told the sparsity.
func springbackMethods() []method {
	bounded := func(p *problem, o *cs1d.Options) { o.Epsilon = p.noise }
	return []method{
		adapted("l1", cs1d.Options{Model: "l1"}, bounded),
		adapted("l1-l2", cs1d.Options{Model: "l1-l2"}, bounded),
		adapted("springback", cs1d.Options{Model: "springback"}, bounded),
		adapted("mcp", cs1d.Options{Model: "mcp", Scale: new(2.0)}, bounded),
		adapted("tl1", cs1d.Options{Model: "tl1", Scale: new(1.0)}, bounded),
		adapted("lp irls", cs1d.Options{Model: "lp", Solver: "irls", Tolerance: 1e-5}, func(p *problem, o *cs1d.Options) { o.Lambda = new(p.lambda() / 2) }),
		adapted("iht", cs1d.Options{Model: "l0", MaxIterations: 300}, func(p *problem, o *cs1d.Options) { o.Sparsity = p.sparsity }),
	}
}

func springbackIncoherent(s Settings) study {
	return study{
		title: "Springback: incoherent matrices", setup: "64x256, no noise",
		trials: bySize(s, 10, 100), axis: "nonzeros", points: bySize(s, steps(12, 32, 4), steps(6, 40, 2)),
		panels:  bySparsity(family{rows: 64, columns: 256}, family{rows: 64, columns: 256, oversampling: 1}),
		methods: springbackMethods(), measures: []measure{success},
	}
}

func springbackCoherent(s Settings) study {
	var families []family
	for _, oversampling := range []float64{4, 8, 16} {
		families = append(families, family{rows: bySize(s, 48, 100), columns: bySize(s, 720, 1500), oversampling: oversampling})
	}
	return study{
		title: "Springback: coherent matrices", setup: bySize(s, "48x720", "100x1500") + ", no noise",
		trials: bySize(s, 6, 100), axis: "nonzeros", points: bySize(s, steps(6, 15, 3), steps(5, 35, 2)),
		panels: bySparsity(families...), methods: springbackMethods(), measures: []measure{success},
	}
}

// alphaLowered counts the trials in which a step was unbounded: the paper's "violating behavior".
var alphaLowered = measure{name: "alpha lowered %", top: 100, of: func(o outcome) float64 { return percentIf(len(o.result.Notes) > 0) }}

func springbackNoise(s Settings) study {
	return study{
		title: "Springback: recovery under noise", setup: "epsilon is the norm of the noise",
		trials: bySize(s, 10, 100), axis: "SNR of b, dB", points: steps(20, 50, 10), paired: true,
		panels: byNoise(
			family{rows: 64, columns: 128, spikes: generate.Spikes{Count: 25}},
			family{rows: bySize(s, 48, 128), columns: bySize(s, 560, 1500), oversampling: 8, spikes: generate.Spikes{Count: bySize(s, 10, 30)}}),
		methods: springbackMethods(), measures: []measure{relativeError, alphaLowered.unplotted()},
	}
}

// orthonormalRows draws the Gaussian problem of the authors' scripts for the paper's Figures 2
// and 8. The rule for α depends on the matrix's scale, and so on this.
func orthonormalRows(rng *rand.Rand, rows, columns, spikes int) (*instance, error) {
	f := family{rows: rows, columns: columns, spikes: generate.Spikes{Count: spikes}}
	values, err := f.values(rng)
	if err != nil {
		return nil, err
	}
	for i := range rows {
		row := values[i*columns:][:columns]
		for earlier := range slices.Chunk(values[:i*columns], columns) {
			floats.AddScaled(row, -floats.Dot(row, earlier), earlier)
		}
		floats.Scale(1/floats.Norm(row, 2), row)
	}
	return f.measure(rng, values)
}

func springbackAlpha(s Settings) study {
	rows := bySize(s, 64, 128)
	var methods []method
	for _, alpha := range []float64{0.2, 0.4, 0.6, 0.8, 1} {
		methods = append(methods, fixed(fmt.Sprint("alpha=", alpha), cs1d.Options{Model: "springback", Alpha: &alpha}))
	}
	return study{
		title: "Springback: the choice of alpha", setup: fmt.Sprintf("Gaussian %dx%d with orthonormal rows, no noise", rows, 4*rows),
		trials: bySize(s, 20, 100), axis: "nonzeros", points: bySize(s, steps(12, 32, 4), steps(25, 65, 2)),
		panels: []panel{{"Gaussian", func(rng *rand.Rand, spikes float64) (*instance, error) {
			return orthonormalRows(rng, rows, 4*rows, int(spikes))
		}}},
		methods:  append(methods, fixed("rule", cs1d.Options{Model: "springback"})),
		measures: []measure{success, relativeError, alphaLowered},
	}
}

// springbackSweep compares springback with l1 and l1-l2 at 45 dB, as the problem grows along an axis.
func springbackSweep(s Settings, name, axis string, points []float64, size func(point int) (rows, spikes int)) study {
	// The paper keeps a trial if springback's error is less than ten times that of l1.
	accepted := measure{name: "accepted %", tableOnly: true, of: func(o outcome) float64 {
		return percentIf(o.relativeError() < 10*outcome{instance: o.instance, result: o.first}.relativeError())
	}}
	draw := func(rng *rand.Rand, point float64) (*instance, error) {
		rows, spikes := size(int(point))
		return orthonormalRows(rng, rows, 160, spikes)
	}
	return study{
		title: "Springback: errors by the number of " + axis, setup: "orthonormal rows, 45 dB, epsilon is the norm of the noise",
		trials: bySize(s, 20, 100), axis: axis, points: points, panels: []panel{panel{name, draw}.withNoiseAt(45)},
		methods: springbackMethods()[:3], measures: []measure{relativeError, accepted, alphaLowered.unplotted()},
	}
}

func springbackSparsity(s Settings) study {
	return springbackSweep(s, "Gaussian 50x160", "nonzeros", steps(10, 40, bySize(s, 5.0, 1)), func(spikes int) (int, int) { return 50, spikes })
}

func springbackMeasurements(s Settings) study {
	return springbackSweep(s, "Gaussian n=160 s=20", "measurements", steps(50, 120, bySize(s, 10.0, 2)), func(rows int) (int, int) { return rows, 20 })
}
