package fourier

import (
	"fmt"
	"math"
	"sync"
)

// spreader moves values between scattered points and a periodic grid with DC in the middle.
// Values are complex, as pairs of F.
type spreader[F Real] struct {
	rows, columns, width int
	// The points are sorted by the first grid row that they touch, which keeps the rows in
	// use in cache. Those of row y are from starts[y] up to starts[y+1].
	starts  []int32
	points  []footprint
	weights []F // for each point, width along y and then width along x
	threads int
}

type footprint struct{ sample, column int32 }

// checkPoints refuses a trajectory that cannot be in cycles per pixel. A little past ±0.5
// is ordinary after correcting for gradient delays, and wraps as the Fourier sum does.
func checkPoints(points []complex128) error {
	if len(points) == 0 || len(points) > math.MaxInt32 {
		return fmt.Errorf("a trajectory cannot have %d points", len(points))
	}
	for i, k := range points {
		if !(math.Abs(real(k)) <= 1 && math.Abs(imag(k)) <= 1) {
			return fmt.Errorf("trajectory point %d is %v; give cycles per pixel, within ±0.5", i, k)
		}
	}
	return nil
}

// newSpreader needs a grid that is at least as large as the window.
func newSpreader[F Real](points []complex128, rows, columns int, w *window, threads int) *spreader[F] {
	s := &spreader[F]{rows: rows, columns: columns, width: w.width, starts: make([]int32, rows+2),
		points: make([]footprint, len(points)), weights: make([]F, 2*w.width*len(points))}
	s.threads = max(min(threads, len(points)/pointsPerThread), 1)
	locate := func(k float64, size int) (int, float64) {
		point, offset := w.first(k*float64(size) + float64(size/2))
		return int(uint32(point+2*size) % uint32(size)), offset
	}
	for _, k := range points {
		row, _ := locate(imag(k), rows)
		s.starts[row+2]++
	}
	for row := range rows {
		s.starts[row+2] += s.starts[row+1]
	}
	for i, k := range points {
		row, _ := locate(imag(k), rows)
		s.points[s.starts[row+1]].sample = int32(i)
		s.starts[row+1]++
	}
	s.inBands(func(from, to int) {
		for p := int(s.starts[from]); p < int(s.starts[to]); p++ {
			k := points[s.points[p].sample]
			_, offsetY := locate(imag(k), rows)
			column, offsetX := locate(real(k), columns)
			s.points[p].column = int32(column)
			alongY, alongX := s.weightsOf(p)
			tabulate(alongY, w, offsetY)
			tabulate(alongX, w, offsetX)
		}
	})
	return s
}

// pointsPerThread is the least work that repays waking a thread.
const pointsPerThread = 8192

// inBands runs work on bands of rows that hold about equally many points.
func (s *spreader[F]) inBands(work func(from, to int)) {
	var group sync.WaitGroup
	from := 0
	for band := 1; band < s.threads; band++ {
		start, end := from, from
		for int(s.starts[end]) < len(s.points)/s.threads*band {
			end++
		}
		group.Go(func() { work(start, end) })
		from = end
	}
	work(from, s.rows)
	group.Wait()
}

func (s *spreader[F]) weightsOf(point int) (alongY, alongX []F) {
	both := s.weights[2*s.width*point:][:2*s.width]
	return both[:s.width], both[s.width:]
}

// stride is the length of a grid row in F. Each row is followed by a margin that stands
// for its first columns, so that no window has to wrap along x.
func (s *spreader[F]) stride() int { return 2 * (s.columns + s.width) }

// spread sets grid, whose rows have margins, to the sum of the windows times the values.
// Every band adds to its own rows in the same order, so threads do not change the result.
func (s *spreader[F]) spread(grid, values []F) {
	s.inBands(func(from, to int) {
		stride := s.stride()
		clear(grid[from*stride : to*stride])
		for top := from - s.width + 1; top < to; top++ {
			row := (top + s.rows) % s.rows
			low, high := max(from-top, 0), min(to-top, s.width)
			for p := int(s.starts[row]); p < int(s.starts[row+1]) && low < high; p++ {
				alongY, alongX := s.weightsOf(p)
				at := s.points[p]
				addPatch(grid[(top+low)*stride+2*int(at.column):], stride, alongY[low:high], alongX,
					values[2*int(at.sample)], values[2*int(at.sample)+1])
			}
		}
		for row := from; row < to; row++ {
			line := grid[row*stride:][:stride]
			for i, v := range line[2*s.columns:] {
				line[i] += v
			}
		}
	})
}

// addPatch adds the outer product of the weights, times re + i·im, to the corner of grid.
func addPatch[F Real](grid []F, stride int, alongY, alongX []F, re, im F) {
	for j, x := range alongX {
		xRe, xIm, at := x*re, x*im, 2*j
		for _, y := range alongY {
			cell := (*[2]F)(grid[at : at+2 : at+2])
			cell[0] += y * xRe
			cell[1] += y * xIm
			at += stride
		}
	}
}

// gridLen is the length in F of a grid with its margins: gather also needs rows below it.
func (s *spreader[F]) gridLen() int { return (s.rows + s.width) * s.stride() }

// gather is the transpose of spread. It fills the margins of grid itself.
func (s *spreader[F]) gather(values, grid []F) {
	stride := s.stride()
	for row := range s.rows {
		line := grid[row*stride:][:stride]
		copy(line[2*s.columns:], line)
	}
	copy(grid[s.rows*stride:], grid)
	s.inBands(func(from, to int) {
		for row := from; row < to; row++ {
			for p := int(s.starts[row]); p < int(s.starts[row+1]); p++ {
				alongY, alongX := s.weightsOf(p)
				at := s.points[p]
				values[2*int(at.sample)], values[2*int(at.sample)+1] = sumPatch(grid[row*stride+2*int(at.column):], stride, alongY, alongX)
			}
		}
	})
}

// sumPatch returns the weighted sum over the corner of grid.
func sumPatch[F Real](grid []F, stride int, alongY, alongX []F) (re, im F) {
	for j, x := range alongX {
		var columnRe, columnIm F
		at := 2 * j
		for _, y := range alongY {
			cell := (*[2]F)(grid[at : at+2 : at+2])
			columnRe += y * cell[0]
			columnIm += y * cell[1]
			at += stride
		}
		re += x * columnRe
		im += x * columnIm
	}
	return re, im
}
