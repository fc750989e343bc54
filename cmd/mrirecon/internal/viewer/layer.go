package viewer

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/pool"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/stacked"
)

// Kind says how a layer is drawn.
type Kind string

// The kinds of layer.
const (
	Image    Kind = "image"
	KSpace   Kind = "kspace"   // an image that starts on a logarithmic scale
	Error    Kind = "error"    // in colour, with a window of its own
	Noise    Kind = "noise"    // the same
	Share    Kind = "share"    // in other colours, on a linear scale from 0 to 1
	Sampling Kind = "sampling" // zeros and ones, beside the report
)

const (
	// mostValues bounds a layer, so that a browser can hold the page. Planes are left out beyond it.
	mostValues = 1 << 26
	// mostPrecise is the size of layer beyond which a value gets a byte less.
	mostPrecise = 1 << 22
	// longestSide is what every browser allows a canvas.
	longestSide = 1 << 14
)

// Outline describes a layer before its values are known.
type Outline struct {
	Name string
	Kind Kind
	// Shape and Axes are those of the whole array. Every axis needs a name.
	Shape    []int
	Axes     []array.Axis
	Geometry formats.Geometry
	// Coarse saves a byte for each value, in a layer that is only there for comparison.
	Coarse bool
}

// Layer is an array, stored as compressed planes of y and x.
type Layer struct {
	// Caption stands under the layer's name.
	Caption string

	name   string
	kind   Kind
	axes   []axis // those of the planes, then y and x
	code   code
	planes []plane
}

// axis is one dimension of a layer, as the script gets it.
type axis struct {
	Name   array.Axis `json:"name"`
	Length int        `json:"length"`
	// Step is the distance between the indices that are kept.
	Step int `json:"step"`
	// Spacing is between those, in millimetres or seconds, and 0 if it is unknown.
	Spacing float64 `json:"spacing"`
	// Ends has the letters of the patient's sides at the first and the last index, if they are known.
	Ends string `json:"ends"`
}

// NewLayer returns a layer for [Put] to fill.
func NewLayer(o Outline) (*Layer, error) {
	count, err := array.Count(o.Shape)
	if err != nil {
		return nil, err
	}
	if len(o.Axes) != len(o.Shape) || slices.Contains(o.Axes, "") {
		return nil, errors.New("the viewer needs a name for every axis")
	}
	whole := array.Array[bool]{Shape: o.Shape, Axes: o.Axes}
	height, width := whole.Len(array.Y), whole.Len(array.X)
	if max(height, width) > longestSide || height*width > mostValues {
		return nil, fmt.Errorf("a plane of %dx%d is more than a browser can draw", height, width)
	}
	l := &Layer{name: o.Name, kind: o.Kind, code: chooseCode(o, count)}
	for i, name := range o.Axes {
		if name != array.Y && name != array.X && o.Shape[i] > 1 {
			l.axes = append(l.axes, axis{Name: name, Length: o.Shape[i], Step: 1})
		}
	}
	l.planes = make([]plane, thin(l.axes, mostValues/(height*width)))
	l.axes = append(l.axes, axis{Name: array.Y, Length: height, Step: 1}, axis{Name: array.X, Length: width, Step: 1})
	for i, a := range l.axes {
		if spacing := o.Geometry.VoxelSize[a.Name] * float64(a.Step); spacing > 0 && !math.IsInf(spacing, 0) {
			l.axes[i].Spacing = spacing
		}
		l.axes[i].Ends = ends(o.Geometry.Direction[a.Name])
	}
	return l, nil
}

func chooseCode(o Outline, count int) code {
	c := code{MagnitudeBytes: 3, PhaseBytes: 2}
	if count > mostPrecise {
		c = code{MagnitudeBytes: 2, PhaseBytes: 1}
	}
	if o.Kind == Sampling {
		c.MagnitudeBytes = 1
	} else if o.Coarse {
		c.MagnitudeBytes--
	}
	return c
}

// thin lengthens the steps of the longest axes until few enough planes are left, and counts those.
func thin(axes []axis, most int) int {
	full := slices.Clone(axes)
	for {
		planes, longest := 1, 0
		for i, a := range axes {
			if planes *= a.Length; a.Length > axes[longest].Length {
				longest = i
			}
		}
		if planes <= most {
			return planes
		}
		a := &axes[longest]
		a.Step++
		a.Length = (full[longest].Length + a.Step - 1) / a.Step
	}
}

// ends names the sides of the patient that a direction runs from and to.
func ends(direction [3]float64) (letters string) {
	largest := 0.0
	for i, along := range direction {
		if math.Abs(along) <= largest {
			continue
		}
		if largest, letters = math.Abs(along), []string{"RL", "AP", "IS"}[i]; along < 0 {
			letters = letters[1:] + letters[:1]
		}
	}
	return letters
}

// Keeps reports whether the layer has room for a slice.
func (l *Layer) Keeps(slice int) bool {
	return !slices.ContainsFunc(l.axes, func(a axis) bool { return a.Name == array.Slice && slice%a.Step != 0 })
}

// Value is what a layer can be made of.
type Value interface{ complex128 | float64 | bool }

// Put stores one slice, or the whole of an array that has no slices. It uses so many threads,
// or all if that is 0. Calls for different slices may run at once.
func Put[T Value](ctx context.Context, l *Layer, slice int, part *array.Array[T], threads int) error {
	if err := part.Validate(); err != nil || !l.Keeps(slice) {
		return err
	}
	strides := map[array.Axis]int{}
	for i, name := range part.Axes {
		strides[name] = scan.Stride(part.Shape, i)
	}
	type place struct{ plane, offset int }
	places := []place{{}}
	for _, a := range l.axes {
		first, count := 0, a.Length
		if a.Name == array.Slice {
			first, count = slice/a.Step, 1
		}
		if (part.Len(a.Name)+a.Step-1)/a.Step != count || first >= a.Length {
			return fmt.Errorf("%s (%s) does not fit the viewer's %s", array.FormatShape(part.Shape), array.FormatAxes(part.Axes), l.name)
		}
		if a.Name == array.Y || a.Name == array.X {
			continue
		}
		var next []place
		for _, p := range places {
			for i := range count {
				next = append(next, place{p.plane*a.Length + first + i, p.offset + i*a.Step*strides[a.Name]})
			}
		}
		places = next
	}
	height, width := part.Len(array.Y), part.Len(array.X)
	down, across := strides[array.Y], strides[array.X]
	_, err := pool.Map(ctx, len(places), threads, func(_ context.Context, i int) (struct{}, error) {
		values := make([]complex128, height*width)
		for y := range height {
			widen(values[y*width:][:width], part.Data[places[i].offset+y*down:], across)
		}
		l.planes[places[i].plane] = l.code.encode(values, width)
		return struct{}{}, nil
	})
	return err
}

// widen fills a row with every so many of the elements.
func widen[T Value](row []complex128, elements []T, stride int) {
	for x := range row {
		switch v := any(elements[x*stride]).(type) {
		case complex128:
			row[x] = v
		case float64:
			row[x] = complex(v, 0)
		case bool:
			if v {
				row[x] = 1
			}
		}
	}
}

// middle is the plane that the script shows first.
func (l *Layer) middle() (plane int) {
	for _, a := range l.axes[:len(l.axes)-2] {
		if plane *= a.Length; a.Name == array.Z || a.Name == array.Slice {
			plane += a.Length / 2
		}
	}
	return plane
}

// LayerOf returns the layer of an array that is in memory. The outline's shape and axes are ignored.
func LayerOf[T Value](ctx context.Context, o Outline, whole *array.Array[T]) (*Layer, error) {
	o.Shape, o.Axes = whole.Shape, whole.Axes
	l, err := NewLayer(o)
	for slice := 0; err == nil && slice < whole.Len(array.Slice); slice++ {
		var part *array.Array[T]
		if part, err = stacked.Take(whole, slice, whole.Len(array.Slice)); err == nil {
			err = Put(ctx, l, slice, part, 0)
		}
	}
	return l, err
}
