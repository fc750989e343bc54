package experiments

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/mrirecon/mrirecon/cs1d"
	"github.com/mrirecon/mrirecon/cs1d/generate"
)

// problem is what a method may know.
type problem struct {
	matrix *cs1d.Matrix[float64]
	b      []float64
	// noise is the norm of the noise in b.
	noise float64
	// point is the value on the study's axis, and sparsity is for iht and for WDSN's λ.
	point    float64
	sparsity int
}

// instance is a problem with its answer.
type instance struct {
	problem
	truth []float64
	// unscaled, if set, is the problem before b was multiplied by point.
	unscaled *problem
}

// lambda is half the universal threshold, for columns of unit norm.
func (p *problem) lambda() float64 {
	rows, columns := p.matrix.Dims()
	return p.noise / math.Sqrt(float64(rows)) * math.Sqrt(2*math.Log(float64(columns))) / 2
}

// largestLambda is ‖Aᵀb‖∞, from which on the lasso's solution is 0.
func (p *problem) largestLambda() (float64, error) {
	_, columns := p.matrix.Dims()
	correlations := make([]float64, columns)
	err := p.matrix.Adjoint(correlations, p.b)
	return floats.Norm(correlations, math.Inf(1)), err
}

// family is a kind of random problem.
type family struct {
	rows, columns int
	// oversampling selects a DCT matrix, and 0 a Gaussian one with the given correlation.
	oversampling, correlation float64
	// Without a Separation, spikes are twice the oversampling apart, or as far as fits.
	spikes generate.Spikes
}

func (f family) name() string {
	name := fmt.Sprintf("Gaussian r=%g", f.correlation)
	if f.oversampling > 0 {
		name = fmt.Sprintf("DCT F=%g", f.oversampling)
	}
	if f.spikes.Decades > 0 {
		name += fmt.Sprintf(" D=%g", f.spikes.Decades)
	}
	return name
}

func (f family) values(rng *rand.Rand) ([]float64, error) {
	if f.oversampling > 0 {
		return generate.DCT(rng, f.rows, f.columns, f.oversampling)
	}
	return generate.Gaussian(rng, f.rows, f.columns, f.correlation)
}

func (f family) draw(rng *rand.Rand) (*instance, error) {
	values, err := f.values(rng)
	if err != nil {
		return nil, err
	}
	return f.measure(rng, values)
}

// measure draws a signal, and measures it with a matrix of the family's width.
func (f family) measure(rng *rand.Rand, values []float64) (*instance, error) {
	if f.spikes.Separation == 0 && f.oversampling > 1 {
		f.spikes.Separation = min(int(2*f.oversampling), f.columns/f.spikes.Count)
	}
	truth, err := generate.Signal(rng, f.columns, f.spikes)
	if err != nil {
		return nil, err
	}
	return newInstance(values, truth, f.spikes.Count)
}

func newInstance(values, truth []float64, sparsity int) (*instance, error) {
	rows := len(values) / len(truth)
	matrix, err := cs1d.NewMatrix(rows, len(truth), values)
	if err != nil {
		return nil, err
	}
	in := &instance{problem: problem{matrix: matrix, b: make([]float64, rows), sparsity: sparsity}, truth: truth}
	return in, matrix.Forward(in.b, truth)
}

func (in *instance) addNoise(noise []float64) {
	floats.Add(in.b, noise)
	in.noise = floats.Norm(noise, 2)
}

func (in *instance) addWhiteNoise(rng *rand.Rand, deviation float64) {
	noise := make([]float64, len(in.b))
	for i := range noise {
		noise[i] = deviation * rng.NormFloat64()
	}
	in.addNoise(noise)
}

func (p panel) withWhiteNoise(deviation float64) panel {
	return p.then(func(rng *rand.Rand, in *instance, _ float64) { in.addWhiteNoise(rng, deviation) })
}

func (p panel) withNoiseAt(decibels float64) panel {
	return p.then(func(rng *rand.Rand, in *instance, _ float64) { in.addNoise(generate.Noise(rng, in.b, decibels)) })
}

// panel draws from the family alike at every point.
func (f family) panel(name string) panel {
	return panel{name, func(rng *rand.Rand, _ float64) (*instance, error) { return f.draw(rng) }}
}

// bySparsity returns a panel for each family, along which the number of spikes varies.
func bySparsity(families ...family) []panel {
	var panels []panel
	for _, f := range families {
		panels = append(panels, panel{f.name(), func(rng *rand.Rand, count float64) (*instance, error) {
			f := f
			f.spikes.Count = int(count)
			return f.draw(rng)
		}})
	}
	return panels
}

// byNoise returns a panel for each family, along which the SNR varies.
func byNoise(families ...family) []panel {
	var panels []panel
	for _, f := range families {
		name := fmt.Sprintf("%s %dx%d s=%d", f.name(), f.rows, f.columns, f.spikes.Count)
		panels = append(panels, f.panel(name).then(func(rng *rand.Rand, in *instance, decibels float64) {
			in.addNoise(generate.Noise(rng, in.b, decibels))
		}))
	}
	return panels
}
