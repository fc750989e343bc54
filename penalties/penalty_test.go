package penalties

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// drawPenalties returns one of each penalty, with random parameters that often lie on a bound.
func drawPenalties(rng *rand.Rand) []Penalty {
	fraction := func() float64 { return min(max(1.4*rng.Float64()-0.2, 0), 1) }
	scale := func() float64 { return math.Exp(2*rng.NormFloat64() - 0.5) }
	return []Penalty{
		L1{}, L1L2{fraction()}, DCEN{fraction(), fraction()}, Springback{0.2 * fraction()},
		WDSN{fraction()}, L1OverL2{}, RatioSquared{}, MCP{scale()}, Log{scale()}, TransformedL1{scale()},
		SCAD{scale(), 1 + scale()}, CappedL1{scale()}, Lp{P: 0.5}, Lp{max(fraction(), 0.1), fraction()},
	}
}

func proxCost(p Penalty, x, v []float64, t float64) float64 {
	distance := floats.Distance(x, v, 2)
	return distance*distance/2 + t*p.Value(x)
}

// bruteForce returns the lowest cost on a grid over magnitudes, refined around its best point.
func bruteForce(p Penalty, v []float64, t float64) float64 {
	points := []int{0, 400, 40, 14, 7}[len(v)]
	centre, x, best := make([]float64, len(v)), make([]float64, len(v)), make([]float64, len(v))
	lowest := math.Inf(1)
	var visit func(i, from, to int, step float64)
	visit = func(i, from, to int, step float64) {
		if i == len(v) {
			if cost := proxCost(p, x, v, t); cost < lowest {
				lowest = cost
				copy(best, x)
			}
			return
		}
		for j := from; j <= to; j++ {
			x[i] = max(centre[i]+float64(j)*step, 0)
			visit(i+1, from, to, step)
		}
	}
	step := 2 * floats.Max(v) / float64(points)
	visit(0, 0, points, step)
	for range 40 {
		copy(centre, best)
		step *= 0.7
		visit(0, -1, 1, step)
	}
	return lowest
}

func TestShrinkMatchesBruteForce(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	trials := 400
	if testing.Short() {
		trials = 24
	}
	for trial := range trials {
		v := make([]float64, 1+trial%4)
		for i := range v {
			v[i] = 3 * rng.Float64()
			if trial%5 == 0 { // ties and zeros
				v[i] = math.Floor(v[i])
			}
		}
		step := 2.4 * rng.Float64() * rng.Float64()
		for _, p := range drawPenalties(rng) {
			x := slices.Clone(v)
			if err := p.Shrink(x, step); err != nil {
				t.Fatalf("%#v: %v", p, err)
			}
			got, want := proxCost(p, x, v, step), bruteForce(p, v, step)
			if !(got <= want+1e-10) || floats.Min(x) < 0 {
				t.Errorf("%#v at %v, step %g: %v costs %g, brute force reaches %g", p, v, step, x, got, want)
			}
		}
	}
}

func TestShrinkOfLongVectorsIsStationary(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range 20 {
		v := make([]float64, 200)
		for i := range v {
			v[i] = rng.NormFloat64()
		}
		for _, p := range drawPenalties(rng) {
			x, step := slices.Clone(v), 0.3*rng.Float64()
			if err := Prox(p, x, step); err != nil {
				t.Fatal(err)
			}
			if p == (L1OverL2{}) {
				step /= floats.Norm(x, 2)
			}
			for i, c := range Linearize(nil, p, x) {
				slope := math.Copysign(c.Weight, x[i]) + (2*c.Ridge-c.Tilt)*x[i]
				if x[i] != 0 && math.Abs(x[i]-v[i]+step*slope) > 1e-8 {
					t.Fatalf("%#v: entry %g became %g, which is not stationary", p, v[i], x[i])
				}
			}
		}
	}
}

func TestLinearizeHasTheSlopeOfValue(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for range 100 {
		x := []float64{0.1 + 3*rng.Float64(), 0.1 + rng.Float64(), 0.1 + rng.Float64()}
		for _, p := range drawPenalties(rng) {
			const h = 1e-6
			want := (p.Value([]float64{x[0] + h, x[1], x[2]}) - p.Value([]float64{x[0] - h, x[1], x[2]})) / (2 * h)
			if p == (L1OverL2{}) {
				want *= floats.Norm(x, 2)
			}
			c := Linearize(nil, p, x)[0]
			if got := c.Weight + (2*c.Ridge-c.Tilt)*x[0]; math.Abs(got-want) > 1e-6 {
				t.Errorf("%#v at %v: slope %g, want %g", p, x, got, want)
			}
		}
	}
}

func TestZeroIsSafe(t *testing.T) {
	for _, p := range drawPenalties(rand.New(rand.NewPCG(7, 8))) {
		c := p.Linearize(Point{})
		if sum := c.Weight + c.Tilt + c.Ridge; math.IsNaN(sum) || math.IsInf(sum, 0) {
			t.Errorf("%#v linearises to %v at 0", p, c)
		}
		for _, x := range [][]complex128{nil, {0, 0}} {
			if err := Prox(p, x, 0.5); err != nil || Value(p, x) != 0 || slices.ContainsFunc(x, cmplx.IsNaN) {
				t.Errorf("%#v: the prox of zero is %v, error %v", p, x, err)
			}
		}
	}
}

func TestProxKeepsPhases(t *testing.T) {
	p := DCEN{Alpha: 0.5, Gamma: 0.9}
	moduli, double, single, signed := []float64{5, 2, 0.1}, []complex128{3 + 4i, -2i, 0.1}, []complex64{3 + 4i, -2i, 0.1}, []float32{5, -2, 0.1}
	for _, err := range []error{p.Shrink(moduli, 1), Prox(p, double, 1), Prox(p, single, 1), Prox(p, signed, 1)} {
		if err != nil {
			t.Fatal(err)
		}
	}
	for i, phase := range []complex128{0.6 + 0.8i, -1i, 1} {
		want := phase * complex(moduli[i], 0)
		if cmplx.Abs(double[i]-want) > 1e-14 || cmplx.Abs(complex128(single[i])-want) > 1e-6 {
			t.Errorf("entry %d is %v and %v, want %v", i, double[i], single[i], want)
		}
	}
	if math.Abs(float64(signed[1])+moduli[1]) > 1e-6 {
		t.Errorf("a negative entry became %g, want %g", signed[1], -moduli[1])
	}
}

func TestDCENSpecialCases(t *testing.T) {
	for p, want := range map[DCEN][]float64{
		{Alpha: 0, Gamma: 1}:   {4, 3, 0},                // lasso
		{Alpha: 0, Gamma: 0.5}: {2.25, 1.75, 0},          // elastic net
		{Alpha: 1, Gamma: 0}:   {5. / 3, 4. / 3, 1. / 6}, // ridge
		{Alpha: 1, Gamma: 1}:   {4.8, 3.6, 0},            // ℓ1−ℓ2
	} {
		got := []float64{5, 4, 0.5}
		if err := p.Shrink(got, 1); err != nil || !floats.EqualApprox(got, want, 1e-14) {
			t.Errorf("%#v gives %v, error %v; want %v", p, got, err, want)
		}
	}
}

func TestBadParametersAreRefused(t *testing.T) {
	nan := math.NaN()
	for _, p := range []Penalty{
		L1L2{1.1}, DCEN{0.5, nan}, Springback{-1}, WDSN{2}, MCP{}, Log{}, TransformedL1{math.Inf(1)},
		SCAD{1, 1}, SCAD{0, 3.7}, CappedL1{nan}, Lp{}, Lp{0.5, -1},
	} {
		if p.Validate() == nil || p.Shrink([]float64{1}, 1) == nil {
			t.Errorf("%#v was accepted", p)
		}
	}
	if (L1{}).Shrink([]float64{1}, -1) == nil || (Springback{0.5}).Shrink([]float64{1}, 2) == nil {
		t.Error("a step with no minimum was accepted")
	}
}

func BenchmarkProx(b *testing.B) {
	rng := rand.New(rand.NewPCG(9, 10))
	v, x := make([]float64, 1024), make([]float64, 1024)
	for i := range v {
		v[i] = rng.NormFloat64()
	}
	for _, p := range drawPenalties(rng) {
		b.Run(fmt.Sprintf("%T", p), func(b *testing.B) {
			for b.Loop() {
				copy(x, v)
				if err := Prox(p, x, 0.1); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
