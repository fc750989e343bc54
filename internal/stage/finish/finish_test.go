package finish

import (
	"math"
	"math/cmplx"
	"strings"
	"testing"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/dca"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/operator"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/scan/scantest"
)

func TestChannelsCombineAsTheCoilsWould(t *testing.T) {
	s := scantest.New(2, 16)
	// The columns are orthogonal, and of different lengths.
	back := linalg.Matrix{Rows: 2, Columns: 2, Data: []complex128{3, 0.5i, 3i, 0.5}}
	e := Estimate{Shape: s.Shape, CoilImages: s.CoilImages(), Channels: scan.Channels{ToCoils: back, ToSum: back}}
	coils := scantest.Must(e.InCoils([]array.Axis{array.Y, array.X, array.Coil}))
	for i, v := range e.Combine() {
		if want := cmplxs.Norm(coils.Data[2*i:][:2], 2); math.Abs(real(v)-want) > 1e-12 {
			t.Fatalf("pixel %d is %v, want %g", i, v, want)
		}
	}
}

func TestReconcileCropsMeasuresAndPutsBack(t *testing.T) {
	full := scantest.New(2, 16)
	measured, size := full.Noisy(0.1).Thinned(2, 0).Samples(), grid.Size{Z: 1, Y: 25, X: 20}
	measured.Threads = 2
	model := scantest.Must(operator.Resized(full.Samples(), size).ZeroFilled(t.Context()))
	images, fit, err := Reconcile(t.Context(), measured, scan.Channels{}, model, size, true)
	if err != nil || fit.Residual.Count != 2*8*16 || math.Abs(fit.Residual.RMS()/0.1-1) > 0.1 {
		t.Fatalf("the fit is %+v: %v", fit, err)
	}
	want := full.Without(func(k int) bool { return k%2 == 0 })
	cmplxs.Add(want.KSpace.Data, measured.KSpace.Data)
	if distance := cmplxs.Distance(images, want.CoilImages(), 2); distance > 1e-12 {
		t.Errorf("off by %g", distance)
	}
}

func TestFadingMapsDoNotMagnify(t *testing.T) {
	const n = 100
	s := scan.Shape{Size: grid.Size{Z: 1, Y: 1, X: n}, Frames: 1, Coils: 1}
	maps, seen := make([]complex128, n), scantest.Noise(1, n)
	for i := range maps {
		// The first half is a real fall in sensitivity. The second fades out where the coil still sees a little.
		if maps[i] = complex(1-0.018*float64(i), 0); i >= n/2 {
			maps[i] = complex(math.Pow(0.7, float64(i-n/2))/10, 0)
		}
		seen[i] = 1e-3*seen[i] + complex(max(real(maps[i]), 0.05), 0)
	}
	image := Estimate{Shape: s, CoilImages: seen, Noise: 1e-3, Maps: scan.Maps{Scale: 1, Values: &scan.Array{Shape: []int{1, 1, 1, 1, n}, Data: maps}}}.Combine()
	for i, v := range image {
		if size := cmplx.Abs(v); size > 1.05 || i < n/2 && size < 0.95 || i == n-1 && size > 1e-3 {
			t.Errorf("pixel %d is %v", i, v)
		}
	}
}

func TestVerdict(t *testing.T) {
	rms := func(value float64) scan.Power { return scan.Power{Sum: value * value, Count: 1} }
	for want, spoil := range map[string]func(*Evidence){
		"":                 func(*Evidence) {},
		"  ":               func(e *Evidence) { e.Noise, e.Fit.Residual = 1e-4, rms(0.01) },
		"leave out --maps": func(e *Evidence) { e.Fit.Residual, e.GivenMaps = rms(0.3), true },
		"near DC": func(e *Evidence) {
			e.Inner, e.InnerResidual, e.Adaptive, e.Coils = rms(4), rms(0.2), true, 8
		},
		"amplified noise":  func(e *Evidence) { e.Filled = rms(0.3) },
		"did not converge": func(e *Evidence) { e.Status = dca.Status{Residual: 0.1} },
	} {
		e := Evidence{Fit: scan.Fit{Signal: rms(1), Residual: rms(0.05), Outer: rms(0.1), Filled: rms(0.07)}, Noise: 0.05,
			Status: dca.Status{Residual: 0.012}, Tolerance: 0.01}
		spoil(&e)
		want = strings.TrimSpace(want)
		if got := e.Verdict().Warnings; len(got) != min(len(want), 1) || !strings.Contains(strings.Join(got, ""), want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
