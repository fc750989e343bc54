package mrirecon_test

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/masks"
	"github.com/mrirecon/mrirecon/metrics"
	"github.com/mrirecon/mrirecon/phantom"
	"github.com/mrirecon/mrirecon/trajectory"
)

// chirpImage returns an image with no symmetry and no zero in its spectrum.
func chirpImage(shape []int, axes ...array.Axis) *array.Array[complex128] {
	image, _ := array.New[complex128](shape, axes...)
	for i := range image.Data {
		image.Data[i] = cmplx.Rect(1+float64(i%3), float64(i*i))
	}
	return image
}

func simulateScan(t *testing.T, image *array.Array[complex128], sampling mrirecon.Sampling) mrirecon.Data {
	t.Helper()
	data, err := mrirecon.Simulate(t.Context(), image, sampling)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// fourierSum is the centred unitary transform of a z,y,x volume at one frequency.
func fourierSum(volume []complex128, size [3]int, kz, ky, kx float64) (sum complex128) {
	for i, v := range volume {
		z, y, x := i/size[2]/size[1]-size[0]/2, i/size[2]%size[1]-size[1]/2, i%size[2]-size[2]/2
		sum += v * cmplx.Rect(1/math.Sqrt(float64(len(volume))), -2*math.Pi*(kz*float64(z)+ky*float64(y)+kx*float64(x)))
	}
	return sum
}

func TestSimulateSamplesTheFourierSumInAnyLayout(t *testing.T) {
	order := []array.Axis{array.Frame, array.Z, array.Y, array.X}
	image := chirpImage([]int{2, 3, 6, 5}, order...)
	turned, _ := image.Arrange(array.X, array.Frame, array.Y, array.Z)
	data := simulateScan(t, turned, mrirecon.Sampling{Pattern: masks.Pattern{Name: "random", Accel: 2}})
	if !slices.Equal(data.KSpace.Axes, turned.Axes) || masks.Count(data.Mask) != 90 || slices.Equal(data.Mask.Data[:90], data.Mask.Data[90:]) {
		t.Fatalf("the k-space has axes %v, and the mask is %+v", data.KSpace.Axes, data.Mask)
	}
	kspace, _ := data.KSpace.Arrange(order...)
	for i, got := range kspace.Data {
		var want complex128
		if data.Mask.Data[i] {
			want = fourierSum(image.Data[i/90*90:][:90], [3]int{3, 6, 5}, float64(i/30%3-1)/3, float64(i/5%6-3)/6, float64(i%5-2)/5)
		}
		if cmplx.Abs(got-want) > 1e-12 {
			t.Fatalf("sample %d is %v, want %v", i, got, want)
		}
	}
}

func TestSimulateAlongATrajectoryThatTurnsWithTheFrames(t *testing.T) {
	image := chirpImage([]int{2, 3, 9, 12}, array.Frame, array.Coil, array.Y, array.X)
	spokes, _ := trajectory.New(trajectory.Pattern{Name: "golden", Shots: 4, Samples: 5, Frames: 2}, 0)
	data := simulateScan(t, image, mrirecon.Sampling{Trajectory: spokes})
	if !slices.Equal(data.KSpace.Shape, []int{2, 3, 4, 5}) || data.Size != [2]int{9, 12} {
		t.Fatalf("the k-space has shape %v, for an image of %v", data.KSpace.Shape, data.Size)
	}
	for i, got := range data.KSpace.Data {
		k := spokes.Data[i/60*20+i%20]
		if want := fourierSum(image.Data[i/20*108:][:108], [3]int{1, 9, 12}, 0, imag(k), real(k)); cmplx.Abs(got-want) > 1e-8 {
			t.Fatalf("sample %d is %v, want %v", i, got, want)
		}
	}
}

func TestSimulatePhantomUsesTheAnalyticKSpace(t *testing.T) {
	spiral, _ := trajectory.New(trajectory.Pattern{Name: "spiral"}, 128)
	sampling := mrirecon.Sampling{Trajectory: spiral}
	analytic, image, err := mrirecon.SimulatePhantom(t.Context(), phantom.Phantom{Size: []int{128}}, sampling)
	if err != nil {
		t.Fatal(err)
	}
	if gap, _ := metrics.RelativeError(analytic.KSpace, simulateScan(t, image, sampling).KSpace); gap < 1e-3 || gap > 0.1 {
		t.Errorf("the analytic samples differ from those of the pixels by %g", gap)
	}
}

func TestSimulatedNoiseHasItsSNRAndSeed(t *testing.T) {
	image := chirpImage([]int{96, 96})
	sampling := mrirecon.Sampling{Pattern: masks.Pattern{Accel: 2}}
	clean := simulateScan(t, image, sampling).KSpace
	sampling.NoiseSNR = new(20.0)
	noisy := simulateScan(t, image, sampling)
	if share, _ := metrics.RelativeError(noisy.KSpace, clean); math.Abs(share-0.1) > 0.003 {
		t.Errorf("noise at 20 dB is %g of the signal", share)
	}
	for i, on := range noisy.Mask.Data {
		if on == (noisy.KSpace.Data[i] == 0) {
			t.Fatalf("sample %d is %v where the mask is %v", i, noisy.KSpace.Data[i], on)
		}
	}
	again := simulateScan(t, image, sampling).KSpace
	sampling.Seed++
	if !slices.Equal(again.Data, noisy.KSpace.Data) || slices.Equal(simulateScan(t, image, sampling).KSpace.Data, again.Data) {
		t.Error("the noise does not follow its seed")
	}
}

func TestUndersampleKeepsWhatBothMasksKeep(t *testing.T) {
	image := chirpImage([]int{2, 3, 16, 12}, array.Coil, array.Slice, array.Y, array.X)
	row, _ := array.From([]bool{true, false, true, true, false, true, true, true, false, true, false, true}, []int{12})
	given := simulateScan(t, image, mrirecon.Sampling{Mask: row})
	before := given.KSpace.Clone()
	for _, data := range []mrirecon.Data{given, {KSpace: given.KSpace}} {
		got, err := mrirecon.Undersample(data, mrirecon.Sampling{Pattern: masks.Pattern{Name: "equispaced", Accel: 2, Center: new(0)}})
		if err != nil {
			t.Fatal(err)
		}
		mask, _ := got.Mask.Broadcast(image.Shape, image.Axes...)
		for i, v := range got.KSpace.Data {
			kept := row.Data[i%12] && i/12%2 == 0
			if mask.Data[i] != kept || kept && v != before.Data[i] || !kept && v != 0 {
				t.Fatalf("sample %d is %v, and its mask is %v", i, v, mask.Data[i])
			}
		}
	}
	if !slices.Equal(given.KSpace.Data, before.Data) {
		t.Error("Undersample changed its input")
	}
}

func TestSimulateRefusesBadInput(t *testing.T) {
	image, poisoned := chirpImage([]int{8, 6}), chirpImage([]int{8, 6})
	poisoned.Data[22] = cmplx.NaN()
	empty, _ := array.New[bool]([]int{8, 6})
	square, _ := masks.New(masks.Pattern{}, []int{4, 4})
	spokes, _ := trajectory.New(trajectory.Pattern{}, 8)
	for _, c := range []struct {
		image         *array.Array[complex128]
		sampling      mrirecon.Sampling
		words, option string
	}{
		{nil, mrirecon.Sampling{}, "nil", ""},
		{poisoned, mrirecon.Sampling{}, "NaN at index [3 4]", ""},
		{chirpImage([]int{2, 3, 4}), mrirecon.Sampling{}, "needs axes", ""},
		{image, mrirecon.Sampling{Mask: empty}, "mask is empty", ""},
		{image, mrirecon.Sampling{Mask: square}, "shape 4x4, which does not fit k-space of shape 8x6", ""},
		{image, mrirecon.Sampling{Trajectory: image}, "0.5", ""},
		{image, mrirecon.Sampling{Mask: square, Trajectory: spokes}, "only one", "Mask"},
		{image, mrirecon.Sampling{NoiseSNR: new(math.NaN())}, "dB", "NoiseSNR"},
		{image, mrirecon.Sampling{Pattern: masks.Pattern{Accel: 4, Center: new(6)}}, "centre", "Center"},
		{chirpImage([]int{2, 3, 4}, array.Z, array.Y, array.X), mrirecon.Sampling{Trajectory: spokes}, "two-dimensional", "Trajectory"},
	} {
		_, err := mrirecon.Simulate(t.Context(), c.image, c.sampling)
		option := ""
		if bad, ok := errors.AsType[*mrirecon.OptionError](err); ok {
			option = bad.Option
		}
		if err == nil || !strings.Contains(err.Error(), c.words) || option != c.option {
			t.Errorf("got %v, want %q about option %q", err, c.words, c.option)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := mrirecon.Simulate(ctx, image, mrirecon.Sampling{}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled simulation gives %v", err)
	}
}
