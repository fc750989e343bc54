package slab

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Phase is the smooth phase of a whole image, which a slab is too thin to find for itself.
type Phase struct {
	// Coarse has a factor of size 1 for each set of maps, from the centre of k-space.
	// Its axes are set, coil and the spatial ones, with one coil.
	Coarse *scan.Array
	// Shift is how far that centre lay from the middle, which adds a ramp.
	Shift map[array.Axis]int
}

// Turn multiplies a slab's maps, on a grid of some shape, by the phase. It changes them in place,
// and returns them. Nil maps stand for those of one coil.
func (p Phase) Turn(maps *scan.Array, r *Readout, slab Span, shape scan.Shape) (*scan.Array, error) {
	cycles := shape.Separable(0, func(sum float64, at, k, n int) float64 {
		axis := shape.Spatial[at]
		if axis == r.Axis {
			k, n = slab.Start+k, r.Length
		}
		return sum + float64(p.Shift[axis]*(k-n/2))/float64(n)
	})
	for set := range p.Coarse.Shape[0] {
		phase, err := Maps(scan.Window(p.Coarse, 0, set, 1), r, slab, shape)
		if err != nil {
			return nil, err
		}
		for i := 0; len(p.Shift) > 0 && i < len(cycles); i++ {
			phase.Data[i] *= cmplx.Rect(1, 2*math.Pi*cycles[i])
		}
		if maps == nil {
			return phase, nil
		}
		for volume := range len(maps.Data) / len(cycles) {
			if volume/shape.Coils%p.Coarse.Shape[0] == set {
				cmplxs.Mul(maps.Data[volume*len(cycles):][:len(cycles)], phase.Data)
			}
		}
	}
	return maps, nil
}
