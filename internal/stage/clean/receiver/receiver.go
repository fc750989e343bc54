// Package receiver mends what a faulty receiver does to the samples: clipping, narrow-band
// interference and a constant offset. It changes samples only where the scan itself shows that
// no object could have given them.
package receiver

import (
	"math"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// keepThem ends every note on a repair.
const keepThem = "; --keep-spikes keeps the samples as they are"

// layout returns the axes along which a frame's samples lie, and their lengths.
func layout(s scan.Samples) ([3]array.Axis, [3]int) {
	if s.OffGrid() {
		return [3]array.Axis{array.Z, array.Shot, array.Sample}, [3]int{1, s.KSpace.Len(array.Shot), s.KSpace.Len(array.Sample)}
	}
	return s.Spatial, [3]int(s.Lengths())
}

// index is the inverse of [num.Place].
func index(at, size [3]int) int { return (at[0]*size[1]+at[1])*size[2] + at[2] }

// cellOf returns the point of the image's own k-space that is nearest to a sample off the grid, counted from DC.
func cellOf(s scan.Samples, frame, i int) (cell [3]int) {
	for axis, k := range s.Operator.Course().Frame(frame).At(i) {
		cell[axis] = int(math.Round(k * float64([3]int{s.Z, s.Y, s.X}[axis])))
	}
	return cell
}
