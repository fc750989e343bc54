package cs1d

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestBadOptionsNameTheirField(t *testing.T) {
	p := gaussian[float64](1, 8, 20, 2)
	for _, c := range []struct {
		options      Options
		field, words string
	}{
		{Options{Model: "dcne"}, "Model", "did you mean dcen"},
		{Options{Model: "l1", Solver: "hv"}, "Solver", "does not solve l1"},
		{Options{Model: "l1", Solver: "fista"}, "Solver", "needs a lambda"},
		{Options{Model: "ratio-squared", Solver: "d-qp", Lambda: new(1.0)}, "Solver", "takes no lambda"},
		{Options{Lambda: new(1.0), Epsilon: 1}, "Epsilon", "not both"},
		{Options{Lambda: new(math.NaN())}, "Lambda", "finite"},
		{Options{Epsilon: -1}, "Epsilon", "at least 0"},
		{Options{Threads: -1}, "Threads", "negative"},
		{Options{Model: "dcen", Alpha: new(1.5)}, "Alpha", "at most 1"},
		{Options{Model: "lp", Power: new(0.0)}, "Power", "above 0"},
		{Options{Model: "l1", Gamma: new(0.5)}, "Gamma", "elastic-net, dcen"},
		{Options{Model: "l1", Rho: 1}, "Rho", "no such parameter"},
		{Options{Model: "weighted-l1"}, "Weights", "needs"},
		{Options{Model: "weighted-l1", Weights: []float64{-1}}, "Weights", "at least 0"},
		{Options{Model: "l0"}, "Sparsity", "needs"},
		{Options{Model: "l0", Sparsity: 21}, "Sparsity", "20 unknowns"},
		{Options{Model: "l1-over-l2", ColdStart: true}, "ColdStart", "needs"},
	} {
		_, err := Solve(t.Context(), p.a, p.b, c.options)
		if got, ok := errors.AsType[*OptionError](err); !ok || got.Option != c.field || !strings.Contains(got.Reason, c.words) {
			t.Errorf("%+v: error %v, want %s: %s", c.options, err, c.field, c.words)
		}
	}
}

// faulty is an operator whose adjoint is spoilt by a function.
type faulty struct {
	Operator[float64]
	spoil func(dst []float64) error
}

func (f faulty) Adjoint(dst, y []float64) error {
	return errors.Join(f.Operator.Adjoint(dst, y), f.spoil(dst))
}

func TestBadDataIsRefused(t *testing.T) {
	p := gaussian[float64](1, 8, 20, 2)
	solve := func(a Operator[float64], b []float64, o Options) error {
		_, err := Solve(t.Context(), a, b, o)
		return err
	}
	matrix := func(rows, columns int, values ...complex128) error {
		_, err := NewMatrix(rows, columns, values)
		return err
	}
	calls := 0
	failsLater := faulty{p.a, func([]float64) error {
		if calls++; calls > 5 {
			return errors.New("out of paper")
		}
		return nil
	}}
	_, _, tooManyFolds := CrossValidate(t.Context(), p.a, p.b, Folds{Count: 9}, Options{})
	_, negativeLambda := Path(t.Context(), p.a, p.b, []float64{-1}, Options{})
	for words, err := range map[string]error{
		"8x20 but the right-hand side has 7": solve(p.a, p.b[:7], Options{}),
		"NaN or infinity at index 7":         solve(p.a, append(p.b[:7:7], math.NaN()), Options{}),
		"too large or too small":             solve(p.a, slices.Repeat([]float64{1e-200}, 8), Options{}),
		"2 weights for 20":                   solve(p.a, p.b, Options{Model: "weighted-l1", Weights: []float64{1, 1}}),
		"is nil":                             solve(nil, p.b, Options{}),
		"has 0 rows":                         solve((*Matrix[float64])(nil), p.b, Options{}),
		"needs a stored matrix":              solve(matrixFree[float64]{p.a}, p.b, Options{Intercept: true}),
		"not the adjoint":                    solve(faulty{p.a, func(v []float64) error { slices.Reverse(v); return nil }}, p.b, Options{}),
		"out of paper":                       solve(failsLater, p.b, Options{}),
		"3 values do not make":               matrix(2, 2, 1, 2, 3),
		"row 1, column 0":                    matrix(2, 2, 1, 2, complex(0, math.Inf(1)), 4),
		"does not map":                       p.a.Forward(p.x, p.b),
		"9 folds":                            tooManyFolds,
		"above 0":                            negativeLambda,
	} {
		if err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("error %v, want %q", err, words)
		}
	}
}

func TestInfeasibleSystems(t *testing.T) {
	p, noise := gaussian[float64](1, 30, 10, 3).withNoise(20)
	for _, o := range []Options{
		{}, {Epsilon: noise / 10}, {Solver: "newton"}, {Solver: "newton", Epsilon: noise / 10},
		{Model: "l1", Solver: "admm"}, {Model: "dcen"}, {Model: "mirl1"}, {Model: "lp", Solver: "irls"},
	} {
		if _, err := Solve(t.Context(), p.a, p.b, o); !errors.Is(err, ErrInfeasible) {
			t.Errorf("%+v: error %v", o, err)
		}
	}
	if _, err := Solve(t.Context(), must(NewMatrix(1, 2, []float64{0, 0})), []float64{1}, Options{}); !errors.Is(err, ErrInfeasible) {
		t.Errorf("a zero matrix: error %v", err)
	}
}

func TestSinglePrecisionDataIsFeasible(t *testing.T) {
	for _, p := range []planted[float64]{gaussian[float64](1, 30, 10, 3), gaussian[float64](1, 30, 60, 3)} {
		for i, v := range p.b {
			p.b[i] = float64(float32(v))
		}
		for _, solver := range []string{"exact", "newton"} {
			wantClose(t, solver, p.solve(t, Options{Solver: solver}).X, p.x, 1e-6)
		}
	}
}

func TestLimitsAndCancellation(t *testing.T) {
	p := gaussian[float64](1, 30, 60, 8)
	for _, m := range Models() {
		for _, solver := range m.Solvers {
			o := complete(m, solver, 60, 8)
			if o.Validate() != nil {
				o.Lambda = new(0.01)
			}
			ctx, cancel := context.WithCancel(t.Context())
			calls := 0
			interrupting := faulty{p.a, func([]float64) error {
				if calls++; calls == 4 {
					cancel()
				}
				return nil
			}}
			if _, err := Solve(ctx, interrupting, p.b, o); !errors.Is(err, context.Canceled) {
				t.Errorf("%s by %s: error %v after cancellation", m.Name, solver, err)
			}
			cancel()
			if o.MaxIterations = 2; m.Name == "l1" && p.solve(t, o).Converged {
				t.Errorf("%s claims to converge in 2 iterations", solver)
			}
		}
	}
}

// Tiny matrices of small integers are full of ties, zeros and dependent rows.
func TestDegenerateProblemsGiveAFiniteFitOrAnError(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	trials := 1500
	if testing.Short() {
		trials = 200
	}
	for trial := range trials {
		rows, columns := 1+rng.IntN(5), 1+rng.IntN(7)
		values, x := make([]float64, rows*columns), make([]float64, columns)
		for _, v := range [][]float64{values, x} {
			for i := range v {
				v[i] = float64(rng.IntN(4) - 1)
			}
		}
		p, m := plant(values, x), models[trial%len(models)].ModelInfo
		o := complete(m, m.Solvers[rng.IntN(min(2, len(m.Solvers)))], columns, 1)
		switch rng.IntN(3) {
		case 0:
			o.Lambda = new(math.Exp(3 * rng.NormFloat64()))
		case 1:
			o.Epsilon = rng.Float64()
		}
		if o.Validate() != nil {
			continue
		}
		r, err := Solve(t.Context(), p.a, p.b, o)
		if err != nil || notFinite(r.Objective) || o.Lambda == nil && m.Name != "l0" && r.Residual > o.Epsilon+1e-6 {
			t.Errorf("%s by %s, lambda %g, epsilon %g, A %v, b %v: %+v, error %v", o.Model, o.Solver, o.lambda(), o.Epsilon, values, p.b, r, err)
		}
	}
}
