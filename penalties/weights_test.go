package penalties

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestWeightsMatchLinearize(t *testing.T) {
	t.Run("single", func(t *testing.T) { testWeights[float32](t, 1e-6) })
	t.Run("double", func(t *testing.T) { testWeights[float64](t, 1e-14) })
}

// The lengths lie on both sides of the widths of the vector kernel that Log goes through.
func testWeights[F float32 | float64](t *testing.T, tolerance float64) {
	const guard = -7
	rng := rand.New(rand.NewPCG(11, 12))
	for _, n := range []int{0, 1, 3, 8, 15, 16, 17, 100} {
		magnitudes := make([]F, n)
		for i := range magnitudes {
			if i%4 != 1 {
				magnitudes[i] = F(math.Exp(3 * rng.NormFloat64()))
			}
		}
		for _, p := range drawPenalties(rng) {
			got := slices.Concat(magnitudes, slices.Repeat([]F{guard}, 16))
			Weights(p, got[:n])
			for i, m := range magnitudes {
				want := Linearize(nil, p, []F{m})[0].Weight
				if !(math.Abs(float64(got[i])-want) <= tolerance*want) {
					t.Errorf("%#v: the weight at %g is %g, want %g", p, m, got[i], want)
				}
			}
			if slices.ContainsFunc(got[n:], func(v F) bool { return v != guard }) {
				t.Errorf("%#v wrote past %d magnitudes", p, n)
			}
		}
	}
}
