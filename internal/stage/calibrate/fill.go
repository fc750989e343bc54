package calibrate

import (
	"context"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/fft"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/inspect"
	"github.com/mrirecon/mrirecon/internal/operator"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/masks"
)

// density returns the share of a central cube of one frame that was measured.
func density(s scan.Samples, side int) float64 {
	mask := scan.Cut(nil, s.Operator.Mask(), scan.Around(s.Middle(), within(s.Size, side)))
	return float64(masks.Count(mask)) / float64(len(mask.Data))
}

func within(size grid.Size, side int) grid.Size {
	return grid.Size{Z: min(size.Z, side), Y: min(size.Y, side), X: min(size.X, side)}
}

func adjacentLines(s scan.Samples) int {
	return inspect.AdjacentLines(s.MaskOf(0), [3]int(s.Lengths()), s.Middle())
}

// worthFilling reports whether a centre has gaps that hold ESPIRiT back, and that can be filled.
// They cannot without two adjacent lines: evenly spaced ones fit many maps equally well.
func worthFilling(centre scan.Samples) bool {
	sides := region(centre, 0)
	if sides == nil {
		return density(centre, centreSide) < 1 && adjacentLines(centre) >= 2
	}
	// A few holes can cut a large region down to a small one.
	const mostlyFull = 0.9
	share := density(centre, ample+4)
	return share >= mostlyFull && density(centre, ample) < 1
}

func (c *Calibrated) describeFilling(centre scan.Samples) {
	const fewestSafe = 6
	c.Note("the calibration region is small or has gaps, so it was filled in by fitting image and maps together")
	if lines := adjacentLines(centre); lines < fewestSafe {
		c.Warn("the scan has only %d adjacent calibration lines, so some aliasing may remain; give a reference scan with --calibration", lines)
	}
}

// fill returns the inner part of a centre, fully sampled.
func fill(ctx context.Context, centre scan.Samples) (scan.Samples, error) {
	// Unmeasured margins keep the blur of the maps from wrapping round.
	const margins = 8
	const trusted = 20
	wide, inner := centre.Size, centre.Size
	for axis, length := range []*int{&wide.Z, &wide.Y, &wide.X} {
		if *length > 1 {
			*length = fft.FastLength(*length + margins)
		}
		// What was filled in is the less certain the further out it lies.
		n, kept := centre.Lengths()[axis], []*int{&inner.Z, &inner.Y, &inner.X}[axis]
		if !scan.ConstantAlong(centre.MaskOf(0), n, scan.Stride(centre.Lengths(), axis)) {
			*kept = min(n, trusted)
		}
	}
	s := operator.Resized(centre, wide)
	completed, err := complete(ctx, s.Shape, s.KSpace.Data, s.MaskOf(0))
	if err != nil {
		return s, err
	}
	s = s.With(&scan.Array{Shape: s.KSpace.Shape, Axes: s.KSpace.Axes, Data: completed})
	s.Operator = operator.NewGrid(&array.Array[bool]{Shape: s.Lengths(1), Axes: s.Axes(array.Frame), Data: slices.Repeat([]bool{true}, s.Count())}, nil)
	return operator.Resized(s, inner), nil
}
