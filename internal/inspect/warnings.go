package inspect

import (
	"fmt"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/array"
)

// smallest is the shortest side on which the regions of a plane can be told apart.
const smallest = 16

// place is a position in the y,x plane in quarters of each side. The plane wraps round,
// so a region about place{0, 0} covers all four corners.
type place [2]int

var (
	centre   = []place{{2, 2}}
	corners  = []place{{0, 0}}
	between  = []place{{1, 1}, {1, 3}, {3, 1}, {3, 3}}
	topEdge  = []place{{0, 2}}
	sideEdge = []place{{2, 0}}
)

// around visits the points within 1/part of each side from the places, thinned to at
// most about 32×32 a place.
func around(places []place, height, width, part int, visit func(y, x int)) {
	reachY, reachX := max(height/part, 2), max(width/part, 2)
	for _, p := range places {
		// Odd steps keep the thinning out of step with regular undersampling.
		for dy := -reachY; dy < reachY; dy += reachY/16 | 1 {
			y := (p[0]*height/4 + dy + height) % height
			for dx := -reachX; dx < reachX; dx += reachX/16 | 1 {
				x := p[1]*width/4 + dx
				if x < 0 {
					x += width
				}
				visit(y, x)
			}
		}
	}
}

func size(v complex128) float64 { return math.Abs(real(v)) + math.Abs(imag(v)) }

// region describes a part of k-space.
type region struct {
	density  float64 // the share of points that the mask marks
	strength float64 // the mean size of the measured samples, without the largest
	// marked counts the measured samples that are not zero, and stray the unmeasured ones.
	marked, stray int
}

// survey describes the first frame about some places. In a volume it looks at the middle
// plane, but for the corners at the first, where an uncentred DC would be.
func (s scan) survey(on []bool, places []place) region {
	start := s.size[0] / 2 * s.size[1] * s.size[2]
	if places[0] == corners[0] {
		start = 0
	}
	var r region
	points, measured, sum, largest := 0, 0, 0.0, 0.0
	around(places, s.size[1], s.size[2], 16, func(y, x int) {
		i, v := start+y*s.size[2]+x, 0.0
		for coil := 0; coil < s.coils; coil += s.coils/4 + 1 {
			v += size(s.data[coil*len(on)+i])
		}
		points++
		switch {
		case on[i]:
			measured++
			if v != 0 {
				r.marked++
				sum, largest = sum+v, max(largest, v)
			}
		case v != 0:
			r.stray++
		}
	})
	r.density = float64(measured) / float64(points)
	if r.marked > 4 {
		r.strength = (sum - largest) / float64(r.marked-1)
	}
	return r
}

// Warnings returns the signs that the k-space or its mask will give a poor image.
func Warnings(kspace *array.Array[complex128], mask *array.Array[bool]) []string {
	return WarningsForCoils(kspace, mask, kspace.Len(array.Coil))
}

// WarningsForCoils is [Warnings] for k-space that stands in for so many coils.
func WarningsForCoils(kspace *array.Array[complex128], mask *array.Array[bool], coils int) []string {
	s := newScan(kspace)
	if warning := s.axesWarning(); warning != "" {
		return []string{warning}
	}
	if min(s.size[1], s.size[2]) >= smallest {
		// A wrong convention would set off the other warnings too, and explains them.
		if warning := s.conventionWarning(s.maskOf(mask, 0)); warning != "" {
			return []string{warning}
		}
	}
	var warnings []string
	dc, sampled, varies := (s.size[0]/2*s.size[1]+s.size[1]/2)*s.size[2]+s.size[2]/2, false, false
	for frame := range s.frames {
		sampled = sampled || s.maskOf(mask, frame)[dc]
		varies = varies || frame > 0 && !slices.Equal(s.maskOf(mask, frame), s.maskOf(mask, 0))
	}
	// In a scan that was saved off centre, the middle is a point like any other.
	if !sampled && !CentreOf(nil, kspace, mask).Shifted() {
		warnings = append(warnings, "DC, the centre of k-space, is not sampled, so the image's mean level and contrast are unknown; sample the centre")
	}
	if step := s.regularStep(s.maskOf(mask, 0)); step > coils && !varies {
		these, more := "one coil", "several"
		if coils > 1 {
			these, more = fmt.Sprintf("%d coils", coils), "more"
		}
		warnings = append(warnings, fmt.Sprintf("regular undersampling (about 1 line in %d) folds the image onto itself, "+
			"and %s cannot unfold it; expect aliasing, and use %s coils or random lines", step, these, more))
	}
	return warnings
}

// MaskWarnings is [Warnings] for a mask with named axes, before any scan is made with it.
func MaskWarnings(mask *array.Array[bool]) []string {
	mask, err := mask.Arrange(array.Frame, array.Z, array.Y, array.X)
	if err != nil {
		return nil
	}
	return Warnings(array.Map(mask, func(bool) complex128 { return 1 }), mask)
}

func (s scan) conventionWarning(on []bool) string {
	const clearly = 3
	middle, corner, ring := s.survey(on, centre), s.survey(on, corners), s.survey(on, between)
	top, side := s.survey(on, topEdge), s.survey(on, sideEdge)
	ordinary := max(middle.strength, ring.strength)
	hollow := middle.density < corner.density/2
	switch {
	case middle.marked+corner.marked+ring.marked == 0 && middle.stray+corner.stray+ring.stray > smallest:
		return "the mask looks inverted: the k-space is zero where the mask is true, and has data elsewhere; true must mean sampled"
	case ordinary > 0 && corner.strength > clearly*ordinary:
		return "the energy of the k-space lies in its corners, so DC is probably at index 0; if so, add --kspace-origin corner"
	case ordinary > 0 && max(top.strength, side.strength) > clearly*ordinary:
		axis := array.Y
		if side.strength > top.strength {
			axis = array.X
		}
		return fmt.Sprintf("the energy of the k-space lies at its edge, so it is probably not centred along %s; shift that axis by half its length", axis)
	case hollow && corner.density > 1.5*ring.density && corner.density-ring.density > ring.density-middle.density:
		return "the mask looks uncentred: it is densest in the corners, but DC belongs at the centre; shift it with fftshift"
	case middle.density < 0.7*min(corner.density, ring.density) && ring.density > 0.4 && corner.density > 0.6:
		return "the mask looks inverted: it leaves out the centre of k-space and keeps the rest; true must mean sampled"
	case middle.density < 1 && ring.density < 0.95 && min(middle.density, ring.density, top.density, side.density) > max(0.6, 2*corner.density):
		return "the mask looks inverted and uncentred: it keeps most points but not the corners; true must mean sampled, with DC at the centre"
	}
	return ""
}

// regularStep returns the spacing of the sampled rows or columns if it is regular, or 0.
func (s scan) regularStep(on []bool) int {
	height, width := s.size[1], s.size[2]
	plane := on[s.size[0]/2*height*width:][:height*width]
	rows, columns := make([]bool, height), make([]bool, width)
	for y := range rows {
		rows[y] = slices.Contains(plane[y*width:][:width], true)
	}
	for x := range columns {
		for y := 0; y < height && !columns[x]; y++ {
			columns[x] = plane[y*width+x]
		}
	}
	return max(evenGap(rows), evenGap(columns))
}

// evenGap returns the usual gap between lines if, apart from one fully sampled block, the
// gaps are all alike. The two gaps beside the block may be shorter.
func evenGap(lines []bool) int {
	const fewestGaps = 5
	var gaps []int
	previous, blocks, inBlock := -1, 0, false
	for i, on := range lines {
		if !on {
			continue
		}
		if previous >= 0 && i-previous > 1 {
			gaps = append(gaps, i-previous)
			inBlock = false
		} else if previous >= 0 && !inBlock {
			blocks, inBlock = blocks+1, true
		}
		previous = i
	}
	slices.Sort(gaps)
	if blocks > 1 || len(gaps) < fewestGaps+2*blocks || gaps[len(gaps)-1]-gaps[2*blocks] > 1 {
		return 0
	}
	return gaps[len(gaps)/2]
}

// ImageWarnings returns the signs that an image, with axes y and x among any others, was
// made with the wrong convention.
func ImageWarnings(image *array.Array[complex128]) []string {
	const mostPlanes = 5
	height, width := image.Len(array.Y), image.Len(array.X)
	if min(height, width) < smallest {
		return nil
	}
	others := slices.DeleteFunc(slices.Clone(image.Axes), func(a array.Axis) bool { return a == array.Y || a == array.X })
	planes, err := image.Arrange(append(others, array.Y, array.X)...)
	if err != nil {
		return nil
	}
	count := len(planes.Data) / (height * width)
	brightness := func(places []place, part int) float64 {
		sum, points := 0.0, 0.0
		for plane := 0; plane < count; plane += count/mostPlanes + 1 {
			around(places, height, width, part, func(y, x int) { sum, points = sum+size(planes.Data[(plane*height+y)*width+x]), points+1 })
		}
		return sum / points
	}
	// The empty margin of a split image runs through its middle, from one edge to the other.
	row := max(brightness(sideEdge, 32), brightness([]place{{2, 1}, {2, 2}, {2, 3}}, 32))
	column := max(brightness(topEdge, 32), brightness([]place{{1, 2}, {2, 2}, {3, 2}}, 32))
	if brightness(corners, 8) > 2.5*min(row, column) {
		return []string{"the object is split over the four corners of the image; if that is wrong, change --image-origin (center or corner)"}
	}
	return nil
}
