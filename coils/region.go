package coils

import (
	"errors"
	"fmt"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// ErrNoCalibration reports that the centre of k-space is not sampled densely enough to
// estimate sensitivities from. Test for it with [errors.Is].
var ErrNoCalibration = errors.New("no calibration region")

// minCalibration is the shortest side that still holds enough windows of a useful kernel.
const minCalibration = 8

// box holds a length or a position along z, y and x. Two-dimensional data has one plane.
type box [3]int

func (b box) count() int { return b[0] * b[1] * b[2] }

func (b box) index(z, y, x int) int { return (z*b[1]+y)*b[2] + x }

// shape lists the lengths, leaving out z unless volume is set.
func (b box) shape(volume bool) []int {
	if volume {
		return b[:]
	}
	return b[1:]
}

func boxOf[T array.Element](a *array.Array[T]) box {
	return box{a.Len(array.Z), a.Len(array.Y), a.Len(array.X)}
}

// CalibrationRegion returns the size, along [z,] y and x, of the largest box centred on DC
// in which mask is true everywhere. A side of length s starts at index n/2 − s/2.
// The error wraps [ErrNoCalibration] if no such box is 8 samples wide.
func CalibrationRegion(mask *array.Array[bool]) ([]int, error) {
	arranged, err := mask.Arrange(array.Z, array.Y, array.X)
	if err != nil {
		return nil, fmt.Errorf("mask: %w", err)
	}
	full := boxOf(arranged)
	region, err := largestBox(full, full, func(i int) bool { return arranged.Data[i] })
	if err != nil {
		return nil, err
	}
	return region.shape(mask.Has(array.Z)), nil
}

// largestBox returns the centred box of measured samples, no larger than limit, that holds
// the most kernel windows.
func largestBox(full, limit box, measured func(index int) bool) (box, error) {
	for a := range limit {
		limit[a] = min(limit[a], full[a])
	}
	// Centred intervals are nested, so the one of length s has one sample that the shorter lack.
	newest := func(axis, s int) int { return full[axis]/2 + s/2*(2*(s%2)-1) }
	widths := make([]int, limit[1]+1) // the widest x side for each y side, at this z side
	for i := range widths {
		widths[i] = limit[2]
	}
	var best box
	bestWindows := 0
	for sz := 1; sz <= limit[0]; sz++ {
		for sy := 1; sy <= limit[1]; sy++ {
			sx, widest := 0, min(widths[sy], widths[sy-1])
			for sx < widest && measured(full.index(newest(0, sz), newest(1, sy), newest(2, sx+1))) {
				sx++
			}
			widths[sy] = sx
			candidate, windows := box{sz, sy, sx}, 1
			for a, side := range candidate {
				if side < min(minCalibration, full[a]) {
					windows = 0
				}
				windows *= max(side-4, 1)
			}
			if windows > 0 && windows >= bestWindows {
				best, bestWindows = candidate, windows
			}
		}
	}
	if bestWindows == 0 {
		return box{}, fmt.Errorf("%w: the fully sampled centre of k-space is under %d samples wide",
			ErrNoCalibration, minCalibration)
	}
	return best, nil
}

// centre copies the centred box region out of each coil's k-space.
func centre(kspace []complex128, full, region box) []complex128 {
	around := scan.Around([3]int{full[0] / 2, full[1] / 2, full[2] / 2}, grid.Size{Z: region[0], Y: region[1], X: region[2]})
	return scan.Cut(nil, &scan.Array{Shape: append([]int{len(kspace) / full.count()}, full[:]...), Data: kspace}, around).Data
}
