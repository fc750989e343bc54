package inspect

import (
	"slices"

	"github.com/mrirecon/mrirecon/internal/num"
)

// sampling is the masks of all frames.
type sampling struct {
	masks []bool
	size  [3]int
}

func (m sampling) points() int { return m.size[0] * m.size[1] * m.size[2] }

// count returns how many samples all frames have in a box, which may reach beyond the volume, and how many they could have.
func (m sampling) count(b box) (measured, all int) {
	for axis, n := range m.size {
		b.low[axis], b.high[axis] = max(b.low[axis], 0), min(b.high[axis], n)
	}
	for mask := range slices.Chunk(m.masks, m.points()) {
		scan{size: m.size}.each(b, func(i int) bool {
			if all++; mask[i] {
				measured++
			}
			return true
		})
	}
	return measured, all
}

// cube returns the points within some reach of one.
func cube(point [3]int, reach int) (b box) {
	for axis, k := range point {
		b.low[axis], b.high[axis] = k-reach, k+reach+1
	}
	return b
}

// densest returns the point with the most samples around it. Of equals, it takes the nearest to the wanted one.
func (m sampling) densest(wanted [3]int) [3]int {
	const reach = 4
	if measured, all := m.count(cube(wanted, 2*reach)); measured == all {
		return wanted
	}
	density := make([]float32, m.points())
	for mask := range slices.Chunk(m.masks, len(density)) {
		for i, measured := range mask {
			if measured {
				density[i]++
			}
		}
	}
	stride := len(density)
	for _, n := range m.size {
		// Summing twice gives a window with a peak, which finds the middle of a narrow block.
		if stride /= n; n > 1 {
			sumNeighbours(density, n, stride, reach)
			sumNeighbours(density, n, stride, reach)
		}
	}
	most, best, nearest := slices.Max(density), wanted, -1
	for i, d := range density {
		if d < most {
			continue
		}
		point, away := num.Place(i, m.size), 0
		for axis, k := range point {
			away += distance(k, wanted[axis])
		}
		if nearest < 0 || away < nearest {
			best, nearest = point, away
		}
	}
	return best
}

// sumNeighbours replaces each value by the sum of those within some reach, along the axis of length n and the given stride.
func sumNeighbours(values []float32, n, stride, reach int) {
	before := make([]float64, n+1)
	for block := range slices.Chunk(values, n*stride) {
		for first := range stride {
			for k := range n {
				before[k+1] = before[k] + float64(block[first+k*stride])
			}
			for k := range n {
				block[first+k*stride] = float32(before[min(k+reach+1, n)] - before[max(k-reach, 0)])
			}
		}
	}
}

// runThrough returns the run along an axis that is sampled as densely as a point's surroundings are.
func (m sampling) runThrough(point [3]int, axis int) (through run) {
	// A line that was dropped from a block has at least so many on each side.
	const flank, reach = 4, 2
	counts, section := make([]int, m.size[axis]), cube(point, reach)
	for k := range counts {
		section.low[axis], section.high[axis] = k, k+1
		counts[k], _ = m.count(section)
	}
	most := slices.Max(counts[max(point[axis]-reach, 0):min(point[axis]+reach+1, len(counts))])
	var runs []run
	for k, length := 0, 0; k < len(counts); k += length + 1 {
		for length = 0; k+length < len(counts) && 10*counts[k+length] >= 9*most; {
			length++
		}
		if last := len(runs) - 1; last >= 0 && runs[last].first+runs[last].length == k-1 && min(runs[last].length, length) >= flank {
			runs[last].length += 1 + length
		} else if length > 0 {
			runs = append(runs, run{first: k, length: length})
		}
	}
	for _, r := range runs {
		if r.first-reach <= point[axis] && point[axis] < r.first+r.length+reach && r.length > through.length {
			through = r
		}
	}
	through.cut = (through.first == runs[0].first) != (through.first == runs[len(runs)-1].first)
	for _, r := range runs {
		if r.first != through.first {
			through.rival = max(through.rival, r.length)
		}
	}
	return through
}

// AdjacentLines returns the longest run of points near one that any frame has measured, along the
// axis where that is shortest. The masks of the frames follow one another.
func AdjacentLines(masks []bool, size, point [3]int) int {
	m, around, fewest := sampling{masks, size}, cube(point, near), 2*near
	for axis, n := range size {
		around.low[axis], around.high[axis] = max(around.low[axis], 0), min(around.high[axis]-1, n)
	}
	measured := func(i int) bool {
		for ; i < len(masks) && !masks[i]; i += m.points() {
		}
		return i < len(masks)
	}
	stride := m.points()
	for axis, n := range size {
		stride /= n
		starts, longest := around, 0
		starts.high[axis] = starts.low[axis] + 1
		scan{size: size}.each(starts, func(first int) bool {
			length := 0
			for k := range around.high[axis] - around.low[axis] {
				if length++; !measured(first + k*stride) {
					length = 0
				}
				longest = max(longest, length)
			}
			return true
		})
		if n > 1 {
			fewest = min(fewest, longest)
		}
	}
	return fewest
}

// wideGapNear reports whether two adjacent lines are missing near a point, along any axis.
func (m sampling) wideGapNear(point [3]int) bool {
	for axis, n := range m.size {
		pair := cube(point, 1)
		for k := max(point[axis]-near, 0); k < min(point[axis]+near, n-1); k++ {
			pair.low[axis], pair.high[axis] = k, k+2
			if measured, _ := m.count(pair); measured == 0 {
				return true
			}
		}
	}
	return false
}
