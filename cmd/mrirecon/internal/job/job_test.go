package job

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/masks"
	"github.com/mrirecon/mrirecon/metrics"
)

func must[T array.Element](a *array.Array[T], err error) *array.Array[T] {
	if err != nil {
		panic(err)
	}
	return a
}

func randomArray(shape []int, axes ...array.Axis) *array.Array[complex128] {
	random := rand.New(rand.NewPCG(1, uint64(len(shape))))
	return array.Map(must(array.New[complex128](shape, axes...)), func(complex128) complex128 {
		return complex(random.NormFloat64(), random.NormFloat64())
	})
}

func saved[T array.Element](t *testing.T, name string, a *array.Array[T]) string {
	path := filepath.Join(t.TempDir(), name)
	if err := formats.Write(t.Context(), path, a, formats.WriteOptions{}); err != nil {
		t.Fatal(err)
	}
	return path
}

// reconstructed runs a job, and returns its report and the file that it wrote.
func reconstructed(t *testing.T, source Source, model string) (Report, *formats.File) {
	t.Helper()
	scan, err := Open(t.Context(), source)
	if err != nil {
		t.Fatal(err)
	}
	defer scan.Close()
	path := filepath.Join(t.TempDir(), "out.npy")
	outcome, err := scan.Run(t.Context(), mrirecon.Options{Model: model, MaxIterations: 20}, Outputs{Images: []string{path}})
	if err != nil {
		t.Fatal(err)
	}
	f, err := formats.Open(t.Context(), path, formats.Options{Axes: outcome.Axes})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { f.Close() })
	if !slices.Equal(f.Shape, outcome.Shape) {
		t.Fatalf("wrote shape %v, and reported %v", f.Shape, outcome.Shape)
	}
	return outcome.Report, f
}

func wantImage(t *testing.T, f *formats.File, want *array.Array[complex128]) {
	t.Helper()
	if distance, err := metrics.RelativeError(must(formats.Read[complex128](f)), want); err != nil || distance > 1e-6 {
		t.Errorf("the result is %g from the right one; error %v", distance, err)
	}
}

// directDFT transforms a picture by the definition, with each origin at index 0 or n/2.
func directDFT(image *array.Array[complex128], kspaceCorner, imageCorner bool) *array.Array[complex128] {
	height, width := image.Shape[0], image.Shape[1]
	from := func(index, n int, corner bool) float64 {
		if corner {
			return float64(index)
		}
		return float64(index - n/2)
	}
	kspace := must(array.New[complex128](image.Shape))
	for k := range kspace.Data {
		for p, v := range image.Data {
			cycles := from(k/width, height, kspaceCorner)*from(p/width, height, imageCorner)/float64(height) +
				from(k%width, width, kspaceCorner)*from(p%width, width, imageCorner)/float64(width)
			kspace.Data[k] += v * cmplx.Rect(1/math.Sqrt(float64(height*width)), -2*math.Pi*cycles)
		}
	}
	return kspace
}

func TestEveryPairOfOriginsGivesTheImageWithItsPhase(t *testing.T) {
	for _, shape := range [][]int{{5, 7}, {6, 8}, {10, 9}} {
		image := randomArray(shape, array.Y, array.X)
		for _, corner := range [][2]bool{{false, false}, {true, false}, {false, true}, {true, true}} {
			path := saved(t, "k.npy", directDFT(image, corner[0], corner[1]))
			_, f := reconstructed(t, Source{Path: path, KSpaceCorner: corner[0], ImageCorner: corner[1]}, zeroFill)
			wantImage(t, f, image)
		}
	}
}

func TestMaskFileSharesTheOriginOfItsKSpace(t *testing.T) {
	image := randomArray([]int{5, 8}, array.Y, array.X)
	onlyDC := must(array.New[bool](image.Shape))
	onlyDC.Data[0] = true
	var mean complex128
	for _, v := range image.Data {
		mean += v / 40
	}
	_, f := reconstructed(t, Source{Path: saved(t, "k.npy", directDFT(image, true, false)), KSpaceCorner: true,
		Pattern: masks.Pattern{Name: saved(t, "m.npy", onlyDC)}}, zeroFill)
	wantImage(t, f, array.Map(image, func(complex128) complex128 { return mean }))
}

func TestMaskMayRepeatAlongTheCoilsButNotDiffer(t *testing.T) {
	kspace := randomArray([]int{2, 4, 6}, array.Coil, array.Y, array.X)
	source := Source{Path: saved(t, "k.npy", kspace), Reading: formats.Options{Axes: kspace.Axes}}
	mask := array.Map(kspace, func(complex128) bool { return false })
	for i := range mask.Data {
		mask.Data[i] = i%2 == 0
	}
	source.Pattern.Name = saved(t, "alike.npy", mask)
	if report, _ := reconstructed(t, source, "zero-fill"); report.Samples != 12 {
		t.Errorf("%d samples, want 12", report.Samples)
	}
	slices.Reverse(mask.Data[24:])
	source.Pattern.Name = saved(t, "unlike.npy", mask)
	scan, err := Open(t.Context(), source)
	if err == nil {
		defer scan.Close()
		_, err = scan.Run(t.Context(), mrirecon.Options{}, Outputs{})
	}
	if err == nil || !strings.Contains(err.Error(), "from coil to coil") {
		t.Errorf("a mask for each coil: got %v", err)
	}
}

func TestResultKeepsTheAxisOrderWithoutCoils(t *testing.T) {
	images := randomArray([]int{6, 2, 3, 8}, array.X, array.Coil, array.Slice, array.Y)
	data, err := mrirecon.Simulate(t.Context(), images, mrirecon.Sampling{})
	if err != nil {
		t.Fatal(err)
	}
	want := must(array.New[complex128]([]int{6, 3, 8}, array.X, array.Slice, array.Y))
	first, second := must(images.Take(array.Coil, 0)), must(images.Take(array.Coil, 1))
	for i := range want.Data {
		want.Data[i] = complex(math.Hypot(cmplx.Abs(first.Data[i]), cmplx.Abs(second.Data[i])), 0)
	}
	report, f := reconstructed(t, Source{Path: saved(t, "k.npy", data.KSpace), Reading: formats.Options{Axes: images.Axes}}, zeroFill)
	wantImage(t, f, want)
	if !slices.Equal(report.Axes, want.Axes) || report.Coils != 2 || report.Slices != 3 || report.Fraction != 1 || f.Type != "float64" {
		t.Errorf("got %+v in %s", report, f.Type)
	}
}

func TestStreamedStackIsScoredAsAWhole(t *testing.T) {
	images := randomArray([]int{4, 16, 16}, array.Slice, array.Y, array.X)
	images.Data[len(images.Data)-9] = 40 // the peak comes last
	report, f := reconstructed(t, Source{Path: saved(t, "u.npy", images), Reading: formats.Options{Role: formats.Image, Axes: images.Axes},
		Pattern: masks.Pattern{Accel: 2}}, "tv")
	want, err := metrics.Compare(must(formats.Read[complex128](f)), images)
	if err != nil || math.Abs(float64(report.PSNR)-want.PSNR) > 1e-9 || math.Abs(float64(report.SSIM)-want.SSIM) > 1e-9 {
		t.Errorf("got %+v, want %+v; error %v", report.Scores, want, err)
	}
}

func TestDefaultsAndOutputTypeFollowTheInput(t *testing.T) {
	values := randomArray([]int{2, 12, 12}, array.Slice, array.Y, array.X)
	positive := array.Map(values, cmplx.Abs)
	lastNegative := positive.Clone()
	lastNegative.Data[len(positive.Data)-1] = -1
	for _, c := range []struct {
		path, constraint, outputType string
		autoLambda                   bool
	}{
		{saved(t, "positive.npy", positive), "nonneg", "float64", false},
		{saved(t, "single.npy", array.Map(positive, func(x float64) float32 { return float32(x) })), "nonneg", "float32", false},
		{saved(t, "signed.npy", lastNegative), "none", "complex128", false},
		{saved(t, "k.npy", array.Map(values, func(v complex128) complex64 { return complex64(v) })), "none", "complex64", true},
	} {
		report, f := reconstructed(t, Source{Path: c.path, Reading: formats.Options{Axes: values.Axes}, Pattern: masks.Pattern{Accel: 2}}, "tv")
		if report.Constraint != c.constraint || f.Type != c.outputType || report.AutoLambda != c.autoLambda {
			t.Errorf("%s: got %+v in %s", filepath.Base(c.path), report, f.Type)
		}
	}
}

func TestMapsAreFoundInEachCommonLayout(t *testing.T) {
	image := randomArray([]int{10, 12}, array.Y, array.X)
	maps := randomArray([]int{3, 10, 12}, array.Coil, array.Y, array.X)
	data, err := mrirecon.Simulate(t.Context(), must(applyMaps(image, maps)), mrirecon.Sampling{})
	if err != nil {
		t.Fatal(err)
	}
	combined, err := mrirecon.Reconstruct(t.Context(), mrirecon.Data{KSpace: data.KSpace, Maps: maps}, mrirecon.Options{Model: zeroFill})
	if err != nil {
		t.Fatal(err)
	}
	for _, path := range []string{
		saved(t, "first.npy", maps), saved(t, "last.npy", must(maps.Arrange(array.Y, array.X, array.Coil))), saved(t, "bart.cfl", maps),
	} {
		_, f := reconstructed(t, Source{Path: saved(t, "k.npy", data.KSpace), Reading: formats.Options{Axes: maps.Axes}, Maps: path}, zeroFill)
		wantImage(t, f, combined.Image)
	}
}

func TestCropKeepsTheCentre(t *testing.T) {
	image := must(array.From([]complex128{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11}, []int{2, 6}, array.Y, array.X))
	scan := Scan{kspace: image, file: &formats.File{ImageSize: map[array.Axis]int{array.Y: 9, array.X: 2}}}
	if got := scan.Crop(image); !slices.Equal(got.Data, []complex128{2, 3, 8, 9}) {
		t.Errorf("got %v", got.Data)
	}
}

func TestStem(t *testing.T) {
	for input, want := range map[string]string{"a/scan.nii.gz": "scan", "Säg 1.NPY": "Säg 1", "t1.5.h5": "t1.5", "IM0001": "IM0001"} {
		if got := Stem(input); got != want {
			t.Errorf("Stem(%q) = %q, want %q", input, got, want)
		}
	}
}

func TestMapsSimulateCoils(t *testing.T) {
	maps := randomArray([]int{3, 10, 12}, array.Coil, array.Y, array.X)
	report, _ := reconstructed(t, Source{Phantom: "shaded", Size: []int{10, 12}, Maps: saved(t, "maps.npy", maps)}, "tv")
	if report.Coils != 3 || report.RelativeError > 0.1 {
		t.Errorf("got %d coils and %+v", report.Coils, report.Scores)
	}
}

func TestImageOriginAlongATrajectory(t *testing.T) {
	image := randomArray([]int{6, 5}, array.Y, array.X)
	grid := must(array.New[complex128]([]int{6, 5}, array.Shot, array.Sample))
	for i := range grid.Data {
		grid.Data[i] = complex(float64(i%5-2)/5, float64(i/5-3)/6)
	}
	got := directDFT(image, false, true)
	got.Axes = grid.Axes
	if err := centerObjectAlong(mrirecon.Data{KSpace: got, Trajectory: grid, Size: [2]int{6, 5}}); err != nil {
		t.Fatal(err)
	}
	if distance, err := metrics.RelativeError(got, directDFT(image, false, false)); err != nil || distance > 1e-12 {
		t.Errorf("the samples are %g from the right ones; error %v", distance, err)
	}
}

func TestAStackTakesABareReferenceVolume(t *testing.T) {
	source := Source{Path: saved(t, "k.npy", randomArray([]int{3, 4, 8, 32})), Trajectory: "golden", Size: []int{16},
		Calibration: saved(t, "c.npy", randomArray([]int{3, 2, 10, 12}))}
	source.Reading.Axes = []array.Axis{array.Coil, array.Z, array.Shot, array.Sample}
	scan, err := Open(t.Context(), source)
	if err != nil {
		t.Fatal(err)
	}
	defer scan.Close()
	if slice, err := scan.Slice(t.Context(), 0); err != nil || slice.Data.Calibration.Len(array.Z) != 2 || slice.Data.Calibration.Len(array.X) != 12 {
		t.Errorf("the reference scan is %+v: %v", slice.Data.Calibration, err)
	}
}
