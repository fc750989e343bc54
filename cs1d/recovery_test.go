package cs1d

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/mrirecon/mrirecon/cs1d/generate"
	"github.com/mrirecon/mrirecon/fourier"
)

// complete returns options with what a model cannot do without.
func complete(m ModelInfo, solver string, columns, nonzeros int) Options {
	o := Options{Model: m.Name, Solver: solver}
	if slices.Contains(m.Parameters, "Weights") {
		o.Weights = slices.Repeat([]float64{2}, columns)
	}
	if slices.Contains(m.Parameters, "Sparsity") {
		o.Sparsity = nonzeros
	}
	return o
}

func TestEveryModelAndSolverRecoversAnEasySignal(t *testing.T) {
	t.Run("real", func(t *testing.T) { testRecovery(t, gaussian[float64](1, 32, 64, 3)) })
	t.Run("complex", func(t *testing.T) { testRecovery(t, gaussian[complex128](1, 20, 40, 3)) })
}

func testRecovery[T Scalar](t *testing.T, p planted[T]) {
	noisy, noise := p.withNoise(40)
	for _, m := range Models() {
		for i, solver := range m.Solvers {
			if testing.Short() && i > 0 {
				break
			}
			o, label := complete(m, solver, len(p.x), 3), m.Name+" by "+solver
			if o.Validate() == nil {
				wantClose(t, label, p.solve(t, o).X, p.x, 1e-4)
				free, err := Solve(t.Context(), matrixFree[T]{p.a}, p.b, o)
				if err != nil {
					t.Fatalf("%s, matrix-free: %v", label, err)
				}
				wantClose(t, label+", matrix-free", free.X, p.x, 1e-4)
			}
			if o.Epsilon = noise; o.Validate() == nil {
				r := noisy.solve(t, o)
				wantClose(t, label+" under noise", r.X, p.x, 0.03)
				if r.Residual > 1.01*noise {
					t.Errorf("%s leaves a residual of %g, above epsilon %g", label, r.Residual, noise)
				}
			}
		}
	}
}

func TestZeroGivesZero(t *testing.T) {
	p := gaussian[float64](1, 8, 20, 0)
	for _, m := range Models() {
		for _, solver := range m.Solvers {
			for _, lambda := range []float64{0, 0.1} {
				o := complete(m, solver, 20, 3)
				if o.Lambda = new(lambda); o.Validate() != nil {
					continue
				}
				if r := p.solve(t, o); !r.Converged || !slices.Equal(r.X, p.x) || r.Objective != 0 {
					t.Errorf("%s by %s gives %+v", m.Name, solver, r)
				}
			}
		}
	}
}

func TestNonConvexModelsSucceedWhereL1Fails(t *testing.T) {
	if testing.Short() {
		t.Skip("solves some eighty coherent problems")
	}
	successes := map[string]int{}
	names := []string{"l1", "l1-l2", "dcen", "springback", "ratio-squared", "l1-over-l2", "tl1", "log", "mcp", "scad", "capped-l1", "lp", "auto"}
	for seed := range 6 {
		p := coherent(uint64(seed), 10, 14)
		for _, name := range names {
			if change(p.solve(t, Options{Model: name}).X, p.x) < 1e-6 {
				successes[name]++
			}
		}
	}
	for _, name := range names[1:] {
		if successes[name] <= successes["l1"] || successes[name] > successes["auto"] {
			t.Errorf("%s does not lie between l1 and auto: %v", name, successes)
		}
	}
}

func TestAutoStopsAtAClearlySparseResult(t *testing.T) {
	exact := gaussian[float64](1, 32, 64, 3)
	rounded, _ := exact.withNoise(115)
	for _, p := range []planted[float64]{exact, rounded} {
		tried := 0
		r := p.solve(t, Options{Progress: func(p Progress) { tried = p.Done }})
		if r.Model != "l1" || tried != 1 {
			t.Errorf("auto chose %s after trying %d penalties", r.Model, tried)
		}
	}
}

// Repeating rows must neither upset a solver nor make a dense result look sparse to auto.
func TestRankDeficientMatrix(t *testing.T) {
	full := gaussian[float64](8, 32, 128, 10)
	p := plant(slices.Repeat(full.values, 3), full.x)
	if change(p.solve(t, Options{Model: "l1"}).X, p.x) < 1e-3 {
		t.Fatal("the problem is too easy to test auto")
	}
	wantClose(t, "auto", p.solve(t, Options{}).X, p.x, 1e-9)

	full = gaussian[float64](8, 16, 48, 3)
	p = plant(slices.Repeat(full.values, 2), full.x)
	for _, solver := range []string{"d-qp", "d-lpmm", "newton", "dca-admm"} {
		wantClose(t, solver, p.solve(t, Options{Model: "ratio-squared", Solver: solver}).X, p.x, 1e-4)
	}
}

func TestDefaultsFollowTheUnitsOfTheData(t *testing.T) {
	p := gaussian[float64](8, 24, 96, 12)
	for _, m := range Models() {
		if m.Name == "springback" { // the paper's rule for α has units
			continue
		}
		o := complete(m, "", 96, 12)
		want := p.solve(t, o).X
		for _, scales := range [][2]float64{{1, 1 << 30}, {1 << 20, 1. / (1 << 20)}} {
			values, x := slices.Clone(p.values), slices.Clone(p.x)
			floats.Scale(scales[0], values)
			floats.Scale(scales[1], x)
			got := plant(values, x).solve(t, o).X
			floats.Scale(1/scales[1], got)
			wantClose(t, fmt.Sprint(m.Name, " scaled by ", scales), got, want, 1e-6)
		}
	}
}

func TestWDSNScalesWithTheData(t *testing.T) {
	p, _ := gaussian[float64](9, 30, 80, 5).withNoise(30)
	loud := p
	loud.b = floats.ScaleTo(make([]float64, 30), 1000, p.b)
	for _, solver := range []string{"exact", "admm", "hv"} {
		o := Options{Model: "wdsn", Solver: solver, Lambda: new(0.002)}
		want := p.solve(t, o).X
		floats.Scale(1000, want)
		wantClose(t, solver, loud.solve(t, o).X, want, 1e-8)
	}
}

// Correlated columns make the gradient step short, which must not pass for convergence.
func TestShortStepsAreNotConvergence(t *testing.T) {
	if testing.Short() {
		t.Skip("takes thousands of iterations")
	}
	values := must(generate.Gaussian(rand.New(rand.NewPCG(1, 1)), 40, 400, 0.8))
	p, _ := plant(values, gaussian[float64](1, 1, 400, 3).x).withNoise(30)
	o := Options{Model: "wdsn", Lambda: new(1e-3)}
	want := p.solve(t, o).X
	o.Solver, o.Tolerance = "hv", 3e-6
	wantClose(t, "hv", p.solve(t, o).X, want, 1e-3)
}

func TestSpringbackAlpha(t *testing.T) {
	// The singular values are 1 and the given one.
	for _, c := range []struct{ singular, b, epsilon, want float64 }{
		{1, 1, 0, 0.7}, {0.5, 4, 0, 0.25}, {0.5, 4, 1, 0.2}, {0.1, 1, 0, 0.5}, {0.1, 1, 0.1, 0.4},
	} {
		p := plant([]float64{1, 0, 0, 0, c.singular, 0}, []float64{c.b, 0, 0})
		if got := p.solve(t, Options{Model: "springback", Epsilon: c.epsilon}).Parameters["Alpha"]; math.Abs(got-c.want) > 1e-12 {
			t.Errorf("%+v: alpha is %g", c, got)
		}
	}
}

func TestSpringbackLowersAnAlphaThatIsUnbounded(t *testing.T) {
	p := gaussian[float64](1, 32, 64, 3)
	for _, solver := range []string{"exact", "newton", "dca-admm"} {
		r := p.solve(t, Options{Model: "springback", Solver: solver, Alpha: new(50.0)})
		wantClose(t, solver, r.X, p.x, 1e-4)
		if len(r.Notes) != 1 || !strings.Contains(r.Notes[0], "lowered") || r.Parameters["Alpha"] >= 50 {
			t.Errorf("%s: alpha %g, notes %q", solver, r.Parameters["Alpha"], r.Notes)
		}
	}
}

func TestMIRL1Weights(t *testing.T) {
	p := gaussian[float64](1, 2, 4, 1)
	s := must(newSession(newProblem(p.a.system, p.b), must(Options{Model: "mirl1"}.resolve(false))))
	d := descent{run: &run{session: s, model: s.model, x: []float64{5, 0, 1, 0}, parameters: parameters{power: 0.5, scale: 1e-12}}}
	d.previous = []float64{1, 9, 0, 0.5}
	d.reweight(3)
	// The changes are 4, 9, 1 and 0.5, and x has two nonzeros.
	wantClose(t, "the weights", s.form.weights, []float64{1. / 2, 1. / 3, 1, 1}, 1e-9)
}

func TestPartialTransforms(t *testing.T) {
	const n = 2048
	rng := rand.New(rand.NewPCG(3, 4))
	kept, mask := rng.Perm(n)[:n/8], make([]bool, n)
	for _, i := range kept {
		mask[i] = true
	}
	testTransform(t, must(fourier.NewPartialDCT(n, kept)), gaussian[float64](1, 1, n, 25).x)
	testTransform(t, must(fourier.NewPartial[complex128](mask, n)), gaussian[complex128](1, 1, n, 25).x)
}

func testTransform[T Scalar](t *testing.T, a Operator[T], x []T) {
	rows, _ := a.Dims()
	b := make([]T, rows)
	if err := a.Forward(b, x); err != nil {
		t.Fatal(err)
	}
	r := must(Solve(t.Context(), a, b, Options{}))
	wantClose(t, fmt.Sprintf("%T", a), r.X, x, 1e-8)
	if len(r.Support) != 25 {
		t.Errorf("%T: %d nonzeros, want 25", a, len(r.Support))
	}
}

func TestConcurrentSolvesShareAMatrix(t *testing.T) {
	p := gaussian[float64](1, 32, 64, 3)
	results := make([][]float64, 4)
	var group sync.WaitGroup
	for i := range results {
		group.Go(func() { results[i] = must(Solve(t.Context(), p.a, p.b, Options{Model: "dcen", Solver: "admm"})).X })
	}
	group.Wait()
	for _, x := range results {
		wantClose(t, "a concurrent result", x, results[0], 0)
	}
}
