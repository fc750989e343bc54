package fourier

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"
)

func spiralPoints(arms, samples int, turns float64) []complex128 {
	points := make([]complex128, arms*samples)
	for i := range points {
		along := float64(i%samples) / float64(samples)
		points[i] = cmplx.Rect(along/2, 2*math.Pi*(along*turns+float64(i/samples)/float64(arms)))
	}
	return points
}

func TestGriddingHasTheUnitsOfTheImage(t *testing.T) {
	const height, width = 64, 57
	x := make([]complex128, height*width)
	for i := range x {
		radius := math.Hypot(float64(i%width-30)/22, float64(i/width-31)/27)
		x[i] = complex((1+0.3*math.Sin(float64(i%width)/3))/(1+math.Exp(20*(radius-1))), 0)
	}
	for name, c := range map[string]struct {
		points    []complex128
		tolerance float64
	}{
		"grid":        {gridPoints(height, width), 1e-4},
		"radial":      {radialPoints(120, 128), 0.02},
		"few spokes":  {radialPoints(20, 128), 0.04},
		"spiral":      {spiralPoints(8, 1200, 5), 0.03},
		"grid thrice": {slices.Repeat(gridPoints(height, width), 3), 1e-4},
	} {
		n := must(NewNUFFT[complex128](c.points, height, width, NUFFTOptions{}))
		y := forward(n, x)
		for i, w := range must(DensityWeights(c.points, height, width)) {
			y[i] *= complex(w, 0)
		}
		if gap := relativeError(adjoint(n, y), x); !(gap < c.tolerance) {
			t.Errorf("%s: gridding is off by %.3g", name, gap)
		}
	}
}

func TestDensityWeightsOfRadialSpokesAreARamp(t *testing.T) {
	const size, spokes, samples = 32, 144, 64
	points, sum := radialPoints(spokes, samples), make([]float64, samples)
	for i, w := range must(DensityWeights(points, size, size)) {
		sum[i%samples] += w
	}
	for ring := 4; ring < 24; ring++ {
		// Half of an annulus of radius ring/2 cells and width 1/2.
		if got, want := sum[samples/2+ring], math.Pi*float64(ring)/4; math.Abs(got/want-1) > 0.05 {
			t.Errorf("ring %d has area %.3f, want %.3f", ring, got, want)
		}
	}
}

func TestDensityWeightsStayBoundedOnOddTrajectories(t *testing.T) {
	for _, points := range [][]complex128{{0}, {0.3 + 0.2i}, make([]complex128, 5000), randomPoints(50), randomPoints(5000)} {
		for _, size := range []int{1, 16} {
			for _, w := range must(DensityWeights(points, size, size)) {
				if !(w > 0 && w < 3) {
					t.Fatalf("%d points at size %d: a weight of %g", len(points), size, w)
				}
			}
		}
	}
}
