package figure

import (
	"fmt"
	"image"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/array"
)

// view is a plane of values to be shown: one image, a montage, or three planes of a volume.
type view struct {
	width, height int
	values        []float64
	// about says which part of the array this is, if it is not simply all of it.
	about string
}

// stack reads an array as frame,slice,z,y,x without moving its data.
type stack struct {
	length, stride [5]int
	value          func(i int) float64
}

// The positions of the axes of a stack.
const (
	frameAxis = iota
	sliceAxis
	zAxis
	yAxis
	xAxis
)

// newStack reads an array through value. Without names, its last axes are slice, y and x.
// Of any other axis, only the first index is shown.
func newStack[T array.Element](a *array.Array[T], value func(T) float64) (stack, error) {
	if err := a.Validate(); err != nil {
		return stack{}, fmt.Errorf("figure: %w", err)
	}
	s := stack{length: [5]int{1, 1, 1, 1, 1}, value: func(i int) float64 { return value(a.Data[i]) }}
	order := []array.Axis{array.Frame, array.Slice, array.Z, array.Y, array.X}
	unnamed, stride := []int{xAxis, yAxis, sliceAxis, frameAxis}, 1
	for i, n := range slices.Backward(a.Shape) {
		at := -1
		if a.Has(array.Y) || a.Has(array.X) {
			at = slices.Index(order, a.Axes[i])
		} else if n > 1 && len(unnamed) > 0 {
			at, unnamed = unnamed[0], unnamed[1:]
		}
		if at >= 0 {
			s.length[at], s.stride[at] = n, stride
		}
		stride *= n
	}
	return s, nil
}

func magnitude(v complex128) float64 { return finite(math.Hypot(real(v), imag(v))) }

func finite(v float64) float64 {
	if math.Abs(v) <= math.MaxFloat64 {
		return v
	}
	return 0
}

func marked(on bool) float64 {
	if on {
		return 1
	}
	return 0
}

// frame returns the stack of one frame.
func (s stack) frame(index int) stack {
	value, offset := s.value, index*s.stride[frameAxis]
	s.length[frameAxis], s.value = 1, func(i int) float64 { return value(i + offset) }
	return s
}

// view shows three planes of a volume, or else a montage of at most so many slices or frames.
func (s stack) view(most int) view {
	height, width := s.length[yAxis], s.length[xAxis]
	if depth := s.length[zAxis]; depth > 1 {
		const gap = 2
		v := newView(width+gap+depth, height+gap+depth, "the three middle planes")
		s.copyPlane(v, image.Pt(0, 0), yAxis, xAxis, s.middle(yAxis, xAxis))
		s.copyPlane(v, image.Pt(width+gap, 0), yAxis, zAxis, s.middle(yAxis, zAxis))
		s.copyPlane(v, image.Pt(0, height+gap), zAxis, xAxis, s.middle(zAxis, xAxis))
		return v
	}
	axis, name := sliceAxis, "slices"
	if s.length[sliceAxis] == 1 {
		axis, name = frameAxis, "frames"
	}
	total := s.length[axis]
	shown, about := min(total, most), ""
	if shown < total {
		about = fmt.Sprintf("%d of %d %s", shown, total, name)
	} else if total > 1 {
		about = fmt.Sprintf("%d %s", total, name)
	}
	columns := min(shown, int(math.Ceil(math.Sqrt(float64(shown*height)/float64(width)))))
	rows := (shown + columns - 1) / columns
	v := newView((shown+rows-1)/rows*width, rows*height, about)
	columns = v.width / width
	for i := range shown {
		index := (2*i + 1) * total / (2 * shown)
		s.copyPlane(v, image.Pt(i%columns*width, i/columns*height), yAxis, xAxis, s.middle(axis, yAxis, xAxis)+index*s.stride[axis])
	}
	return v
}

func newView(width, height int, about string) view {
	return view{width, height, make([]float64, width*height), about}
}

// middle is the offset to the middle of every axis but the given ones.
func (s stack) middle(except ...int) (offset int) {
	for axis, n := range s.length {
		if !slices.Contains(except, axis) {
			offset += n / 2 * s.stride[axis]
		}
	}
	return offset
}

func (s stack) copyPlane(v view, at image.Point, down, across, offset int) {
	for y := range s.length[down] {
		row := v.values[(at.Y+y)*v.width+at.X:][:s.length[across]]
		for x := range row {
			row[x] = s.value(offset + y*s.stride[down] + x*s.stride[across])
		}
	}
}

// window returns the value to show as white: the peak, unless a few bright pixels would
// leave the rest dark. It is never 0.
func (v view) window() float64 {
	const share, samples = 0.997, 4099
	var sample []float64
	peak := slices.Max(v.values)
	for i := 0; i < len(v.values); i += len(v.values)/samples | 1 {
		sample = append(sample, v.values[i])
	}
	slices.Sort(sample)
	switch high := sample[int(share*float64(len(sample)))]; {
	case peak == 0:
		return 1
	case high > peak/1000 && high < 0.85*peak:
		return high
	}
	return peak
}

// difference returns the size of the difference between two views.
func (v view) difference(w view) (view, error) {
	if v.width != w.width || v.height != w.height {
		return view{}, fmt.Errorf("figure: the image and its reference differ in shape")
	}
	d := newView(v.width, v.height, v.about)
	for i := range d.values {
		d.values[i] = math.Abs(v.values[i] - w.values[i])
	}
	return d, nil
}

// fit scales a view to the largest size within a box. It repeats pixels to enlarge, which
// hides no artefact, and averages them to reduce.
func (v view) fit(box image.Point) view {
	factor := min(float64(box.X)/float64(v.width), float64(box.Y)/float64(v.height))
	if factor >= 1 {
		factor = math.Floor(factor)
	}
	if factor == 1 {
		return v
	}
	w := newView(max(int(factor*float64(v.width)), 1), max(int(factor*float64(v.height)), 1), v.about)
	for y := range w.height {
		top := y * v.height / w.height
		bottom := max((y+1)*v.height/w.height, top+1)
		for x := range w.width {
			first := x * v.width / w.width
			end, sum := max((x+1)*v.width/w.width, first+1), 0.0
			for row := top; row < bottom; row++ {
				for _, value := range v.values[row*v.width+first : row*v.width+end] {
					sum += value
				}
			}
			w.values[y*w.width+x] = sum / float64((bottom-top)*(end-first))
		}
	}
	return w
}

// cell returns a size in which a view shows well: its own, or a multiple, within bounds.
func (v view) cell() image.Point {
	const least, enlarged, most = 256, 400, 640
	long := max(v.width, v.height)
	factor := min(float64(max(enlarged/long, 1)), most/float64(long))
	if long <= least/2 {
		factor = float64((least + long - 1) / long)
	}
	return image.Pt(max(int(factor*float64(v.width)), least), max(int(factor*float64(v.height)), least*3/4))
}
