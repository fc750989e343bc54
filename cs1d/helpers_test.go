package cs1d

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/mrirecon/mrirecon/cs1d/generate"
)

// planted is a problem with a known answer.
type planted[T Scalar] struct {
	a      *Matrix[T]
	values []T
	x, b   []T
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func plant[T Scalar](values, x []T) planted[T] {
	rows := len(values) / len(x)
	p := planted[T]{a: must(NewMatrix(rows, len(x), values)), values: values, x: x, b: make([]T, rows)}
	for i := range rows {
		for j, v := range x {
			p.b[i] += values[i*len(x)+j] * v
		}
	}
	return p
}

func gaussian[T Scalar](seed uint64, rows, columns, nonzeros int) planted[T] {
	rng := rand.New(rand.NewPCG(seed, 0))
	x := make([]T, columns)
	width := widthOf[T]()
	for _, j := range rng.Perm(columns)[:nonzeros] {
		for i := range width {
			reals(x)[j*width+i] = math.Copysign(0.5+rng.Float64(), rng.NormFloat64())
		}
	}
	return plant(scalars[T](must(generate.Gaussian(rng, rows, width*columns, 0))), x)
}

func coherent(seed uint64, oversampling, nonzeros int) planted[float64] {
	rng := rand.New(rand.NewPCG(seed, 0))
	values := must(generate.DCT(rng, 64, 1024, float64(oversampling)))
	return plant(values, must(generate.Signal(rng, 1024, generate.Spikes{Count: nonzeros, Separation: 2 * oversampling})))
}

// withNoise adds noise to b, and returns its norm too.
func (p planted[T]) withNoise(decibels float64) (planted[T], float64) {
	noise := generate.Noise(rand.New(rand.NewPCG(7, 7)), reals(p.b), decibels)
	length := norm(noise)
	floats.Add(noise, reals(p.b))
	p.b = scalars[T](noise)
	return p, length
}

func (p planted[T]) solve(t testing.TB, options Options) *Result[T] {
	t.Helper()
	result, err := Solve(t.Context(), p.a, p.b, options)
	if err != nil {
		t.Fatalf("%s by %q: %v", options.Model, options.Solver, err)
	}
	return result
}

// correlations returns Aᴴ(b − Ax), without the code under test.
func (p planted[T]) correlations(x []T) []complex128 {
	fitted := plant(p.values, x).b
	g := make([]complex128, len(x))
	for i, v := range p.b {
		for j := range x {
			a := widen(p.values[i*len(x)+j])
			g[j] += complex(real(a), -imag(a)) * widen(v-fitted[i])
		}
	}
	return g
}

func widen[T Scalar](v T) complex128 {
	parts := append(reals([]T{v}), 0)
	return complex(parts[0], parts[1])
}

func wantClose[T Scalar](t testing.TB, label string, got, want []T, tolerance float64) {
	t.Helper()
	if off := change(reals(got), reals(want)); !(off <= tolerance) {
		t.Errorf("%s is off by %.3g, more than %g", label, off, tolerance)
	}
}

// matrixFree hides that an operator is a Matrix.
type matrixFree[T Scalar] struct{ Operator[T] }
