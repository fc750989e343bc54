package experiments

import (
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mrirecon/mrirecon/cs1d"
	"github.com/mrirecon/mrirecon/cs1d/generate"
)

// ratioMethods fit b to within 1.2 times the norm of the noise.
func ratioMethods() []method {
	bounded := func(p *problem, o *cs1d.Options) { o.Epsilon = 1.2 * p.noise }
	return []method{
		adapted("l1", cs1d.Options{Model: "l1"}, bounded),
		adapted("l1-over-l2", cs1d.Options{Model: "l1-over-l2"}, bounded),
		adapted("d-qp", cs1d.Options{Model: "ratio-squared", Solver: "d-qp"}, bounded),
		adapted("d-lpmm", cs1d.Options{Model: "ratio-squared", Solver: "d-lpmm", MaxIterations: 10 * 1024}, bounded),
	}
}

func dynamicDCT(oversampling, decades float64) family {
	return family{rows: 64, columns: 1024, oversampling: oversampling, spikes: generate.Spikes{Decades: decades}}
}

func ratioSuccess(s Settings) study {
	families := []family{dynamicDCT(10, 3), dynamicDCT(10, 5), {rows: 64, columns: 1024, correlation: 0.1}}
	if s.Full {
		families = append(families, dynamicDCT(20, 3), dynamicDCT(20, 5), family{rows: 64, columns: 1024, correlation: 0.8})
	}
	return study{
		title: "Squared ratio: exact recovery", setup: "64x1024, no noise, at most 10n iterations of d-lpmm",
		trials: bySize(s, 6, 50), axis: "nonzeros", points: bySize(s, steps(10, 22, 4), steps(2, 22, 4)),
		panels: bySparsity(families...), methods: ratioMethods(), measures: []measure{success, seconds.unplotted()},
	}
}

func ratioNoise(s Settings) study {
	panels := bySparsity(dynamicDCT(5, 2), dynamicDCT(5, 3), dynamicDCT(15, 2), dynamicDCT(15, 3))
	for i, clean := range panels {
		panels[i] = clean.withWhiteNoise(0.01)
	}
	return study{
		title: "Squared ratio: recovery under noise", setup: "64x1024, noise of deviation 0.01, epsilon 1.2 times its norm",
		trials: bySize(s, 5, 20), axis: "nonzeros", points: steps(4, 12, 4),
		panels: panels, methods: ratioMethods(), measures: []measure{relativeError, seconds.unplotted()},
	}
}

func ratioRank(s Settings) study {
	const extra = 10
	f := dynamicDCT(10, 3)
	// augmented adds rows that are sums of the given number of others.
	augmented := func(name string, terms int) panel {
		return panel{name, func(rng *rand.Rand, count float64) (*instance, error) {
			values, err := f.values(rng)
			if err != nil {
				return nil, err
			}
			rows := slices.Collect(slices.Chunk(values, f.columns))
			for range extra {
				row := slices.Clone(rows[rng.IntN(f.rows)])
				for range terms - 1 {
					floats.AddScaled(row, rng.NormFloat64(), rows[rng.IntN(f.rows)])
				}
				values = append(values, row...)
			}
			f := f
			f.spikes.Count = int(count)
			return f.measure(rng, values)
		}}
	}
	return study{
		title: "Squared ratio: rank-deficient matrices", setup: "DCT F=10 D=3, 74x1024 of rank 64, no noise",
		trials: bySize(s, 6, 50), axis: "nonzeros", points: bySize(s, steps(10, 22, 4), steps(2, 22, 4)),
		panels:  []panel{augmented("repeated rows", 1), augmented("combined rows", 3)},
		methods: ratioMethods(), measures: []measure{success},
	}
}
