package solve

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/dca"
	"github.com/mrirecon/mrirecon/internal/engine/admm"
	"github.com/mrirecon/mrirecon/internal/engine/arena"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/operator"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/scan/scantest"
	"github.com/mrirecon/mrirecon/penalties"
)

func planOf(o Options) *Plan {
	o.Threads = 1
	return scantest.Must(NewPlan(o))
}

func prepared(s scan.Samples) *Prepared { return scantest.Must(Prepare(context.Background(), s, nil)) }

func solved(o Options, s scan.Samples, maps scan.Maps) (Solved, error) {
	return planOf(o).Scan(context.Background(), Input{Prepared: prepared(s), Maps: maps, Noise: 0.01})
}

// trueMaps returns the coil images over their root sum of squares, as if the user had given them.
func trueMaps(s scantest.Scan) scan.Maps {
	values := s.CoilImages()
	lengths := s.RootSumOfSquares(values)
	for i := range values {
		values[i] /= complex(lengths[i%len(lengths)], 0)
	}
	return scan.Maps{Scale: 1, Values: scantest.Must(array.From(values, s.Lengths(1, s.Coils), s.Axes(array.Set, array.Coil)...))}
}

func times(s scantest.Scan, gain complex128) scantest.Scan {
	s.KSpace = array.Map(s.KSpace, func(v complex128) complex128 { return v * gain })
	return s
}

// decaying returns three frames of a scan that lack different lines, and the curve of their brightness.
func decaying(s scantest.Scan) (thinned, full scantest.Scan, basis *scan.Basis) {
	curve := []complex128{6. / 7, 3. / 7, 2. / 7}
	var some, all []scantest.Scan
	for frame, gain := range curve {
		all = append(all, times(s, gain))
		some = append(some, all[frame].Without(func(k int) bool { return (k+99)%3 != frame && k*k > 4 }))
	}
	return scantest.Series(some...), scantest.Series(all...), &scan.Basis{Curves: linalg.Matrix{Rows: 3, Columns: 1, Data: curve}}
}

// turned is an operator that no stage knows: a phase on each sample, after another operator. It has no tables.
type turned struct{ scan.Sampling }

func turn(samples []complex128, sign float64) []complex128 {
	for i := range samples {
		samples[i] *= cmplx.Rect(1, sign*float64(i*i))
	}
	return samples
}

func turnAll(s scan.Samples, sign float64) scan.Samples {
	s = s.With(s.KSpace.Clone())
	for volume := range s.Volumes() {
		turn(s.Of(volume), sign)
	}
	return s
}

func (o turned) Forward(ctx context.Context, s scan.Shape, images []complex128, visit func(int, []complex128)) error {
	return o.Sampling.Forward(ctx, s, images, func(volume int, samples []complex128) { visit(volume, turn(samples, 1)) })
}

func (o turned) Adjoint(ctx context.Context, s scan.Samples) ([]complex128, error) {
	return o.Sampling.Adjoint(ctx, turnAll(s, -1))
}

func (o turned) ZeroFilled(ctx context.Context, s scan.Samples) ([]complex128, error) {
	return o.Sampling.ZeroFilled(ctx, turnAll(s, -1))
}

func (o turned) Normal(ctx context.Context, s scan.Samples) (*scan.Normal, error) {
	rough, err := o.ZeroFilled(ctx, s)
	if err != nil {
		return nil, err
	}
	return operator.Plain(ctx, o, s, s.Shape, rough)
}

func (o turned) Memory(s scan.Shape) (*scan.Normal, int64) { return &scan.Normal{Shape: s}, 0 }

func TestAnOperatorOfOnesOwnGivesTheImageOfTheBuiltInOne(t *testing.T) {
	one, two, spokes := scantest.New(1, 16), scantest.New(2, 16), scantest.Spokes(13, 24)
	series, _, basis := decaying(two)
	inSubspace := series.Samples()
	inSubspace.Basis = basis
	twoSets := trueMaps(two)
	twoSets.Values = scan.Pad(twoSets.Values, 0, 0, 2)
	for name, c := range map[string]struct {
		scan.Samples
		maps       scan.Maps
		constraint string
	}{
		"one coil":           {Samples: one.Thinned(2, 6).Samples()},
		"a real image":       {Samples: one.Thinned(2, 6).Samples(), constraint: "nonneg"},
		"coils without maps": {Samples: two.Thinned(2, 6).Samples()},
		"coils with maps":    {Samples: two.Thinned(2, 6).Samples(), maps: trueMaps(two)},
		"two sets of maps":   {Samples: two.Thinned(2, 6).Samples(), maps: twoSets},
		"a series":           {Samples: series.Samples(), maps: trueMaps(two)},
		"a subspace":         {Samples: inSubspace, maps: trueMaps(two)},
		"a path":             {Samples: one.Along(spokes, 24)},
		"a path with maps":   {Samples: two.Along(spokes, 24), maps: trueMaps(two)},
	} {
		if off, moved := againstBuiltIn(Options{Tolerance: 1e-5, MaxIterations: 400, Constraint: c.constraint}, c.Samples, c.maps); off > 3e-3 || moved < 0.03 {
			t.Errorf("%s: off by %.2g, from a start that is off by %.2g", name, off, moved)
		}
	}
}

// againstBuiltIn returns how far the image through [turned] lies from the built-in operator's, and how far its start does.
func againstBuiltIn(o Options, s scan.Samples, maps scan.Maps) (off, moved float64) {
	// A convex model has one answer, however the solver goes there. One gauge gives λ one meaning.
	o.Model, o.Lambda = "iso-tv", new(0.01)
	ctx, builtIn := context.Background(), prepared(s)
	s = turnAll(s, 1)
	s.Operator = turned{s.Operator}
	own := scantest.Must(Prepare(ctx, s, &builtIn.gauge))
	start := cmplxs.ScaleRealTo(make([]complex128, len(own.Start)), own.gauge.unit, own.Start)
	want := scantest.Must(planOf(o).Scan(ctx, Input{Prepared: builtIn, Maps: maps})).CoilImages
	return scantest.Off(scantest.Must(planOf(o).Scan(ctx, Input{Prepared: own, Maps: maps})).CoilImages, want), scantest.Off(start, want)
}

func TestAnOperatorOfOnesOwnMeetsAToleranceThatNeedsDoublePrecision(t *testing.T) {
	if off, _ := againstBuiltIn(Options{Tolerance: 1e-7, MaxIterations: 600}, scantest.New(1, 16).Along(scantest.Spokes(13, 24), 24), scan.Maps{}); off > 1e-4 {
		t.Errorf("off by %.2g", off)
	}
}

func TestAnOperatorOfOnesOwnHoldsNoMoreAsItIterates(t *testing.T) {
	s := turnAll(scantest.New(1, 64).Thinned(2, 8).Samples(), 1)
	s.Operator, s.Space = turned{s.Operator}, new(arena.Arena)
	var held []float64
	scantest.Must(planOf(Options{Model: "tv", Tolerance: 1e-5, MaxIterations: 60}).Scan(t.Context(), Input{Prepared: prepared(s), Noise: 0.01,
		Progress: func(dca.Status, int, func() []complex128) { held = append(held, liveBytes()) }}))
	if growth := (held[len(held)-1] - held[0]) / scan.ComplexBytes / float64(s.Count()); len(held) < 3 || growth > 4 {
		t.Errorf("in %d steps it grew by %.0f images", len(held), growth)
	}
}

func liveBytes() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // a sync.Pool lets go only at the second collection
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

func TestEveryModelImprovesOnZeroFilling(t *testing.T) {
	object := scantest.New(4, 24)
	series, fullSeries, _ := decaying(object)
	for name := range Models {
		thinned, full := object.Thinned(2, 6), object
		if name == SeriesModel || name == "llr" || name == "tgv" {
			thinned, full = series, fullSeries
		}
		if !planOf(Options{Model: name}).Penalised() {
			continue
		}
		out := scantest.Must(solved(Options{Model: name, MaxIterations: 100}, thinned.Samples(), trueMaps(object)))
		if after, before := scantest.Off(out.CoilImages, full.CoilImages()), scantest.Off(thinned.CoilImages(), full.CoilImages()); after > before/4 {
			t.Errorf("%s: the error is %.3f, and %.3f without a model", name, after, before)
		}
	}
}

func TestASubspaceGivesTheCoefficients(t *testing.T) {
	object := scantest.New(1, 24)
	thinned, _, basis := decaying(object)
	s := thinned.Samples()
	s.Basis = basis
	if out := scantest.Must(solved(Options{Model: "tv", Lambda: new(1e-5), Tolerance: 1e-5}, s, scan.Maps{})); scantest.Off(out.CoilImages, object.CoilImages()) > 0.02 || out.TimeWeight != 0 {
		t.Errorf("off by %g, with a weight in time of %g", scantest.Off(out.CoilImages, object.CoilImages()), out.TimeWeight)
	}
}

func TestARangeIsInTheUnitsOfTheUsersImage(t *testing.T) {
	object := times(scantest.New(2, 16), 1000)
	maps, peak := trueMaps(object), slices.Max(object.RootSumOfSquares(object.CoilImages()))
	maps.Scale = peak // which makes the user's image 1 at its brightest
	out := scantest.Must(solved(Options{Model: "tv", Constraint: "0:0.5", Lambda: new(1e-3)}, object.Samples(), maps))
	if got := slices.Max(object.RootSumOfSquares(out.CoilImages)) / peak; math.Abs(got-0.5) > 0.02 {
		t.Errorf("the image reaches %g", got)
	}
	for constraint, want := range map[string][]complex128{"none": {-1i, -2, 3 + 1i}, "real": {0, -2, 3}, "nonneg": {0, 0, 3}, " -1 : 2": {0, -1, 2}} {
		got := []complex128{-1i, -2, 3 + 1i}
		if planOf(Options{Model: "tv", Constraint: constraint}).Constrain(got); !slices.Equal(got, want) {
			t.Errorf("%s gives %v", constraint, got)
		}
	}
}

func TestABadOptionIsNamed(t *testing.T) {
	one, two := scantest.New(1, 16), scantest.New(2, 16)
	inSubspace := func(s scantest.Scan, gain complex128) scan.Samples {
		thinned, _, basis := decaying(s)
		cmplxs.Scale(gain, basis.Curves.Data)
		samples := thinned.Samples()
		samples.Basis = basis
		return samples
	}
	for _, c := range []struct {
		Options
		s    scan.Samples
		want string
	}{
		{Options: Options{Model: "iso-tw"}, want: "Model: there is no model \"iso-tw\"; did you mean iso-tv"},
		{Options: Options{Model: "something else"}, want: "choose from adaptive-dct"},
		{Options: Options{Model: "tv", Lambda: new(math.NaN())}, want: "Lambda: NaN"},
		{Options: Options{Model: "tv", MaxIterations: -1}, want: "MaxIterations: -1"},
		{Options: Options{Model: "tv", Alpha: new(1.0)}, want: "Alpha: the model tv has no"},
		{Options: Options{Model: "l1-l2-tv", Gamma: new(1.0)}, want: "Gamma: the model l1-l2-tv has no"},
		{Options: Options{Model: "dcen-tv", Alpha: new(9.0)}, want: "Alpha: "},
		{Options: Options{Model: "dcen-tv", Gamma: new(9.0)}, want: "Gamma: "},
		{Options: Options{Model: "dcen-tv", Penalty: penalties.L1{}, Alpha: new(0.5)}, want: "of your own has no α"},
		{Options: Options{Model: "zero-fill", Lambda: new(1.0)}, want: "Lambda: "},
		{Options: Options{Model: "zero-fill", Penalty: penalties.L1{}}, want: "Penalty: "},
		{Options: Options{Model: "tv", Precision: "half"}, want: "Precision: "},
		{Options: Options{Model: "tv", Constraint: "1:0"}, want: "from low to high"},
		{Options: Options{Model: "tv", Constraint: "positive"}, want: "Constraint: \"positive\""},
		{Options{Model: "llr"}, one.Samples(), "Model: the model llr compares the frames"},
		{Options{Model: "tv", Constraint: "real"}, two.Samples(), "Constraint: with several coils"},
		{Options{Model: "tv", Constraint: "nonneg"}, inSubspace(one, 1), "have either sign"},
		{Options{Model: "tv", Constraint: "real"}, inSubspace(one, 1i), "needs a real basis"},
		{Options{Model: "tv", TimeWeight: new(1.0)}, inSubspace(one, 1), "TimeWeight: "},
		{Options{Model: "tv", WrapTime: true}, inSubspace(one, 1), "WrapTime: "},
	} {
		_, err := NewPlan(c.Options)
		if err == nil && c.s.KSpace != nil {
			_, err = solved(c.Options, c.s, scan.Maps{})
		}
		if _, is := errors.AsType[*scan.OptionError](err); !is || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
	if _, err := solved(Options{Model: "tv"}, inSubspace(two, 1), scan.Maps{}); err == nil || !strings.Contains(err.Error(), "needs coil maps") {
		t.Errorf("a basis without maps gives %v", err)
	}
}

func TestProgressShowsTheImageAndMayCancel(t *testing.T) {
	s, plan := times(scantest.New(2, 16), 50), planOf(Options{Model: "tv", MaxIterations: 60})
	var last []complex128
	out := scantest.Must(plan.Scan(t.Context(), Input{Prepared: prepared(s.Thinned(2, 4).Samples()), Maps: trueMaps(s), Noise: 1,
		Progress: func(status dca.Status, limit int, coilImages func() []complex128) {
			if last = coilImages(); limit != 60 || status.Iterations > limit {
				t.Errorf("iteration %d of %d", status.Iterations, limit)
			}
		}}))
	if off := scantest.Off(last, out.CoilImages); off > 1e-6 {
		t.Errorf("the last image is off by %g", off)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	out, err := plan.Scan(ctx, Input{Prepared: prepared(s.Thinned(2, 4).Samples()), Progress: func(dca.Status, int, func() []complex128) { cancel() }})
	if !errors.Is(err, context.Canceled) || out.CoilImages != nil {
		t.Errorf("a cancelled solve gives %d values, and %v", len(out.CoilImages), err)
	}
	if p, err := Prepare(ctx, s.Samples(), nil); !errors.Is(err, context.Canceled) || p != nil || !errors.Is(new(Gauge).Add(ctx, s.Samples()), context.Canceled) {
		t.Errorf("a cancelled preparation gives %v", err)
	}
}

func TestAGaugeGivesPartsTheScaleOfTheWhole(t *testing.T) {
	bright := times(scantest.New(2, 24), 300)
	dim, gauge := times(bright, 0.01), Gauge{Margin: 2}
	for _, part := range []scantest.Scan{bright, dim} {
		scantest.Must(0, gauge.Add(t.Context(), part.Samples()))
	}
	gauge.Settle()
	whole := scantest.Series(bright, dim)
	sorted, power := slices.Sorted(slices.Values(whole.RootSumOfSquares(whole.CoilImages()))), math.Pow(cmplxs.Norm(whole.KSpace.Data, 2), 2)/2/24/24
	if at := len(sorted) * 99 / 100; gauge.unit < sorted[at-1] || gauge.unit > sorted[at+1] || math.Abs(gauge.leastPower*gauge.unit*gauge.unit/power-faint) > 1e-9 {
		t.Fatalf("the unit is %g for a 99th percentile of %g, and the least power is %g", gauge.unit, sorted[at], gauge.leastPower)
	}
	in := Input{Prepared: scantest.Must(Prepare(t.Context(), dim.Samples(), &gauge))}
	if off := scantest.Off(in.Start, times(dim, complex(1/gauge.unit, 0)).CoilImages()); off > 1e-12 {
		t.Errorf("the dim part is off its scale by %g", off)
	}
	if problem, _, err := planOf(Options{Model: "tv"}).pose(in); err != nil || problem.Margin != 2 || problem.LeastPower != gauge.leastPower {
		t.Errorf("the solver does not get the gauge: %v", err)
	}
	if alone := prepared(whole.Samples()).gauge.unit; math.Abs(alone/gauge.unit-1) > 1e-12 {
		t.Errorf("the whole has the unit %g, and its parts %g", alone, gauge.unit)
	}
}

func TestAGaugeOfNothingHasAUnitOfOne(t *testing.T) {
	var gauge Gauge
	scantest.Must(0, gauge.Add(t.Context(), times(scantest.New(1, 16), 0).Samples()))
	if gauge.Settle(); gauge.unit != 1 || gauge.leastPower != 0 {
		t.Errorf("%+v", gauge)
	}
}

func TestAFollowerRetracesItsLeader(t *testing.T) {
	object := scantest.New(4, 24)
	plan := planOf(Options{Model: DefaultModel})
	run := func(p *Plan, sigma float64) Solved {
		return scantest.Must(p.Scan(t.Context(), Input{Prepared: prepared(object.Noisy(sigma).Thinned(2, 8).Samples()), Maps: trueMaps(object), Noise: 0.01}))
	}
	leader := run(plan, 0.02)
	if off := scantest.Off(run(plan.Following(leader), 0.02).CoilImages, leader.CoilImages); off > 1e-6 {
		t.Errorf("the same scan comes out %g off", off)
	}
	if own, led := run(plan, 0.2), run(plan.Following(leader), 0.2); led.Lambda != leader.Lambda || led.level != leader.level || own.Lambda < 2*leader.Lambda {
		t.Errorf("a noisier scan has λ = %g alone, and %g after a leader with %g", own.Lambda, led.Lambda, leader.Lambda)
	}
}

func TestStartFromTakesAnImageToItsCoils(t *testing.T) {
	one, three := times(scantest.New(1, 16), 40), times(scantest.New(3, 16), 40)
	var magnitudes []complex128
	for _, v := range three.RootSumOfSquares(three.CoilImages()) {
		magnitudes = append(magnitudes, complex(v, 0))
	}
	// The user's maps are half of these, and estimated ones differ by a phase that the image knows nothing of.
	given, estimated := trueMaps(three), trueMaps(three)
	given.Scale, estimated.Scale = 0.5, 0
	cmplxs.Scale(1i, estimated.Values.Data)
	phases := func(overlap []complex128) ([]complex128, error) {
		return slices.Repeat([]complex128{cmplx.Rect(1, cmplx.Phase(cmplxs.Sum(overlap)))}, len(overlap)), nil
	}
	for name, c := range map[string]struct {
		scantest.Scan
		maps  scan.Maps
		image []complex128
		// The image is multiplied by units, and the start should be factor times the truth.
		units, gain, wantGain, factor float64
		knownFrom                     int
	}{
		"one coil":                {one, scan.Maps{}, one.CoilImages(), 1, 0, 1, 1, 0},
		"somewhat brighter":       {one, scan.Maps{}, one.CoilImages(), 3, 0, 1, 3, 0},
		"other units":             {one, scan.Maps{}, one.CoilImages(), 1e-3, 0, 1e3, 1, 0},
		"the gain of another":     {one, scan.Maps{}, one.CoilImages(), 1e-3, 500, 500, 0.5, 0},
		"known in part":           {one, scan.Maps{}, one.CoilImages(), 2, 0, 1, 2, 100},
		"given maps":              {three, given, magnitudes, 2, 0, 1, 1, 0},
		"estimated maps":          {three, estimated, magnitudes, 2, 0, 1, 2, 0},
		"several coils, and none": {three, scan.Maps{}, magnitudes, 2, 0, 1, 2, 0},
	} {
		p, want := prepared(c.Samples()), c.CoilImages()
		initial := scantest.Filled("frame,z,y,x", c.Lengths(2), func(at []int) complex128 {
			if i := at[2]*16 + at[3]; i >= c.knownFrom {
				return [2]complex128{c.image[i] * complex(c.units, 0), 1}[at[0]]
			}
			return 0
		})
		cmplxs.ScaleReal(1/p.gauge.unit, want)
		cmplxs.ScaleReal(c.factor, want[c.knownFrom:])
		gain, err := p.StartFrom(initial, c.maps, c.gain, phases)
		if off := scantest.Off(p.Start, want); err != nil || math.Abs(gain/c.wantGain-1) > 1e-9 || off > 1e-3 {
			t.Errorf("%s: off by %g with the gain %g: %v", name, off, gain, err)
		}
	}
}

func TestAStartOnAGridWithMarginsKeepsItsSamples(t *testing.T) {
	s := scantest.New(1, 16)
	clear(s.KSpace.Data)
	s.KSpace.Data[8*16+8] = 16 * 7 // a flat image of 7
	p := prepared(operator.Resized(s.Samples(), grid.Size{Z: 1, Y: 24, X: 20}))
	want := slices.Clone(p.Start)
	gain, err := p.StartFrom(scantest.Filled("frame,z,y,x", s.Lengths(2), func(at []int) complex128 { return [2]complex128{7, 1}[at[0]] }), scan.Maps{}, 0, nil)
	if off := scantest.Off(p.Start, want); err != nil || gain != 1 || off > 1e-12 {
		t.Errorf("off by %g with the gain %g: %v", off, gain, err)
	}
}

func TestStillFramesWeighMoreInTimeThanChangingOnes(t *testing.T) {
	s := scantest.New(1, 32)
	for want, second := range map[float64]scantest.Scan{2.5: s.Thinned(2, 0), 0.5: times(s, -0.5), 1: s.Without(func(k int) bool { return k*k < 16 })} {
		if got := scantest.Must(timeWeight(scantest.Series(s, second).Shape, scantest.Series(s, second).CoilImages())); got != want {
			t.Errorf("the weight is %g, want %g", got, want)
		}
	}
}

func TestThickVoxelsWeighLess(t *testing.T) {
	s := scan.Shape{Size: grid.Size{Z: 4, Y: 4, X: 4}, Spatial: [3]array.Axis{array.X, array.Y, array.Z}}
	if got := spatialWeights(s, map[array.Axis]float64{array.Z: 4, array.Y: 2, array.X: 1}); got != (admm.AxisWeights{Z: 1, Y: 0.5, X: 0.25}) {
		t.Errorf("%+v", got)
	}
}

func TestWhatAPlanAllowsOfParts(t *testing.T) {
	type allows struct{ reaches, local, double, keeps bool }
	for name, c := range map[string]struct {
		Options
		want allows
	}{
		"the default":    {Options{Model: DefaultModel}, allows{true, true, false, true}},
		"low rank":       {Options{Model: "llr"}, allows{true, true, false, true}},
		"no penalty":     {Options{Model: "zero-fill"}, allows{false, true, false, false}},
		"an exact fit":   {Options{Model: "log-tv", Lambda: new(0.0)}, allows{true, false, true, false}},
		"a global norm":  {Options{Model: "l1-over-l2-tv", Precision: "single"}, allows{true, false, false, false}},
		"real in double": {Options{Model: "tv", Constraint: "real", Precision: "double"}, allows{true, true, true, false}},
	} {
		p := planOf(c.Options)
		if got := (allows{p.Reach() > 0, p.Local(), p.NeedsDouble(), p.CanKeepSamples()}); got != c.want {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}

func TestMemoryIsNearWhatASolveHolds(t *testing.T) {
	object := scantest.New(4, 96)
	series, _, basis := decaying(object)
	inSubspace := series.Samples()
	inSubspace.Basis = basis
	for name, s := range map[string]scan.Samples{"grid": object.Thinned(2, 8).Samples(), "path": object.Along(scantest.Spokes(8, 32), 32), "series": series.Samples(), "subspace": inSubspace} {
		for _, model := range []string{"tv", SeriesModel} {
			plan, before, held := planOf(Options{Model: model, MaxIterations: 8}), liveBytes(), 0.0
			maps := trueMaps(object)
			scantest.Must(plan.Scan(t.Context(), Input{Prepared: prepared(s), Maps: maps, Noise: 0.01,
				Progress: func(dca.Status, int, func() []complex128) { held = max(held, liveBytes()-before) }}))
			if says := float64(plan.Memory(Outline{Samples: s, Maps: maps})); says < 0.8*held || says > 3*held {
				t.Errorf("%s, %s: it holds %.0f bytes, and says %.0f", name, model, held, says)
			}
		}
	}
}
