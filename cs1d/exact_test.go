package cs1d

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/convex/lp"

	"github.com/mrirecon/mrirecon/penalties"
)

// The matrices of small integers have ties, zero columns and repeated columns.
func TestWeightedBasisPursuitMatchesTheSimplexMethod(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	compared, trials := 0, 200
	if testing.Short() {
		trials = 40
	}
	for trial := range trials {
		rows, columns := 1+rng.IntN(7), 8+rng.IntN(12)
		p := gaussian[float64](uint64(trial), rows, columns, 1+rng.IntN(6))
		weights := make([]float64, columns)
		for j := range weights {
			weights[j] = float64(rng.IntN(4))
		}
		if trial%2 == 0 {
			for i, v := range p.values {
				p.values[i] = math.Round(2 * v)
			}
			p = plant(p.values, p.x)
		}
		a := mat.NewDense(rows, columns, p.values)
		var negated, both mat.Dense
		negated.Scale(-1, a)
		both.Augment(a, &negated)
		want, _, lpErr := lp.Simplex(slices.Concat(weights, weights), &both, p.b, 1e-10, nil)
		for _, solver := range []string{"exact", "newton"} {
			got := p.solve(t, Options{Model: "weighted-l1", Solver: solver, Weights: weights})
			if !got.Converged || got.Residual > 1e-8 || lpErr == nil && math.Abs(got.Objective-want) > 1e-7*(1+want) {
				t.Errorf("trial %d, %s: objective %g, residual %g, converged %v; the simplex method reaches %g",
					trial, solver, got.Objective, got.Residual, got.Converged, want)
			}
		}
		if lpErr == nil {
			compared++
		}
	}
	if compared < trials/2 {
		t.Errorf("only %d programs were compared", compared)
	}
}

// stationarity returns the largest breach of the first-order conditions of ½‖Ax−b‖² + λP(x), over λ.
func stationarity[T Scalar](p planted[T], penalty penalties.Penalty, lambda float64, x []T) float64 {
	worst := 0.0
	terms := penalties.Linearize(nil, penalty, x)
	for j, g := range p.correlations(x) {
		v, c := widen(x[j]), terms[j]
		g = g/complex(lambda, 0) + complex(c.Tilt-2*c.Ridge, 0)*v
		if v == 0 {
			worst = max(worst, cmplx.Abs(g)-c.Weight)
		} else {
			worst = max(worst, cmplx.Abs(g-complex(c.Weight/cmplx.Abs(v), 0)*v))
		}
	}
	return worst
}

func TestPenalisedResultsAreStationary(t *testing.T) {
	t.Run("real", func(t *testing.T) { testStationary(t, gaussian[float64](1, 30, 80, 5)) })
	t.Run("complex", func(t *testing.T) { testStationary(t, gaussian[complex128](2, 16, 40, 3)) })
	t.Run("tall", func(t *testing.T) { testStationary(t, gaussian[float64](3, 40, 15, 5)) })
}

func testStationary[T Scalar](t *testing.T, clean planted[T]) {
	p, _ := clean.withNoise(25)
	const lambda = 0.02
	for _, m := range models {
		if m.penalty == nil || m.staged || m.takes("Weights") {
			continue
		}
		for _, solver := range m.Solvers {
			if findSolver(solver).forms&weighed == 0 || solver == "irls" || testing.Short() && solver != "exact" {
				continue
			}
			r := p.solve(t, Options{Model: m.Name, Solver: solver, Lambda: new(lambda)})
			v := r.Parameters
			penalty := m.penalty(parameters{alpha: v["Alpha"], gamma: v["Gamma"], eta: v["Eta"], power: cmp.Or(v["Power"], 0.5), scale: v["Scale"]})
			weight := lambda
			if m.Name == "l1-over-l2" {
				weight /= norm(reals(r.X))
			}
			if breach := stationarity(p, penalty, weight, r.X); !r.Converged || breach > 2e-3 || len(r.Support) == 0 {
				t.Errorf("%s by %s: breach %.3g, converged %v, %d nonzeros", m.Name, solver, breach, r.Converged, len(r.Support))
			}
			if want := r.Residual*r.Residual/2 + lambda*penalties.Value(penalty, r.X); math.Abs(r.Objective-want) > 1e-12 {
				t.Errorf("%s by %s: objective %g, want %g", m.Name, solver, r.Objective, want)
			}
		}
	}
}

// A penalised solution also solves the problem that is constrained to its own misfit.
func TestEpsilonAgreesWithLambda(t *testing.T) {
	p, _ := gaussian[float64](4, 30, 80, 5).withNoise(20)
	for _, o := range []Options{{Model: "l1"}, {Model: "elastic-net", Gamma: new(0.8)}, {Model: "wdsn", Eta: new(0.0)}} {
		o.Lambda = new(0.03)
		want := p.solve(t, o)
		o.Lambda, o.Epsilon = nil, want.Residual
		for _, o.Solver = range []string{"exact", "newton", "admm", "dca-admm"} {
			wantClose(t, o.Model+" by "+o.Solver, p.solve(t, o).X, want.X, 1e-4)
		}
	}
}

func TestDCENReducesToItsSpecialCases(t *testing.T) {
	p, _ := gaussian[float64](5, 30, 400, 5).withNoise(20)
	const lambda = 0.05
	dcen := func(alpha, gamma float64) []float64 {
		return p.solve(t, Options{Model: "dcen", Alpha: &alpha, Gamma: &gamma, Lambda: new(lambda)}).X
	}
	wantClose(t, "the lasso", dcen(0, 1), p.solve(t, Options{Model: "l1", Solver: "fista", Lambda: new(lambda)}).X, 1e-4)
	wantClose(t, "the elastic net", dcen(0, 0.6), p.solve(t, Options{Model: "elastic-net", Solver: "fista", Gamma: new(0.6), Lambda: new(lambda)}).X, 1e-4)
	wantClose(t, "ℓ1−αℓ2", dcen(0.5, 1), p.solve(t, Options{Model: "l1-l2", Solver: "admm", Alpha: new(0.5), Lambda: new(lambda)}).X, 1e-4)

	// The ridge has no zeros, so this also outgrows the active-set solver.
	a := mat.NewDense(30, 400, p.values)
	var gram mat.Dense
	gram.Mul(a, a.T())
	for i := range 30 {
		gram.Set(i, i, gram.At(i, i)+2*lambda)
	}
	var y, ridge mat.VecDense
	if err := y.SolveVec(&gram, mat.NewVecDense(30, p.b)); err != nil {
		t.Fatal(err)
	}
	ridge.MulVec(a.T(), &y)
	wantClose(t, "the ridge", dcen(1, 0), ridge.RawVector().Data, 1e-8)
}

func TestBothExactSolversAgreeOnCoherentMatrices(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	for seed := range uint64(2) {
		p := coherent(seed, 10, 16)
		active, newton := p.solve(t, Options{Model: "l1"}), p.solve(t, Options{Model: "l1", Solver: "newton"})
		if math.Abs(active.Objective-newton.Objective) > 1e-6 || active.Residual > 1e-11 || active.Objective > floats.Norm(p.x, 1)+1e-9 {
			t.Errorf("seed %d: ‖x‖₁ is %.9g and %.9g, residual %g", seed, active.Objective, newton.Objective, active.Residual)
		}
	}
}

func TestBadlyScaledRowsAndColumns(t *testing.T) {
	p := gaussian[float64](6, 30, 80, 4)
	rows, columns := slices.Clone(p.values), slices.Clone(p.values)
	weights, x := make([]float64, 80), slices.Clone(p.x)
	for j := range weights {
		weights[j] = math.Pow(10, float64(j%7-3))
		x[j] /= weights[j]
	}
	for i := range rows {
		rows[i] *= math.Pow(10, float64(i/80%7-3))
		columns[i] *= weights[i%80]
	}
	wantClose(t, "scaled rows", plant(rows, p.x).solve(t, Options{Model: "l1"}).X, p.x, 1e-8)
	wantClose(t, "scaled columns", plant(columns, x).solve(t, Options{Model: "weighted-l1", Weights: weights}).X, x, 1e-8)
}

// Shrinking the difference between two rows leaves the solutions of Ax = b as they are.
func TestNearlySingularMatrix(t *testing.T) {
	p := gaussian[float64](7, 20, 60, 10)
	want := p.solve(t, Options{Model: "l1"}).X
	values := slices.Clone(p.values)
	for j := range 60 {
		values[j] = values[60+j] + 1e-8*values[j]
	}
	wantClose(t, "x", plant(values, p.x).solve(t, Options{Model: "l1"}).X, want, 1e-6)
}

func BenchmarkBasisPursuit(b *testing.B) {
	for _, oversampling := range []int{10, 20} {
		p := coherent(1, oversampling, 14)
		b.Run(fmt.Sprint("F=", oversampling), func(b *testing.B) {
			for b.Loop() {
				p.solve(b, Options{Model: "l1"})
			}
		})
	}
}
