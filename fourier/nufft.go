package fourier

import (
	"cmp"
	"fmt"
	"math"
	"runtime"
	"slices"
	"unsafe"

	"github.com/mrirecon/mrirecon/array"
)

// NUFFTOptions controls a non-uniform FFT. The zero value suits reconstruction.
type NUFFTOptions struct {
	// Accuracy is the relative error, in the 2-norm, to stay under. Zero means 1e-4 in single
	// precision and 1e-6 in double. The least is 1e-6 in single precision and 1e-12 in double.
	Accuracy float64
	// Threads bounds the cores in use. Zero means all. It never changes the result.
	Threads int
}

// NUFFT samples the Fourier transform of an H×W image at points off the grid:
//
//	y[j] = Σ x[r,c]·exp(−2πi·(ky[j]·(r−H/2) + kx[j]·(c−W/2))) / √(HW)
//
// with H/2 and W/2 rounded down, so points on the grid give what a [Plan] gives.
// It is safe for concurrent use.
type NUFFT[C Complex] struct {
	points           []complex128
	height, width    int
	options          NUFFTOptions
	forward, adjoint func(dst, src []C)
}

// NewNUFFT plans the transform at points kx + i·ky, in cycles per pixel and so within ±0.5.
func NewNUFFT[C Complex](points []complex128, height, width int, options NUFFTOptions) (*NUFFT[C], error) {
	if err := cmp.Or(checkPoints(points), checkImage(height, width)); err != nil {
		return nil, err
	}
	single := unsafe.Sizeof(C(0)) == 8
	usual, least := 1e-6, 1e-12
	if single {
		usual, least = 1e-4, 1e-6
	}
	if options.Accuracy = cmp.Or(options.Accuracy, usual); !(options.Accuracy >= least && options.Accuracy < 1) {
		return nil, fmt.Errorf("an accuracy of %g is out of reach: %T allows from %g to below 1", options.Accuracy, C(0), least)
	}
	if options.Threads < 0 {
		return nil, fmt.Errorf("cannot use %d threads", options.Threads)
	}
	n := &NUFFT[C]{points: slices.Clone(points), height: height, width: width, options: options}
	if single {
		n.forward, n.adjoint = planGridding[C, float32](points, height, width, options)
	} else {
		n.forward, n.adjoint = planGridding[C, float64](points, height, width, options)
	}
	return n, nil
}

// maxSide keeps the grids of an image, which are up to 16 times as large, within reason.
const maxSide = 1 << 13

func checkImage(height, width int) error {
	if min(height, width) < 1 || max(height, width) > maxSide {
		return fmt.Errorf("the image is %s; each side must be from 1 to %d", array.FormatShape([]int{height, width}), maxSide)
	}
	return nil
}

// Dims returns the numbers of samples and of pixels.
func (n *NUFFT[C]) Dims() (rows, columns int) { return len(n.points), n.height * n.width }

// Forward sets samples to the transform of image at the points.
func (n *NUFFT[C]) Forward(samples, image []C) error {
	if err := checkLengths(len(n.points), n.height*n.width, len(samples), len(image)); err != nil {
		return err
	}
	n.forward(samples, image)
	return nil
}

// Adjoint sets image to the adjoint transform of samples. That is not the inverse:
// for a gridding reconstruction, first multiply the samples by [DensityWeights].
func (n *NUFFT[C]) Adjoint(image, samples []C) error {
	if err := checkLengths(len(n.points), n.height*n.width, len(samples), len(image)); err != nil {
		return err
	}
	n.adjoint(image, samples)
	return nil
}

// Toeplitz returns the spectrum of the normal operator AᴴWA, where A is the transform and W
// holds a weight for each sample, or 1 if weights is nil. With it, that operator costs only FFTs:
//
//	AᴴWA·x = crop(Inverse(spectrum·Forward(pad(x))))
//
// for a [Plan] of shape 2H×2W, where pad puts x anywhere among zeros and crop takes it back.
// The spectrum is centred. Some of it is negative, although AᴴWA itself is semidefinite.
func (n *NUFFT[C]) Toeplitz(weights []float64) ([]float64, error) {
	if len(n.points) == 0 || (weights != nil && len(weights) != len(n.points)) {
		return nil, fmt.Errorf("%d weights for %d points", len(weights), len(n.points))
	}
	samples := slices.Repeat([]C{1}, len(n.points))
	for i, w := range weights {
		if math.IsNaN(w) || math.IsInf(w, 0) {
			return nil, fmt.Errorf("weight %d is %g", i, w)
		}
		samples[i] = C(complex(w, 0))
	}
	var adjoint func(dst, src []C)
	if unsafe.Sizeof(C(0)) == 8 {
		_, adjoint = planGridding[C, float32](n.points, 2*n.height, 2*n.width, n.options)
	} else {
		_, adjoint = planGridding[C, float64](n.points, 2*n.height, 2*n.width, n.options)
	}
	response := make([]C, 4*n.height*n.width)
	adjoint(response, samples)
	planAxes[C]([]int{2 * n.height, 2 * n.width}, 0, 2)(response, response, false)
	// The imaginary part comes only from the first row and column of the point response,
	// which are further apart than any two pixels.
	spectrum := make([]float64, len(response))
	for i, v := range response {
		spectrum[i] = 4 * real(complex128(v))
	}
	return spectrum, nil
}

// smoothSize returns the least multiple of 8 from n up with no prime factor above 5.
func smoothSize(n int) int {
	for n = (n + 7) &^ 7; ; n += 8 {
		rest := n
		for _, p := range [...]int{2, 3, 5} {
			for rest%p == 0 {
				rest /= p
			}
		}
		if rest == 1 {
			return n
		}
	}
}

// chooseOversampling trades the size of the grid against that of the window. A wide window
// on a tight grid needs large corrections, which magnify rounding by the square of their range.
func chooseOversampling(points, pixels int, accuracy, rounding float64) float64 {
	const cellCost = 3 // of a grid cell in the FFT, over that of one weight of one point
	best, least := 2.0, math.Inf(1)
	for _, factor := range [...]float64{2, 1.5, 1.25} {
		width := float64(windowWidth(accuracy, factor))
		growth := math.Exp(2 * math.Pi * width * (1 - 0.5/factor - math.Sqrt(1-1/factor)))
		cost := float64(points)*width*width + cellCost*float64(pixels)*factor*factor
		if cost < least && (factor == 2 || (width <= maxWidth && growth*rounding < accuracy)) {
			best, least = factor, cost
		}
	}
	return best
}

// gridding is the transform in one precision: correct for the window, pad, transform, and
// interpolate with the window.
type gridding[C Complex, F Real] struct {
	*spreader[F]
	alongY, alongX []float64 // corrections
	vertical       axes[C]
	horizontal     axes[C] // over the rows of the image only, since the others are zero
	scratch        buffers[C]
}

func planGridding[C Complex, F Real](points []complex128, height, width int, options NUFFTOptions) (forward, adjoint func(dst, src []C)) {
	rounding := 0x1p-53
	if unsafe.Sizeof(F(0)) == 4 {
		rounding = 0x1p-24
	}
	oversampling := chooseOversampling(len(points), height*width, options.Accuracy, rounding)
	w := newWindow(windowWidth(options.Accuracy, oversampling), oversampling)
	size := func(pixels int) int { return smoothSize(max(int(math.Ceil(oversampling*float64(pixels))), w.width)) }
	rows, columns := size(height), size(width)
	g := &gridding[C, F]{
		spreader:   newSpreader[F](points, rows, columns, w, cmp.Or(options.Threads, runtime.GOMAXPROCS(0))),
		alongY:     w.corrections(height, rows, math.Sqrt(float64(rows)/float64(height))),
		alongX:     w.corrections(width, columns, math.Sqrt(float64(columns)/float64(width))),
		vertical:   planAxes[C]([]int{rows, columns}, 0, 1),
		horizontal: planAxes[C]([]int{height, columns}, 1, 2),
	}
	return g.forward, g.adjoint
}

// floats views complex numbers as pairs of their parts.
func floats[F Real, C Complex](z []C) []F {
	return unsafe.Slice((*F)(unsafe.Pointer(unsafe.SliceData(z))), 2*len(z))
}

// band returns the rows of a grid without margins that the image lies in.
func (g *gridding[C, F]) band(grid []C) []C {
	return grid[(g.rows/2-len(g.alongY)/2)*g.columns:][:len(g.alongY)*g.columns]
}

// correct copies an image, multiplied by the corrections, between arrays with the given row lengths.
func (g *gridding[C, F]) correct(dst []C, dstRow int, src []C, srcRow int) {
	for y, cy := range g.alongY {
		to, from := floats[F](dst[y*dstRow:][:len(g.alongX)]), floats[F](src[y*srcRow:][:len(g.alongX)])
		for x, cx := range g.alongX {
			c := F(cy * cx)
			to[2*x], to[2*x+1] = c*from[2*x], c*from[2*x+1]
		}
	}
}

func (g *gridding[C, F]) forward(samples, image []C) {
	scratch := g.scratch.get(g.gridLen() / 2)
	defer g.scratch.put(scratch)
	grid, width := (*scratch)[:g.rows*g.columns], len(g.alongX)
	clear(grid)
	band := g.band(grid)
	g.correct(band[g.columns/2-width/2:], g.columns, image, width)
	g.horizontal(band, band, false)
	g.vertical(grid, grid, false)
	for row := g.rows - 1; row > 0; row-- {
		copy((*scratch)[row*g.stride()/2:], grid[row*g.columns:][:g.columns])
	}
	g.gather(floats[F](samples), floats[F](*scratch))
}

func (g *gridding[C, F]) adjoint(image, samples []C) {
	scratch := g.scratch.get(g.gridLen() / 2)
	defer g.scratch.put(scratch)
	grid, width := (*scratch)[:g.rows*g.columns], len(g.alongX)
	g.spread(floats[F](*scratch), floats[F](samples))
	for row := 1; row < g.rows; row++ {
		copy(grid[row*g.columns:][:g.columns], (*scratch)[row*g.stride()/2:])
	}
	g.vertical(grid, grid, true)
	band := g.band(grid)
	g.horizontal(band, band, true)
	g.correct(image, width, band[g.columns/2-width/2:], g.columns)
}
