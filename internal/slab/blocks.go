// Package slab lets a large Cartesian scan be solved a piece at a time.
//
// Every measured line holds the whole readout. So a transform along the readout sorts the
// samples by their position along it, and any run of positions, a slab, is a small scan of its
// own. A [Survey] finds the lines, a [Store] holds them in single precision, a [Cut] places
// overlapping slabs and blends their images, and [Maps] gives each its part of one set of maps.
package slab

import (
	"context"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// blockSamples is about how many samples are read at a time.
const blockSamples = 1 << 18

// block is a box of a source.
type block struct {
	*scan.Array
	start []int
}

// from returns the index at which the block starts along an axis.
func (b block) from(axis array.Axis) int {
	if at := slices.Index(b.Axes, axis); at >= 0 {
		return b.start[at]
	}
	return 0
}

// eachBlock visits boxes that cover the source in the order of its storage, and that are whole
// along the given axes. Their memory is reused.
func eachBlock(ctx context.Context, s scan.Source, whole []array.Axis, visit func(block) error) error {
	fastestFirst := make([]int, len(s.Shape))
	for i := range fastestFirst {
		fastestFirst[i] = i
	}
	if !s.ColumnMajor {
		slices.Reverse(fastestFirst)
	}
	size, samples := slices.Clone(s.Shape), 1
	for _, axis := range whole {
		samples *= scan.Outline(s).Len(axis)
	}
	for _, i := range fastestFirst {
		if !slices.Contains(whole, s.Axes[i]) {
			size[i] = min(max(blockSamples/samples, 1), size[i])
			samples *= size[i]
		}
	}
	buffer, start, count := make([]complex128, samples), make([]int, len(size)), make([]int, len(size))
	for more := true; more; {
		length := 1
		for i := range count {
			count[i] = min(size[i], s.Shape[i]-start[i])
			length *= count[i]
		}
		err := ctx.Err()
		if err == nil {
			err = s.Read(buffer[:length], start, count)
		}
		if err == nil {
			err = visit(block{&scan.Array{Shape: count, Axes: s.Axes, Data: buffer[:length]}, start})
		}
		if err != nil {
			return err
		}
		more = slices.ContainsFunc(fastestFirst, func(i int) bool {
			if start[i] += size[i]; start[i] >= s.Shape[i] {
				start[i] = 0
			}
			return start[i] > 0
		})
	}
	return nil
}
