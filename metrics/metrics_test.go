package metrics

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/property"
)

// noisyPair returns a random reference and a disturbed copy of it.
func noisyPair(seed uint64, shape []int, axes ...array.Axis) (image, reference *array.Array[complex128]) {
	random := rand.New(rand.NewPCG(seed, 0))
	reference, _ = array.New[complex128](shape, axes...)
	image = reference.Clone()
	for i := range image.Data {
		reference.Data[i] = complex(random.NormFloat64(), random.NormFloat64())
		image.Data[i] = reference.Data[i] + complex(0.3*random.NormFloat64(), 0.3*random.NormFloat64())
	}
	return image, reference
}

func compare(t rapid.TB, image, reference *array.Array[complex128]) Scores {
	t.Helper()
	scores, err := Compare(image, reference)
	if err != nil {
		t.Fatal(err)
	}
	return scores
}

func near(a, b Scores) bool {
	return max(math.Abs(a.RelativeError-b.RelativeError), math.Abs(a.MagnitudeError-b.MagnitudeError),
		math.Abs(a.PSNR-b.PSNR), math.Abs(a.SSIM-b.SSIM)) < 1e-9
}

// byDefinition computes every score from its formula, window by window.
func byDefinition(image, reference []complex128, height, width int) Scores {
	var s Scores
	var difference, magnitudes, energy, windows float64
	for i, v := range reference {
		s.Peak = max(s.Peak, cmplx.Abs(v))
		difference += math.Pow(cmplx.Abs(image[i]-v), 2)
		magnitudes += math.Pow(cmplx.Abs(image[i])-cmplx.Abs(v), 2)
		energy += math.Pow(cmplx.Abs(v), 2)
	}
	h, w := min(7, height), min(7, width)
	for corner := range reference {
		if corner/width%height+h > height || corner%width+w > width {
			continue
		}
		at := func(a []complex128, i int) float64 { return cmplx.Abs(a[corner+i/w*width+i%w]) }
		var u, v, variances, covariance float64
		for i := range h * w {
			u, v = u+at(image, i)/float64(h*w), v+at(reference, i)/float64(h*w)
		}
		for i := range h * w {
			du, dv := at(image, i)-u, at(reference, i)-v
			variances, covariance = variances+(du*du+dv*dv)/float64(max(h*w-1, 1)), covariance+du*dv/float64(max(h*w-1, 1))
		}
		c1, c2 := math.Pow(0.01*s.Peak, 2), math.Pow(0.03*s.Peak, 2)
		s.SSIM += (2*u*v + c1) * (2*covariance + c2) / ((u*u + v*v + c1) * (variances + c2))
		windows++
	}
	s.RelativeError, s.MagnitudeError = math.Sqrt(difference/energy), math.Sqrt(magnitudes/energy)
	s.PSNR, s.SSIM = 10*math.Log10(s.Peak*s.Peak*float64(len(reference))/magnitudes), s.SSIM/windows
	return s
}

func TestScoresFollowTheirDefinitionsAtAnyScale(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		shape := []int{rapid.IntRange(1, 3).Draw(t, "slices"), rapid.IntRange(1, 20).Draw(t, "height"), rapid.IntRange(1, 20).Draw(t, "width")}
		image, reference := noisyPair(rapid.Uint64().Draw(t, "seed"), shape, array.Slice, array.Y, array.X)
		want := byDefinition(image.Data, reference.Data, shape[1], shape[2])
		factor := rapid.SampledFrom([]complex128{1, 1e-200, 1e200i}).Draw(t, "factor")
		scale := func(v complex128) complex128 { return v * factor }
		image, reference = array.Map(image, scale), array.Map(reference, scale)
		alone, _ := RelativeError(image, reference)
		if got := compare(t, image, reference); !near(got, want) || math.Abs(alone-want.RelativeError) > 1e-12 {
			t.Fatalf("got %+v and %g, want %+v", got, alone, want)
		}
	})
}

func TestAxesAreMatchedByName(t *testing.T) {
	image, reference := noisyPair(1, []int{3, 12, 9}, array.Slice, array.Y, array.X)
	want := compare(t, image, reference)
	turnedImage, _ := image.Arrange(array.X, array.Coil, array.Slice, array.Y)
	turnedReference, _ := reference.Arrange(array.Y, array.X, array.Slice)
	bare, _ := array.From(reference.Data, []int{3, 12, 9, 1})
	for _, pair := range [][2]*array.Array[complex128]{{turnedImage, turnedReference}, {image, bare}} {
		if got := compare(t, pair[0], pair[1]); !near(got, want) {
			t.Errorf("%v against %v: got %+v, want %+v", pair[0].Axes, pair[1].Axes, got, want)
		}
	}
}

func TestPlanesShareThePeakOfTheWholeReference(t *testing.T) {
	reference, _ := array.From([]complex128{10, 10, 10, 10, 1, 1, 1, 1}, []int{2, 2, 2})
	planes, err := ComparePlanes(array.Map(reference, func(v complex128) complex128 { return v + 0.1 }), reference)
	if err != nil || len(planes) != 2 || math.Abs(planes[1].PSNR-40) > 1e-9 || math.Abs(planes[1].RelativeError-0.1) > 1e-9 {
		t.Errorf("got %+v, %v; want 40 dB and 10%% in the dim plane", planes, err)
	}
}

func TestFitScaleUndoesAChangeOfUnits(t *testing.T) {
	_, reference := noisyPair(1, []int{5, 6})
	got, err := FitScale(array.Map(reference, func(v complex128) complex128 { return v * 250i }), reference)
	if err != nil || math.Abs(got-0.004) > 1e-15 {
		t.Errorf("got %g, %v; want 0.004", got, err)
	}
}

func TestEqualAndZeroImages(t *testing.T) {
	image, _ := noisyPair(1, []int{9, 9})
	zero, _ := array.New[complex128]([]int{9, 9})
	for _, a := range []*array.Array[complex128]{image, zero} {
		if s := compare(t, a, a); s.RelativeError != 0 || !math.IsInf(s.PSNR, 1) || math.Abs(s.SSIM-1) > 1e-12 {
			t.Errorf("an image against itself scores %+v", s)
		}
	}
	if s := compare(t, image, zero); !math.IsInf(s.RelativeError, 1) || !math.IsInf(s.PSNR, -1) {
		t.Errorf("an image against zeros scores %+v", s)
	}
}

func TestBadPairsAreRefused(t *testing.T) {
	reference, poisoned := noisyPair(1, []int{4, 6})
	poisoned.Data[5] = cmplx.NaN()
	transposed, _ := noisyPair(1, []int{6, 4})
	for word, image := range map[string]*array.Array[complex128]{"NaN": poisoned, "6x4": transposed, "nil": nil} {
		if _, err := Compare(image, reference); err == nil || !strings.Contains(err.Error(), word) {
			t.Errorf("got %v, want %q", err, word)
		}
	}
}

func BenchmarkCompare(b *testing.B) {
	image, reference := noisyPair(1, []int{256, 256})
	for b.Loop() {
		compare(b, image, reference)
	}
}
