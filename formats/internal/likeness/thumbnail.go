// Package likeness tells whether two reconstructions of one scan show the same thing, and if not, how they differ.
//
// It compares thumbnails, in which a finer matrix, a filter or another scale hardly show. Its evidence comes
// from the images themselves: a rearranged one that fits clearly better, or a fit that is worse than their
// own noise and detail explain.
package likeness

import (
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/internal/num"
)

// Image is a magnitude image. Its axes are z, y and x.
type Image struct {
	Size   [3]int
	Values []float64
}

// Spacing places the voxels of an axis in the field of view, which runs from 0 to 1.
type Spacing struct{ First, Step float64 }

// Even is the spacing of so many voxels that fill the field of view.
func Even(count int) Spacing { return Spacing{0.5 / float64(count), 1 / float64(count)} }

// runs returns the product of the sizes before an axis, and of those after it.
func (m Image) runs(axis int) (outer, inner int) {
	outer, inner = 1, 1
	for i, n := range m.Size {
		if i < axis {
			outer *= n
		} else if i > axis {
			inner *= n
		}
	}
	return outer, inner
}

// Resample averages an axis into so many even cells. Voxels outside the field of view are dropped.
func (m Image) Resample(axis int, from Spacing, cells int) Image {
	outer, inner := m.runs(axis)
	n, out := m.Size[axis], Image{m.Size, make([]float64, outer*cells*inner)}
	out.Size[axis] = cells
	reach, weights := max(from.Step, 1/float64(cells)), make([]float64, n)
	for cell := range cells {
		first, last, total := n, -1, 0.0
		for i := range n {
			place := from.First + float64(i)*from.Step
			if weights[i] = reach - math.Abs(place-(float64(cell)+0.5)/float64(cells)); weights[i] > 0 && place >= 0 && place <= 1 {
				first, last, total = min(first, i), i, total+weights[i]
			}
		}
		for o := range outer {
			dst := out.Values[(o*cells+cell)*inner:][:inner]
			for i := first; i <= last; i++ {
				weight := weights[i] / total
				for j, v := range m.Values[(o*n+i)*inner:][:inner] {
					dst[j] += weight * v
				}
			}
		}
	}
	return out
}

// Shrink resamples an image that fills its field of view.
func (m Image) Shrink(cells [3]int) Image {
	for axis := 2; axis >= 0; axis-- {
		if m.Size[axis] != cells[axis] {
			m = m.Resample(axis, Even(m.Size[axis]), cells[axis])
		}
	}
	return m
}

// index wraps around the edges.
func (m Image) index(place [3]int) (index int) {
	for axis, n := range m.Size {
		index = index*n + (place[axis]%n+n)%n
	}
	return index
}

// gather returns an image of that size, with each voxel taken from the place that source gives.
func (m Image) gather(size [3]int, source func(place [3]int) [3]int) Image {
	out := Image{size, make([]float64, len(m.Values))}
	for i := range out.Values {
		out.Values[i] = m.Values[m.index(source(num.Place(i, out.Size)))]
	}
	return out
}

// Exchange swaps two axes.
func (m Image) Exchange(a, b int) Image {
	swap := func(p [3]int) [3]int {
		p[a], p[b] = p[b], p[a]
		return p
	}
	return m.gather(swap(m.Size), swap)
}

func (m Image) flip(axis int) Image {
	return m.gather(m.Size, func(p [3]int) [3]int {
		p[axis] = m.Size[axis] - 1 - p[axis]
		return p
	})
}

func (m Image) roll(axis, by int) Image {
	return m.gather(m.Size, func(p [3]int) [3]int {
		p[axis] -= by
		return p
	})
}

// Round returns the image with its corners, outside the largest ellipsoid, set to its mean within that.
// They then count for nothing.
func (m Image) Round() Image {
	var corners []int
	var sum float64
	for i, v := range m.Values {
		var radius float64
		for axis, at := range num.Place(i, m.Size) {
			if n := float64(m.Size[axis]); n > 1 {
				x := (2*float64(at) + 1 - n) / max(n-2, 1)
				radius += x * x
			}
		}
		if radius > 1 {
			corners = append(corners, i)
		} else {
			sum += v
		}
	}
	out := Image{m.Size, slices.Clone(m.Values)}
	for _, i := range corners {
		out.Values[i] = sum / float64(max(1, len(m.Values)-len(corners)))
	}
	return out
}
