// Package gridfit fits small images to samples off the grid, by least squares. That is how the
// centre of a non-Cartesian k-space is examined before there are coil maps.
package gridfit

import (
	"cmp"
	"context"
	"slices"

	"github.com/mrirecon/mrirecon/fourier"
	"github.com/mrirecon/mrirecon/internal/engine/fft"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/nlinv"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Fit is the least-squares problem of some points. It serves one goroutine.
type Fit struct {
	Size grid.Size
	// Weights are those of gridding, which make the problem well conditioned.
	Weights []float64

	nufft  *fourier.NUFFT[complex128]
	normal linalg.PlainSystem[*grid.Field[float64]]

	image, residual, direction *grid.Field[float64]
}

// New prepares the fit of an image of the given size. The ridge keeps noise out of the gaps
// between the points.
func New(ctx context.Context, points scan.Points, size grid.Size, ridge float64) (f *Fit, err error) {
	f = &Fit{Size: size}
	var errs [2]error
	f.Weights, errs[0] = points.Density(ctx, size)
	f.nufft, errs[1] = fourier.NewNUFFT3D[complex128](points.XY, points.Z, size.Z, size.Y, size.X, fourier.NUFFTOptions{Accuracy: 1e-5, Threads: 1})
	if err := cmp.Or(errs[:]...); err != nil {
		return nil, err
	}
	spectrum, err := f.nufft.Toeplitz(f.Weights)
	if err != nil {
		return nil, err
	}
	layout, big := grid.Layout{Size: size, Images: 1, Parts: 2}, scan.ToeplitzSize(f.nufft)
	convolver := fft.NewConvolver[float64](fft.Geometry{Image: layout, Padded: big}, nil)
	table := convolver.Table(func(z, y, x int) float64 { return (spectrum[(z*big.Y+y)*big.X+x] + ridge) / convolver.Gain() })
	filter := fft.Multiplier(func(int) []float64 { return table })
	f.normal.Multiply = func(dst, v *grid.Field[float64]) { convolver.Apply(dst, v, filter) }
	for _, field := range []**grid.Field[float64]{&f.image, &f.residual, &f.direction, &f.normal.Product} {
		*field = grid.New[float64](layout)
	}
	return f, nil
}

// adjoint returns the gridding of one coil's samples.
func (f *Fit) adjoint(samples []complex128) ([]complex128, error) {
	weighted, image := slices.Clone(samples), make([]complex128, f.Size.Count())
	for i, w := range f.Weights {
		weighted[i] = num.Scaled(samples[i], w)
	}
	return image, f.nufft.Adjoint(image, weighted)
}

// Image returns the fit to one coil's samples after so many steps of conjugate gradients.
func (f *Fit) Image(samples []complex128, steps int) ([]complex128, error) {
	adjoint, err := f.adjoint(samples)
	if err != nil {
		return nil, err
	}
	clear(f.image.Data)
	f.residual.Load(adjoint, 1)
	linalg.ConjugateGradients(context.Background(), f.normal, f.image, f.residual, f.direction, 1e-12*f.residual.Dot(f.residual), steps)
	return f.image.Values(), nil
}

// Samples returns the transform of an image at the points.
func (f *Fit) Samples(image []complex128) ([]complex128, error) {
	samples := make([]complex128, len(f.Weights))
	return samples, f.nufft.Forward(samples, image)
}

// Jointly returns a fit to the samples of each of some coils, in which the coils see one image
// through smooth sensitivities. That bridges gaps which a coil cannot on its own.
func (f *Fit) Jointly(ctx context.Context, samples []complex128) ([]complex128, error) {
	problem := nlinv.Problem{Size: f.Size, Steps: 14, Width: 3.35, Normal: func(image []complex128) {
		f.image.Load(image, 1)
		f.normal.Multiply(f.residual, f.image)
		copy(image, f.residual.Values())
	}}
	for coil := range slices.Chunk(samples, len(f.Weights)) {
		adjoint, err := f.adjoint(coil)
		if err != nil {
			return nil, err
		}
		problem.Adjoints = append(problem.Adjoints, adjoint...)
		for i, w := range f.Weights {
			problem.Energy += w * num.Power(coil[i])
		}
	}
	return problem.CoilImages(ctx)
}

// Refine adds to an image the fit to what it leaves of one coil's samples.
func (f *Fit) Refine(image, samples []complex128, steps int) error {
	left, err := f.Samples(image)
	if err != nil {
		return err
	}
	for i, v := range samples {
		left[i] = v - left[i]
	}
	change, err := f.Image(left, steps)
	for i, v := range change {
		image[i] += v
	}
	return err
}
