package mrirecon

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/trajectory"
)

// blob is a Gaussian in pixels from the origin, along z, y and x. Its Fourier transform is known
// in closed form, so these scans owe nothing to the operators that reconstruct them.
type blob struct {
	at            [3]float64
	width, height float64
}

type blobs []blob

var someBlobs = blobs{{[3]float64{0, 1, -1}, 3.5, 0.6}, {[3]float64{2, -5, 4}, 1.3, 1}, {[3]float64{-3, 6, 3}, 1.5, 0.8}, {[3]float64{1, 2, -7}, 1.2, -0.5}}

// image draws the blobs. A depth of 1 ignores z.
func (all blobs) image(size [3]int) []complex128 {
	image := make([]complex128, size[0]*size[1]*size[2])
	for i := range image {
		for _, b := range all {
			value := b.height
			for a, index := range [3]int{i / size[2] / size[1], i / size[2] % size[1], i % size[2]} {
				if size[a] > 1 {
					value *= math.Exp(-math.Pow((float64(index-size[a]/2)-b.at[a])/b.width, 2) / 2)
				}
			}
			image[i] += complex(value, 0)
		}
	}
	return image
}

func (all blobs) sample(k [3]float64, size [3]int) (sum complex128) {
	for _, b := range all {
		value := complex(b.height, 0)
		for a, n := range size {
			if n > 1 {
				value *= cmplx.Rect(b.width*math.Sqrt(2*math.Pi/float64(n))*math.Exp(-2*math.Pow(math.Pi*b.width*k[a], 2)), -2*math.Pi*k[a]*b.at[a])
			}
		}
		sum += value
	}
	return sum
}

// course gives a point of a shot at any time, in samples.
type course func(shot int, time float64) [3]float64

func goldenSpokes(samples int) course {
	return func(shot int, time float64) [3]float64 {
		sin, cos := math.Sincos(math.Pi * (math.Phi - 1) * float64(shot))
		radius := time/float64(samples) - 0.5
		return [3]float64{0, radius * sin, radius * cos}
	}
}

func ballOfSpokes(shots, samples int) course {
	return func(shot int, time float64) [3]float64 {
		k, height := goldenSpokes(samples)(2*shot, time), (float64(shot)+0.5)/float64(shots)
		return [3]float64{height * (time/float64(samples) - 0.5), k[1] * math.Sqrt(1-height*height), k[2] * math.Sqrt(1-height*height)}
	}
}

func spiralArms(arms, samples int, turns float64) course {
	return func(shot int, time float64) [3]float64 {
		t := max(time, 0) / float64(samples)
		t = t * t / (t + 0.1) * 1.1 // the gradients start from rest
		sin, cos := math.Sincos(2 * math.Pi * (turns*t + float64(shot)/float64(arms)))
		return [3]float64{0, 0.48 * t * sin, 0.48 * t * cos}
	}
}

// scan measures the blobs along a course whose z, y and x run ahead by so many samples.
func (all blobs) scan(size [3]int, shots, samples int, along course, ahead [3]float64) Data {
	shape, axes := []int{shots, samples}, []array.Axis{array.Shot, array.Sample}
	data := Data{KSpace: ok(array.New[complex128](shape, axes...)), Trajectory: ok(array.New[complex128](shape, axes...)), Size: [2]int(size[1:])}
	if size[0] > 1 {
		data.TrajectoryZ, data.Depth = ok(array.New[float64](shape, axes...)), size[0]
	}
	random := rand.New(rand.NewPCG(1, 2))
	for i := range data.KSpace.Data {
		var actual [3]float64
		for a := range actual {
			actual[a] = along(i/samples, float64(i%samples)+ahead[a])[a]
		}
		k := along(i/samples, float64(i%samples))
		data.KSpace.Data[i] = all.sample(actual, size) + complex(2e-3*random.NormFloat64(), 2e-3*random.NormFloat64())
		if data.Trajectory.Data[i] = complex(k[2], k[1]); size[0] > 1 {
			data.TrajectoryZ.Data[i] = k[0]
		}
	}
	return data
}

func distance(got, want []complex128) float64 {
	if len(got) != len(want) {
		return math.Inf(1)
	}
	var gap, length float64
	for i, v := range want {
		gap, length = math.Hypot(gap, cmplx.Abs(got[i]-v)), math.Hypot(length, cmplx.Abs(v))
	}
	return gap / length
}

func said(remarks []string, words string) bool {
	return slices.ContainsFunc(remarks, func(remark string) bool { return strings.Contains(remark, words) })
}

var plane, cube = [3]int{1, 32, 32}, [3]int{20, 24, 24}

func TestDelaysAreCorrectedAndSoundScansLeftAlone(t *testing.T) {
	for name, c := range map[string]struct {
		size           [3]int
		shots, samples int
		along          course
		ahead          [3]float64
	}{
		"spokes":          {plane, 21, 64, goldenSpokes(64), [3]float64{0, 0.6, -0.9}},
		"coarse spokes":   {plane, 34, 32, goldenSpokes(32), [3]float64{0, 0.5, 0.5}},
		"an echo far off": {plane, 34, 64, goldenSpokes(64), [3]float64{0, 9.5, 9.5}},
		"a ball":          {cube, 150, 40, ballOfSpokes(150, 40), [3]float64{1, 0.4, 0.7}},
	} {
		want := someBlobs.image(c.size)
		for _, ahead := range [][3]float64{{}, c.ahead} {
			got := ok(Reconstruct(t.Context(), someBlobs.scan(c.size, c.shots, c.samples, c.along, ahead), Options{}))
			if gap := distance(got.Image.Data, want); gap > 0.06 || said(got.Notes, "delays") != (ahead == c.ahead) || said(got.Notes, "beyond") || got.Warnings != nil {
				t.Errorf("%s, %v ahead: off by %.3f, with %q and %q", name, ahead, gap, got.Notes, got.Warnings)
			}
		}
	}
}

func TestGivenDelaysAreTakenAsTheyAre(t *testing.T) {
	data, want := someBlobs.scan(plane, 34, 64, goldenSpokes(64), [3]float64{0, 1.5, -1}), someBlobs.image(plane)
	if got := ok(Reconstruct(t.Context(), data, Options{Delays: &Delays{X: -1, Y: 1.5}})); distance(got.Image.Data, want) > 0.03 || got.Warnings != nil {
		t.Errorf("the right delays leave an error of %.3f, and %q", distance(got.Image.Data, want), got.Warnings)
	}
	if got := ok(Reconstruct(t.Context(), data, Options{Delays: new(Delays), Model: "zero-fill"})); distance(got.Image.Data, want) < 0.1 {
		t.Error("delays of 0 were corrected")
	}
	spiral := someBlobs.scan(plane, 6, 300, spiralArms(6, 300, 3), [3]float64{0, 4, -2})
	if got := ok(Reconstruct(t.Context(), spiral, Options{Delays: &Delays{X: -2, Y: 4}})); distance(got.Image.Data, want) > 0.05 {
		t.Errorf("the right delays leave a spiral with an error of %.3f", distance(got.Image.Data, want))
	}
	if err := (Options{Delays: &Delays{XY: math.NaN()}}).Validate(); err == nil {
		t.Error("a delay of NaN was accepted")
	}
}

func TestATrajectoryThatDoesNotExplainTheDataGetsAWarning(t *testing.T) {
	data := someBlobs.scan(plane, 34, 64, goldenSpokes(64), [3]float64{})
	data.Trajectory = ok(trajectory.New(trajectory.Pattern{Name: "radial", Shots: 34, Samples: 64}, 0))
	if got := ok(Reconstruct(t.Context(), data, Options{Model: "zero-fill"})); !said(got.Warnings, "does not explain") {
		t.Errorf("spokes at the wrong angles give %q", got.Warnings)
	}
}

func TestAnObjectBeyondTheFieldOfView(t *testing.T) {
	wide, size := append(blobs{{[3]float64{0, 3, 19}, 2, 1}}, someBlobs...), [3]int{1, 31, 28}
	for name, data := range map[string]Data{
		"spokes": wide.scan(size, 55, 80, goldenSpokes(80), [3]float64{}), "a spiral": wide.scan(size, 8, 500, spiralArms(8, 500, 4), [3]float64{}),
	} {
		got := ok(Reconstruct(t.Context(), data, Options{}))
		if gap := distance(got.Image.Data, wide.image(size)); gap > 0.05 || !said(got.Notes, "beyond") || got.Warnings != nil {
			t.Errorf("%s: off by %.3f, with %q and %q", name, gap, got.Notes, got.Warnings)
		}
		data.Maps = ok(array.From(slices.Repeat([]complex128{1}, 31*28), size[1:]))
		if got := ok(Reconstruct(t.Context(), data, Options{MaxIterations: 1})); !said(got.Warnings, "beyond") {
			t.Errorf("%s with maps gives %q", name, got.Warnings)
		}
	}
}

func TestPartitionsOfAStackNeedNoKz(t *testing.T) {
	const spokes = 10
	data := someBlobs.scan(cube, cube[0]*spokes, 40, func(shot int, time float64) [3]float64 {
		k := goldenSpokes(40)(shot, time)
		k[0] = float64(shot/spokes-cube[0]/2) / float64(cube[0])
		return k
	}, [3]float64{0, 0.5, 0.5})
	for _, a := range []*complexArray{data.KSpace, data.Trajectory} {
		a.Shape, a.Axes = []int{cube[0], spokes, 40}, []array.Axis{array.Z, array.Shot, array.Sample}
	}
	data.TrajectoryZ, data.Depth = nil, 0
	got := ok(Reconstruct(t.Context(), data, Options{}))
	if gap := distance(got.Image.Data, someBlobs.image(cube)); gap > 0.06 || array.FormatAxes(got.Image.Axes) != "z,y,x" || got.Warnings != nil {
		t.Errorf("off by %.3f, with the axes %v and %q", gap, got.Image.Axes, got.Warnings)
	}
}

func TestAStackThatDoesNotFitIsSolvedSliceBySlice(t *testing.T) {
	const spokes = 21
	size := [3]int{12, 32, 32}
	data := someBlobs.scan(size, size[0]*spokes, 40, func(shot int, time float64) [3]float64 {
		k := goldenSpokes(40)(shot%spokes, time)
		k[0] = float64(shot/spokes-size[0]/2) / float64(size[0])
		return k
	}, [3]float64{})
	data.KSpace.Shape, data.KSpace.Axes = []int{size[0], spokes, 40}, []array.Axis{array.Z, array.Shot, array.Sample}
	data.Trajectory, data.TrajectoryZ = ok(array.From(data.Trajectory.Data[:spokes*40], []int{spokes, 40}, array.Shot, array.Sample)), nil
	whole := ok(Reconstruct(t.Context(), data, Options{Threads: 1}))
	got := ok(Reconstruct(t.Context(), data, Options{Threads: 1, MaxMemory: ok(Memory(data, Options{Threads: 1})) / 2}))
	if gap := distance(got.Image.Data, whole.Image.Data); gap > 0.06 || !said(got.Notes, "slice by slice") || !slices.Equal(got.Image.Axes, whole.Image.Axes) {
		t.Errorf("off by %.3f, with the axes %v and %q", gap, got.Image.Axes, got.Notes)
	}
}

func TestShotsThatAreLeftOutDoNotCount(t *testing.T) {
	want := ok(Reconstruct(t.Context(), someBlobs.scan(plane, 21, 64, goldenSpokes(64), [3]float64{}), Options{Lambda: new(1e-3)}))
	for name, spoil := range map[string]func(data *Data, kept []float64){
		"zeros": func(data *Data, _ []float64) {
			clear(data.KSpace.Data[21*64:])
			clear(data.Trajectory.Data[21*64:])
		},
		"a mask": func(data *Data, kept []float64) {
			data.Mask = array.Map(ok(array.From(kept, []int{26}, array.Shot)), func(w float64) bool { return w > 0 })
		},
		"weights": func(data *Data, kept []float64) {
			data.Weights = array.Map(ok(array.From(kept, []int{26}, array.Shot)), func(w float64) float64 { return 40*w + 1e-9 })
		},
	} {
		data := someBlobs.scan(plane, 26, 64, goldenSpokes(64), [3]float64{})
		for i := 21 * 64; i < 26*64; i++ {
			data.KSpace.Data[i] = 3
		}
		spoil(&data, append(slices.Repeat([]float64{1}, 21), make([]float64, 5)...))
		got := ok(Reconstruct(t.Context(), data, Options{Lambda: new(1e-3)}))
		if gap := distance(got.Image.Data, want.Image.Data); gap > 5e-3 || got.Warnings != nil {
			t.Errorf("%s: off by %.2g, with %q", name, gap, got.Warnings)
		}
	}
}

func TestWeightsOnTheGridScaleEachSquaredMisfit(t *testing.T) {
	// With every sample measured, a ridge's minimiser is known at each frequency.
	const lambda = 0.5
	truth := ok(array.From(someBlobs.image(plane), plane[1:], array.Y, array.X))
	data := ok(Simulate(t.Context(), truth, Sampling{}))
	data.Weights = ok(array.New[float64]([]int{32}, array.X))
	for x := range data.Weights.Data {
		data.Weights.Data[x] = []float64{7, 7, 0.7, 0}[max(x-16, 16-x)%4]
	}
	for name, c := range map[string]struct {
		maps       *complexArray
		constraint Constraint
	}{"plain": {}, "real": {nil, Real}, "with maps": {ok(array.From(slices.Repeat([]complex128{1}, 32*32), plane[1:])), ""}} {
		data.Maps = c.maps
		got := ok(Reconstruct(t.Context(), data, Options{Model: "dcen-tv", Gamma: new(0.0), Lambda: new(lambda), Constraint: c.constraint, Tolerance: 1e-6}))
		want := slices.Clone(data.KSpace.Data)
		usual := (16*49 + 8*0.49) / (16*7 + 8*0.7)
		for i := range want {
			w := data.Weights.Data[i%32] / usual
			roughness := 4 - 2*math.Cos(2*math.Pi*float64(i%32-16)/32) - 2*math.Cos(2*math.Pi*float64(i/32-16)/32)
			want[i] *= complex(w/(w+2*lambda*roughness), 0)
		}
		if gap := distance(ok(Simulate(t.Context(), got.Image, Sampling{})).KSpace.Data, want); gap > 5e-3 {
			t.Errorf("%s: off by %.2g", name, gap)
		}
	}
}

func TestShotsThatDisagreeAreTrustedLess(t *testing.T) {
	phantom := drawn("shepp-logan", 64, 64)
	spokes := Sampling{Trajectory: ok(trajectory.New(trajectory.Pattern{Name: "golden", Shots: 34}, 64)), NoiseSNR: new(35.0)}
	data, want := ok(Simulate(t.Context(), phantom, spokes)), phantom.Data
	for i := range data.KSpace.Data {
		data.KSpace.Data[i] *= cmplx.Rect(1, 0.2*math.Sin(float64(i/128*(i/128))))
	}
	plain := ok(Reconstruct(t.Context(), data, Options{Model: "log-dct"}))
	got := ok(Reconstruct(t.Context(), data, Options{Lambda: &plain.Lambda}))
	if before, after := distance(plain.Image.Data, want), distance(got.Image.Data, want); after > 0.95*before || !said(got.Notes, "count for less") || got.Warnings != nil {
		t.Errorf("the error goes from %.3f to %.3f, with %q and %q", before, after, got.Notes, got.Warnings)
	}
}

func TestSpellingOutADefaultChangesNothing(t *testing.T) {
	spokes := Sampling{Trajectory: ok(trajectory.New(trajectory.Pattern{Name: "golden", Shots: 20}, 64)), NoiseSNR: new(50.0)}
	data := ok(Simulate(t.Context(), drawn("shepp-logan", 64, 64), spokes))
	want := reconstructed(t, data, Options{})
	for _, options := range []Options{{MaxIterations: 200}, {Model: want.Model, Lambda: &want.Lambda}} {
		if got := reconstructed(t, data, options); want.Model != DefaultModel || !slices.Equal(got.Image.Data, want.Image.Data) {
			t.Errorf("%s with %+v is off by %.2g", want.Model, options, distance(got.Image.Data, want.Image.Data))
		}
	}
}

func TestBinCutsConsecutiveShots(t *testing.T) {
	data := someBlobs.scan(plane, 11, 8, goldenSpokes(8), [3]float64{})
	data.Weights = ok(array.New[float64]([]int{8}, array.Sample))
	got := ok(Bin(data, 3))
	if !slices.Equal(got.KSpace.Shape, []int{3, 3, 8}) || array.FormatAxes(got.Trajectory.Axes) != "frame,shot,sample" || got.Weights != data.Weights ||
		!slices.Equal(got.KSpace.Data, data.KSpace.Data[:72]) || !slices.Equal(got.Trajectory.Data, data.Trajectory.Data[:72]) {
		t.Errorf("got %v (%v)", got.KSpace.Shape, got.Trajectory.Axes)
	}
	for _, c := range []struct {
		data  Data
		shots int
	}{{data, 0}, {data, 12}, {got, 1}, {Data{}, 1}} {
		if _, err := Bin(c.data, c.shots); err == nil {
			t.Errorf("%d shots a frame were accepted", c.shots)
		}
	}
}
