package fourier

import (
	"math"
	"math/cmplx"
	"slices"
	"sync"
	"testing"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// operator is what every linear operator of the package offers.
type operator[T Real | Complex] interface {
	Dims() (rows, columns int)
	Forward(dst, src []T) error
	Adjoint(dst, src []T) error
}

func forward[T Real | Complex](a operator[T], x []T) []T {
	rows, _ := a.Dims()
	y := make([]T, rows)
	return must(y, a.Forward(y, x))
}

func adjoint[T Real | Complex](a operator[T], y []T) []T {
	_, columns := a.Dims()
	x := slices.Repeat([]T{7}, columns) // which must not show
	return must(x, a.Adjoint(x, y))
}

func realValues(n int) []float64 {
	return slices.Clone(floats[float64](gaussianValues(n))[:n])
}

func randomValues[T Real | Complex](n int) []T {
	x := make([]T, n)
	switch x := any(x).(type) {
	case []float64:
		copy(x, realValues(n))
	case []complex64:
		copy(x, inPrecision[complex64](gaussianValues(n)))
	case []complex128:
		copy(x, gaussianValues(n))
	}
	return x
}

func widen[T Real | Complex](v T) complex128 {
	switch v := any(v).(type) {
	case float64:
		return complex(v, 0)
	case complex64:
		return complex128(v)
	}
	return any(v).(complex128)
}

func innerProduct[T Real | Complex](a, b []T) (sum complex128) {
	for i := range a {
		sum += cmplx.Conj(widen(a[i])) * widen(b[i])
	}
	return sum
}

func relativeError[T, U Real | Complex](got []T, want []U) float64 {
	sum := 0.0
	for i := range want {
		sum += math.Pow(cmplx.Abs(widen(got[i])-widen(want[i])), 2)
	}
	return math.Sqrt(sum / real(innerProduct(want, want)))
}

// checkOperator tests that ⟨Ax, y⟩ = ⟨x, Aᴴy⟩, also from several goroutines at once,
// and that slices of the wrong length are refused.
func checkOperator[T Real | Complex](t *testing.T, a operator[T], tolerance float64) {
	t.Helper()
	rows, columns := a.Dims()
	x, y := randomValues[T](columns), randomValues[T](rows + 1)[1:]
	var group sync.WaitGroup
	for range 3 {
		group.Go(func() {
			ax := forward(a, x)
			gap := innerProduct(ax, y) - innerProduct(x, adjoint(a, y))
			if size := math.Sqrt(real(innerProduct(ax, ax) * innerProduct(y, y))); !(cmplx.Abs(gap) <= tolerance*size) {
				t.Errorf("%T, %dx%d: the adjoint is off by %g", a, rows, columns, cmplx.Abs(gap)/size)
			}
		})
	}
	group.Wait()
	if a.Forward(y[1:], x) == nil || a.Forward(y, x[1:]) == nil || a.Adjoint(x[1:], y) == nil || a.Adjoint(x, y[1:]) == nil {
		t.Errorf("%T accepted a short slice", a)
	}
}

func everyThird(n int) []bool {
	mask := make([]bool, n)
	for i := range mask {
		mask[i] = i%3 == 0
	}
	return mask
}

func TestAdjoints(t *testing.T) {
	for _, shape := range [][2]int{{1, 1}, {16, 16}, {15, 22}, {3, 37}} {
		n, points := shape[0]*shape[1], randomPoints(300)
		checkOperator(t, must(NewPartial[complex64](everyThird(n), shape[:]...)), 1e-6)
		checkOperator(t, must(NewPartial[complex128](everyThird(n), shape[:]...)), 1e-14)
		checkOperator(t, must(NewDCT(n)), 1e-14)
		checkOperator(t, must(NewPartialDCT(n, []int{n - 1, 0, n / 2, n / 2})), 1e-14)
		// The adjoint is that of the approximation, so it holds at any accuracy.
		checkOperator(t, must(NewNUFFT[complex64](points, shape[0], shape[1], NUFFTOptions{Accuracy: 0.01})), 1e-6)
		checkOperator(t, must(NewNUFFT[complex128](points, shape[0], shape[1], NUFFTOptions{})), 1e-13)
	}
}

func TestZeroOperatorsReturnErrors(t *testing.T) {
	if new(Partial[complex64]).Forward(nil, nil) == nil || new(DCT).Adjoint(nil, nil) == nil || new(NUFFT[complex64]).Forward(nil, nil) == nil {
		t.Error("an operator that was never planned ran")
	}
}

func TestPartialKeepsTheMaskedSamples(t *testing.T) {
	shape := []int{3, 5, 4}
	x, mask := gaussianValues(60), everyThird(60)
	var want []complex128
	for i, v := range directDFT(x, shape) {
		if mask[i] {
			want = append(want, v)
		}
	}
	if gap := relativeError(forward(must(NewPartial[complex128](mask, shape...)), x), want); !(gap < 1e-14) {
		t.Errorf("off by %g", gap)
	}
	for _, bad := range [][]bool{mask[1:], make([]bool, 60)} {
		if _, err := NewPartial[complex128](bad, shape...); err == nil {
			t.Errorf("accepted the mask %v", bad)
		}
	}
}

func TestDCTMatchesItsDefinition(t *testing.T) {
	for _, n := range []int{1, 2, 3, 4, 7, 10, 97, 600} {
		x, want := realValues(n), make([]float64, n)
		for k := range want {
			for j, v := range x {
				want[k] += v * math.Sqrt(float64(min(k+1, 2))/float64(n)) * math.Cos(math.Pi*float64(k*(2*j+1))/float64(2*n))
			}
		}
		whole := must(NewDCT(n))
		if gap := max(relativeError(forward(whole, x), want), relativeError(adjoint(whole, want), x)); !(gap < 1e-12) {
			t.Errorf("length %d: off by %g", n, gap)
		}
		part := forward(must(NewPartialDCT(n, []int{n - 1, n / 3})), x)
		if gap := relativeError(part, []float64{want[n-1], want[n/3]}); !(gap < 1e-11) {
			t.Errorf("two rows of length %d: off by %g", n, gap)
		}
	}
	for _, rows := range [][]int{nil, {-1}, {8}} {
		if _, err := NewPartialDCT(8, rows); err == nil {
			t.Errorf("accepted rows %v", rows)
		}
	}
}

func BenchmarkDCT(b *testing.B) {
	d, x := must(NewDCT(1_000_000)), realValues(1_000_000)
	b.ReportAllocs()
	for b.Loop() {
		_ = d.Forward(x, x)
	}
}
