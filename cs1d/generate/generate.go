// Package generate draws the test problems of the sparse-recovery literature. Matrices come in
// row-major order, as cs1d.NewMatrix takes them. The same source of randomness gives the same problem.
package generate

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mrirecon/mrirecon/array"
)

// DCT returns an oversampled cosine matrix: column j, from 1, is cos(2πjw/oversampling)/√rows
// for one w uniform in [0, 1]^rows. An oversampling of 1 gives the incoherent partial DCT;
// at 10, neighbouring columns are nearly parallel.
func DCT(rng *rand.Rand, rows, columns int, oversampling float64) ([]float64, error) {
	count, err := array.Count([]int{rows, columns})
	if err != nil {
		return nil, err
	}
	if !(oversampling > 0) || math.IsInf(oversampling, 0) {
		return nil, fmt.Errorf("the oversampling is %g, but must be finite and above 0", oversampling)
	}
	a, scale := make([]float64, count), 1/math.Sqrt(float64(rows))
	for row := range slices.Chunk(a, columns) {
		frequency := 2 * math.Pi * rng.Float64() / oversampling
		for j := range row {
			row[j] = scale * math.Cos(frequency*float64(j+1))
		}
	}
	return a, nil
}

// Gaussian returns a matrix whose rows are independent normal vectors, with the given
// correlation between any two entries, divided by √rows so that columns have a norm near 1.
func Gaussian(rng *rand.Rand, rows, columns int, correlation float64) ([]float64, error) {
	count, err := array.Count([]int{rows, columns})
	if err != nil {
		return nil, err
	}
	if !(correlation >= 0 && correlation <= 1) {
		return nil, fmt.Errorf("the correlation is %g, but must be from 0 to 1", correlation)
	}
	a, own := make([]float64, count), math.Sqrt((1-correlation)/float64(rows))
	for row := range slices.Chunk(a, columns) {
		shared := math.Sqrt(correlation/float64(rows)) * rng.NormFloat64()
		for j := range row {
			row[j] = shared + own*rng.NormFloat64()
		}
	}
	return a, nil
}

// Spikes describes a sparse signal.
type Spikes struct {
	// Count is the number of nonzeros.
	Count int
	// Separation is the least distance between two of them. An oversampled DCT needs about
	// twice its oversampling.
	Separation int
	// Decades, if positive, makes the values ±10^(Decades·uniform). Otherwise they are standard normal.
	Decades float64
}

// Signal returns a vector whose support is uniform among those that the separation allows.
func Signal(rng *rand.Rand, length int, spikes Spikes) ([]float64, error) {
	if _, err := array.Count([]int{length}); err != nil {
		return nil, err
	}
	gap := max(spikes.Separation, 1) - 1
	if spikes.Count < 0 || spikes.Count > 1+(length-1)/(gap+1) {
		return nil, fmt.Errorf("%d spikes at least %d apart do not fit a length of %d", spikes.Count, gap+1, length)
	}
	if !(spikes.Decades >= 0 && spikes.Decades <= 300) {
		return nil, fmt.Errorf("a dynamic range of %g decades is not from 0 to 300", spikes.Decades)
	}
	support := rng.Perm(length - max(spikes.Count-1, 0)*gap)[:spikes.Count]
	slices.Sort(support)
	x := make([]float64, length)
	for k, j := range support {
		value := rng.NormFloat64()
		if spikes.Decades > 0 {
			value = math.Copysign(math.Pow(10, spikes.Decades*rng.Float64()), value)
		}
		x[j+k*gap] = value
	}
	return x, nil
}

// Noise returns white Gaussian noise whose norm lies the given number of decibels below that of b.
func Noise(rng *rand.Rand, b []float64, decibels float64) []float64 {
	noise := make([]float64, len(b))
	for i := range noise {
		noise[i] = rng.NormFloat64()
	}
	floats.Scale(math.Pow(10, -decibels/20)*floats.Norm(b, 2)/floats.Norm(noise, 2), noise)
	return noise
}
