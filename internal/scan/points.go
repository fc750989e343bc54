package scan

import (
	"context"
	"fmt"
	"math"

	"github.com/mrirecon/mrirecon/fourier"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
)

// Points are places off the grid, in cycles per pixel.
type Points struct {
	// XY holds kx + i·ky, and Z is nil in a plane.
	XY []complex128
	Z  []float64
	// Weights says how much each sample counts: about 1, or 0 if it was not measured. Nil means 1.
	Weights []float64
}

// At returns the z, y and x of a point.
func (p Points) At(i int) [3]float64 {
	if p.Z == nil {
		return [3]float64{0, imag(p.XY[i]), real(p.XY[i])}
	}
	return [3]float64{p.Z[i], imag(p.XY[i]), real(p.XY[i])}
}

// Check reports a point that is far outside k-space.
func (p Points) Check() error {
	for i, xy := range p.XY {
		if k := p.At(i); !(math.Abs(k[0]) <= 1) {
			return fmt.Errorf("trajectory point %d has a kz of %g; give cycles per pixel, within ±0.5", i, k[0])
		} else if !(max(math.Abs(k[1]), math.Abs(k[2])) <= 1) {
			return fmt.Errorf("trajectory point %d is %v; give cycles per pixel, within ±0.5", i, xy)
		}
	}
	return nil
}

// Weight returns how much a sample counts.
func (p Points) Weight(i int) float64 {
	if p.Weights == nil {
		return 1
	}
	return p.Weights[i]
}

// Part returns count points from the first on.
func (p Points) Part(first, count int) Points {
	p.XY = p.XY[first:][:count]
	if p.Z != nil {
		p.Z = p.Z[first:][:count]
	}
	if p.Weights != nil {
		p.Weights = p.Weights[first:][:count]
	}
	return p
}

// Select returns a copy of some points, with each coordinate times a factor.
func (p Points) Select(indices []int, factors [3]float64) (out Points) {
	for _, i := range indices {
		k := p.At(i)
		out.XY = append(out.XY, complex(k[2]*factors[2], k[1]*factors[1]))
		if p.Z != nil {
			out.Z = append(out.Z, k[0]*factors[0])
		}
		if p.Weights != nil {
			out.Weights = append(out.Weights, p.Weights[i])
		}
	}
	return out
}

// Density returns the weights of gridding. It leaves out samples that count for far less than
// the area which they stand for, so it suits weights that reject samples and weights that are
// themselves a density compensation.
func (p Points) Density(ctx context.Context, size grid.Size) ([]float64, error) {
	if p.Weights == nil {
		return fourier.DensityWeightsContext(ctx, p.XY, p.Z, size.Z, size.Y, size.X)
	}
	const negligible = 0.01
	density := make([]float64, len(p.XY))
	for pass, before := 0, 0; pass < 2; pass++ {
		var kept []int
		for i, w := range p.Weights {
			if w > negligible*density[i] {
				kept = append(kept, i)
			}
		}
		if len(kept) == before || len(kept) == 0 {
			break
		}
		part := p.Select(kept, [3]float64{1, 1, 1})
		found, err := fourier.DensityWeightsContext(ctx, part.XY, part.Z, size.Z, size.Y, size.X)
		if err != nil {
			return nil, err
		}
		clear(density)
		for j, i := range kept {
			density[i] = found[j]
		}
		before = len(kept)
	}
	return density, nil
}

// Course is the points of a scan, by frame, shot and sample. It has one frame if all are alike.
type Course struct {
	Points
	PerFrame int
	// Discounts, if set, multiply the weights in the solver's misfit, and nowhere else.
	Discounts []float64
}

// Frames counts the frames that have points of their own.
func (c Course) Frames() int { return len(c.XY) / c.PerFrame }

// Frame returns the points of any of the scan's frames.
func (c Course) Frame(frame int) Points { return c.Part(frame%c.Frames()*c.PerFrame, c.PerFrame) }

// ToeplitzSize returns the size of the grid of a transform's Toeplitz spectrum.
func ToeplitzSize(transform *fourier.NUFFT[complex128]) grid.Size {
	shape := append([]int{1}, transform.ToeplitzShape()...)
	shape = shape[len(shape)-3:]
	return grid.Size{Z: shape[0], Y: shape[1], X: shape[2]}
}
