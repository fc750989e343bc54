package figure

import (
	"image"
	"image/color"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/array"
)

// shading turns values into colours.
type shading struct {
	top float64
	// decades, if not 0, makes the scale logarithmic over so many powers of ten below top.
	decades float64
	heat    bool // colours with a bar to read them by, in place of grey
}

func (s shading) index(value float64) uint8 {
	share := value / s.top
	if s.decades > 0 {
		share = 1 + math.Log10(share)/s.decades
	}
	return uint8(255*max(0, min(share, 1)) + 0.5)
}

// palette runs from black to white, through purple and orange for heat, always growing lighter.
func (s shading) palette() (colours [256]color.RGBA) {
	stops := [][3]float64{{0, 0, 0}, {255, 255, 255}}
	if s.heat {
		stops = [][3]float64{{0, 0, 0}, {58, 16, 104}, {150, 38, 108}, {226, 84, 56}, {250, 170, 28}, {255, 252, 190}}
	}
	for i := range colours {
		at := float64(i) / 255 * float64(len(stops)-1)
		stop := min(int(at), len(stops)-2)
		mix := func(c int) uint8 {
			return uint8(stops[stop][c] + (stops[stop+1][c]-stops[stop][c])*(at-float64(stop)) + 0.5)
		}
		colours[i] = color.RGBA{mix(0), mix(1), mix(2), 255}
	}
	return colours
}

// picture is a panel that shows a view.
type picture struct {
	title, caption string
	view           view
	shading        shading
}

func (p picture) heading() string { return p.title }

func (p picture) draw(c *canvas, cell image.Rectangle, _ *legend) {
	c.fill(cell, black)
	v, palette := p.view.fit(cell.Size()), p.shading.palette()
	corner := cell.Min.Add(cell.Size().Sub(image.Pt(v.width, v.height)).Div(2))
	for y := range v.height {
		for x, value := range v.values[y*v.width:][:v.width] {
			c.SetRGBA(corner.X+x, corner.Y+y, palette[p.shading.index(value)])
		}
	}
	if !p.shading.heat {
		c.caption(cell, p.caption)
		return
	}
	for x := range cell.Dx() {
		c.fill(image.Rect(cell.Min.X+x, cell.Max.Y+5, cell.Min.X+x+1, cell.Max.Y+14), palette[x*256/cell.Dx()])
	}
	for _, at := range []anchor{left, middle, right} {
		value := float64(at) * p.shading.top
		if p.shading.decades > 0 {
			value = p.shading.top * math.Pow(10, (float64(at)-1)*p.shading.decades)
		}
		label := number(value, 3)
		if at == right && slices.Max(p.view.values) > 1.01*p.shading.top {
			label = "≥ " + label
		}
		c.text(c.small, label, cell.Min.X+int(float64(at)*float64(cell.Dx())), cell.Max.Y+28, at)
	}
}

// caption writes up to two lines under a cell.
func (c *canvas) caption(cell image.Rectangle, text string) {
	for i, line := range strings.SplitN(strings.TrimSpace(text), "\n", 2) {
		c.text(c.body, c.body.shorten(line, cell.Dx()), cell.Min.X, cell.Max.Y+16+16*i, left)
	}
}

// path is a panel that shows where the samples of a trajectory lie, in its first frame and slice.
type path struct {
	caption string
	points  *array.Array[complex128]
}

func newPath(trajectory *array.Array[complex128]) (path, error) {
	err := trajectory.Validate()
	for _, axis := range []array.Axis{array.Slice, array.Frame} {
		if err == nil && trajectory.Has(axis) {
			trajectory, err = trajectory.Take(axis, 0)
		}
	}
	if err != nil {
		return path{}, err
	}
	caption := number(float64(trajectory.Len(array.Shot)), 9) + " shots of " + number(float64(trajectory.Len(array.Sample)), 9) + " samples"
	return path{caption, trajectory}, nil
}

func (path) heading() string { return "Trajectory" }

func (p path) draw(c *canvas, cell image.Rectangle, _ *legend) {
	c.fill(cell, black)
	pen, side := newPen(cell), float64(min(cell.Dx(), cell.Dy())-4)
	for _, k := range p.points.Data {
		if !cmplx.IsNaN(k) && !cmplx.IsInf(k) {
			at := point{float64(cell.Min.X+cell.Max.X)/2 + side*real(k), float64(cell.Min.Y+cell.Max.Y)/2 + side*imag(k)}
			pen.stroke(at, at, 1)
		}
	}
	c.apply(pen, white)
	c.caption(cell, p.caption)
}
