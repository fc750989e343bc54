package coils

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/fourier"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/gridfit"
	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// ESPIRiTNonCartesian estimates coil sensitivities for an image of the given height and width
// from samples off the grid. It fits the centre of Cartesian k-space to them, 24 samples wide
// by default, and runs [ESPIRiT] on that. Nonlinear inversion fills any gaps.
//
// The k-space has axes coil and sample, and may have shot and frame; frames are pooled.
// The trajectory holds kx + i·ky in cycles per pixel, and is repeated along the axes that it
// lacks. The error wraps [ErrNoCalibration] if it leaves the centre too sparse.
func ESPIRiTNonCartesian(ctx context.Context, kspace, trajectory *array.Array[complex128], height, width int, options Options) (*Sensitivities, error) {
	if err := kspace.Validate(); err != nil {
		return nil, fmt.Errorf("k-space: %w", err)
	}
	points, err := trajectory.Broadcast([]int{kspace.Len(array.Frame), kspace.Len(array.Shot), kspace.Len(array.Sample)}, array.Frame, array.Shot, array.Sample)
	if err != nil {
		return nil, fmt.Errorf("trajectory: %w", err)
	}
	return ESPIRiTAlong(ctx, kspace, Path{XY: points.Data}, [3]int{1, height, width}, options)
}

// Path places the samples of a coil, by frame, shot and sample. It may have one frame for all.
type Path struct {
	// XY holds kx + i·ky in cycles per pixel, and Z holds kz or is nil.
	XY []complex128
	Z  []float64
	// Weights, if set, is about 1 for a sound sample and 0 for one to leave out.
	Weights []float64
}

// ESPIRiTAlong is [ESPIRiTNonCartesian] for an image or a volume of the given depth, height and width.
func ESPIRiTAlong(ctx context.Context, kspace *array.Array[complex128], path Path, size [3]int, options Options) (*Sensitivities, error) {
	if err := options.validate(); err != nil {
		return nil, err
	}
	kspace, err := kspace.Arrange(array.Frame, array.Coil, array.Shot, array.Sample)
	if err != nil {
		return nil, fmt.Errorf("k-space: %w", err)
	}
	frames, coils, perFrame, n := kspace.Shape[0], kspace.Shape[1], kspace.Shape[2]*kspace.Shape[3], len(path.XY)
	if n != perFrame && n != frames*perFrame || path.Z != nil && len(path.Z) != n || path.Weights != nil && len(path.Weights) != n {
		return nil, fmt.Errorf("the path needs a point for each of the %d samples of a coil", frames*perFrame)
	}
	if _, err := array.Count(size[:]); err != nil {
		return nil, fmt.Errorf("image: %w", err)
	}
	full, side := box(size), cmp.Or(options.Calibration, 24)
	if path.Z != nil {
		side = cmp.Or(options.Calibration, 16)
	}
	// The fit is poorest at its edge, so the samples reach further than the region that is used,
	// and the grid further still.
	var small, region box
	var zoom, reach [3]float64
	for a, length := range full {
		small[a], region[a] = min((side*5/3+1)&^1, length), min(side, length)
		zoom[a], reach[a] = float64(length)/float64(small[a]), float64(length)/float64(min(side*4/3, small[a]))
	}
	inside, err := within(scan.Points(path), reach)
	if err != nil {
		return nil, err
	}
	perPath := len(inside)
	inside = slices.Repeat(inside, frames*perFrame/n)
	samples := make([]complex128, 0, coils*len(inside))
	for c := range coils {
		for j, i := range inside {
			i += j / perPath * n
			samples = append(samples, kspace.Data[(i/perFrame*coils+c)*perFrame+i%perFrame])
		}
	}
	if samples, _, err = linalg.Normalised(samples); err != nil {
		return nil, fmt.Errorf("k-space: %w", err)
	}
	points := scan.Points(path).Select(inside, zoom)
	const ridge = 1e-4
	fit, err := gridfit.New(ctx, points, grid.Size{Z: small[0], Y: small[1], X: small[2]}, ridge)
	if err != nil {
		return nil, err
	}
	covered := coverage(points, fit.Weights, small, minCalibration)
	if covered < 0.4 {
		return nil, fmt.Errorf("%w: the trajectory covers only %.0f%% of the centre of k-space", ErrNoCalibration, 100*covered)
	}
	gridded, err := onGrid(ctx, fit, samples, coverage(points, fit.Weights, small, side) < 0.9)
	if err != nil {
		return nil, err
	}
	options.Sets = max(options.Sets, 1)
	s, err := estimate(ctx, centre(gridded, small, region), region, full, path.Z != nil, options)
	if err != nil {
		return nil, err
	}
	s.Noise, s.Gaps = 0, max(1-covered, 0) // fitting has coloured the noise
	s.Ghosts = nil                         // along a trajectory, motion leaves streaks, which fall on no one place
	return s, nil
}

// onGrid returns each coil's Cartesian k-space. Where the samples leave gaps, each coil on its
// own would have aliasing, from which the maps cannot recover, so the coils are fitted jointly.
func onGrid(ctx context.Context, fit *gridfit.Fit, samples []complex128, gaps bool) (kspace []complex128, err error) {
	n, count, steps := fit.Size.Count(), len(fit.Weights), 15
	if kspace = make([]complex128, len(samples)/count*n); gaps {
		if kspace, err = fit.Jointly(ctx, samples); err != nil {
			return nil, err
		}
		steps = 3
	}
	plan, err := fourier.NewPlan[complex128](fit.Size.Z, fit.Size.Y, fit.Size.X)
	for c := 0; err == nil && c < len(samples)/count; c++ {
		image := kspace[c*n:][:n]
		err = cmp.Or(ctx.Err(), fit.Refine(image, samples[c*count:][:count], steps), plan.Forward(image, image))
	}
	return kspace, err
}

// within returns the measured points that stay within ±0.5 when they are zoomed.
func within(points scan.Points, zoom [3]float64) (inside []int, err error) {
	for i := range points.XY {
		k := points.At(i)
		if !(max(math.Abs(k[0]), math.Abs(k[1]), math.Abs(k[2])) <= 1) {
			return nil, fmt.Errorf("trajectory point %d is %v; give cycles per pixel, within ±0.5", i, points.XY[i])
		}
		if points.Weight(i) > 0 && max(math.Abs(k[0])*zoom[0], math.Abs(k[1])*zoom[1], math.Abs(k[2])*zoom[2]) <= 0.5 {
			inside = append(inside, i)
		}
	}
	if len(inside) == 0 {
		return nil, fmt.Errorf("%w: the trajectory misses the centre of k-space", ErrNoCalibration)
	}
	return inside, nil
}

// coverage returns the share of a central region that the samples determine.
// Density weights are areas that level off across gaps, so their sum measures that.
func coverage(points scan.Points, density []float64, size box, width int) (share float64) {
	for i, area := range density {
		for a, k := range points.At(i) {
			if side := float64(min(width, size[a])); size[a] > width {
				area *= min(max((side+1)/2-math.Abs(k)*float64(size[a]), 0), 1) / side
			} else {
				area /= side
			}
		}
		share += area
	}
	return share
}
