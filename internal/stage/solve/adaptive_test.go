package solve

import (
	"math"
	"testing"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/coils"
	"github.com/mrirecon/mrirecon/fourier"
	"github.com/mrirecon/mrirecon/internal/operator"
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
	if size := plan.Grid(s.Noisy(1e-4).Thinned(2, 16).Samples(), scan.Maps{}, level(1e-4)); size != s.Size {
		t.Errorf("the grid is %v", size)
	}
}

func TestMarginsNeedSignalAtTheEdge(t *testing.T) {
	plan := scantest.Must(NewPlan(Options{Model: "adaptive-dct"}))
	for sigma, want := range map[float64]int{1e-4: 60, 1: 48} {
		s := scantest.New(4, 48).Noisy(sigma).Thinned(2, 16).Samples()
		if size := plan.Grid(s, scan.Maps{}, level(sigma)); size.Y != want || size.X != want {
			t.Errorf("with noise of %g the grid is %v", sigma, size)
		}
	}
}

func TestOnlyAScanThatTunesItselfOnTheGridGetsMargins(t *testing.T) {
	s := scantest.New(4, 48)
	series, _, basis := decaying(s)
	inSubspace := series.Samples()
	inSubspace.Basis = basis
	for name, c := range map[string]struct {
		Options
		scan.Samples
	}{
		"another model": {Options{Model: "tv"}, s.Samples()},
		"an exact fit":  {Options{Model: DefaultModel, Lambda: new(0.0)}, s.Samples()},
		"a constraint":  {Options{Model: DefaultModel, Constraint: "real"}, s.Samples()},
		"one coil":      {Options{Model: DefaultModel}, scantest.New(1, 48).Samples()},
		"a path":        {Options{Model: DefaultModel}, s.Along(scantest.Spokes(2, 8), 8)},
		"a basis":       {Options{Model: SeriesModel}, inSubspace},
	} {
		// The level is costly, so it is not even asked for.
		if size := planOf(c.Options).Grid(c.Samples, scan.Maps{}, func() float64 { t.Errorf("%s: the level was asked for", name); return 1e-4 }); size != s.Size {
			t.Errorf("%s: the grid is %v", name, size)
		}
	}
}

func TestMarginsHelpWithGivenMaps(t *testing.T) {
	const sigma = 1e-3
	full, plan := scantest.New(6, 48), planOf(Options{Model: DefaultModel})
	s := full.Noisy(sigma).Thinned(3, 12).Samples()
	maps := scan.Maps{Scale: 1, Values: scantest.Must(scantest.Must(coils.ESPIRiT(t.Context(), full.KSpace, nil, coils.Options{})).Maps.Arrange(s.Axes(array.Set, array.Coil)...))}
	var off [2]float64
	for i, on := range []scan.Samples{s, operator.Resized(s, plan.Grid(s, scan.Maps{}, level(sigma)))} {
		out := scantest.Must(plan.Scan(t.Context(), Input{Prepared: prepared(on), Maps: maps.Resized(on.Shape), Noise: sigma}))
		images, _, err := operator.Reconcile(t.Context(), s, out.CoilImages, on.Size, true)
		off[i] = scantest.Off(scantest.Must(images, err), full.CoilImages())
	}
	if off[1] > 0.8*off[0] {
		t.Errorf("the error is %.4f with margins, and %.4f without", off[1], off[0])
	}
}

func level(sigma float64) func() float64 { return func() float64 { return sigma } }
