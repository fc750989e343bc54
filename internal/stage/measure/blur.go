package measure

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// blur replaces each pixel by a Gaussian mean over its neighbours in space. The width is the
// standard deviation in pixels. Nothing wraps round, and the edges keep their level.
func blur(a *scan.Array, width float64) {
	reach := int(math.Ceil(3 * width))
	for at, axis := range a.Axes {
		n, stride := a.Shape[at], 2*scan.Stride(a.Shape, at)
		if n == 1 || axis != array.Z && axis != array.Y && axis != array.X {
			continue
		}
		sums, totals := make([]float64, n*stride), make([]float64, n)
		for block := range slices.Chunk(num.Parts(a.Data), len(sums)) {
			clear(sums)
			clear(totals)
			for shift := -min(reach, n-1); shift <= min(reach, n-1); shift++ {
				first, end, weight := max(-shift, 0), min(n-shift, n), math.Exp(-float64(shift*shift)/(2*width*width))
				floats.AddScaled(sums[first*stride:end*stride], weight, block[(first+shift)*stride:(end+shift)*stride])
				floats.AddConst(weight, totals[first:end])
			}
			for i, total := range totals {
				floats.ScaleTo(block[i*stride:][:stride], 1/total, sums[i*stride:][:stride])
			}
		}
	}
}
