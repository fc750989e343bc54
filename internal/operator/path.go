package operator

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/fourier"
	"github.com/mrirecon/mrirecon/internal/inspect"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/pool"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Path is the sampling of points off the grid. It serves one call at a time.
type Path struct {
	course scan.Course
	frames int
	// transforms has an entry for each frame of the course, once they have been needed.
	transforms []*fourier.NUFFT[complex128]
}

// NewPath returns the sampling of a course, for a scan of so many frames.
func NewPath(course scan.Course, frames int) *Path { return &Path{course: course, frames: frames} }

// plan makes the transforms, unless that has been done.
func (p *Path) plan(ctx context.Context, s scan.Shape) error {
	options := fourier.NUFFTOptions{Accuracy: 1e-6, Threads: max(s.Threads, 1)}
	if p.course.Z != nil {
		options.Accuracy = 1e-5 // the cost grows as the cube of the digits
	}
	for len(p.transforms) < p.course.Frames() && ctx.Err() == nil {
		points := p.course.Frame(len(p.transforms))
		transform, err := fourier.NewNUFFT3D[complex128](points.XY, points.Z, s.Z, s.Y, s.X, options)
		if err != nil {
			return fmt.Errorf("the trajectory: %w", err)
		}
		p.transforms = append(p.transforms, transform)
	}
	return ctx.Err()
}

// Mask implements [scan.Sampling].
func (p *Path) Mask() *array.Array[bool] { return nil }

// Course implements [scan.Sampling].
func (p *Path) Course() *scan.Course { return &p.course }

// Measured implements [scan.Sampling].
func (p *Path) Measured() int {
	count := len(p.course.XY)
	for _, w := range p.course.Weights {
		if w == 0 {
			count--
		}
	}
	return count * p.frames / p.course.Frames()
}

// Weight implements [scan.Sampling].
func (p *Path) Weight(frame, i int) float64 {
	if p.course.Weights == nil {
		return 1
	}
	return p.course.Weights[(frame*p.course.PerFrame+i)%len(p.course.Weights)]
}

// Radii implements [scan.Sampling].
func (p *Path) Radii(before []float64, _ scan.Shape, frame int) []float64 {
	points, radii := p.course.Frame(frame), slices.Grow(before[:0], p.course.PerFrame)[:p.course.PerFrame]
	for i := range radii {
		k := points.At(i)
		if radii[i] = -1; points.Weight(i) >= scan.Trusted {
			radii[i] = k[0]*k[0] + k[1]*k[1] + k[2]*k[2]
		}
	}
	return radii
}

// Spikes implements [scan.Sampling].
func (p *Path) Spikes(s scan.Samples, frame int) []int {
	return inspect.SpikesAlong(s.Power(frame), s.Radii(frame), s.KSpace.Shape[3])
}

// Without implements [scan.Sampling]. Readouts are oversampled, so its neighbours stand in for a spike.
func (p *Path) Without(s scan.Samples, spikes [][]int) scan.Samples {
	s.KSpace = s.KSpace.Clone()
	for volume := range s.Volumes() {
		samples := s.Of(volume)
		for _, at := range spikes[volume/s.Coils] {
			samples[at] = num.Scaled(samples[at-1]+samples[at+1], 0.5)
		}
	}
	return s
}

// Forward implements [scan.Operator].
func (p *Path) Forward(ctx context.Context, s scan.Shape, images []complex128, visit func(int, []complex128)) error {
	if err := p.plan(ctx, s); err != nil {
		return err
	}
	samples, n := make([]complex128, p.course.PerFrame), s.Count()
	for volume := range s.Frames * s.Coils {
		if err := cmp.Or(p.transforms[volume/s.Coils%len(p.transforms)].Forward(samples, images[volume*n:][:n]), ctx.Err()); err != nil {
			return err
		}
		for i, w := range p.course.Frame(volume / s.Coils).Weights {
			if w == 0 {
				samples[i] = 0
			}
		}
		visit(volume, samples)
	}
	return nil
}

// Adjoint implements [scan.Operator].
func (p *Path) Adjoint(ctx context.Context, s scan.Samples) ([]complex128, error) {
	return p.adjoint(ctx, s, p.solverWeights())
}

// solverWeights returns the weight of each point of the course in the misfit, or nil.
func (p *Path) solverWeights() []float64 {
	if p.course.Discounts == nil {
		return p.course.Weights
	}
	weights := slices.Clone(p.course.Discounts)
	for i := range weights {
		weights[i] *= p.course.Weight(i)
	}
	return weights
}

func (p *Path) adjoint(ctx context.Context, s scan.Samples, weights []float64) ([]complex128, error) {
	if err := p.plan(ctx, s.Shape); err != nil {
		return nil, err
	}
	n := s.Count()
	images, samples := make([]complex128, s.Volumes()*n), make([]complex128, p.course.PerFrame)
	for volume := range s.Volumes() {
		frame := volume / s.Coils % len(p.transforms)
		for i, v := range s.Of(volume) {
			if samples[i] = v; weights != nil {
				samples[i] = num.Scaled(v, weights[frame*len(samples)+i])
			}
		}
		if err := cmp.Or(p.transforms[frame].Adjoint(images[volume*n:][:n], samples), ctx.Err()); err != nil {
			return nil, err
		}
	}
	return images, nil
}

// ZeroFilled implements [scan.Sampling], by gridding.
func (p *Path) ZeroFilled(ctx context.Context, s scan.Samples) ([]complex128, error) {
	var densities []float64
	for frame := range p.course.Frames() {
		density, err := p.course.Frame(frame).Density(ctx, s.Size)
		if err != nil {
			return nil, err
		}
		densities = append(densities, density...)
	}
	return p.adjoint(ctx, s, densities)
}

// Normal implements [scan.Operator], as a convolution on a larger grid.
func (p *Path) Normal(ctx context.Context, s scan.Samples) (*scan.Normal, error) {
	if err := p.plan(ctx, s.Shape); err != nil {
		return nil, err
	}
	n := &scan.Normal{Shape: s.Shape, Padded: scan.ToeplitzSize(p.transforms[0])}
	err := pool.Together(max(s.Threads, 1), func() (err error) {
		n.Rough, err = p.ZeroFilled(ctx, s)
		return err
	}, func() error { return p.findToeplitz(ctx, n) })
	if n.Start = n.Rough; err == nil {
		n.Adjoint, err = p.Adjoint(ctx, s)
	}
	return whole(n, err)
}

func (p *Path) findToeplitz(ctx context.Context, n *scan.Normal) error {
	weighted := scan.Course{Points: scan.Points{XY: p.course.XY, Weights: p.solverWeights()}, PerFrame: p.course.PerFrame}
	for frame, transform := range p.transforms {
		if scan.ToeplitzSize(transform) != n.Padded {
			return errors.New("the trajectory lies on the grid along an axis in some frames and off it in others; reconstruct them apart")
		}
		spectrum, err := transform.Toeplitz(weighted.Frame(frame).Weights)
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		if frame > 0 {
			spectrum = append(n.Toeplitz, spectrum...)
		}
		n.Toeplitz = spectrum
	}
	return nil
}

// Memory implements [scan.Operator].
func (p *Path) Memory(s scan.Shape) (*scan.Normal, int64) {
	volumes := 2*s.Frames + 16
	if s.Z > 1 {
		volumes += 2 * s.Frames // the spectra are twice as large
	}
	return &scan.Normal{Shape: s, Toeplitz: []float64{}}, scan.ComplexBytes * int64(s.Count()) * int64(volumes)
}
