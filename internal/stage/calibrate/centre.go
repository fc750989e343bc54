package calibrate

import (
	"context"
	"errors"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/coils"
	"github.com/mrirecon/mrirecon/internal/engine/arena"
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

// fromCentre estimates maps of some size from the middle of Cartesian k-space, wherever that
// lies. If it is not fully sampled, what it lacks is filled in first.
func (c *Calibrated) fromCentre(ctx context.Context, s scan.Samples, size grid.Size) (found *coils.Sensitivities, err error) {
	side := centreSide
	if s.Z > 1 {
		side = centreSideInVolume
	}
	centre := oneFrame(operator.Cut(s, scan.Around(c.findMiddle(s), within(s.Size, side))))
	filled := worthFilling(centre)
	if filled {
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
	if found.Maps.Axes = s.Axes(array.Set, array.Coil); filled {
		found.Noise = 0
	}
	return found, c.judgeSets(ctx, centre, found)
}

// findMiddle returns the point on which to centre calibration. That is the middle of the array,
// unless the echo is far from it along an axis, as in partial Fourier that was saved unpadded.
func (c *Calibrated) findMiddle(s scan.Samples) [3]int {
	const near = 6
	power, measured := arena.Make[float64](s.Space, s.Count()), arena.Make[bool](s.Space, s.Count())
	for frame := range s.Frames {
		for i, p := range s.Power(frame) {
			power[i], measured[i] = max(power[i], p), measured[i] || p > 0
		}
	}
	middle, echo := s.Middle(), inspect.Echo(power, [3]int(s.Lengths()))
	for axis := range middle {
		first, length := runThrough(measured, s.Shape, echo, axis)
		// A block of lines that lies well around the echo shows where the scanner had DC.
		well := func(k int) bool { return first+length/4 <= k && k < first+length-length/4 }
		centre, block := echo[axis], 4 <= length && length <= centreSide && well(echo[axis])
		if block {
			centre = first + length/2
		}
		far := max(echo[axis]-middle[axis], middle[axis]-echo[axis]) > near
		if far || block && !well(middle[axis]) && max(centre-middle[axis], middle[axis]-centre) > 1 {
			middle[axis], c.OffCentre = centre, true
			c.Note("the centre of k-space is at index %d of %d along %s, and not in the middle", centre, s.Lengths()[axis], s.Spatial[axis])
		}
	}
	return middle
}

// runThrough returns the run of measured points along an axis that passes through a point.
func runThrough(measured []bool, s scan.Shape, point [3]int, axis int) (first, length int) {
	stride := scan.Stride(s.Lengths(), axis)
	line := measured[(point[0]*s.Y+point[1])*s.X+point[2]-point[axis]*stride:]
	first, last := point[axis], point[axis]
	for first > 0 && line[(first-1)*stride] {
		first--
	}
	for last+1 < s.Lengths()[axis] && line[(last+1)*stride] {
		last++
	}
	return first, last + 1 - first
}

// region returns the fully sampled box around the middle of one frame, or nil if it is too small for ESPIRiT.
func region(s scan.Samples, frame int) []int {
	sides, err := coils.CalibrationRegion(&array.Array[bool]{Shape: s.Lengths(), Axes: []array.Axis{array.Z, array.Y, array.X}, Data: s.MaskOf(frame)})
	if errors.Is(err, coils.ErrNoCalibration) {
		return nil
	}
	return sides
}
