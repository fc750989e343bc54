package inspect

import (
	"fmt"
	"strings"

	"github.com/mrirecon/mrirecon/array"
)

// box is the points from low up to, but not including, high along z, y and x.
type box struct{ low, high [3]int }

// each calls visit with the index of each point of a box, until visit returns false.
func (s scan) each(b box, visit func(i int) bool) bool {
	for z := b.low[0]; z < b.high[0]; z++ {
		for y := b.low[1]; y < b.high[1]; y++ {
			for x := b.low[2]; x < b.high[2]; x++ {
				if !visit((z*s.size[1]+y)*s.size[2] + x) {
					return false
				}
			}
		}
	}
	return true
}

// isZero reports whether every coil is zero at a point of a frame.
func (s scan) isZero(frame, i int) bool {
	for coil := range s.coils {
		if s.data[(frame*s.coils+coil)*s.points()+i] != 0 {
			return false
		}
	}
	return true
}

// maskOf returns one frame of a mask, which may have a single frame for all.
func (s scan) maskOf(mask *array.Array[bool], frame int) []bool {
	return mask.Data[frame*s.points()%len(mask.Data):][:s.points()]
}

// DropPadding unmarks the edges of k-space that the mask calls measured but that hold only
// zeros, as partial Fourier scans and zero padding leave them. It returns the mask itself
// and no note if there are none. Exact data whose spectrum is mostly zeros, such as that
// of a constant image, is left alone.
func DropPadding(kspace *array.Array[complex128], mask *array.Array[bool]) (*array.Array[bool], string) {
	s := newScan(kspace)
	kept := box{high: s.size}
	var dropped []string
	for axis, name := range []array.Axis{array.Z, array.Y, array.X} {
		n := s.size[axis]
		before, after := s.emptyEdge(mask, axis, 0, 1), s.emptyEdge(mask, axis, n-1, -1)
		if before+after == 0 {
			continue
		}
		if n-before-after < max(n/8, 4) || before > n/2 || after >= n-n/2 {
			return mask, ""
		}
		kept.low[axis], kept.high[axis] = before, n-after
		dropped = append(dropped, fmt.Sprintf("%d of %d along %s", before+after, n, name))
	}
	if dropped == nil {
		return mask, ""
	}
	trimmed := &array.Array[bool]{Shape: mask.Shape, Axes: mask.Axes, Data: make([]bool, len(mask.Data))}
	measured, zeros := 0, 0
	for frame := range s.frames {
		from, to := s.maskOf(mask, frame), s.maskOf(trimmed, frame)
		s.each(kept, func(i int) bool {
			if to[i] = from[i]; to[i] {
				measured++
				if s.isZero(frame, i) {
					zeros++
				}
			}
			return true
		})
	}
	if 2*zeros >= measured {
		return mask, ""
	}
	return trimmed, fmt.Sprintf("all-zero edges of k-space count as unmeasured (%s)", strings.Join(dropped, ", "))
}

// emptyEdge counts the planes across an axis, from start inwards, in which every measured
// sample is zero. It returns 0 unless the mask claims at least two of them: a symmetric
// object can make one plane zero.
func (s scan) emptyEdge(mask *array.Array[bool], axis, start, step int) int {
	planes, claimed := 0, 0
	for ; planes < s.size[axis]; planes++ {
		plane := box{high: s.size}
		plane.low[axis] = start + planes*step
		plane.high[axis] = plane.low[axis] + 1
		empty, marked := true, false
		for frame := 0; frame < s.frames && empty; frame++ {
			on := s.maskOf(mask, frame)
			empty = s.each(plane, func(i int) bool {
				marked = marked || on[i]
				return !on[i] || s.isZero(frame, i)
			})
		}
		if !empty {
			break
		}
		if marked {
			claimed++
		}
	}
	if claimed < 2 {
		return 0
	}
	return planes
}
