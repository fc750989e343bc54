// Package nlinv fits an image and smooth coil sensitivities together, by regularised Gauss-Newton
// steps (nonlinear inversion). It fills the gaps in the centre of k-space, so that ESPIRiT can run.
package nlinv

import (
	"context"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/fourier"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Problem is a small scan, whose operator A has a norm of about 1.
type Problem struct {
	Size grid.Size
	// Adjoints holds Aᴴ of each coil's samples, and Energy is the sum of the squares of all those.
	Adjoints []complex128
	Energy   float64
	// Normal applies AᴴA to one coil image, in place.
	Normal func(image []complex128)
	// Steps counts the Gauss-Newton steps, each of which halves the regularisation.
	Steps int
	// Width is the distance from DC, in samples, at which the sensitivities' spectra are damped by 1/e.
	Width float64
}

// joint is the model, linearised. Its unknowns are one volume for the image, and then one for
// each coil: the spectrum of its sensitivity, over a weight that makes it smooth.
type joint struct {
	Problem
	coils       int
	fft         *fourier.Plan[complex128]
	smooth      []float64
	image, maps []complex128
	volume      []complex128
}

// CoilImages returns the products of the fitted image and sensitivities.
func (p Problem) CoilImages(ctx context.Context) (images []complex128, err error) {
	n, shape := p.Size.Count(), scan.Shape{Size: p.Size}
	if images = make([]complex128, len(p.Adjoints)); p.Energy == 0 {
		return images, nil
	}
	j := &joint{Problem: p, coils: len(images) / n, maps: make([]complex128, len(images)), volume: make([]complex128, n)}
	if j.fft, err = fourier.NewPlan[complex128](shape.Lengths()...); err != nil {
		return nil, err
	}
	j.smooth = shape.Separable(0, func(sum float64, _, k, n int) float64 { return sum + float64((k-n/2)*(k-n/2)) })
	for i, radius := range j.smooth {
		const order = 16
		j.smooth[i] = math.Pow(1+radius/(order*p.Width*p.Width), -order)
	}
	// On this scale, an image of ones and its maps are about equally quick to move.
	gain := 0.5 * math.Sqrt(float64(n)/p.Energy)
	x := append(slices.Repeat([]complex128{1}, n), images...)
	for step := range p.Steps {
		j.linearise(x)
		weight, gradient := math.Pow(0.5, float64(step)), make([]complex128, len(x))
		linalg.BLAS.Zaxpy(len(x), complex(-weight, 0), x, 1, gradient, 1)
		for coil := range j.coils {
			p.Normal(j.predict(coil))
			for i, v := range p.Adjoints[coil*n:][:n] {
				j.volume[i] = num.Scaled(v, gain) - j.volume[i]
			}
			j.addAdjoint(gradient, coil)
		}
		if err := j.descend(ctx, x, gradient, weight); err != nil {
			return nil, err
		}
	}
	j.linearise(x)
	for coil := range j.coils {
		copy(images[coil*n:], j.predict(coil))
	}
	num.Scale(images, 1/gain)
	return images, nil
}

// sensitivity sets dst to one coil's map in the unknowns x.
func (j *joint) sensitivity(dst, x []complex128, coil int) {
	for i, w := range j.smooth {
		dst[i] = num.Scaled(x[(1+coil)*len(dst)+i], w)
	}
	_ = j.fft.Inverse(dst, dst) // every volume has the plan's size
}

func (j *joint) mapOf(coil int) []complex128 { return j.maps[coil*len(j.volume):][:len(j.volume)] }

func (j *joint) linearise(x []complex128) {
	j.image = slices.Clone(x[:len(j.volume)])
	for coil := range j.coils {
		j.sensitivity(j.mapOf(coil), x, coil)
	}
}

// predict leaves one coil's image in the volume, and returns it.
func (j *joint) predict(coil int) []complex128 {
	for i, s := range j.mapOf(coil) {
		j.volume[i] = s * j.image[i]
	}
	return j.volume
}

// derive leaves in the volume the change in one coil's image that a change of the unknowns makes.
func (j *joint) derive(change []complex128, coil int) {
	j.sensitivity(j.volume, change, coil)
	for i, s := range j.mapOf(coil) {
		j.volume[i] = j.volume[i]*j.image[i] + s*change[i]
	}
}

// addAdjoint adds to dst the adjoint of derive, applied to the volume.
func (j *joint) addAdjoint(dst []complex128, coil int) {
	for i, s := range j.mapOf(coil) {
		dst[i] += num.Conj(s) * j.volume[i]
		j.volume[i] *= num.Conj(j.image[i])
	}
	_ = j.fft.Forward(j.volume, j.volume)
	for i, w := range j.smooth {
		dst[(1+coil)*len(j.volume)+i] += num.Scaled(j.volume[i], w)
	}
}

// descend moves x by a rough solution of the damped normal equations, by conjugate gradients.
func (j *joint) descend(ctx context.Context, x, residual linalg.Complexes, weight float64) error {
	const mostSteps = 30
	a := linalg.PlainSystem[linalg.Complexes]{Product: make([]complex128, len(x))}
	a.Multiply = func(dst, change linalg.Complexes) {
		for i, v := range change {
			dst[i] = num.Scaled(v, weight)
		}
		for coil := range j.coils {
			j.derive(change, coil)
			j.Normal(j.volume)
			j.addAdjoint(dst, coil)
		}
	}
	linalg.ConjugateGradients(ctx, a, x, residual, make([]complex128, len(x)), 0.01*residual.Dot(residual), mostSteps)
	return ctx.Err()
}
