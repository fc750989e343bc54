package slab

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// GivenMaps reads the user's maps a slab at a time, and gives all slabs one scale.
type GivenMaps struct {
	Source scan.Source
	// Mix takes the coils to their channels.
	Mix   func(*scan.Array) *scan.Array
	scale float64
}

// Measure reads all of the maps to find their scale: the largest that normalise takes out of any
// part of them. It returns them mixed, at the voxels nearest to those of a coarse grid.
func (g *GivenMaps) Measure(ctx context.Context, coarse scan.Shape, normalise func(*scan.Array, scan.Shape) (scan.Maps, error)) (scan.Maps, error) {
	whole := scan.Outline(g.Source)
	sampled, err := array.New[complex128](coarse.Lengths(whole.Len(array.Frame), whole.Len(array.Set), coarse.Coils), coarse.Axes(array.Frame, array.Set, array.Coil)...)
	if err != nil {
		return scan.Maps{}, err
	}
	err = eachBlock(ctx, g.Source, []array.Axis{array.Set, array.Coil}, func(b block) error {
		if err := scan.CheckFiniteFrom("the array of maps", b.Array, b.start); err != nil {
			return err
		}
		part, err := b.Arrange(sampled.Axes...)
		if err != nil {
			return err
		}
		part = g.Mix(part)
		shape := scan.Shape{Coils: part.Shape[2], Size: grid.Size{Z: part.Shape[3], Y: part.Shape[4], X: part.Shape[5]}}
		// The only error is for maps that are zero, as they may well be in one part.
		normalised, _ := normalise(part, shape)
		g.scale = max(g.scale, normalised.Scale)
		// For each voxel of the coarse grid, its place in this part, or a negative number.
		places := coarse.Separable(0, func(place float64, axis, k, n int) float64 {
			length := whole.Len(coarse.Spatial[axis])
			at := min(max(int(math.Round(float64(length/2)+float64((k-n/2)*length)/float64(n))), 0), length-1) - b.from(coarse.Spatial[axis])
			if place < 0 || at < 0 || at >= part.Shape[3+axis] {
				return -1
			}
			return place*float64(part.Shape[3+axis]) + float64(at)
		})
		first := b.from(array.Frame) * part.Shape[1] * part.Shape[2]
		for i, place := range places {
			for volume := 0; place >= 0 && volume < len(part.Data)/shape.Count(); volume++ {
				sampled.Data[(first+volume)*len(places)+i] = part.Data[volume*shape.Count()+int(place)]
			}
		}
		return nil
	})
	if err == nil && g.scale == 0 {
		err = errors.New("the maps are zero everywhere")
	}
	return scan.Maps{Values: sampled, Scale: g.scale}, err
}

// Of returns the maps within a slab, mixed and scaled.
func (g *GivenMaps) Of(r *Readout, slab Span) (scan.Maps, error) {
	values, err := r.Within(g.Source, slab, array.Frame, array.Set, array.Coil)
	if err != nil {
		return scan.Maps{}, err
	}
	values = g.Mix(values)
	num.Scale(values.Data, 1/g.scale)
	return scan.Maps{Values: values, Scale: g.scale}, nil
}

// Within reads the part of some images that lies in a slab, with the leading axes and then the slab's.
func (r *Readout) Within(images scan.Source, slab Span, leading ...array.Axis) (*scan.Array, error) {
	at, count := slices.Index(images.Axes, r.Axis), slices.Clone(images.Shape)
	count[at] = slab.Length
	part, err := scan.ReadBox(nil, scan.Rolled(images, at, wrap(slab.Start, r.Length)), make([]int, len(count)), count)
	if err != nil {
		return nil, err
	}
	return part.Arrange(r.Shape(slab.Length, 1).Axes(leading...)...)
}
