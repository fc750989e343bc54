package fourier

import "math"

// maxWidth is the widest window, which reaches the rounding of double precision.
const maxWidth = 16

// window is the "exponential of semicircle" of Barnett, Magland and af Klinteberg,
// exp(β(√(1−z²) − 1)) for z from −1 to 1, stretched over width points of a grid.
type window struct {
	width int
	beta  float64
	// table holds the weights of the grid points for each of steps offsets within a cell,
	// with one more offset before and two after. Cubic interpolation between them is much
	// cheaper than an exponential for every weight.
	table []float64
	steps int
}

// windowWidth returns the width that reaches a relative accuracy on a grid that is finer
// than the image needs by the factor oversampling.
func windowWidth(accuracy, oversampling float64) int {
	decay := math.Pi * math.Sqrt(1-1/oversampling)
	return max(int(math.Ceil(math.Log(8/accuracy)/decay)), 2)
}

func newWindow(width int, oversampling float64) *window {
	w := &window{width: width, beta: 0.97 * math.Pi * (1 - 0.5/oversampling) * float64(width), steps: 8 << (width * 5 / 8)}
	w.table = make([]float64, 0, (w.steps+4)*width)
	for step := -1; step < w.steps+3; step++ {
		for j := range width {
			w.table = append(w.table, w.at(float64(j)+float64(step)/float64(w.steps)-float64(width)/2))
		}
	}
	return w
}

// at returns the window at a distance in grid points. Past its ends it stays at the value there.
func (w *window) at(distance float64) float64 {
	z := 2 * distance / float64(w.width)
	return math.Exp(w.beta * (math.Sqrt(max(1-z*z, 0)) - 1))
}

// first returns the first grid point under the window at a position, which may lie off the
// grid's ends, and how far it is inside the window, from 0 to 1.
func (w *window) first(position float64) (point int, offset float64) {
	edge := position - float64(w.width)/2
	ceiling := math.Ceil(edge)
	return int(ceiling), ceiling - edge
}

// tabulate sets dst to the weights of the grid points, for an offset given by first.
func tabulate[F Real](dst []F, w *window, offset float64) {
	t := offset * float64(w.steps)
	rows := w.table[int(t)*w.width:]
	t -= float64(int(t))
	a, b, c, d := -t*(t-1)*(t-2)*(1.0/6), (t+1)*(t-1)*(t-2)/2, -(t+1)*t*(t-2)/2, (t+1)*t*(t-1)*(1.0/6)
	n := len(dst)
	before, at, next, after := rows[:n], rows[n:][:n], rows[2*n:][:n], rows[3*n:][:n]
	for j := range dst {
		dst[j] = F(a*before[j] + b*at[j] + c*next[j] + d*after[j])
	}
}

// corrections returns scale over the window's Fourier transform, for each of the pixels of
// an image that is centred in a grid of the given size.
func (w *window) corrections(pixels, size int, scale float64) []float64 {
	// The window and its derivatives all but vanish at the ends, so the midpoint rule is exact
	// to within the window's own accuracy.
	const nodesPerPoint = 8
	transform := make([]float64, pixels/2+1)
	values := make([]float64, w.width*nodesPerPoint/2)
	for q := range values {
		values[q] = w.at((float64(q) + 0.5) / nodesPerPoint)
	}
	for i := range transform {
		sin, cos := math.Sincos(math.Pi * float64(i) / float64(size) / nodesPerPoint)
		wave := complex(cos, sin)
		step := wave * wave
		for _, v := range values {
			transform[i] += 2 * v * real(wave) / nodesPerPoint
			wave *= step
		}
	}
	out := make([]float64, pixels)
	for i := range out {
		out[i] = scale / transform[max(i-pixels/2, pixels/2-i)]
	}
	return out
}
