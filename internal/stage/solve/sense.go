package solve

import (
	"github.com/mrirecon/mrirecon/dca"
	"github.com/mrirecon/mrirecon/internal/num"
)

var (
	sense = model{name: "sense", summary: "least squares with an ℓ2 penalty: linear, so faint features fare as strong ones do",
		tuning: tuning{exact: leastSquares, noisy: leastSquares, lambda: ridgeLambda, linear: true}}
	leastSquares = schedule(10, 1.8, dca.Options{MaxIterations: 1000, Tolerance: 1e-3, Stiffness: dca.Ramp{From: 100}})
)

// ridgeLambda is the noise's variance over the power of an image's detail. The penalty dims the whole
// image by about λ, so that is bounded. Without noise, it must still hold back the errors in the maps.
func ridgeLambda(n noiseLevel) float64 {
	const detail, leastDimming, mostDimming = 0.04, 0.001, 0.01
	return min(max(n.sigma*n.sigma/detail, leastDimming), mostDimming)
}

// Unguarded reports whether nothing holds back what the samples barely determine.
func (p *Plan) Unguarded() bool { return p.model.tuning.linear && num.Or(p.Lambda, 1) == 0 }
