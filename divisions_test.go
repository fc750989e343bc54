package mrirecon

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/scan/scantest"
	"github.com/mrirecon/mrirecon/trajectory"
)

func says(lines []string, words string) bool {
	return slices.ContainsFunc(lines, func(line string) bool { return strings.Contains(line, words) })
}

func TestThreadsNeverChooseTheDivision(t *testing.T) {
	for _, d := range divisions[:3] {
		c := d.scan()
		c.MaxIterations = 2
		for _, share := range []float64{0, 0.6, 1} {
			options := limited(share, c.Data, c.Options)
			want := reconstructed(t, c.Data, options)
			options.Threads = 8
			got := reconstructed(t, c.Data, options)
			if !slices.Equal(got.Image.Data, want.Image.Data) || want.MemoryLimited != (share < 1) || ok(Memory(c.Data, options)) > options.MaxMemory {
				t.Errorf("%s at %g: one thread gives %+v, and eight %+v", d.name, share, want.Report, got.Report)
			}
		}
	}
}

func TestEveryDivisionReportsItsProgress(t *testing.T) {
	for _, d := range divisions {
		c := d.scan()
		var last Progress
		calibrated := false
		c.Progress, c.Calibrating = func(p Progress) { last = p }, func(int, int) { calibrated = true }
		result := ok(d.solve(c))
		if last.Done == 0 || last.Done > last.Total || last.Slab != result.Slabs || calibrated != (result.Slabs > 0) {
			t.Errorf("%s: the last progress is %+v, and calibration was reported: %v", d.name, last, calibrated)
		}
	}
}

func TestAScanThatTurnsOutToNeedTwoSetsGoesToSlabs(t *testing.T) {
	// Every second line of a scan has half of its field of view, so the object folds over.
	frame := scantest.New(6, 64).Noisy(0.003)
	k := scantest.Series(frame, frame, frame, frame).KSpace
	folded := filled(func(i int) complex128 { return k.Data[i/64*128+i%64] }, []int{4, 6, 32, 64}, k.Axes...)
	data, options := Data{KSpace: folded}, Options{Threads: 1, KeepMaps: true, MaxIterations: 8}
	whole := reconstructed(t, data, options)
	options.MaxMemory = ok(Memory(data, options))
	cut := reconstructed(t, data, options)
	if whole.Maps.Len(array.Set) != 2 || cut.Maps.Len(array.Set) != 2 || cut.Slabs < 2 || !(apart(cut.Image, whole.Image) < 0.03) {
		t.Errorf("maps of %v give %d slabs, which are %.3g from the whole scan", cut.Maps.Shape, cut.Slabs, apart(cut.Image, whole.Image))
	}
}

func TestPhaseContinuesFromSliceToSliceInSlabs(t *testing.T) {
	c := smallScan(array.Frame, 0)
	options := limited(0.5, c.Data, c.Options)
	// Another coil is the strongest in each slice.
	var slicesData []complex128
	for strongest := range 3 {
		gain := func(coil int) complex128 { return map[bool]complex128{false: 0.5, true: 1}[coil == strongest] }
		slicesData = append(slicesData, times(c.KSpace, array.Coil, gain).Data...)
	}
	stack := ok(array.From(slicesData, append([]int{3}, c.KSpace.Shape...), append([]array.Axis{array.Slice}, c.KSpace.Axes...)...))
	result := reconstructed(t, Data{KSpace: stack}, options)
	for i := range 2 {
		step := cmplx.Phase(linalg.Dot(ok(result.Image.Take(array.Slice, i)).Data, ok(result.Image.Take(array.Slice, i+1)).Data))
		if result.Slabs < 2 || math.Abs(step) > 0.05 {
			t.Errorf("in %d slabs the phase jumps by %.2f after slice %d", result.Slabs, step, i)
		}
	}
}

func TestPlanesDoNotTakeUnmeasuredSpokesForData(t *testing.T) {
	c := smallScan(array.Z, 32)
	sound := magnitudeError(ok(underLimit(c)).Image, c.image)
	drop := func(spokes int) {
		kept := filled(func(i int) bool { return i/32 != 3 || i%32 >= spokes }, []int{6, 32}, array.Z, array.Shot)
		kept = ok(kept.Broadcast(c.KSpace.Shape, c.KSpace.Axes...))
		c.KSpace = filled(func(i int) complex128 { return map[bool]complex128{true: c.KSpace.Data[i]}[kept.Data[i]] }, kept.Shape, kept.Axes...)
	}
	drop(2)
	if result := ok(underLimit(c)); magnitudeError(result.Image, c.image) > 1.2*sound || !says(result.Notes, "that left out") {
		t.Errorf("the error grows from %.3g to %.3g, with the notes %q", sound, magnitudeError(result.Image, c.image), result.Notes)
	}
	drop(8)
	if _, err := underLimit(c); err == nil || !strings.Contains(err.Error(), "partitions differ too much") {
		t.Errorf("a quarter of a partition is missing, and the error is %v", err)
	}
}

func TestASpikeOffTheGridDoesNotWidenIt(t *testing.T) {
	image := drawn("shepp-logan", 48, 48)
	data := ok(Simulate(t.Context(), image, Sampling{Trajectory: ok(trajectory.New(trajectory.Pattern{Shots: 55}, 48)), NoiseSNR: new(40.0)}))
	sound := magnitudeError(reconstructed(t, data, Options{}).Image, image)
	samples := data.KSpace.Len(array.Sample)
	data.KSpace.Data[7*samples+samples*3/8] += 3 * data.KSpace.Data[samples/2]
	result := reconstructed(t, data, Options{})
	if len(result.Warnings) > 0 || len(result.Notes) != 1 || !says(result.Notes, "spikes spoilt 1 ") || magnitudeError(result.Image, image) > 1.1*sound {
		t.Errorf("the error grows from %.3g to %.3g, with %+v", sound, magnitudeError(result.Image, image), result.Report)
	}
}

func TestARunLosesNothingToItsOwnMapsOrImage(t *testing.T) {
	full := scantest.New(6, 64)
	data := Data{KSpace: full.Noisy(0.001).Thinned(2, 20).KSpace}
	errorOf := func(data Data) (float64, *Result) {
		result := reconstructed(t, data, Options{KeepMaps: true, KeepCoilImages: true})
		return relativeError(result.CoilImages, ok(array.From(full.CoilImages(), full.KSpace.Shape, full.KSpace.Axes...))), result
	}
	want, first := errorOf(data)
	for name, again := range map[string]Data{"maps": {KSpace: data.KSpace, Maps: first.Maps}, "image": {KSpace: data.KSpace, Initial: first.Image}} {
		if got, _ := errorOf(again); got > 1.04*want {
			t.Errorf("given its own %s, the error grows from %.3g to %.3g", name, want, got)
		}
	}
}

func TestRoughMapsStayOnTheirOwnGrid(t *testing.T) {
	// Coil images over their sum fit every pixel exactly, and nothing between the pixels.
	full := scantest.New(6, 64).Noisy(0.001)
	maps, sum := full.CoilImages(), full.RootSumOfSquares(full.CoilImages())
	for i := range maps {
		maps[i] /= complex(sum[i%len(sum)], 0)
	}
	data := Data{KSpace: full.Thinned(2, 20).KSpace}
	estimated := full.Error(reconstructed(t, data, Options{}).Image.Data)
	data.Maps = ok(array.From(maps, full.KSpace.Shape, full.KSpace.Axes...))
	if got := full.Error(reconstructed(t, data, Options{}).Image.Data); got > estimated/2 {
		t.Errorf("exact maps leave an error of %.3g, and estimated ones %.3g", got, estimated)
	}
}

// impatient is a context that ends when it has been asked so many times.
type impatient struct {
	context.Context
	cancel context.CancelFunc
	left   atomic.Int64
}

func (c *impatient) Err() error {
	if c.left.Add(-1) < 0 {
		c.cancel()
	}
	return c.Context.Err()
}

func TestCancellingAtAnyPointGivesTheErrorAlone(t *testing.T) {
	for _, d := range divisions[1:3] {
		for _, model := range []string{"", "zero-fill"} {
			c := d.scan()
			c.Model, c.MaxIterations = model, 1
			for _, options := range []Options{c.Options, limited(0.5, c.Data, c.Options)} {
				for patience := int64(0); ; patience += 1 + patience/2 {
					ctx := new(impatient)
					ctx.Context, ctx.cancel = context.WithCancel(t.Context())
					ctx.left.Store(patience)
					result, err := Reconstruct(ctx, c.Data, options)
					if ctx.Context.Err() == nil && err == nil && patience > 0 {
						break
					}
					if result != nil || !errors.Is(err, context.Canceled) {
						t.Fatalf("%s, model %q, cancelled after %d looks: a result is there: %v, with the error %v", d.name, model, patience, result != nil, err)
					}
				}
			}
		}
	}
}

func TestAnOptionWithoutEffectGetsANote(t *testing.T) {
	series, stack := smallScan(array.Frame, 0).Data, smallScan(array.Z, 32).Data
	still := Data{KSpace: scan.Window(series.KSpace, slices.Index(series.KSpace.Axes, array.Frame), 0, 1)}
	for _, c := range []struct {
		data       Data
		plain, set Options
		flag       string
	}{
		{still, Options{}, Options{WrapTime: true}, "--wrap-time"},
		{still, Options{}, Options{TimeWeight: new(2.0)}, "--time-weight"},
		{series, Options{Model: "tv", TimeWeight: new(0.0)}, Options{Model: "tv", TimeWeight: new(0.0), WrapTime: true}, "--wrap-time"},
		{still, Options{}, Options{Delays: new(Delays)}, "--delays"},
		{still, Options{Model: "dcen-tv", MaxIterations: 9}, Options{Model: "dcen-tv", MaxIterations: 9, Denoise: true}, "--denoise"},
		{stack, Options{}, Options{Denoise: true}, "--denoise"},
		{still, Options{Model: "zero-fill"}, Options{Model: "zero-fill", MaxIterations: 3}, "--max-iter"},
		{still, Options{Model: "zero-fill"}, Options{Model: "zero-fill", Tolerance: 0.1}, "--tol"},
		{still, Options{Model: "zero-fill"}, Options{Model: "zero-fill", KeepSpikes: true}, "--keep-spikes"},
		{series, Options{Model: "tv"}, Options{Model: "tv", WrapTime: true}, ""},
		{series, Options{}, Options{TimeWeight: new(9.0)}, ""},
		{still, Options{}, Options{Denoise: true}, ""},
		{stack, Options{}, Options{Delays: &Delays{X: 1}}, ""},
	} {
		plain, set := reconstructed(t, c.data, c.plain), reconstructed(t, c.data, c.set)
		same := slices.Equal(plain.Image.Data, set.Image.Data)
		if same != (c.flag != "") || same != says(set.Notes, c.flag+" had no effect") || says(plain.Notes, "had no effect") {
			t.Errorf("%+v leaves the image the same: %v, with the notes %q", c.set, same, set.Notes)
		}
	}
}
