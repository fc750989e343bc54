package figure

import (
	"image"
	"image/color"
	"image/gif"
	"io"
	"slices"

	"github.com/mrirecon/mrirecon/array"
)

// mostAnimatedTiles bounds the slices in one frame of an animation.
const mostAnimatedTiles = 36

// WriteGIF writes the frames of a series as a looping animation, all in one window.
// An image without frames runs through its slices or its z planes instead.
func WriteGIF(w io.Writer, a *array.Array[complex128]) error {
	const centisecondsPerFrame, leastSide = 10, 256
	s, err := newStack(a, magnitude)
	if err != nil {
		return err
	}
	for _, axis := range []int{sliceAxis, zAxis} {
		if s.length[frameAxis] == 1 {
			s.length[frameAxis], s.stride[frameAxis], s.length[axis] = s.length[axis], s.stride[axis], 1
		}
	}
	top := 0.0
	for i := range s.length[frameAxis] {
		if v := s.frame(i).view(mostAnimatedTiles); slices.Max(v.values) > 0 {
			top = max(top, v.window())
		}
	}
	greys := make(color.Palette, 256)
	for i := range greys {
		greys[i] = color.Gray{Y: uint8(i)}
	}
	var animation gif.GIF
	for i := range s.length[frameAxis] {
		v := s.frame(i).view(mostAnimatedTiles)
		v = v.fit(image.Pt(max(v.width, leastSide), max(v.height, leastSide)))
		animation.Image = append(animation.Image, &image.Paletted{
			Pix: v.levels(top), Stride: v.width, Rect: image.Rect(0, 0, v.width, v.height), Palette: greys})
		animation.Delay = append(animation.Delay, centisecondsPerFrame)
	}
	return gif.EncodeAll(w, &animation)
}

// levels returns a view as 8-bit grey, with top as white.
func (v view) levels(top float64) []uint8 {
	levels := make([]uint8, len(v.values))
	if top > 0 {
		for i, value := range v.values {
			levels[i] = shading{top: top}.index(value)
		}
	}
	return levels
}
