package coils

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/arena"
	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/progress"
)

// Options controls ESPIRiT. The zero value suits most scans.
type Options struct {
	// Sets is the number of sets of maps, 1 or 2. Zero gives a second set only if the
	// object is larger than the field of view and folds over itself, which happens only
	// in Cartesian data.
	Sets int
	// Crop zeroes the first set where its eigenvalue is lower, which is outside the object
	// for values near 0.8. Zero keeps it everywhere. A second set is always zeroed where
	// its eigenvalue is under the larger of Crop and 0.8.
	Crop float64
	// Calibration bounds each side of the calibration region. Zero means 32, or 24 in 3-D.
	Calibration int
	// Kernel is the width of the kernel, from 2 to 8. Zero means 5, or 4 in 3-D.
	// It is narrowed to a third of the calibration region.
	Kernel int
	// Size, if set, is the size of the maps along z, y and x, for Cartesian k-space that is only
	// the centre of a larger one.
	Size [3]int
}

func (o Options) validate() error {
	switch {
	case o.Sets < 0 || o.Sets > 2:
		return fmt.Errorf("cannot estimate %d sets of maps; choose 1 or 2, or 0 to decide from the data", o.Sets)
	case !(o.Crop >= 0 && o.Crop < 1):
		return fmt.Errorf("the crop threshold is %g, not from 0 to below 1", o.Crop)
	case o.Calibration != 0 && o.Calibration < minCalibration:
		return fmt.Errorf("a calibration region %d wide is too small; the least is %d", o.Calibration, minCalibration)
	case o.Kernel != 0 && (o.Kernel < 2 || o.Kernel > 8):
		return fmt.Errorf("the kernel width is %d, not from 2 to 8", o.Kernel)
	}
	return nil
}

// Sensitivities is the result of ESPIRiT.
type Sensitivities struct {
	// Maps has axes set, coil, [z,] y and x. At every pixel the sets are orthonormal over the
	// coils, but for those that are cropped to zero. Their phase is smooth, and depends on
	// neither the order of the coils nor the scale or phase of the data.
	Maps *array.Array[complex128]
	// Eigenvalues has axes set, [z,] y and x. They are near 1 where a set carries signal.
	Eigenvalues *array.Array[float64]
	// Ghosts has axes [z,] y and x, or is nil if there are none. It rises from 0 to 1 where the first set
	// has the pattern of a ghost from flow or motion, which is that of a distant, brighter place.
	// The coils cannot tell the two apart, so a solver should favour the brighter.
	Ghosts *array.Array[float64]
	// Calibration is the size of the region that was used, along [z,] y and x.
	Calibration []int
	// Noise estimates the standard deviation of one complex sample, from the smallest
	// singular values of the calibration matrix. With fewer than four coils it tends to
	// be too high. It is 0 when it cannot be had: for one coil, a calibration region too
	// small for the number of coils, or non-Cartesian data.
	Noise float64
	// Gaps is the share of the very centre of k-space that a trajectory leaves undetermined.
	// Above about 0.45 the maps are doubtful.
	Gaps float64
}

// ESPIRiT estimates coil sensitivities from the fully sampled centre of Cartesian k-space,
// which has axes coil, y and x, and optionally z. The mask is repeated along the axes that
// it lacks; if it is nil, a sample is measured unless it is zero in every coil.
// The error wraps [ErrNoCalibration] if the centre is too sparse or holds no signal.
func ESPIRiT(ctx context.Context, kspace *array.Array[complex128], mask *array.Array[bool], options Options) (*Sensitivities, error) {
	if err := options.validate(); err != nil {
		return nil, err
	}
	arranged, err := kspace.Arrange(array.Coil, array.Z, array.Y, array.X)
	if err != nil {
		return nil, fmt.Errorf("k-space: %w", err)
	}
	full := boxOf(arranged)
	measured := func(i int) bool {
		for ; i < len(arranged.Data); i += full.count() {
			if arranged.Data[i] != 0 {
				return true
			}
		}
		return false
	}
	if mask != nil {
		if mask, err = mask.Broadcast(full[:], array.Z, array.Y, array.X); err != nil {
			return nil, fmt.Errorf("mask: %w", err)
		}
		measured = func(i int) bool { return mask.Data[i] }
	}
	side := cmp.Or(options.Calibration, defaultsFor(full).calibration)
	region, err := largestBox(full, box{side, side, side}, measured)
	if err != nil {
		return nil, err
	}
	size := cmp.Or(box(options.Size), full)
	if _, err := array.Count(append(size[:], arranged.Len(array.Coil))); err != nil || size[0] > 1 && !kspace.Has(array.Z) {
		return nil, fmt.Errorf("maps cannot have the size %s", array.FormatShape(size[:]))
	}
	return estimate(ctx, centre(arranged.Data, full, region), region, size, kspace.Has(array.Z), options)
}

type defaults struct{ calibration, kernel, intervals int }

func defaultsFor(full box) defaults {
	if min(full[0], full[1], full[2]) > 1 {
		return defaults{24, 4, 20}
	}
	return defaults{32, 5, 28}
}

// maxRows bounds the rows of the calibration matrix, whose cube is the cost of inverting
// it. Large arrays are calibrated on their strongest principal components.
const maxRows = 768

// estimate runs ESPIRiT on a calibration region, for an image of size full.
func estimate(ctx context.Context, data []complex128, region, full box, volume bool, options Options) (*Sensitivities, error) {
	coils := len(data) / region.count()
	data, scale, err := linalg.Normalised(data)
	if err != nil {
		return nil, fmt.Errorf("k-space: %w", err)
	}
	if scale == 0 {
		return nil, fmt.Errorf("%w: the centre of k-space is zero", ErrNoCalibration)
	}
	c, grid := &calibration{region: region, space: arena.From(ctx)}, lattice{}
	for a, side := range region {
		c.width[a] = min(cmp.Or(options.Kernel, defaultsFor(full).kernel), max((side+1)/3, min((side+1)/2, 2)))
		grid[a] = newRuler(full[a], defaultsFor(full).intervals)
	}
	c.taps = ellipsoid(c.width)
	power, rows := linalg.Covariance(data, coils).Eigen()
	c.channels = min(linalg.Rank(power), max(maxRows/len(c.taps), 4))
	if options.Sets > c.channels {
		return nil, fmt.Errorf("%d sets of maps need as many independent coils, and there is %d", options.Sets, c.channels)
	}
	principal := rows.Top(c.channels)
	c.data = arena.Make[complex128](c.space, c.channels*region.count())
	principal.Mix(c.data, data, region.count())

	// The steps are the null space, its eigenvectors, and their interpolation.
	const steps = 3
	if err := progress.Report(ctx, 0, steps); err != nil {
		return nil, err
	}
	coefficients, variance, err := c.nullSpace(ctx)
	if err := cmp.Or(err, progress.Report(ctx, 1, steps)); err != nil {
		return nil, err
	}
	f, err := newField(ctx, grid, c, coefficients)
	if err := cmp.Or(err, progress.Report(ctx, 2, steps)); err != nil {
		return nil, err
	}
	blurred, folded, err := f.survey(ctx, c)
	if err != nil {
		return nil, err
	}
	sets := max(options.Sets, 1)
	if options.Sets == 0 && folded {
		sets = 2
	}
	s := &Sensitivities{Calibration: region.shape(volume)}
	if c.channels > 1 {
		s.Noise = math.Sqrt(variance) * scale
	}
	shape, axes := full.shape(volume), spatialAxes(volume)
	count, err := array.Count(append([]int{sets, coils}, shape...))
	if err != nil {
		return nil, err
	}
	s.Maps = &array.Array[complex128]{Shape: append([]int{sets, coils}, shape...), Axes: append([]array.Axis{array.Set, array.Coil}, axes...), Data: arena.Make[complex128](c.space, count)}
	s.Eigenvalues = &array.Array[float64]{Shape: append([]int{sets}, shape...), Axes: append([]array.Axis{array.Set}, axes...), Data: arena.Make[float64](c.space, count/coils)}
	err = grid.interpolate(ctx, f.inCoils(c.space, principal.Adjoint(), sets), sets*coils+1, func(start int, row pixelRow) {
		s.storeRow(start, row, options.Crop)
	})
	if err == nil {
		s.Ghosts, err = f.ghostImage(ctx, blurred, full, volume)
	}
	if err := cmp.Or(err, progress.Report(ctx, steps, steps)); err != nil {
		return nil, err
	}
	return s, nil
}

// storeRow makes a row of interpolated vectors orthonormal again, crops them and stores
// them from pixel start on. The row is laid out as by field.inCoils.
func (s *Sensitivities) storeRow(start int, row pixelRow, crop float64) {
	sets, coils := s.Maps.Shape[0], s.Maps.Shape[1]
	pixels := len(s.Eigenvalues.Data) / sets
	first, second := row.entry(sets * coils)
	for set, values := range [][]float64{first, second}[:sets] {
		for x, v := range values[:row.width] {
			s.Eigenvalues.Data[set*pixels+start+x] = min(max(v, 0), 1)
		}
	}
	row.orthonormalise(sets, coils)
	for set, least := range []float64{crop, max(crop, 0.8)}[:sets] {
		gains := first
		for x, v := range s.Eigenvalues.Data[set*pixels+start:][:row.width] {
			if gains[x] = 1; v < least {
				gains[x] = 0
			}
		}
		for i := set * coils; i < (set+1)*coils; i++ {
			row.store(s.Maps.Data[i*pixels+start:], i, gains)
		}
	}
}
