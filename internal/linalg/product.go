package linalg

import (
	"sync"

	"github.com/mrirecon/mrirecon/internal/engine/kernel"
	"github.com/mrirecon/mrirecon/internal/num"
)

// A product goes strip by strip down the columns, in tiles of 4×4 weights.
const (
	tile       = 4
	stripWidth = 8  // kernel.Lanes in double precision
	blockSide  = 64 // of the weights that are packed at once
)

// weights is the left factor of a product. Entry (i, k) is data[i·down + k·across], with its
// parts times re and im.
type weights struct {
	data                        []complex128
	rows, columns, down, across int
	re, im                      float64
}

func (m Matrix) asWeights() weights { return weights{m.Data, m.Rows, m.Columns, m.Columns, 1, 1, 1} }

func (m Matrix) adjointWeights(scale float64) weights {
	return weights{m.Data, m.Columns, m.Rows, 1, m.Columns, scale, -scale}
}

type productScratch struct {
	table    []complex128
	dst, src []float64
}

var productScratches = sync.Pool{New: func() any {
	const strip = 2 * stripWidth * blockSide
	return &productScratch{make([]complex128, blockSide*blockSide), kernel.Aligned[float64](strip), kernel.Aligned[float64](strip)}
}}

// addProduct adds w·src to dst, whose rows are run long. With lower it may skip what lies
// above the diagonal.
func addProduct(dst []complex128, w weights, src []complex128, run int, lower bool) {
	const row = 2 * stripWidth
	s := productScratches.Get().(*productScratch)
	defer productScratches.Put(s)
	for top := 0; top < w.rows; top += blockSide {
		for left := 0; left < w.columns; left += blockSide {
			height, depth := min(blockSide, w.rows-top), min(blockSide, w.columns-left)
			tiles := (depth + tile - 1) / tile
			w.pack(s.table, top, left, height, depth)
			clear(s.src[depth*row : tiles*tile*row])
			for column := 0; column < run; column += stripWidth {
				first := 0
				if lower {
					first = max(column-top, 0)
				}
				if first >= height {
					break
				}
				width, to := min(stripWidth, run-column), dst[(top+first)*run+column:]
				if isZero(src[left*run+column:], depth, width, run) {
					continue
				}
				split(s.src, src[left*run+column:], depth, width, run)
				split(s.dst[first*row:], to, height-first, width, run)
				for i := first; i < height; i += tile {
					kernel.Combine(tiles, stripWidth, s.dst[i*row:], s.dst[i*row+stripWidth:], row, 0,
						s.src, s.src[stripWidth:], row, tile*row, num.Parts(s.table[i*tiles*tile:]))
				}
				merge(to, s.dst[first*row:], height-first, width, run)
			}
		}
	}
}

// pack lays a block out tile after tile, and fills its last tiles with zeros.
func (w weights) pack(table []complex128, top, left, height, depth int) {
	padded := (depth + tile - 1) / tile * tile
	for i := 0; i < height; i += tile {
		to, count := table[i*padded:][:tile*padded], min(tile, height-i)
		if count < tile || depth < padded {
			clear(to)
		}
		for r := range count {
			at := (top+i+r)*w.down + left*w.across
			for k := r; k < tile*depth; k, at = k+tile, at+w.across {
				to[k] = complex(real(w.data[at])*w.re, imag(w.data[at])*w.im)
			}
		}
	}
}

// isZero reports a strip of zeros, as most are in undersampled k-space.
func isZero(z []complex128, rows, width, step int) bool {
	for i := range rows {
		for _, v := range z[i*step:][:width] {
			if v != 0 {
				return false
			}
		}
	}
	return true
}

// split is kernel.Split for a strip that may be narrow.
func split(planar []float64, z []complex128, rows, width, step int) {
	if width == stripWidth {
		kernel.Split(rows, planar, num.Parts(z), 2*step, 1)
		return
	}
	clear(planar[:rows*2*stripWidth])
	for i := range rows {
		row := (*[2 * stripWidth]float64)(planar[i*2*stripWidth:])
		for j, v := range z[i*step:][:width] {
			row[j], row[stripWidth+j] = real(v), imag(v)
		}
	}
}

// merge is the reverse of split.
func merge(z []complex128, planar []float64, rows, width, step int) {
	if width == stripWidth {
		kernel.Merge(rows, planar, num.Parts(z), 2*step, 1)
		return
	}
	for i := range rows {
		row := (*[2 * stripWidth]float64)(planar[i*2*stripWidth:])
		for j := range width {
			z[i*step+j] = complex(row[j], row[stripWidth+j])
		}
	}
}
