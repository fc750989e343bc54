package generate_test

import (
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/mrirecon/mrirecon/cs1d/generate"
)

// Three spikes that are four apart fit nine places in only one way.
func ExampleSignal() {
	x, err := generate.Signal(rand.New(rand.NewPCG(1, 0)), 9, generate.Spikes{Count: 3, Separation: 4})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(support(x))
	// Output: [0 4 8]
}

// A problem as the papers draw it: a coherent matrix, and spikes twice its oversampling apart.
func Example() {
	const rows, columns = 64, 1024
	rng := rand.New(rand.NewPCG(1, 0))
	values, err := generate.DCT(rng, rows, columns, 10)
	if err != nil {
		log.Fatal(err)
	}
	x, err := generate.Signal(rng, columns, generate.Spikes{Count: 8, Separation: 20})
	if err != nil {
		log.Fatal(err)
	}
	var b mat.VecDense
	b.MulVec(mat.NewDense(rows, columns, values), mat.NewVecDense(columns, x))
	noise := generate.Noise(rng, b.RawVector().Data, 40)
	fmt.Printf("%d spikes, %d measurements, %.0f%% noise\n", len(support(x)), b.Len(), 100*floats.Norm(noise, 2)/b.Norm(2))
	// Output: 8 spikes, 64 measurements, 1% noise
}

func support(x []float64) (indices []int) {
	for j, v := range x {
		if v != 0 {
			indices = append(indices, j)
		}
	}
	return indices
}

func TestSignalKeepsItsSeparationAndRange(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		x, err := generate.Signal(rng, 100, generate.Spikes{Count: 9, Separation: 10, Decades: 3})
		at := support(x)
		if err != nil || len(at) != 9 {
			t.Fatalf("spikes at %v, error %v", at, err)
		}
		for k, j := range at {
			if size := math.Abs(x[j]); size < 1 || size > 1000 || k > 0 && j-at[k-1] < 10 {
				t.Fatalf("spikes at %v, of which one is %g", at, x[j])
			}
		}
	}
}

func TestColumnsHaveTheStatedCorrelation(t *testing.T) {
	const rows = 20000
	rng := rand.New(rand.NewPCG(3, 4))
	gaussian, err := generate.Gaussian(rng, rows, 20, 0.8)
	if err != nil {
		t.Fatal(err)
	}
	dct, err := generate.DCT(rng, rows, 20, 4)
	if err != nil {
		t.Fatal(err)
	}
	// Neighbouring cosines have the correlation sinc(2/F), and each has half the power of a constant.
	for _, c := range []struct {
		values            []float64
		correlation, norm float64
	}{{gaussian, 0.8, 1}, {dct, 2 / math.Pi, math.Sqrt(0.5)}} {
		a := mat.NewDense(rows, 20, c.values)
		first, second := mat.Col(nil, 18, a), mat.Col(nil, 19, a)
		correlation, norm := stat.Correlation(first, second, nil), floats.Norm(first, 2)
		if math.Abs(correlation-c.correlation) > 0.02 || math.Abs(norm-c.norm) > 0.02 {
			t.Errorf("correlation %g and norm %g, want %g and %g", correlation, norm, c.correlation, c.norm)
		}
	}
}

func TestNoiseLevel(t *testing.T) {
	if got := floats.Norm(generate.Noise(rand.New(rand.NewPCG(5, 6)), []float64{3, 4}, 40), 2); math.Abs(got-0.05) > 1e-15 {
		t.Errorf("the norm is %g, want 0.05", got)
	}
}

func TestBadSizesAreRefused(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 8))
	_, crowded := generate.Signal(rng, 8, generate.Spikes{Count: 3, Separation: 4})
	_, empty := generate.DCT(rng, 0, 4, 1)
	_, undersampled := generate.DCT(rng, 4, 4, 0)
	_, correlation := generate.Gaussian(rng, 4, 4, 1.5)
	if errs := []error{crowded, empty, undersampled, correlation}; slices.Contains(errs, nil) {
		t.Errorf("errors: %v", errs)
	}
}
