package linalg

import (
	"context"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// byDiagonal preconditions a system by its diagonal.
type byDiagonal struct {
	PlainSystem[Reals]
	diagonal []float64
}

func (s byDiagonal) Precondition(residual Reals) Reals {
	return floats.DivTo(s.Product, residual, s.diagonal)
}

func TestConjugateGradientsMatchADirectSolve(t *testing.T) {
	const n = 12
	random := rand.New(rand.NewPCG(3, 4))
	factor, rhs := mat.NewDense(n, 3*n, nil), make([]float64, n)
	factor.Apply(func(i, _ int, _ float64) float64 { return float64(1+i*i) * random.NormFloat64() }, factor)
	for i := range rhs {
		rhs[i] = random.NormFloat64()
	}
	var a mat.SymDense
	var want mat.VecDense
	a.SymOuterK(1, factor)
	if err := want.SolveVec(&a, mat.NewVecDense(n, rhs)); err != nil {
		t.Fatal(err)
	}
	diagonal := make([]float64, n)
	for i := range diagonal {
		diagonal[i] = a.At(i, i)
	}
	plain := PlainSystem[Reals]{func(dst, v Reals) { mat.NewVecDense(n, dst).MulVec(&a, mat.NewVecDense(n, v)) }, make(Reals, n)}
	var steps []int
	for _, system := range []System[Reals]{plain, byDiagonal{plain, diagonal}} {
		x := make(Reals, n)
		steps = append(steps, ConjugateGradients(t.Context(), system, x, slices.Clone(rhs), make(Reals, n), 1e-24, 100))
		if !floats.EqualApprox(x, want.RawVector().Data, 1e-11) {
			t.Errorf("%T: got %v, want %v", system, x, want.RawVector().Data)
		}
	}
	if steps[1] > n+1 || steps[0] <= steps[1] || steps[0] == 100 {
		t.Errorf("%d steps, and %d with the preconditioner", steps[0], steps[1])
	}
}

func TestConjugateGradientsOnComplexNumbers(t *testing.T) {
	a, want := Matrix{2, 2, []complex128{2, 1i, -1i, 3}}, []complex128{1 - 2i, 0.5i}
	system := PlainSystem[Complexes]{func(dst, v Complexes) { copy(dst, a.Apply(v, 1)) }, make(Complexes, 2)}
	x := make(Complexes, 2)
	if ConjugateGradients(t.Context(), system, x, a.Apply(want, 1), make(Complexes, 2), 0, 2); !cmplxs.EqualApprox(x, want, 1e-14) {
		t.Errorf("got %v, want %v", x, want)
	}
}

func TestConjugateGradientsStopWhereTheyCannotGoOn(t *testing.T) {
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	zero := PlainSystem[Reals]{func(dst, _ Reals) { clear(dst) }, Reals{0}}
	for name, test := range map[string]struct {
		ctx      context.Context
		residual float64
		steps    int
	}{"solved": {t.Context(), 0, 0}, "cancelled": {ended, 1, 0}, "singular": {t.Context(), 1, 1}} {
		x := Reals{5}
		if steps := ConjugateGradients(test.ctx, zero, x, Reals{test.residual}, Reals{0}, 0, 10); steps != test.steps || x[0] != 5 {
			t.Errorf("%s: %d steps to %v", name, steps, x)
		}
	}
}
