package operator

import (
	"cmp"
	"context"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/fourier"
	"github.com/mrirecon/mrirecon/internal/engine/arena"
	"github.com/mrirecon/mrirecon/internal/inspect"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/masks"
)

// Grid is the sampling of Cartesian k-space, which is zero outside its mask.
type Grid struct {
	mask *array.Array[bool]
	// weights, if set, has the shape of the mask, and says how much each measured sample counts.
	weights *array.Array[float64]
}

// NewGrid returns the sampling of a mask, which has the axis frame and then the scan's spatial axes.
// The weights may be nil.
func NewGrid(mask *array.Array[bool], weights *array.Array[float64]) *Grid {
	return &Grid{mask, weights}
}

// Mask implements [scan.Sampling].
func (g *Grid) Mask() *array.Array[bool] { return g.mask }

// Course implements [scan.Sampling].
func (g *Grid) Course() *scan.Course { return nil }

// Measured implements [scan.Sampling].
func (g *Grid) Measured() int { return masks.Count(g.mask) }

func (g *Grid) count() int { return g.mask.Shape[1] * g.mask.Shape[2] * g.mask.Shape[3] }

func (g *Grid) maskOf(frame int) []bool { return g.mask.Data[frame*g.count():][:g.count()] }

func (g *Grid) transform() (*fourier.Plan[complex128], error) {
	return scan.Transform([3]int(g.mask.Shape[1:]))
}

// Weight implements [scan.Sampling].
func (g *Grid) Weight(frame, i int) float64 {
	switch at := frame*g.count() + i; {
	case !g.mask.Data[at]:
		return 0
	case g.weights != nil:
		return g.weights.Data[at]
	}
	return 1
}

// Radii implements [scan.Sampling].
func (g *Grid) Radii(before []float64, s scan.Shape, frame int) []float64 {
	if before != nil && frame > 0 && slices.Equal(g.maskOf(frame), g.maskOf(frame-1)) {
		return before
	}
	if before != nil {
		s.Space = nil // an arena would keep those of every frame
	}
	radii := s.SquaredRadii()
	for i, sampled := range g.maskOf(frame) {
		if !sampled {
			radii[i] = -1
		}
	}
	return radii
}

// Spikes implements [scan.Sampling].
func (g *Grid) Spikes(s scan.Samples, frame int) []int {
	return inspect.Spikes(s.Power(frame), g.maskOf(frame), [3]int(s.Lengths()))
}

// Without implements [scan.Sampling]. The spikes become unmeasured.
func (g *Grid) Without(s scan.Samples, spikes [][]int) scan.Samples {
	mended := NewGrid(g.mask.Clone(), g.weights)
	s.KSpace, s.Operator = s.KSpace.Clone(), mended
	for volume := range s.Volumes() {
		for _, at := range spikes[volume/s.Coils] {
			s.Of(volume)[at], mended.maskOf(volume / s.Coils)[at] = 0, false
		}
	}
	return s
}

// Forward implements [scan.Operator].
func (g *Grid) Forward(ctx context.Context, s scan.Shape, images []complex128, visit func(int, []complex128)) error {
	plan, err := g.transform()
	spectrum := make([]complex128, s.Count())
	for volume := 0; err == nil && volume < s.Frames*s.Coils; volume++ {
		if err := cmp.Or(ctx.Err(), plan.Forward(spectrum, images[volume*len(spectrum):][:len(spectrum)])); err != nil {
			return err
		}
		for i, sampled := range g.maskOf(volume / s.Coils) {
			if !sampled {
				spectrum[i] = 0
			}
		}
		visit(volume, spectrum)
	}
	return err
}

// Adjoint implements [scan.Operator].
func (g *Grid) Adjoint(ctx context.Context, s scan.Samples) ([]complex128, error) {
	return g.ZeroFilled(ctx, g.weighted(s))
}

// weighted returns the samples times their weights.
func (g *Grid) weighted(s scan.Samples) scan.Samples {
	if g.weights != nil {
		s.KSpace = s.KSpace.Clone()
		for i, v := range s.KSpace.Data {
			s.KSpace.Data[i] = num.Scaled(v, g.Weight(i/s.Count()/s.Coils, i%s.Count()))
		}
	}
	return s
}

// ZeroFilled implements [scan.Sampling].
func (g *Grid) ZeroFilled(ctx context.Context, s scan.Samples) ([]complex128, error) {
	images := arena.Make[complex128](s.Space, len(s.KSpace.Data))
	return whole(images, g.invert(ctx, s.Shape, images, s.KSpace.Data))
}

// invert takes volumes of k-space to images, which may be in their place.
func (g *Grid) invert(ctx context.Context, s scan.Shape, images, kspace []complex128) error {
	plan, err := g.transform()
	if err != nil {
		return err
	}
	n := s.Count()
	return each(ctx, s, len(images)/n, func(volume int) error { return plan.Inverse(images[volume*n:][:n], kspace[volume*n:][:n]) })
}

// Normal implements [scan.Operator]. The solver weighs the adjoint itself.
func (g *Grid) Normal(ctx context.Context, s scan.Samples) (*scan.Normal, error) {
	images, err := g.ZeroFilled(ctx, s)
	n := &scan.Normal{Shape: s.Shape, Adjoint: images, Rough: images, Start: images, Masks: g.mask.Data}
	alike := scan.ConstantAlong(g.mask.Data, s.Frames, s.Count())
	if g.weights != nil {
		n.Weights = g.weights.Data
	} else if alike {
		n.Masks = g.maskOf(0)
	}
	if alike || err != nil {
		return whole(n, err)
	}
	n.Start = g.borrowed(s)
	return whole(n, g.invert(ctx, s.Shape, n.Start, n.Start))
}

// borrowed returns k-space in which each frame has what it lacks from the mean of the others.
func (g *Grid) borrowed(s scan.Samples) []complex128 {
	n := s.Count()
	mean, counts := arena.Make[complex128](s.Space, s.Coils*n), make([]float64, n)
	for i, sampled := range g.mask.Data {
		if sampled {
			counts[i%n]++
		}
	}
	for volume := range s.Volumes() {
		sum := mean[volume%s.Coils*n:]
		for i, v := range s.Of(volume) {
			sum[i] += num.Scaled(v, 1/max(counts[i], 1))
		}
	}
	filled := arena.Clone(s.Space, s.KSpace.Data)
	for volume := range s.Volumes() {
		for i, sampled := range g.maskOf(volume / s.Coils) {
			if !sampled {
				filled[volume*n+i] = mean[volume%s.Coils*n+i]
			}
		}
	}
	return filled
}

// Memory implements [scan.Operator].
func (g *Grid) Memory(s scan.Shape) (*scan.Normal, int64) {
	return &scan.Normal{Shape: s, Masks: []bool{}}, 0
}
