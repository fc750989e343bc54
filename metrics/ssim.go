package metrics

// SSIM follows Wang, Bovik, Sheikh and Simoncelli (2004), with the uniform window and the
// sample covariance that scikit-image and fastMRI use. The constants suit a peak of 1.
const (
	windowSize        = 7
	luminanceConstant = 0.01 * 0.01
	contrastConstant  = 0.03 * 0.03
)

// pixel is a magnitude of the image and that of the reference.
type pixel struct{ u, v float64 }

// moments are sums of u, v, u²+v² and u·v.
type moments struct{ u, v, squares, product float64 }

// slidingWindow takes a plane row by row, and keeps only the rows that a window covers.
// The window shrinks to fit a plane that is smaller than it.
type slidingWindow struct {
	height, width int
	rows          []pixel   // a ring of the last rows
	columns       []moments // their sums down each column
	seen          int
}

func newSlidingWindow(height, width int) *slidingWindow {
	w := &slidingWindow{height: min(windowSize, height), width: min(windowSize, width)}
	w.rows, w.columns = make([]pixel, w.height*width), make([]moments, width)
	return w
}

// nextRow returns the oldest row, whose pixels the caller must replace.
func (w *slidingWindow) nextRow() []pixel {
	row := w.rows[w.seen%w.height*len(w.columns):][:len(w.columns)]
	w.seen++
	return row
}

func (w *slidingWindow) replace(x int, old *pixel, p pixel) {
	m := &w.columns[x]
	m.u += p.u - old.u
	m.v += p.v - old.v
	m.squares += p.u*p.u + p.v*p.v - (old.u*old.u + old.v*old.v)
	m.product += p.u*p.v - old.u*old.v
	*old = p
}

// similarity sums SSIM over the windows that end on the last row, and counts them.
func (w *slidingWindow) similarity() (sum float64, windows int) {
	if w.seen < w.height {
		return 0, 0
	}
	n := float64(w.height * w.width)
	perPixel, perFreedom := 1/n, 1/max(n-1, 1)
	var m moments
	for x, entering := range w.columns {
		var leaving moments
		if x >= w.width {
			leaving = w.columns[x-w.width]
		}
		m.u += entering.u - leaving.u
		m.v += entering.v - leaving.v
		m.squares += entering.squares - leaving.squares
		m.product += entering.product - leaving.product
		if x+1 >= w.width {
			u, v := m.u*perPixel, m.v*perPixel
			variances, covariance := (m.squares-m.u*u-m.v*v)*perFreedom, (m.product-m.u*v)*perFreedom
			sum += (2*u*v + luminanceConstant) * (2*covariance + contrastConstant) /
				((u*u + v*v + luminanceConstant) * (variances + contrastConstant))
		}
	}
	return sum, len(w.columns) - w.width + 1
}
