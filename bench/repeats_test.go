package main

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func testRepeats(t *testing.T) *repeats {
	full, err := testSession(t).standIn(4, 96, 80)
	if err != nil {
		t.Fatal(err)
	}
	r, err := newRepeats("test", protocol{1, 24, 8}, full, 0.002)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// dimmed returns a method for scans that have every line.
func dimmed(gain float64) method {
	return func(sc *scan) ([]float64, error) {
		image, err := sc.rootSumOfSquares(convert[complex128](sc.kspace.Data))
		if err != nil {
			return nil, err
		}
		values := magnitudes(image.Data)
		floats.Scale(gain, values)
		return values, nil
	}
}

func TestDimmingCutsNoiseAndDetailAlike(t *testing.T) {
	r := testRepeats(t)
	// A bright pixel's magnitude has the noise of one of the two parts.
	if want := 0.002 * floats.Max(magnitudes(r.plain[0].reference.Data)) / math.Sqrt2; !(math.Abs(r.fullSpread/want-1) < 0.05) {
		t.Errorf("the full scan's noise is %g, want %g", r.fullSpread, want)
	}
	for _, gain := range []float64{1, 0.5} {
		if v, err := r.judge(dimmed(gain)); err != nil || !(math.Abs(v.noise-gain) < 1e-3 && math.Abs(v.detail-gain) < 0.01) {
			t.Errorf("a gain of %g gives %+v (%v)", gain, v, err)
		}
	}
}

func TestBestWeightIsFoundFromEitherSide(t *testing.T) {
	r := testRepeats(t)
	for _, start := range []float64{0.125, 1, 8} {
		if best, err := r.bestWeight(start, 2, dimmed); best != 1 || err != nil {
			t.Errorf("from %g, the best gain is %g (%v)", start, best, err)
		}
	}
}
