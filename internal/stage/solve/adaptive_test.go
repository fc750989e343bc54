package solve

import (
	"math"
	"testing"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/coils"
	"github.com/mrirecon/mrirecon/fourier"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/scan/scantest"
)

func TestTheWeightFollowsTheMisfit(t *testing.T) {
	const sigma = 0.05
	s, plan := scantest.New(6, 48).Noisy(sigma).Thinned(2, 16), scantest.Must(NewPlan(Options{Model: "adaptive-dct", Threads: 1}))
	maps := scantest.Must(scantest.Must(coils.ESPIRiT(t.Context(), s.KSpace, nil, coils.Options{})).Maps.Arrange(s.Axes(array.Set, array.Coil)...))
	lambda := func(claimed float64) float64 {
		in := Input{Prepared: scantest.Must(Prepare(t.Context(), s.Samples(), nil)), Maps: scan.Maps{Values: maps}, Noise: claimed}
		return scantest.Must(plan.Scan(t.Context(), in)).Lambda
	}
	if right, understated := lambda(sigma), lambda(sigma/20); math.Abs(understated/right-1) > 0.25 {
		t.Errorf("λ is %g, and %g if the noise is understated", right, understated)
	}
}

func TestASimulationOnItsOwnGridGetsNoMargins(t *testing.T) {
	s := scantest.New(4, 48)
	images, fft := s.CoilImages(), scantest.Must(fourier.NewPlan[complex128](48, 48))
	for i := range images {
		// Sharp edges on this grid give k-space that wraps round.
		if x, y := i%48-24, i/48%48-24; x*x+y*y > 150 {
			images[i] = 0
		}
	}
	for coil := range s.Coils {
		scantest.Must(0, fft.Forward(s.KSpace.Data[coil*48*48:][:48*48], images[coil*48*48:][:48*48]))
	}
	plan := scantest.Must(NewPlan(Options{Model: "adaptive-dct"}))
	if size := plan.Grid(s.Noisy(1e-4).Thinned(2, 16).Samples(), func() float64 { return 1e-4 }); size != s.Size {
		t.Errorf("the grid is %v", size)
	}
}

func TestMarginsNeedSignalAtTheEdge(t *testing.T) {
	plan := scantest.Must(NewPlan(Options{Model: "adaptive-dct"}))
	for sigma, want := range map[float64]int{1e-4: 60, 1: 48} {
		s := scantest.New(4, 48).Noisy(sigma).Thinned(2, 16).Samples()
		if size := plan.Grid(s, func() float64 { return sigma }); size.Y != want || size.X != want {
			t.Errorf("with noise of %g the grid is %v", sigma, size)
		}
	}
}
