package mrirecon

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/kernel/kerneltest"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/masks"
	"github.com/mrirecon/mrirecon/metrics"
	"github.com/mrirecon/mrirecon/phantom"
	"github.com/mrirecon/mrirecon/trajectory"
)

type complexArray = array.Array[complex128]

func ok[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func drawn(name string, shape ...int) *complexArray {
	return ok(phantom.Phantom{Name: name, Size: shape}.Image())
}

func withPhase(image *complexArray) *complexArray {
	out := image.Clone()
	for i := range out.Data {
		out.Data[i] *= cmplx.Rect(1, 2*float64(i)/float64(len(out.Data)))
	}
	return out
}

// coilMaps returns smooth sensitivities around a ring, of unit root sum of squares.
func coilMaps(count, height, width int) *complexArray {
	maps, n := ok(array.New[complex128]([]int{count, height, width}, array.Coil, array.Y, array.X)), height*width
	for i := range n {
		at, total := complex(float64(i%width)/float64(width)-0.5, float64(i/width)/float64(height)-0.5), 0.0
		for coil := range count {
			maps.Data[coil*n+i] = 1 / (at - cmplx.Rect(0.9, 2*math.Pi*float64(coil)/float64(count)))
			total += num.Power(maps.Data[coil*n+i])
		}
		for coil := range count {
			maps.Data[coil*n+i] /= complex(math.Sqrt(total), 0)
		}
	}
	return maps
}

func seenBy(maps, image *complexArray) *complexArray {
	out := maps.Clone()
	for i := range out.Data {
		out.Data[i] *= image.Data[i%len(image.Data)]
	}
	return out
}

func scanned(image *complexArray, pattern masks.Pattern, snr *float64) Data {
	return ok(Simulate(context.Background(), image, Sampling{Pattern: pattern, NoiseSNR: snr}))
}

func reconstructed(t testing.TB, data Data, options Options) *Result {
	t.Helper()
	result, err := Reconstruct(context.Background(), data, options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func magnitudes(a *complexArray) *complexArray {
	return array.Map(a, func(v complex128) complex128 { return complex(cmplx.Abs(v), 0) })
}

func relativeError(got, want *complexArray) float64 { return ok(metrics.RelativeError(got, want)) }

func magnitudeError(got, want *complexArray) float64 {
	return relativeError(magnitudes(got), magnitudes(want))
}

// gain returns the error of zero filling over that of the options.
func gain(t *testing.T, data Data, options Options, want *complexArray) float64 {
	t.Helper()
	return magnitudeError(reconstructed(t, data, Options{Model: "zero-fill"}).Image, want) /
		magnitudeError(reconstructed(t, data, options).Image, want)
}

var (
	thinned = masks.Pattern{Name: "random", Accel: 3, Center: new(16)}
	// uncalibrated has no two adjacent lines, and fewLines too few to fill any centre.
	uncalibrated = masks.Pattern{Name: "equispaced", Accel: 2, Center: new(0)}
	fewLines     = masks.Pattern{Name: "radial", Lines: 10}
)

func TestEightLinesGiveThePhantomBack(t *testing.T) {
	if testing.Short() {
		t.Skip("a thousand iterations at full size")
	}
	image := drawn("shepp-logan", 256, 256)
	data := scanned(image, masks.Pattern{Name: "radial", Lines: 8}, nil)
	kerneltest.EachPath(t, func(t *testing.T) {
		for tolerance, limit := range map[float64]float64{0: 1e-6, 1e-10: 1e-9} {
			result := reconstructed(t, data, Options{Model: "dcen-tv", Constraint: NonNegative, Lambda: new(0.0), Tolerance: tolerance})
			if err := relativeError(result.Image, image); !(err <= limit) || !result.Converged || result.Samples != 2608 {
				t.Errorf("tolerance %g: error %g, report %+v", tolerance, err, result.Report)
			}
		}
	})
}

func TestEveryTVModelIsExactFromEnoughLines(t *testing.T) {
	image := drawn("shepp-logan", 48, 48)
	data := scanned(image, masks.Pattern{Name: "radial", Lines: 16}, nil)
	for _, m := range Models() {
		if m.Name != "log-dct-tv" && strings.HasSuffix(m.Name, "tv") {
			result := reconstructed(t, data, Options{Model: m.Name, Constraint: Real, Lambda: new(0.0)})
			if err := relativeError(result.Image, image); !(err < 1e-5) || !result.Converged {
				t.Errorf("%s: error %g, report %+v", m.Name, err, result.Report)
			}
		}
	}
}

func TestEveryModelBeatsZeroFillingOnNoisyComplexData(t *testing.T) {
	image := withPhase(drawn("shepp-logan", 64, 56))
	spokes := ok(trajectory.New(trajectory.Pattern{Name: "golden", Shots: 40}, 64))
	for name, sampling := range map[string]Sampling{"on the grid": {Pattern: thinned}, "off the grid": {Trajectory: spokes}} {
		sampling.NoiseSNR = new(35.0)
		data := ok(Simulate(t.Context(), image, sampling))
		// The last two are linear, and so can make nothing of one coil's gaps.
		for _, m := range imageModels()[:len(imageModels())-2] {
			if got := gain(t, data, Options{Model: m.Name, MaxIterations: 200}, image); !(got > 1.2) {
				t.Errorf("%s %s: the error is %.2f times smaller", m.Name, name, got)
			}
		}
	}
}

func TestNoiselessSpokesAreNotOverfitted(t *testing.T) {
	spokes := ok(trajectory.New(trajectory.Pattern{Name: "golden", Shots: 20}, 64))
	data, image, err := SimulatePhantom(t.Context(), phantom.Phantom{Size: []int{64}}, Sampling{Trajectory: spokes})
	if err != nil {
		t.Fatal(err)
	}
	for _, model := range []string{"dcen-tv", DefaultModel} {
		result := reconstructed(t, data, Options{Model: model, Constraint: NonNegative})
		if scores := ok(metrics.Compare(result.Image, image)); scores.SSIM < 0.78 || !result.Converged {
			t.Errorf("%s: %+v, report %+v", model, scores, result.Report)
		}
	}
}

func TestDCENAtGammaOneIsL1L2(t *testing.T) {
	data := scanned(drawn("shepp-logan", 40, 40), masks.Pattern{Name: "radial", Lines: 9}, nil)
	a := reconstructed(t, data, Options{Model: "dcen-tv", Gamma: new(1.0), MaxIterations: 300})
	if b := reconstructed(t, data, Options{Model: "l1-l2-tv", MaxIterations: 300}); !slices.Equal(a.Image.Data, b.Image.Data) {
		t.Errorf("they differ by %g", relativeError(a.Image, b.Image))
	}
}

func TestFailedRecoveryDoesNotClaimAnImage(t *testing.T) {
	data := scanned(drawn("shepp-logan", 64, 64), masks.Pattern{Name: "radial", Lines: 3}, nil)
	if result := reconstructed(t, data, Options{Model: "dcen-tv", Constraint: Real, Lambda: new(0.0), MaxIterations: 1000}); result.Converged {
		t.Errorf("report %+v", result.Report)
	}
	// No image in this range fits the samples.
	if result := reconstructed(t, data, Options{Model: "tv", Constraint: Range(0, 0.01), Lambda: new(0.0), MaxIterations: 1000}); result.Converged {
		t.Errorf("infeasible: report %+v", result.Report)
	}
}

// scans returns data of each kind that takes its own way through the solver.
func scans() map[string]Data {
	image := withPhase(drawn("shaded", 100, 42))
	coilImages := seenBy(coilMaps(4, 100, 42), image)
	series := ok(image.Broadcast([]int{3, 100, 42}, array.Frame, array.Y, array.X))
	return map[string]Data{
		"one coil":  scanned(image, thinned, new(30.0)),
		"four coil": scanned(coilImages, masks.Pattern{Name: "cartesian", Accel: 3, Center: new(16)}, new(30.0)),
		"joint":     scanned(coilImages, uncalibrated, new(30.0)),
		"series":    scanned(series, thinned, new(30.0)),
		"volume":    scanned(drawn("shepp-logan-3d", 6, 52, 20), masks.Pattern{Name: "random", Accel: 2}, new(30.0)),
		"radial":    ok(Simulate(context.Background(), coilImages, Sampling{Trajectory: ok(trajectory.New(trajectory.Pattern{Name: "golden", Shots: 30}, 100))})),
	}
}

func TestSameBytesOnAnyThreadCountAndFromConcurrentCalls(t *testing.T) {
	for name, data := range scans() {
		before := data.KSpace.Clone()
		for _, options := range []Options{{}, {Model: "log-dct-tv"}, {Model: "l1-over-l2-tv"}, {Model: "log-tv", Constraint: Real}} {
			if options.MaxIterations = 60; options.Constraint == Real && data.KSpace.Has(array.Coil) {
				continue
			}
			if testing.Short() && options.Model == "log-dct-tv" {
				continue
			}
			var results [2]*Result
			var errs [2]error
			var group sync.WaitGroup
			for i := range results {
				group.Go(func() {
					options := options
					options.Threads = i + 1
					results[i], errs[i] = Reconstruct(t.Context(), data, options)
				})
			}
			group.Wait()
			if err := errors.Join(errs[:]...); err != nil || !slices.Equal(results[0].Image.Data, results[1].Image.Data) {
				t.Errorf("%s, %q: the images differ (%v)", name, options.Model, err)
			}
		}
		if !slices.Equal(before.Data, data.KSpace.Data) {
			t.Errorf("%s: the k-space was changed", name)
		}
	}
}

func TestResultFollowsScalePhaseAndLayout(t *testing.T) {
	for name, data := range scans() {
		options := Options{MaxIterations: 16}
		base := reconstructed(t, data, options)
		check := func(change string, changed Data, options Options, factor float64) {
			t.Helper()
			got := ok(reconstructed(t, changed, options).Image.Arrange(base.Image.Axes...))
			if num.Scale(got.Data, 1/factor); !(magnitudeError(got, base.Image) < 1e-4) {
				t.Errorf("%s, %s: off by %g", name, change, magnitudeError(got, base.Image))
			}
		}
		for _, factor := range []complex128{1e-9, 1e13, cmplx.Rect(1, 0.7)} {
			changed := data
			changed.KSpace = array.Map(data.KSpace, func(v complex128) complex128 { return v * factor })
			check("times a factor", changed, options, cmplx.Abs(factor))
		}
		if again := reconstructed(t, data, Options{MaxIterations: 16, Lambda: &base.Lambda}); !slices.Equal(again.Image.Data, base.Image.Data) {
			t.Errorf("%s: passing λ back changes the image", name)
		}
		if coils := data.KSpace.Len(array.Coil); coils > 1 {
			changed, n := data, len(data.KSpace.Data)/coils
			changed.KSpace = data.KSpace.Clone()
			changed.KSpace.Data = slices.Concat(data.KSpace.Data[n:], data.KSpace.Data[:n])
			check("coils reordered", changed, options, 1)
		}
		if data.Trajectory == nil {
			got := ok(swapXY(reconstructed(t, Data{KSpace: swapXY(data.KSpace), Mask: swapXY(data.Mask)}, options).Image).Arrange(base.Image.Axes...))
			if err := magnitudeError(got, base.Image); !(err < 1e-4) {
				t.Errorf("%s, transposed: off by %g", name, err)
			}
		}
	}
}

// swapXY transposes an array by exchanging the names of its axes.
func swapXY[T array.Element](a *array.Array[T]) *array.Array[T] {
	out := a.Clone()
	x, y := slices.Index(a.Axes, array.X), slices.Index(a.Axes, array.Y)
	out.Axes[x], out.Axes[y] = array.Y, array.X
	return out
}

func TestCoilsNeedNoMaps(t *testing.T) {
	image, maps := drawn("shaded", 64, 64), coilMaps(20, 64, 64)
	data := scanned(seenBy(maps, image), masks.Pattern{Name: "cartesian", Accel: 3, Center: new(12)}, new(40.0))
	if got := gain(t, data, Options{}, image); !(got > 2) {
		t.Errorf("with ESPIRiT the error is %.2f times smaller", got)
	}
	data = scanned(seenBy(coilMaps(4, 64, 64), image), fewLines, new(40.0))
	notes := strings.Join(reconstructed(t, data, Options{MaxIterations: 1}).Notes, "\n")
	if got := gain(t, data, Options{}, image); !(got > 2) || !strings.Contains(notes, "filled in") {
		t.Errorf("without calibration the error is %.2f times smaller, with notes %q", got, notes)
	}
}

func TestGivenMapsKeepTheirConvention(t *testing.T) {
	image, maps := drawn("shepp-logan", 48, 40), coilMaps(4, 48, 40)
	for i := range maps.Data {
		maps.Data[i] *= complex(300+5*float64(i%40), 0)
	}
	data := scanned(seenBy(maps, image), thinned, nil)
	data.Maps = maps
	result := reconstructed(t, data, Options{Model: "tv", Constraint: Range(0, 1), Lambda: new(0.0)})
	if err := relativeError(result.Image, image); !(err < 1e-4) {
		t.Errorf("error %g, report %+v", err, result.Report)
	}
}

func TestSeriesBeatsItsFramesOneByOne(t *testing.T) {
	series := ok(drawn("shaded", 48, 48).Broadcast([]int{6, 48, 48}, array.Frame, array.Y, array.X))
	for frame := range 6 {
		for i := range 25 {
			series.Data[frame*48*48+(20+i/5)*48+18+frame+i%5] += 0.3
		}
	}
	data := scanned(series, masks.Pattern{Name: "cartesian", Accel: 4, Center: new(4)}, nil)
	together := reconstructed(t, data, Options{})
	data.KSpace.Axes[0], data.Mask.Axes[0] = array.Slice, array.Slice
	apart := reconstructed(t, data, Options{}).Image
	apart.Axes[0] = array.Frame
	if a, b := magnitudeError(together.Image, series), magnitudeError(apart, series); !(a < b/1.2) || together.TimeWeight == 0 {
		t.Errorf("error %g together with weight %g, and %g apart", a, together.TimeWeight, b)
	}
}

func TestVolumeIsExactAndUsesVoxelSizes(t *testing.T) {
	volume := drawn("shepp-logan-3d", 20, 32, 24)
	data := scanned(volume, masks.Pattern{Name: "random", Accel: 2}, nil)
	if err := relativeError(reconstructed(t, data, Options{Model: "dcen-tv", Constraint: Real, Lambda: new(0.0)}).Image, volume); !(err < 1e-5) {
		t.Errorf("error %g", err)
	}
	smoothing := Options{Model: "iso-tv", Lambda: new(0.3), Denoise: true}
	roughness := func(thickness float64) (sum float64) {
		data.VoxelSize = map[array.Axis]float64{array.Z: thickness, array.Y: 1, array.X: 1}
		values := reconstructed(t, data, smoothing).Image.Data
		for i, v := range values[32*24:] {
			sum += num.Power(v - values[i])
		}
		return sum
	}
	if thin, thick := roughness(1), roughness(8); !(thick > 1.2*thin) {
		t.Errorf("thick slices are smoothed as much as thin ones: %g and %g", thick, thin)
	}
}

func TestNoiseIsMeasured(t *testing.T) {
	image := drawn("shepp-logan", 64, 64)
	for i := range image.Data {
		image.Data[i] = complex(math.Exp(-(math.Pow(float64(i/64-32), 2)+math.Pow(float64(i%64-32), 2))/100), 0)
	}
	for name, sampling := range map[string]Sampling{"on the grid": {Pattern: thinned}, "off the grid": {Trajectory: ok(trajectory.New(trajectory.Pattern{Name: "golden", Shots: 40}, 64))}} {
		clean := ok(Simulate(t.Context(), image, sampling))
		sampling.NoiseSNR = new(20.0)
		noisy := ok(Simulate(t.Context(), image, sampling))
		result, energy := reconstructed(t, noisy, Options{MaxIterations: 1}), 0.0
		for i, v := range noisy.KSpace.Data {
			energy += num.Power(v - clean.KSpace.Data[i])
		}
		if sigma := math.Sqrt(energy / float64(result.Samples)); math.Abs(result.Noise/sigma-1) > 0.15 {
			t.Errorf("%s: noise %g, want %g", name, result.Noise, sigma)
		}
	}
}

func TestMeasuredSamplesArePutBackUnlessDenoising(t *testing.T) {
	image := withPhase(drawn("shaded", 48, 48))
	data := scanned(image, masks.Pattern{}, new(15.0))
	plain := reconstructed(t, data, Options{Model: "zero-fill"}).Image
	if err := relativeError(reconstructed(t, data, Options{}).Image, plain); !(err < 1e-12) {
		t.Errorf("a full scan changed by %g", err)
	}
	if got := gain(t, data, Options{Denoise: true}, image); !(got > 1.2) {
		t.Errorf("denoising makes the error %.2f times smaller", got)
	}
}

func TestDegenerateInputGivesTheRightImage(t *testing.T) {
	for _, m := range imageModels() {
		for _, shape := range [][]int{{1, 1}, {1, 9}, {2, 1}, {5, 7}} {
			for _, dc := range []complex128{0, 3i} {
				k := ok(array.New[complex128](shape))
				k.Data[shape[0]/2*shape[1]+shape[1]/2] = dc
				result := reconstructed(t, Data{KSpace: k}, Options{Model: m.Name, MaxIterations: 200})
				for _, v := range result.Image.Data {
					if want := dc / complex(math.Sqrt(float64(len(k.Data))), 0); !(cmplx.Abs(v-want) <= 0.01*cmplx.Abs(want)) {
						t.Fatalf("%s, %v, DC %v: a pixel is %v, want %v", m.Name, shape, dc, v, want)
					}
				}
			}
		}
	}
}

func TestBadInputIsRefused(t *testing.T) {
	good := scanned(drawn("shepp-logan", 16, 16), masks.Pattern{}, nil)
	poisoned := good.KSpace.Clone()
	poisoned.Data[3*16+4] = cmplx.NaN()
	spokes := ok(Simulate(t.Context(), drawn("shepp-logan", 16, 16), Sampling{Trajectory: ok(trajectory.New(trajectory.Pattern{Name: "golden", Shots: 8}, 16))}))
	for want, data := range map[string]Data{
		"no k-space":      {},
		"NaN at index [3": {KSpace: poisoned},
		"needs 4":         {KSpace: &complexArray{Shape: []int{2, 2}}},
		"coil,y,x":        {KSpace: ok(array.New[complex128]([]int{2, 4, 4}))},
		"mask does not":   {KSpace: good.KSpace, Mask: ok(array.New[bool]([]int{8, 8}))},
		"mask is empty":   {KSpace: good.KSpace, Mask: ok(array.New[bool]([]int{16, 16}))},
		"maps are 2x8x8":  {KSpace: good.KSpace, Maps: coilMaps(2, 8, 8)},
		"maps are zero":   {KSpace: good.KSpace, Maps: ok(array.New[complex128]([]int{16, 16}))},
		"voxel size":      {KSpace: good.KSpace, VoxelSize: map[array.Axis]float64{array.Z: -1}},
		"needs the axes":  {KSpace: ok(array.New[complex128]([]int{4, 4}, array.Coil, array.X))},
		"size of the":     {KSpace: spokes.KSpace, Trajectory: spokes.Trajectory},
		"does not match":  {KSpace: spokes.KSpace, Trajectory: ok(trajectory.New(trajectory.Pattern{Name: "golden", Shots: 9}, 16)), Size: spokes.Size},
	} {
		if _, err := Reconstruct(t.Context(), data, Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q in %v", want, err)
		}
	}
	for want, options := range map[string]Options{
		"did you mean dcen-tv": {Model: "dcentv"}, "Lambda": {Lambda: new(math.NaN())}, "has no α": {Alpha: new(0.5)},
		"Gamma": {Model: "dcen-tv", Gamma: new(2.0)}, "Alpha": {Model: "mctv", Alpha: new(0.0)}, "low to high": {Constraint: "1:0"},
		"Precision": {Precision: "half"}, "no penalty": {Model: "zero-fill", Lambda: new(1.0)},
	} {
		_, err := Reconstruct(t.Context(), good, options)
		if _, isOption := errors.AsType[*OptionError](err); !isOption || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q in %v", want, err)
		}
	}
	if _, err := Reconstruct(t.Context(), good, Options{MaxMemory: 1000}); err == nil || !strings.Contains(err.Error(), "needs about") {
		t.Errorf("too little memory gives %v", err)
	}
}

func TestProgressAndCancellation(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	calls := 0
	_, err := Reconstruct(ctx, scans()["four coil"], Options{Progress: func(p Progress) {
		if calls++; p.Done == 0 || p.Done > p.Total || !slices.Equal(p.Image().Shape, []int{100, 42}) {
			t.Errorf("progress %+v", p)
		}
		cancel()
	}})
	if !errors.Is(err, context.Canceled) || calls != 1 {
		t.Errorf("%d calls, error %v", calls, err)
	}
}
