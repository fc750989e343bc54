package conditions_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/mrirecon/mrirecon/cs1d"
	"github.com/mrirecon/mrirecon/cs1d/conditions"
)

// The matrices of examples II.5 and II.6 in the MIRL1 paper, which III.6 and III.7 take up again.
// The larger is built to have the null space and the b that the paper states. Those leave its
// δ₂ open, so that is compared with a closed form and not with the paper's 0.9572.
var (
	small = mat.NewDense(2, 3, []float64{4. / 5, 0, 3. / 10, 0, 4. / 5, 3. / 10})
	large = mat.NewDense(3, 5, []float64{
		3. / 4, -1. / 2, 3. / 8, 1. / 2, -1. / 4,
		3. / 4, -1. / 2, -1. / 8, 1. / 2, 0,
		0, 1. / 4, 3. / 8, -1. / 8, -3. / 8,
	})
)

func ExampleRestrictedIsometry() {
	a := mat.NewDense(2, 3, []float64{0.8, 0, 0.3, 0, 0.8, 0.3})
	delta, err := conditions.RestrictedIsometry(context.Background(), a, 2)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("δ₂ = %.4f; ℓ1 needs %.4f, and a weight of 0.4 needs %.4f\n", delta, conditions.MultipleBound(2, 1), conditions.MultipleBound(2, 0.4))
	// Output: δ₂ = 0.9224; ℓ1 needs 0.7071, and a weight of 0.4 needs 0.9285
}

// The third entry holds over half of the null vector (3, 3, −8), until its weight is lowered.
func ExampleNullSpaceProperty() {
	a := mat.NewDense(2, 3, []float64{0.8, 0, 0.3, 0, 0.8, 0.3})
	for _, weights := range [][]float64{nil, {1, 1, 0.5}} {
		test, err := conditions.NullSpaceProperty(context.Background(), a, 1, weights)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%v: a share of %.2f on %v\n", test.Holds, test.Share, test.Support)
	}
	// Output:
	// false: a share of 0.57 on [2]
	// true: a share of 0.40 on [2]
}

// pairDelta is δ₂, from the eigenvalues of each 2×2 Gram matrix.
func pairDelta(a *mat.Dense) (delta float64) {
	var g mat.Dense
	g.Mul(a.T(), a)
	for i := range g.RawMatrix().Rows {
		for j := range i {
			middle, radius := (g.At(i, i)+g.At(j, j))/2, math.Hypot((g.At(i, i)-g.At(j, j))/2, g.At(i, j))
			delta = max(delta, math.Abs(middle-1)+radius)
		}
	}
	return delta
}

func recovered(t *testing.T, a *mat.Dense, x, weights []float64) []float64 {
	t.Helper()
	rows, columns := a.Dims()
	var b mat.VecDense
	b.MulVec(a, mat.NewVecDense(columns, x))
	operator, err := cs1d.NewMatrix(rows, columns, a.RawMatrix().Data)
	if err != nil {
		t.Fatal(err)
	}
	options := cs1d.Options{Model: "l1"}
	if weights != nil {
		options = cs1d.Options{Model: "weighted-l1", Weights: weights}
	}
	result, err := cs1d.Solve(t.Context(), operator, b.RawVector().Data, options)
	if err != nil {
		t.Fatal(err)
	}
	return result.X
}

func nullSpace(t *testing.T, a mat.Matrix, order int, weights []float64) conditions.NullSpace {
	t.Helper()
	result, err := conditions.NullSpaceProperty(t.Context(), a, order, weights)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestWorkedExamples(t *testing.T) {
	for _, c := range []struct {
		name                  string
		a                     *mat.Dense
		sparsest, l1, weights []float64
		// share and heaviest are ‖h_T₀‖₁ and T₀; gamma and delta are those of the second example.
		share, gamma, delta float64
		heaviest            int
	}{
		{"II.5 and III.6", small, []float64{0, 0, 2}, []float64{0.75, 0.75, 0}, []float64{1, 1, 0.7}, 4. / 7, 0.41, 0.9224, 2},
		{"II.6 and III.7", large, []float64{0, 0, 0, 1, 0}, []float64{1. / 3, -0.5, 0, 0, 0}, []float64{1, 2. / 3, 1, 0.5, 1}, 6. / 11, 0.3, pairDelta(large), 3},
	} {
		t.Run(c.name, func(t *testing.T) {
			plain := nullSpace(t, c.a, 1, nil)
			if plain.Holds || math.Abs(plain.Share-c.share) > 1e-12 || !slices.Equal(plain.Support, []int{c.heaviest}) {
				t.Errorf("without weights: %+v", plain)
			}
			if x := recovered(t, c.a, c.sparsest, nil); !floats.EqualApprox(x, c.l1, 1e-12) {
				t.Errorf("ℓ1 gives %v, want %v", x, c.l1)
			}
			byTheorem := slices.Repeat([]float64{1}, len(c.weights))
			byTheorem[c.heaviest] = c.gamma
			for _, weights := range [][]float64{c.weights, byTheorem} {
				x, test := recovered(t, c.a, c.sparsest, weights), nullSpace(t, c.a, 1, weights)
				if !test.Holds || !floats.EqualApprox(x, c.sparsest, 1e-12) {
					t.Errorf("weights %v give %v and %+v", weights, x, test)
				}
			}
			delta, err := conditions.RestrictedIsometry(t.Context(), c.a, 2)
			if err != nil || math.Abs(delta-c.delta) > 5e-5 {
				t.Errorf("δ₂ = %g, error %v; want %g", delta, err, c.delta)
			}
		})
	}
}

func TestNullSpacePropertyDecidesRecovery(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	outcomes := map[bool]int{}
	for range 40 {
		a, weights := mat.NewDense(7, 9, nil), make([]float64, 9)
		a.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, a)
		for j := range weights {
			weights[j] = 1 + rng.Float64()/2
		}
		test := nullSpace(t, a, 2, weights)
		hardest := make([]float64, 9)
		for _, j := range test.Support {
			hardest[j] = test.Vector[j]
		}
		if got := floats.EqualApprox(recovered(t, a, hardest, weights), hardest, 1e-9); got != test.Holds {
			t.Errorf("recovered %v, but %+v", got, test)
		}
		outcomes[test.Holds]++
	}
	if len(outcomes) != 2 {
		t.Errorf("only one outcome was tried: %v", outcomes)
	}
}

// The columns have unit length and the null vector (1, 0.9, 0.5). A weight of 0.3 on the first
// leaves the second heaviest, and that is then lost although δ₂ is below the bound.
func TestTheBoundFailsWhenGammaIsTooSmall(t *testing.T) {
	const cosine = (0.5*0.5 - 1 - 0.9*0.9) / (2 * 0.9)
	sine := math.Sqrt(1 - cosine*cosine)
	a := mat.NewDense(2, 3, []float64{1, cosine, -2 - 1.8*cosine, 0, sine, -1.8 * sine})
	weights, x := []float64{0.3, 1, 1}, []float64{0, 1, 0}
	if heaviest := nullSpace(t, a, 1, nil).Support; heaviest[0] != 0 || pairDelta(a) >= conditions.MultipleBound(2, weights[0]) {
		t.Fatalf("the premises fail: entry %v is heaviest, and δ₂ is %g", heaviest, pairDelta(a))
	}
	if got := recovered(t, a, x, weights); nullSpace(t, a, 1, weights).Holds || floats.EqualApprox(got, x, 1e-3) {
		t.Errorf("weighted ℓ1 gives %v", got)
	}
}

// The paper's tables I and II cut their digits off rather than round them.
func TestBoundsMatchTheTables(t *testing.T) {
	for gamma, row := range map[float64][]float64{
		1: {math.Sqrt2 / 2, math.Sqrt(6) / 3, math.Sqrt(3) / 2}, 0.75: {0.800, 0.883, 0.917}, 0.5: {0.894, 0.942, 0.960}, 0.25: {0.970, 0.984, 0.989},
	} {
		for i, want := range row {
			if got := conditions.MultipleBound(float64(i+2), gamma); !(got > want-1e-12 && got < want+1e-3) {
				t.Errorf("order %dk, gamma %g: %g, want %g", i+2, gamma, got, want)
			}
		}
	}
	for _, c := range []struct {
		k           int
		gamma, want float64
	}{
		{2, 1, 1. / 3}, {6, 0.75, 3. / 8}, {2, 0.5, 0.5}, {4, 0.25, 2. / 3}, {6, 1. / 6, 0.75}, {30, 0.1, 1 / 1.2},
		{3, 1, 0.3203}, {5, 0.75, 0.3797}, {5, 0.5, math.Sqrt(6) - 2}, {5, 0.25, 3 - math.Sqrt(6)}, {5, 1. / 6, 0.7101},
	} {
		if got := conditions.OrderBound(c.k, c.gamma); !(math.Abs(got-c.want) < 1e-4) {
			t.Errorf("%+v: got %g", c, got)
		}
	}
}

func TestBadInputIsRefused(t *testing.T) {
	_, huge := conditions.RestrictedIsometry(t.Context(), mat.NewDense(10, 200, nil), 8)
	_, order := conditions.RestrictedIsometry(t.Context(), small, 4)
	_, nan := conditions.NullSpaceProperty(t.Context(), mat.NewDense(1, 2, []float64{1, math.NaN()}), 1, nil)
	_, weights := conditions.NullSpaceProperty(t.Context(), small, 1, []float64{1, 0, 1})
	if errs := []error{huge, order, nan, weights}; slices.Contains(errs, nil) {
		t.Errorf("errors: %v", errs)
	}
}
