package calibrate

import (
	"context"
	"errors"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/coils"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/inspect"
	"github.com/mrirecon/mrirecon/internal/operator"
	"github.com/mrirecon/mrirecon/internal/scan"
)

const (
	// centreSide bounds the part of k-space that calibration looks at, in a plane and in a volume.
	centreSide, centreSideInVolume = 40, 24
	// ample is the side of a calibration region that gains nothing from filling in its surroundings.
	ample = 16
)

// fromCentre estimates maps of some size from Cartesian k-space around a point. If that is not
// fully sampled, what it lacks is filled in first.
func (c *Calibrated) fromCentre(ctx context.Context, s scan.Samples, block [3]int, size grid.Size) (found *coils.Sensitivities, err error) {
	side := centreSide
	if s.Z > 1 {
		side = centreSideInVolume
	}
	centre := oneFrame(operator.Cut(s, scan.Around(block, within(s.Size, side))))
	if worthFilling(centre) {
		c.describeFilling(centre)
		if centre, err = fill(ctx, centre); err != nil {
			return nil, err
		}
	}
	// ESPIRiT treats the directions alike, so naming them in its order spares two transposes.
	axes := []array.Axis{array.Coil, array.Z, array.Y, array.X}
	found, err = coils.ESPIRiT(ctx, &scan.Array{Shape: centre.Lengths(s.Coils), Axes: axes, Data: centre.KSpace.Data},
		&array.Array[bool]{Shape: centre.Lengths(), Axes: axes[1:], Data: centre.MaskOf(0)}, coils.Options{Size: [3]int{size.Z, size.Y, size.X}})
	if err != nil {
		return nil, err
	}
	found.Maps.Axes = s.Axes(array.Set, array.Coil)
	return found, c.judgeSets(ctx, centre, found)
}

// findBlock returns the point on which to centre calibration, and notes an echo that is off the middle.
func (c *Calibrated) findBlock(in Input) [3]int {
	s := in.Samples
	if in.Block != nil {
		return [3]int{in.Block[s.Spatial[0]], in.Block[s.Spatial[1]], in.Block[s.Spatial[2]]}
	}
	if s.OffGrid() {
		return s.Middle()
	}
	centre := inspect.CentreOf(s.Space, s.KSpace, s.Operator.Mask())
	c.OffCentre = centre.Shifted()
	c.Notes, c.Warnings = centre.Remarks(s.Spatial)
	return centre.Block
}

// region returns the fully sampled box around the middle of one frame, or nil if it is too small for ESPIRiT.
func region(s scan.Samples, frame int) []int {
	sides, err := coils.CalibrationRegion(&array.Array[bool]{Shape: s.Lengths(), Axes: []array.Axis{array.Z, array.Y, array.X}, Data: s.MaskOf(frame)})
	if errors.Is(err, coils.ErrNoCalibration) {
		return nil
	}
	return sides
}
