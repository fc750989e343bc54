package fourier

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"
)

// randomPoints starts with the edges of k-space, and points beyond them.
func randomPoints(n int) []complex128 {
	random := rand.New(rand.NewPCG(uint64(n), 2))
	points := []complex128{0, 0.5 + 0.5i, -0.5 - 0.5i, 0.503 - 0.51i, -1 + 1i}
	for len(points) < n {
		points = append(points, complex(random.Float64()-0.5, random.Float64()-0.5))
	}
	return points
}

func radialPoints(spokes, samples int) []complex128 {
	points := make([]complex128, spokes*samples)
	for i := range points {
		points[i] = cmplx.Rect(float64(i%samples-samples/2)/float64(samples), float64(i/samples)*math.Pi*(math.Phi-1))
	}
	return points
}

func gridPoints(height, width int) []complex128 {
	points := make([]complex128, height*width)
	for i := range points {
		points[i] = complex(float64(i%width-width/2)/float64(width), float64(i/width-height/2)/float64(height))
	}
	return points
}

// exactSum is the definition of NUFFT, as a matrix.
type exactSum [][]complex128

func newExactSum(points []complex128, height, width int) exactSum {
	m := make(exactSum, len(points))
	for j, k := range points {
		for i := range height * width {
			cycles := imag(k)*float64(i/width-height/2) + real(k)*float64(i%width-width/2)
			m[j] = append(m[j], cmplx.Rect(1/math.Sqrt(float64(height*width)), -2*math.Pi*cycles))
		}
	}
	return m
}

func (m exactSum) forward(x []complex128) []complex128 {
	y := make([]complex128, len(m))
	for j, row := range m {
		for i, v := range row {
			y[j] += v * x[i]
		}
	}
	return y
}

func (m exactSum) adjoint(y []complex128) []complex128 {
	x := make([]complex128, len(m[0]))
	for j, row := range m {
		for i, v := range row {
			x[i] += cmplx.Conj(v) * y[j]
		}
	}
	return x
}

func checkAccuracies[C Complex](t *testing.T, digits int) {
	// Few points choose a tight grid, and many a narrow window.
	for _, c := range [][3]int{{32, 32, 600}, {31, 18, 400}, {64, 80, 30}, {48, 48, 150}, {1, 9, 50}, {2, 3, 50}} {
		points := randomPoints(c[2])
		exact, x, y := newExactSum(points, c[0], c[1]), gaussianValues(c[0]*c[1]), gaussianValues(c[2])
		wantY, wantX := exact.forward(x), exact.adjoint(y)
		for step := 2; step <= 2*digits; step++ {
			accuracy := math.Pow(10, -float64(step)/2) * (1 + 1e-9)
			n := must(NewNUFFT[C](points, c[0], c[1], NUFFTOptions{Accuracy: accuracy}))
			gap := max(relativeError(forward(n, inPrecision[C](x)), wantY), relativeError(adjoint(n, inPrecision[C](y)), wantX))
			if !(gap <= accuracy) {
				t.Errorf("%T, %v: error %.2g at accuracy %.2g", C(0), c, gap, accuracy)
			}
		}
	}
}

func TestNUFFTReachesEachAccuracy(t *testing.T) {
	checkAccuracies[complex64](t, 6)
	checkAccuracies[complex128](t, 12)
}

func TestNUFFTOnTheGridIsTheCartesianTransform(t *testing.T) {
	for _, shape := range [][]int{{16, 20}, {15, 9}} {
		x := gaussianValues(product(shape))
		n := must(NewNUFFT[complex128](gridPoints(shape[0], shape[1]), shape[0], shape[1], NUFFTOptions{Accuracy: 1e-10}))
		if gap := relativeError(forward(n, x), directDFT(x, shape)); !(gap < 1e-10) {
			t.Errorf("%v: off by %g", shape, gap)
		}
	}
}

func TestNUFFTGivesTheSameBytesOnAnyThreads(t *testing.T) {
	for _, points := range [][]complex128{radialPoints(170, 256), randomPoints(45000), make([]complex128, 30000)} {
		x, y := randomValues[complex64](20*30), randomValues[complex64](len(points))
		one := must(NewNUFFT[complex64](points, 20, 30, NUFFTOptions{Threads: 1}))
		for _, threads := range []int{2, 5} {
			many := must(NewNUFFT[complex64](points, 20, 30, NUFFTOptions{Threads: threads}))
			if !slices.Equal(forward(many, x), forward(one, x)) || !slices.Equal(adjoint(many, y), adjoint(one, y)) {
				t.Errorf("%d threads change the result", threads)
			}
		}
	}
}

func TestToeplitzIsTheNormalOperator(t *testing.T) {
	const height, width = 13, 18
	points, x := randomPoints(200), gaussianValues(height*width)
	exact, plan := newExactSum(points, height, width), must(NewPlan[complex128](2*height, 2*width))
	n := must(NewNUFFT[complex128](points, height, width, NUFFTOptions{Accuracy: 1e-9}))
	for _, weights := range [][]float64{nil, must(DensityWeights(points, height, width))} {
		y := exact.forward(x)
		for j, w := range weights {
			y[j] *= complex(w, 0)
		}
		padded, got := make([]complex128, 4*len(x)), make([]complex128, len(x))
		for row := range height {
			copy(padded[row*2*width:], x[row*width:][:width])
		}
		must(0, plan.Forward(padded, padded))
		for i, v := range must(n.Toeplitz(weights)) {
			padded[i] *= complex(v, 0)
		}
		must(0, plan.Inverse(padded, padded))
		for row := range height {
			copy(got[row*width:][:width], padded[row*2*width:])
		}
		if gap := relativeError(got, exact.adjoint(y)); !(gap < 1e-8) {
			t.Errorf("off by %g", gap)
		}
	}
	for _, bad := range [][]float64{{1}, slices.Repeat([]float64{math.NaN()}, 200)} {
		if _, err := n.Toeplitz(bad); err == nil {
			t.Errorf("accepted weights %v", bad[:1])
		}
	}
}

func TestNUFFTRefusesBadInput(t *testing.T) {
	good := []complex128{0.1}
	for _, c := range []struct {
		points  []complex128
		size    int
		options NUFFTOptions
	}{
		{nil, 8, NUFFTOptions{}}, {[]complex128{3.1}, 8, NUFFTOptions{}}, {[]complex128{cmplx.NaN()}, 8, NUFFTOptions{}},
		{good, 0, NUFFTOptions{}}, {good, 1 << 30, NUFFTOptions{}}, {good, 8, NUFFTOptions{Threads: -1}},
		{good, 8, NUFFTOptions{Accuracy: 1e-9}}, {good, 8, NUFFTOptions{Accuracy: math.NaN()}},
	} {
		if _, err := NewNUFFT[complex64](c.points, c.size, c.size, c.options); err == nil {
			t.Errorf("accepted %+v", c)
		}
	}
}

func BenchmarkNUFFT(b *testing.B) {
	for _, c := range [][2]int{{128, 40}, {256, 402}} {
		size, points := c[0], radialPoints(c[1], 2*c[0])
		plan := func() *NUFFT[complex64] {
			return must(NewNUFFT[complex64](points, size, size, NUFFTOptions{Threads: 1}))
		}
		n, x, y := plan(), randomValues[complex64](size*size), randomValues[complex64](len(points))
		for _, step := range []struct {
			name string
			run  func()
		}{
			{"plan", func() { plan() }},
			{"forward", func() { _ = n.Forward(y, x) }},
			{"adjoint", func() { _ = n.Adjoint(x, y) }},
			{"toeplitz", func() { must(n.Toeplitz(nil)) }},
			{"density", func() { must(DensityWeights(points, size, size)) }},
		} {
			b.Run(fmt.Sprintf("%dpx-%dspokes/%s", size, c[1], step.name), func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					step.run()
				}
			})
		}
	}
}
