// Package calibrate is the third stage of a reconstruction. It finds the maps that link the
// image to the coils, and the image's smooth phase.
package calibrate

import (
	"context"
	"errors"

	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/inspect"
	"github.com/mrirecon/mrirecon/internal/operator"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/coils"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Input is the samples, with what the user gave beside them.
type Input struct {
	Samples scan.Samples
	// Reference is nil, or a separate scan with the axis coil and then the spatial ones.
	Reference *scan.Array
	// Block is set if the samples were cut from around the calibration block of a larger scan,
	// and has the index of its middle along each axis.
	Block map[array.Axis]int
}

// Calibrated is the maps, and what finding them showed.
type Calibrated struct {
	Maps scan.Maps
	// OffCentre says that the echo lies far from the middle of k-space.
	OffCentre bool
	scan.Remarks
}

// Scan estimates the maps of several coils.
func Scan(ctx context.Context, in Input) (out Calibrated, err error) {
	s := in.Samples
	if s.Coils == 1 {
		return out, nil
	}
	block := out.findBlock(in)
	if in.Reference != nil {
		if err = out.fromReference(ctx, s.Shape, in.Reference); err == nil {
			err = out.judgeReference(ctx, s, block)
		}
		if !errors.Is(err, coils.ErrNoCalibration) {
			return out, err
		}
		out.Warn("the reference scan has no fully sampled centre, so it was not used for calibration; it must be centred k-space")
	}
	var found *coils.Sensitivities
	if course := s.Operator.Course(); course == nil {
		found, err = out.fromCentre(ctx, s, block, s.Size)
	} else {
		found, err = coils.ESPIRiTAlong(ctx, s.KSpace, coils.Path(course.Points), [3]int(s.Lengths()), coils.Options{})
		if err == nil && found.Gaps > 0.45 || errors.Is(err, coils.ErrNoCalibration) {
			out.Warn("the trajectory is too sparse around DC for reliable coil maps, so aliasing may remain; give a reference scan with --calibration, or --maps")
		}
	}
	if errors.Is(err, coils.ErrNoCalibration) {
		out.withoutMaps(s)
		return out, nil
	} else if err != nil {
		return out, err
	}
	if found.Maps.Len(array.Set) > 1 {
		out.Note("there are two sets of ESPIRiT maps, since one does not explain the coils, as when the object is larger than the field of view")
	}
	out.Maps.Gains = gains(s, found)
	out.Maps.Values, err = found.Maps.Arrange(s.Axes(array.Set, array.Coil)...)
	return out, err
}

func (c *Calibrated) withoutMaps(s scan.Samples) {
	c.Note("there is no calibration region, so the coils were reconstructed jointly, without maps")
	if !s.OffGrid() && s.Operator.Measured() < s.Frames*s.Count() {
		c.Warn("the scan has no calibration lines, so the coils cannot undo its aliasing; give a reference scan with --calibration, or --maps")
	}
}

func (c *Calibrated) fromReference(ctx context.Context, s scan.Shape, reference *scan.Array) error {
	frame := &scan.Array{Shape: append([]int{1}, reference.Shape...), Axes: s.Axes(array.Frame, array.Coil), Data: reference.Data}
	samples := scan.Samples{Shape: s, KSpace: frame}
	samples.Frames, samples.Size = 1, grid.Size{Z: reference.Shape[1], Y: reference.Shape[2], X: reference.Shape[3]}
	mask := &array.Array[bool]{Shape: samples.Lengths(1), Axes: s.Axes(array.Frame)}
	for _, power := range samples.Power(0) {
		mask.Data = append(mask.Data, power > 0)
	}
	samples.Operator = operator.NewGrid(mask, nil)
	var own Calibrated
	found, err := own.fromCentre(ctx, samples, inspect.CentreOf(nil, frame, mask).Block, s.Size)
	if err != nil {
		return err
	}
	c.Maps = scan.Maps{Values: found.Maps, Gains: gains(samples, found)}
	c.Add(own.Remarks)
	c.Note("the coil maps come from the reference scan")
	return nil
}
