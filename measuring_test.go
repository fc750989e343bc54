package mrirecon

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/fourier"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/scan/scantest"
)

// repeat returns a scan times a gain, with noise of its own.
func repeat(s scantest.Scan, gain, sigma float64, seed uint64) scantest.Scan {
	s.KSpace = s.KSpace.Clone()
	for i, v := range scantest.Noise(seed, len(s.KSpace.Data)) {
		s.KSpace.Data[i] = num.Scaled(s.KSpace.Data[i], gain) + num.Scaled(v, sigma)
	}
	return s
}

// tissue lists the pixels of a scan's object, with its brightness at each pixel.
func tissue(s scantest.Scan) (pixels []int, brightness []float64) {
	brightness = s.RootSumOfSquares(s.CoilImages())
	for i, v := range brightness {
		if v > 0.15 {
			pixels = append(pixels, i)
		}
	}
	return pixels, brightness
}

func TestASeriesKeepsTheRateOfAFaintDecay(t *testing.T) {
	const echoes, step = 4, 0.6
	full := scantest.New(12, 48)
	var frames []scantest.Scan
	for echo := range echoes {
		frames = append(frames, repeat(full, math.Pow(step, float64(echo)), 0.03, uint64(echo)).Thinned(2, 16))
	}
	data := Data{KSpace: scantest.Series(frames...).KSpace}
	pixels, _ := tissue(full)
	for _, c := range []struct {
		options Options
		want    Combination
	}{
		{Options{}, ThroughMaps}, {Options{Combine: RootSumOfSquares}, RootSumOfSquares}, {Options{Model: DefaultSeriesModel}, RootSumOfSquares},
		{Options{Model: "wavelet", Combine: ThroughMaps}, ThroughMaps}, {Options{Model: "zero-fill", Combine: ThroughMaps}, ThroughMaps},
	} {
		result := reconstructed(t, data, c.options)
		var first, last float64
		for _, pixel := range pixels {
			first, last = first+cmplx.Abs(result.Image.Data[pixel]), last+cmplx.Abs(result.Image.Data[(echoes-1)*full.Count()+pixel])
		}
		if bias := last/first/math.Pow(step, echoes-1) - 1; result.Combine != c.want || bias > 0.15 != (c.want == RootSumOfSquares) {
			t.Errorf("%+v: combined by %q, and the last echo is %.0f%% too bright", c.options, result.Combine, 100*bias)
		}
	}
}

func TestACombinationThatCannotBeHadIsSaid(t *testing.T) {
	uncalibrated := reconstructed(t, Data{KSpace: eightCoils.Thinned(2, 0).KSpace}, Options{Combine: ThroughMaps, MaxIterations: 8})
	if uncalibrated.Combine != RootSumOfSquares || !says(uncalibrated.Notes, "noise floor") {
		t.Errorf("without maps: %+v", uncalibrated.Report)
	}
	if one := reconstructed(t, Data{KSpace: scantest.New(1, 16).KSpace}, Options{Combine: ThroughMaps}); one.Combine != "" || !says(one.Notes, "--combine had no effect") {
		t.Errorf("one coil: %+v", one.Report)
	}
	if bad, is := errors.AsType[*OptionError](Options{Combine: "sum"}.Validate()); !is || bad.Option != "Combine" {
		t.Errorf("an unknown name gives %v", bad)
	}
}

func TestSenseSolvesTheNormalEquations(t *testing.T) {
	const coils, side = 4, 10
	size, maps := grid.Size{Z: 1, Y: side, X: side}, coilMaps(coils, side, side)
	n := size.Count()
	for i, length := range (scan.Shape{Size: size, Frames: 1}).RootSumOfSquares(maps.Data) {
		for coil := range coils {
			maps.Data[coil*n+i] /= complex(length, 0)
		}
	}
	var rows [][3]float64
	for i := range n {
		rows = append(rows, scantest.Frequency(size, i))
	}
	mask, spokes := filled(func(y int) bool { return y%2 == 1 }, []int{side}, array.Y), scantest.Spokes(12, 20)
	var along [][3]float64
	for i := range spokes.XY {
		along = append(along, spokes.At(i))
	}
	for _, c := range []struct {
		data   Data
		places [][3]float64
		lambda float64
	}{
		{Data{KSpace: scantest.Random(1, "coil,y,x", coils, side, side), Mask: mask}, rows, 0},
		{Data{KSpace: scantest.Random(1, "coil,y,x", coils, side, side), Mask: mask}, rows, 0.05},
		{Data{KSpace: scantest.Random(1, "coil,shot,sample", coils, 12, 20), Size: [2]int{side, side},
			Trajectory: ok(array.From(spokes.XY, []int{12, 20}, array.Shot, array.Sample))}, along, 0.05},
	} {
		// The complex system as a real one, with the penalty as further rows.
		count := coils * len(c.places)
		a, b := mat.NewDense(2*count+2*n, 2*n, nil), mat.NewVecDense(2*count+2*n, nil)
		for row := range count {
			if c.data.Mask != nil && !mask.Data[row%n/side] {
				continue
			}
			for pixel := range n {
				point := make([]complex128, n)
				point[pixel] = maps.Data[row/len(c.places)*n+pixel]
				v := scantest.DFT(point, size, c.places[row%len(c.places)])
				a.Set(2*row, 2*pixel, real(v))
				a.Set(2*row, 2*pixel+1, -imag(v))
				a.Set(2*row+1, 2*pixel, imag(v))
				a.Set(2*row+1, 2*pixel+1, real(v))
			}
			b.SetVec(2*row, real(c.data.KSpace.Data[row]))
			b.SetVec(2*row+1, imag(c.data.KSpace.Data[row]))
		}
		for i := range 2 * n {
			a.Set(2*count+i, i, math.Sqrt(c.lambda))
		}
		want := make([]complex128, n)
		ok(0, mat.NewVecDense(2*n, num.Parts(want)).SolveVec(a, b))
		// A noise scan with exactly white noise leaves the coils as they are.
		c.data.Maps, c.data.Noise = maps, filled(func(i int) complex128 { return cmplx.Rect(1, 2*math.Pi*float64(i/64*i)/64) }, []int{coils, 64}, array.Coil, array.Sample)
		got := reconstructed(t, c.data, Options{Model: "sense", Lambda: &c.lambda, Tolerance: 1e-7, MaxIterations: 5000, KeepSpikes: true, Delays: new(Delays)})
		if off := scantest.Off(got.Image.Data, want); off > 1e-4 || got.Lambda != c.lambda {
			t.Errorf("%v at λ = %g: off by %g: %+v", c.data.KSpace.Axes, c.lambda, off, got.Report)
		}
	}
}

func TestSenseWithoutAPenaltyIsWarnedOfOffTheGrid(t *testing.T) {
	data := smallScan(array.Z, 8).Data
	for _, lambda := range []*float64{nil, new(0.0)} {
		if got := reconstructed(t, data, Options{Model: "sense", Lambda: lambda, MaxIterations: 10}); says(got.Warnings, "--lambda 0") != (lambda != nil) {
			t.Errorf("got %q", got.Warnings)
		}
	}
}

func TestTheNoiseMapIsTheSpreadOfRepeatedScans(t *testing.T) {
	const repeats, sigma = 8, 0.02
	pixels, _ := tissue(eightCoils)
	for _, model := range []string{DefaultModel, "sense", "zero-fill"} {
		var sums, squares [protocolSide * protocolSide]float64
		var stated *Result
		for seed := range uint64(repeats) {
			stated = reconstructed(t, Data{KSpace: repeat(eightCoils, 1, sigma, seed).Thinned(3, 16).KSpace}, Options{Model: model, MeasureNoise: seed == repeats-1})
			for i, v := range stated.Image.Data {
				sums[i], squares[i] = sums[i]+cmplx.Abs(v), squares[i]+num.Power(v)
			}
		}
		var got, want float64
		for _, i := range pixels {
			got, want = got+stated.NoiseMap.Data[i]*stated.NoiseMap.Data[i], want+(squares[i]-sums[i]*sums[i]/repeats)/(repeats-1)
		}
		if ratio, median := math.Sqrt(got/want), stated.MedianNoise/math.Sqrt(want/float64(len(pixels))); math.Abs(ratio-1) > 0.15 || math.Abs(median-1) > 0.25 {
			t.Errorf("%s: the map is %.2f times the spread, and its median %.2f times", model, ratio, median)
		}
	}
}

func TestANoiseMapThatMayBeTooHighSaysSo(t *testing.T) {
	one, heard := scantest.New(1, 32).Noisy(0.01).KSpace, scantest.Random(5, "coil,sample", 1, 500)
	num.Scale(heard.Data, 0.01)
	for i, data := range []Data{{KSpace: one}, {KSpace: one, Noise: heard}, {KSpace: protocol().KSpace}} {
		if got := reconstructed(t, data, Options{Model: "zero-fill", MeasureNoise: true}); says(got.Notes, "may be too high") != (i == 0) {
			t.Errorf("scan %d: got %q", i, got.Notes)
		}
	}
}

func TestTheDetailMapIsWhatIsKeptOfSpots(t *testing.T) {
	pixels, brightness := tissue(eightCoils)
	spots := slices.DeleteFunc(pixels, func(i int) bool { return i/protocolSide%9 > 1 || i%protocolSide%11 > 1 })
	marked, images, n := eightCoils, eightCoils.CoilImages(), eightCoils.Count()
	for image := range slices.Chunk(images, n) {
		for _, i := range spots {
			image[i] *= 1.1
		}
		ok(0, ok(fourier.NewPlan[complex128](protocolSide, protocolSide)).Forward(image, image))
	}
	marked.KSpace = ok(array.From(images, eightCoils.KSpace.Shape, eightCoils.KSpace.Axes...))
	var medians []float64
	for _, step := range []int{1, 4} {
		plain := reconstructed(t, Data{KSpace: eightCoils.Noisy(protocolNoise).Thinned(step, 16).KSpace}, Options{MeasureDetail: true})
		with := reconstructed(t, Data{KSpace: marked.Noisy(protocolNoise).Thinned(step, 16).KSpace}, Options{})
		var added, kept, stated float64
		for _, i := range spots {
			added, kept = added+0.1*brightness[i], kept+cmplx.Abs(with.Image.Data[i])-cmplx.Abs(plain.Image.Data[i])
			stated += 0.1 * brightness[i] * plain.DetailMap.Data[i]
		}
		if medians = append(medians, plain.MedianDetail); math.Abs(stated-kept)/added > 0.08 {
			t.Errorf("at %d×, the map says %.2f, and the spots keep %.2f", step, stated/added, kept/added)
		}
	}
	if medians[0] < 0.97 || medians[1] > 0.9 {
		t.Errorf("the medians are %v", medians)
	}
}

func TestMeasuringChangesNothingElseAtAnyScale(t *testing.T) {
	data := Data{KSpace: protocol().KSpace}
	plain, measured := reconstructed(t, data, Options{}), reconstructed(t, data, Options{MeasureNoise: true, MeasureDetail: true})
	if !slices.Equal(measured.Image.Data, plain.Image.Data) || measured.Iterations != plain.Iterations || measured.Misfit != plain.Misfit || plain.NoiseMap != nil || plain.DetailMap != nil {
		t.Errorf("got %+v, want %+v", measured.Report, plain.Report)
	}
	for _, scale := range []float64{1e-9, 1e13} {
		got := reconstructed(t, Data{KSpace: repeat(protocol(), scale, 0, 0).KSpace}, Options{MeasureNoise: true, MeasureDetail: true})
		if !(math.Abs(got.MedianNoise/scale/measured.MedianNoise-1) < 0.03 && math.Abs(got.MedianDetail-measured.MedianDetail) < 0.01) {
			t.Errorf("times %g: got %+v, want %+v", scale, got.Report, measured.Report)
		}
	}
}

func TestMeasuringEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	// The first solve has ended when its last step is reported.
	_, err := Reconstruct(ctx, Data{KSpace: protocol().KSpace}, Options{MeasureNoise: true, MaxIterations: 1, Progress: func(Progress) { cancel() }})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestScansWithOneReferenceAgreeInPhase(t *testing.T) {
	stack := func(s scantest.Scan) *complexArray {
		return scan.Renamed(scantest.Series(s, s).KSpace, array.Frame, array.Slice)
	}
	pixels, _ := tissue(eightCoils)
	reference := stack(repeat(eightCoils, 1, 1e-3, 1).Thinned(protocolSide, 24))
	first, second := repeat(eightCoils, 1, 2e-3, 2).Thinned(2, 0), repeat(eightCoils, 1, 2e-3, 3).Thinned(2, 0)
	// The second scan's noise is otherwise, and so is the whitening of its coils.
	onMeasured(second, map[int]complex128{0: 0.3, 1: 0.3i, 5: -0.2})
	a, b := reconstructed(t, Data{KSpace: stack(first), Calibration: reference}, Options{}), reconstructed(t, Data{KSpace: stack(second), Calibration: reference}, Options{})
	for slice := range 2 {
		var sums [4]complex128
		for _, pixel := range pixels {
			at := slice*eightCoils.Count() + pixel
			sums[2*(2*pixel/eightCoils.Count())+2*(pixel%protocolSide)/protocolSide] += a.Image.Data[at] * cmplx.Conj(b.Image.Data[at])
		}
		for quarter, sum := range sums {
			if degrees := cmplx.Phase(sum) * 180 / math.Pi; math.Abs(degrees) > 0.3 {
				t.Errorf("slice %d, quarter %d: they differ by %.2f°", slice, quarter, degrees)
			}
		}
	}
}
