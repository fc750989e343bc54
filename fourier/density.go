package fourier

import (
	"context"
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
	return DensityWeights3D(points, nil, 1, height, width)
}

// DensityWeights3D is [DensityWeights] for the points and the volume of [NewNUFFT3D].
func DensityWeights3D(points []complex128, kz []float64, depth, height, width int) ([]float64, error) {
	return DensityWeightsContext(context.Background(), points, kz, depth, height, width)
}

// DensityWeightsContext is [DensityWeights3D], but stops when ctx ends. A volume takes seconds.
func DensityWeightsContext(ctx context.Context, points []complex128, kz []float64, depth, height, width int) ([]float64, error) {
	scatter, err := newScattered(points, kz, depth, height, width)
	if err != nil {
		return nil, err
	}
	const steps, momentum = 9, 0.6
	var axes [3]gridAxis
	w, scale := newWindow(4, 2), 1.0
	for a, cartesian := range scatter.cartesian(1e-3) {
		pixels := scatter.pixels[a]
		if axes[a] = (gridAxis{onGrid, pixels, pixels}); !cartesian {
			axes[a] = gridAxis{w, pixels, max(2*pixels, w.width)}
			// Spreading and gathering each multiply by the window's integral.
			scale *= math.Pow(w.corrections(1, axes[a].size, 1)[0], -2) * float64(pixels) / float64(axes[a].size)
		}
	}
	s := newSpreader[float32](scatter, axes, 1)
	rows, length := axes[1].size, 2*axes[2].size
	grid, values, density := make([]float32, axes[0].size*rows*length), make([]float32, 2*len(points)), make([]float32, 2*len(points))
	eachRow := func(first int, planes []float32, visit func(row, inGrid []float32)) {
		for i := range len(planes) / s.planeLen * rows {
			visit(planes[i/rows*s.planeLen+i%rows*s.rowLen:], grid[(first*rows+i)*length:])
		}
	}
	weights := make([]float64, len(points))
	for i := range points {
		values[2*i] = 1
	}
	for step := range steps {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		s.spread(values, func(first int, planes []float32) {
			eachRow(first, planes, func(row, inGrid []float32) { s.foldRow(inGrid, row) })
		})
		s.gather(density, func(first int, planes []float32) { eachRow(first, planes, s.unfoldRow) })
		for i, before := range weights {
			weights[i] = float64(values[2*i] / density[2*i])
			values[2*i] = float32(weights[i])
			// The plain iteration is slow to settle where the density has a sharp peak.
			if step > 0 {
				values[2*i] *= float32(1 + momentum*(min(weights[i]/before, 2)-1))
			}
		}
	}
	// The scale is exact only for dense samples, so the rest is measured, if the centre is covered.
	if gain := scale * blobGain(scatter, axes, weights); gain > 0.7 && gain < 1.4 {
		scale /= gain
	}
	for i := range weights {
		weights[i] *= scale
	}
	return weights, nil
}

// blobGain returns ⟨x, AᴴWA·x⟩/⟨x, x⟩ for a Gaussian blob x that just fits the field of view.
// Along an axis on the grid, the blob is constant.
func blobGain(points scattered, axes [3]gridAxis, weights []float64) float64 {
	const deviation = 1.0 / 8 // in fields of view
	const sharpness = 4 * math.Pi * math.Pi * deviation * deviation
	sharp, scale := [3]float64{1e3, 1e3, 1e3}, 1.0
	for a, axis := range axes {
		if axis.window != onGrid {
			sharp[a], scale = sharpness, scale*math.Sqrt(sharpness/math.Pi)
		}
	}
	sum := 0.0
	for i, w := range weights {
		exponent := 0.0
		for a, k := range points.at(i) {
			k *= float64(points.pixels[a])
			exponent += sharp[a] * k * k
		}
		if exponent < 30 {
			sum += w * math.Exp(-exponent)
		}
	}
	return sum * scale
}
