package calibrate

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/coils"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Convention says what phase an image has beside its coil images. Estimated maps leave that open at every
// pixel, and settle it by how the coils were mixed, which follows each scan's own noise. A Convention
// comes from a reference scan alone, so all scans that share one can be compared.
type Convention struct {
	// Shape is a coarse grid, with the user's coils.
	scan.Shape
	// Maps has one set, and CoilImages are those of the reference scan.
	Maps       scan.Maps
	CoilImages []complex128
}

// NewConvention takes a reference scan in the user's coils. It returns nil if that gives no maps.
func NewConvention(ctx context.Context, reference *scan.Array, of scan.Shape) (*Convention, error) {
	// These maps need only be smooth and resemble the true ones, so they are made cheaply.
	const side, mostChannels = 24, 6
	values, _, err := linalg.Normalised(reference.Data)
	if err != nil {
		return nil, err
	}
	reference = &scan.Array{Shape: reference.Shape, Axes: reference.Axes, Data: values}
	c := &Convention{Shape: scan.Shape{Size: within(of.Size, side), Frames: 1, Coils: reference.Len(array.Coil), Spatial: of.Spatial, Threads: 1}}
	_, components := linalg.Covariance(values, c.Coils).Eigen()
	strongest, channels := components.Top(min(c.Coils, mostChannels)), c.Shape
	channels.Coils = strongest.Rows
	var found Calibrated
	err = found.fromReference(ctx, channels, strongest.MixCoils(nil, reference))
	if errors.Is(err, coils.ErrNoCalibration) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	c.Maps.Values = strongest.Adjoint().MixCoils(nil, scan.Window(found.Maps.Values, 0, 0, 1))
	middle := make([]complex128, c.Coils)
	linalg.BLAS.Zcopy(c.Coils, c.Maps.Values.Data[(c.Z/2*c.Y+c.Y/2)*c.X+c.X/2:], c.Count(), middle, 1)
	linalg.BLAS.Zscal(len(c.Maps.Values.Data), linalg.CanonicalPhase(middle), c.Maps.Values.Data, 1)

	whole := scan.Shape{Size: grid.Size{Z: reference.Shape[1], Y: reference.Shape[2], X: reference.Shape[3]}}
	c.CoilImages = scan.Cut(nil, reference, scan.Around(whole.Middle(), c.Size)).Data
	plan, err := scan.Transform([3]int(c.Lengths()))
	for at := 0; err == nil && at < len(c.CoilImages); at += c.Count() {
		err = plan.Inverse(c.CoilImages[at:][:c.Count()], c.CoilImages[at:][:c.Count()])
	}
	return c, err
}

// Impose turns the first set of some maps, in place, so that it has the convention's phase. The maps
// are on the grid of a shape, and in channels that a matrix takes to the coils, unless that is zero.
func (c *Convention) Impose(maps scan.Maps, s scan.Shape, toCoils linalg.Matrix) {
	wanted := c.Maps.Values
	if toCoils.Data != nil {
		wanted = toCoils.Adjoint().MixCoils(nil, wanted)
	}
	s.Space = nil // an arena would keep every channel
	n, overlaps := s.Count(), make([]complex128, s.Count())
	for channel := range s.Coils {
		for i, v := range scan.Stretched(scan.Window(wanted, 1, channel, 1), s).Data {
			overlaps[i] += v * num.Conj(maps.Values.Data[channel*n+i])
		}
	}
	for i, v := range overlaps {
		if overlaps[i] = 1; num.Power(v) > 0 {
			overlaps[i] = num.Scaled(v, 1/math.Sqrt(num.Power(v)))
		}
	}
	for channel := range slices.Chunk(maps.Values.Data[:s.Coils*n], n) {
		cmplxs.Mul(channel, overlaps)
	}
}
