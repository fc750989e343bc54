package figure

import (
	"image"
	"image/color"
	"slices"
)

// seriesColours stay distinct under the common kinds of colour blindness as far as the
// seventh. Once they run out, they repeat with dashes.
var seriesColours = [...]color.RGBA{
	{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255}, {230, 159, 0, 255},
	{86, 180, 233, 255}, {40, 40, 40, 255}, {117, 72, 190, 255}, {140, 98, 57, 255}, {150, 156, 164, 255},
}

const (
	swatchWidth = 30
	// mostInside is the longest legend that goes inside a plot; a longer one goes under the sheet.
	mostInside = 3
)

// legend gives each named series of a sheet its look.
type legend struct {
	entries []Series
	// crowded is set once a plot has no corner free of curves.
	crowded bool
}

func (l *legend) goesUnder() bool { return l.crowded || len(l.entries) > mostInside }

func (l *legend) add(series []Series) {
	for _, s := range series {
		if s.Name != "" && l.index(s.Name) < 0 {
			l.entries = append(l.entries, s)
		}
	}
}

func (l *legend) index(name string) int {
	return slices.IndexFunc(l.entries, func(s Series) bool { return s.Name == name })
}

// layOut returns the positions of the entries under a sheet, or nil if they go in the plots.
func (l *legend) layOut(c *canvas, width int) []image.Point {
	if !l.goesUnder() {
		return nil
	}
	var places []image.Point
	var at image.Point
	for _, entry := range l.entries {
		length := swatchWidth + c.body.width(entry.Name)
		if at.X > 0 && at.X+length > width {
			at = image.Pt(0, at.Y+legendRow)
		}
		places = append(places, at)
		at.X += length + 22
	}
	return places
}

// drawEntry draws a sample of a line and its name, from a point half way up them.
func (l *legend) drawEntry(c *canvas, i int, at image.Point) {
	p := newPen(image.Rect(at.X-2, at.Y-6, at.X+swatchWidth, at.Y+6))
	ends := []point{{float64(at.X), float64(at.Y)}, {float64(at.X + swatchWidth - 8), float64(at.Y)}}
	c.trace(p, l.entries[i], i, ends, false)
	c.text(style{c.body.face, ink}, l.entries[i].Name, at.X+swatchWidth, at.Y+4, left)
}

// trace draws points in the look of the legend's entry i.
func (c *canvas) trace(p pen, s Series, i int, points []point, marked bool) {
	p.path(points, 2, s.Dashed || i >= len(seriesColours))
	if marked {
		for _, at := range points {
			p.stroke(at, at, 5.5)
		}
	}
	c.apply(p, seriesColours[i%len(seriesColours)])
}

// drawInside puts the legend of some series in a corner of a plot where it hides no points.
func (l *legend) drawInside(c *canvas, area image.Rectangle, series []Series, points []point) {
	var shown []int
	var size image.Point
	for _, s := range series {
		if i := l.index(s.Name); i >= 0 && !slices.Contains(shown, i) {
			shown = append(shown, i)
			size = image.Pt(max(size.X, swatchWidth+c.body.width(s.Name)+12), size.Y+18)
		}
	}
	if len(shown) == 0 || l.goesUnder() {
		return
	}
	area = area.Inset(4)
	for _, corner := range []image.Point{
		{area.Max.X - size.X, area.Min.Y}, {area.Min.X, area.Max.Y - size.Y}, area.Min, area.Max.Sub(size),
	} {
		box := image.Rectangle{corner, corner.Add(size)}
		if slices.ContainsFunc(points, func(at point) bool { return image.Pt(int(at.x), int(at.y)).In(box.Inset(-3)) }) {
			continue
		}
		c.fill(box, white)
		for row, i := range shown {
			l.drawEntry(c, i, corner.Add(image.Pt(6, 9+18*row)))
		}
		return
	}
	l.crowded = true
}
