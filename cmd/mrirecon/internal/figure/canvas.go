package figure

import (
	"image"
	"image/color"
	"image/draw"
	"math"
	"sync"

	"golang.org/x/image/font"
	"golang.org/x/image/font/gofont/gomedium"
	"golang.org/x/image/font/gofont/goregular"
	"golang.org/x/image/font/opentype"
	"golang.org/x/image/math/fixed"
)

var (
	white = color.RGBA{255, 255, 255, 255}
	black = color.RGBA{0, 0, 0, 255}
	ink   = color.RGBA{28, 32, 38, 255}
	muted = color.RGBA{92, 100, 112, 255}
	faint = color.RGBA{228, 231, 236, 255}
)

// The fonts are parsed on first use, as most runs draw nothing.
var (
	regularFont = sync.OnceValue(func() *opentype.Font { return must(opentype.Parse(goregular.TTF)) })
	mediumFont  = sync.OnceValue(func() *opentype.Font { return must(opentype.Parse(gomedium.TTF)) })
)

// must is for the built-in fonts, whose failure would be a fault of the build.
func must[T *opentype.Font | *opentype.Face](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// style is a typeface with its colour.
type style struct {
	face   font.Face
	colour color.RGBA
}

func newStyle(f *opentype.Font, pixels float64, colour color.RGBA) style {
	face, err := opentype.NewFace(f, &opentype.FaceOptions{Size: pixels, DPI: 72})
	return style{must(face.(*opentype.Face), err), colour}
}

func (s style) width(text string) int { return font.MeasureString(s.face, text).Ceil() }

// shorten cuts the middle out of text until it fits, since file names differ at their ends.
func (s style) shorten(text string, width int) string {
	const longest = 400
	letters := []rune(text)
	for keep := min(len(letters), longest) - 1; keep > 0 && s.width(text) > width; keep-- {
		text = string(letters[:keep/2]) + "…" + string(letters[len(letters)-(keep+1)/2:])
	}
	return text
}

// anchor is the part of a text's width that lies left of its position.
type anchor float64

const (
	left   anchor = 0
	middle anchor = 0.5
	right  anchor = 1
)

// canvas is a picture with the means to draw on it.
type canvas struct {
	*image.RGBA
	title, heading, body, small style
}

// newCanvas returns a canvas that can measure text, and has a picture once it is resized.
func newCanvas() *canvas {
	return &canvas{
		title:   newStyle(mediumFont(), 19, ink),
		heading: newStyle(mediumFont(), 14, ink),
		body:    newStyle(regularFont(), 13, muted),
		small:   newStyle(regularFont(), 12, muted),
	}
}

func (c *canvas) resize(width, height int) {
	c.RGBA = image.NewRGBA(image.Rect(0, 0, width, height))
	c.fill(c.Rect, white)
}

func (c *canvas) fill(r image.Rectangle, colour color.RGBA) {
	draw.Draw(c.RGBA, r, image.NewUniform(colour), image.Point{}, draw.Src)
}

// text writes one line with its baseline at y.
func (c *canvas) text(s style, text string, x, y int, at anchor) {
	x -= int(float64(at) * float64(s.width(text)))
	(&font.Drawer{Dst: c.RGBA, Src: image.NewUniform(s.colour), Face: s.face, Dot: fixed.P(x, y)}).DrawString(text)
}

// textUpwards writes one line turned to read upwards, centred on y, with its baseline at x.
func (c *canvas) textUpwards(s style, text string, x, y int) {
	const ascent, height = 13, 18
	flat := image.NewAlpha(image.Rect(0, 0, s.width(text), height))
	(&font.Drawer{Dst: flat, Src: image.Opaque, Face: s.face, Dot: fixed.P(0, ascent)}).DrawString(text)
	for i, a := range flat.Pix {
		c.blend(x-ascent+i/flat.Stride, y+flat.Stride/2-i%flat.Stride, s.colour, a)
	}
}

func (c *canvas) blend(x, y int, colour color.RGBA, alpha uint8) {
	if alpha == 0 || !image.Pt(x, y).In(c.Rect) {
		return
	}
	p := c.Pix[c.PixOffset(x, y):]
	for i, v := range [3]uint8{colour.R, colour.G, colour.B} {
		p[i] = uint8((int(p[i])*int(255-alpha) + int(v)*int(alpha) + 127) / 255)
	}
}

type point struct{ x, y float64 }

// pen gathers smooth strokes within a rectangle. Where they overlap they do not darken.
type pen struct{ *image.Alpha }

func newPen(clip image.Rectangle) pen { return pen{image.NewAlpha(clip)} }

// stroke draws a segment with round ends; from a point to itself, it draws a dot.
func (p pen) stroke(a, b point, width float64) {
	reach := width/2 + 0.5
	dx, dy := b.x-a.x, b.y-a.y
	length := max(dx*dx+dy*dy, 1e-12)
	within := func(v float64, low, high int) int { return int(max(float64(low), min(v, float64(high)))) }
	for y := within(min(a.y, b.y)-reach, p.Rect.Min.Y, p.Rect.Max.Y); y < within(max(a.y, b.y)+reach+1, p.Rect.Min.Y, p.Rect.Max.Y); y++ {
		for x := within(min(a.x, b.x)-reach, p.Rect.Min.X, p.Rect.Max.X); x < within(max(a.x, b.x)+reach+1, p.Rect.Min.X, p.Rect.Max.X); x++ {
			u, v := float64(x)+0.5-a.x, float64(y)+0.5-a.y
			t := max(0, min((u*dx+v*dy)/length, 1))
			u, v = u-t*dx, v-t*dy
			if d := u*u + v*v; d < reach*reach {
				at := &p.Pix[p.PixOffset(x, y)]
				*at = max(*at, uint8(255*min(reach-math.Sqrt(d), 1)))
			}
		}
	}
}

// path joins points with a solid or dashed line.
func (p pen) path(points []point, width float64, dashed bool) {
	const dash, period = 6, 11
	travelled := 0.0
	for i := 1; i < len(points); i++ {
		a, b := points[i-1], points[i]
		if !dashed {
			p.stroke(a, b, width)
			continue
		}
		length := math.Hypot(b.x-a.x, b.y-a.y)
		at := func(s float64) point { return point{a.x + (b.x-a.x)*s/length, a.y + (b.y-a.y)*s/length} }
		for start := -math.Mod(travelled, period); start < length && length > 0; start += period {
			if start+dash > 0 {
				p.stroke(at(max(start, 0)), at(min(start+dash, length)), width)
			}
		}
		travelled += length
	}
}

// apply paints what the pen has gathered, and empties it.
func (c *canvas) apply(p pen, colour color.RGBA) {
	for i, a := range p.Pix {
		if a != 0 {
			c.blend(p.Rect.Min.X+i%p.Stride, p.Rect.Min.Y+i/p.Stride, colour, a)
		}
	}
	clear(p.Pix)
}
