package fourier

import (
	"cmp"
	"math"
)

// DensityWeights returns a weight for each point of any trajectory, such that the adjoint
// [NUFFT] of the weighted samples is the image in its own units. A weight is the area of
// k-space that its sample stands for, in cells of the Cartesian grid, so a full grid gets 1
// everywhere. Where samples are further apart than the grid's, weights level off near 1.
//
// The points are kx + i·ky in cycles per pixel. The method is the iteration of Pipe and Menon,
// which divides each weight by the weighted density around its point.
func DensityWeights(points []complex128, height, width int) ([]float64, error) {
	if err := cmp.Or(checkPoints(points), checkImage(height, width)); err != nil {
		return nil, err
	}
	const steps, momentum = 9, 0.6
	w := newWindow(4, 2)
	rows, columns := max(2*height, w.width), max(2*width, w.width)
	s := newSpreader[float32](points, rows, columns, w, 1)
	grid, values, density := make([]float32, s.gridLen()), make([]float32, 2*len(points)), make([]float32, 2*len(points))
	weights := make([]float64, len(points))
	for i := range points {
		values[2*i] = 1
	}
	for step := range steps {
		s.spread(grid, values)
		s.gather(density, grid)
		for i, before := range weights {
			weights[i] = float64(values[2*i] / density[2*i])
			values[2*i] = float32(weights[i])
			// The plain iteration is slow to settle where the density has a sharp peak.
			if step > 0 {
				values[2*i] *= float32(1 + momentum*(min(weights[i]/before, 2)-1))
			}
		}
	}
	// Spreading and gathering each multiply by the window's integral along both axes.
	scale := math.Pow(w.corrections(1, rows, 1)[0], -4) * float64(height*width) / float64(rows*columns)
	// That is exact only for dense samples, so the rest is measured, if the centre is covered.
	if gain := scale * blobGain(points, weights, height, width); gain > 0.7 && gain < 1.4 {
		scale /= gain
	}
	for i := range weights {
		weights[i] *= scale
	}
	return weights, nil
}

// blobGain returns ⟨x, AᴴWA·x⟩/⟨x, x⟩ for a Gaussian blob x that just fits the field of view.
func blobGain(points []complex128, weights []float64, height, width int) float64 {
	const deviation = 1.0 / 8 // in fields of view
	const sharpness = 4 * math.Pi * math.Pi * deviation * deviation
	sum := 0.0
	for i, k := range points {
		ky, kx := imag(k)*float64(height), real(k)*float64(width)
		if exponent := sharpness * (ky*ky + kx*kx); exponent < 30 {
			sum += weights[i] * math.Exp(-exponent)
		}
	}
	return sum * sharpness / math.Pi
}
