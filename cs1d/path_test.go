package cs1d

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

func TestPathMatchesSeparateSolves(t *testing.T) {
	p, _ := gaussian[float64](1, 30, 60, 4).withNoise(20)
	for _, model := range []string{"l1", "elastic-net", "dcen", "mcp", "wdsn", "auto", "irl1"} {
		path := must(Path(t.Context(), p.a, p.b, nil, Options{Model: model}))
		if len(path) < 15 || len(path[0].Support) > 2 {
			t.Errorf("%s: the path has %d values and starts with %d nonzeros", model, len(path), len(path[0].Support))
		}
		for i := 2; i < len(path); i += 7 {
			wantClose(t, model, path[i].X, p.solve(t, Options{Model: model, Lambda: new(path[i].Lambda)}).X, 1e-6)
		}
	}
}

func TestCrossValidationSelectsTheTrueVariables(t *testing.T) {
	p, _ := gaussian[float64](2, 80, 120, 5).withNoise(20)
	truth := p.a.system.support(p.x, 0)
	var lambdas []float64
	if testing.Short() {
		lambdas = floats.LogSpan(make([]float64, 14), 0.5, 0.1)
	}
	best, scores, err := CrossValidate(t.Context(), p.a, p.b, Folds{Lambdas: lambdas}, Options{Model: "mcp", Threads: 1})
	if err != nil {
		t.Fatal(err)
	}
	wantClose(t, "x", best.X, p.x, 0.06)
	sparse, again, err := CrossValidate(t.Context(), p.a, p.b, Folds{Lambdas: lambdas, OneStandardError: true}, Options{Model: "mcp", Threads: 3})
	if err != nil || !slices.Equal(scores, again) {
		t.Fatalf("the scores depend on the threads; error %v", err)
	}
	if sparse.Lambda <= best.Lambda || !slices.Equal(sparse.Support, truth) {
		t.Errorf("lambda %g against %g selects %v, want %v", sparse.Lambda, best.Lambda, sparse.Support, truth)
	}
}

// With one row held out and x = 0, the error is that of predicting by the mean of the others.
func TestLeaveOneOutScore(t *testing.T) {
	p := gaussian[float64](3, 10, 4, 2)
	_, scores, err := CrossValidate(t.Context(), p.a, p.b, Folds{Count: 10, Lambdas: []float64{1e3}}, Options{Model: "l1", Intercept: true})
	if want := stat.Variance(p.b, nil) * 10 / 9; err != nil || math.Abs(scores[0].MeanSquaredError-want) > 1e-12 {
		t.Errorf("scores %v, error %v; want %g", scores, err, want)
	}
}

func TestCrossValidationOfAnOperatorMatchesThatOfItsMatrix(t *testing.T) {
	p, _ := gaussian[complex128](4, 20, 30, 2).withNoise(20)
	folds := Folds{Lambdas: []float64{1, 0.1, 0.01}}
	_, want, err := CrossValidate(t.Context(), p.a, p.b, folds, Options{Model: "l1"})
	if err != nil {
		t.Fatal(err)
	}
	_, got, err := CrossValidate(t.Context(), matrixFree[complex128]{p.a}, p.b, folds, Options{Model: "l1"})
	if err != nil || !slices.EqualFunc(got, want, func(p, q Score) bool { return math.Abs(p.MeanSquaredError/q.MeanSquaredError-1) < 1e-6 }) {
		t.Errorf("scores %v, error %v; want %v", got, err, want)
	}
}

func TestInterceptIsAnUnpenalisedColumnOfOnes(t *testing.T) {
	p, _ := gaussian[complex128](5, 20, 12, 3).withNoise(20)
	var widened []complex128
	for i := range p.b {
		p.b[i] += 3 - 2i
		widened = append(append(widened, p.values[12*i:][:12]...), 1)
	}
	ones := planted[complex128]{a: must(NewMatrix(20, 13, widened)), b: p.b}
	want := ones.solve(t, Options{Model: "weighted-l1", Lambda: new(0.1), Weights: append(slices.Repeat([]float64{1}, 12), 0)})
	got := p.solve(t, Options{Model: "l1", Lambda: new(0.1), Intercept: true})
	wantClose(t, "x and the intercept", append(got.X, got.Intercept), want.X, 1e-7)
	wantClose(t, "the residual", []float64{got.Residual}, []float64{want.Residual}, 1e-7)
}

func TestStandardizeWeighsByDeviation(t *testing.T) {
	p, _ := gaussian[float64](6, 20, 12, 3).withNoise(20)
	for i := range p.values {
		p.values[i] = p.values[i]*math.Pow(10, float64(i%12%5)) + 4
		if i%12 == 11 {
			p.values[i] = 0.1 // a constant column
		}
	}
	p.a = must(NewMatrix(20, 12, p.values))
	weights := make([]float64, 12)
	for j := range weights {
		weights[j] = stat.PopStdDev(mat.Col(nil, j, mat.NewDense(20, 12, p.values)), nil)
	}
	got := p.solve(t, Options{Model: "l1", Lambda: new(0.1), Intercept: true, Standardize: true})
	want := p.solve(t, Options{Model: "weighted-l1", Lambda: new(0.1), Intercept: true, Weights: weights})
	if !floats.EqualApprox(got.X, want.X, 1e-9) || got.X[11] != 0 || len(got.Support) < 3 {
		t.Errorf("x is %v, want %v", got.X, want.X)
	}
}
