package slab

import (
	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// CentreSamples returns the samples around the echo, along z, y and x. They are zero outside the mask.
func (s *Survey) CentreSamples(mask *array.Array[bool]) (out scan.Samples, err error) {
	part, err := s.Around(s.Echo, mask)
	if err != nil {
		return out, err
	}
	if out, err = part.Samples(scan.Shape{Spatial: [3]array.Axis(maskAxes[1:])}); err != nil {
		return out, err
	}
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
	p := centring(scan.Outline(s.Source), s.Echo)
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
