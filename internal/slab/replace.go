package slab

import (
	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/operator"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// CentreSamples is [Survey.Centre] as samples along z, y and x, which are zero outside the mask.
func (s *Survey) CentreSamples(mask *array.Array[bool]) (out scan.Samples, err error) {
	if out.KSpace, mask, err = s.Centre(mask); err != nil {
		return out, err
	}
	shape := out.KSpace.Shape
	out.Frames, out.Coils, out.Size = shape[0], shape[1], grid.Size{Z: shape[2], Y: shape[3], X: shape[4]}
	out.Spatial, out.Operator = [3]array.Axis(maskAxes[1:]), operator.NewGrid(mask, nil)
	for volume := range out.Volumes() {
		samples := out.Of(volume)
		for i, measured := range out.MaskOf(volume / out.Coils) {
			if !measured {
				samples[i] = 0
			}
		}
	}
	return out, nil
}

// Replace makes the survey's source give a mended centre of k-space, where that differs from the one that was read.
func (s *Survey) Replace(read, mended *scan.Array) {
	p := centring(scan.Outline(s.Source), s.echo)
	first := [...]int{0, 0, p[1][0], p[2][0], p[3][0]}
	var changes []change
	for i := 0; mended != read && i < len(mended.Data); i++ {
		if mended.Data[i] == read.Data[i] {
			continue
		}
		at := make([]int, len(kspaceAxes))
		for axis := range at {
			at[axis] = first[axis] + i/scan.Stride(mended.Shape, axis)%mended.Shape[axis]
		}
		changes = append(changes, change{s.indexOf(at, kspaceAxes), mended.Data[i]})
	}
	s.apply(changes)
}
