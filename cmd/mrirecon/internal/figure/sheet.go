// Package figure draws the command's pictures: labelled sheets of images, line plots,
// montages and animations. It draws its own plots because importing a plotting library
// would add milliseconds to the start of every run.
package figure

import (
	"image"
	"image/png"
	"io"
)

// WritePNG encodes a figure, favouring speed over size.
func WritePNG(w io.Writer, figure image.Image) error {
	return (&png.Encoder{CompressionLevel: png.BestSpeed}).Encode(w, figure)
}

// The layout, in pixels.
const (
	margin        = 20
	gutter        = 16
	headingHeight = 24
	captionHeight = 40
	legendRow     = 22
)

// panel is the content of one cell of a sheet.
type panel interface {
	heading() string
	// draw fills the cell, and may use the captionHeight below it.
	draw(c *canvas, cell image.Rectangle, key *legend)
}

// sheet is a titled grid of panels, under which may come rows of plots that span its width.
type sheet struct {
	title, subtitle string
	columns         int
	cell            image.Point
	panels          []panel // nil leaves a cell empty
	plots           []Plot
	plotColumns     int
}

// Plots draws line plots in a grid. A series has the same colour in every plot.
func Plots(title, subtitle string, columns int, plots ...Plot) image.Image {
	columns = max(min(columns, len(plots)), 1)
	width := max(420, 760/columns)
	return sheet{title: title, subtitle: subtitle, columns: columns, cell: image.Pt(width, 0), plots: plots, plotColumns: columns}.draw()
}

func (s sheet) draw() *image.RGBA {
	key := new(legend)
	drawn := s.drawWith(key)
	if key.crowded { // only drawing shows that; the legend now goes under the sheet
		return s.drawWith(key)
	}
	return drawn
}

func (s sheet) drawWith(key *legend) *image.RGBA {
	const plotHeight = 290
	inner := s.columns*(s.cell.X+gutter) - gutter
	top := margin - 6
	if s.title != "" {
		top += 28
	}
	if s.subtitle != "" {
		top += 24
	}
	panels := s.panels
	cells, bottom := grid(len(panels), s.columns, s.cell, top)
	if len(s.plots) > 0 {
		var wide []image.Rectangle
		wide, bottom = grid(len(s.plots), s.plotColumns, image.Pt((inner+gutter)/s.plotColumns-gutter, plotHeight), bottom)
		cells = append(cells, wide...)
	}
	for _, plot := range s.plots {
		panels = append(panels, plot)
	}
	for _, p := range panels {
		if plot, ok := p.(Plot); ok {
			key.add(plot.Series)
		}
	}
	c := newCanvas()
	entries := key.layOut(c, inner)
	if len(entries) > 0 {
		bottom += entries[len(entries)-1].Y + legendRow + 6
	}
	c.resize(inner+2*margin, bottom+margin/2)
	c.text(c.title, c.title.shorten(s.title, inner), margin, margin+14, left)
	c.text(c.body, c.body.shorten(s.subtitle, inner), margin, top-8, left)
	for i, p := range panels {
		if p != nil {
			c.text(c.heading, c.heading.shorten(p.heading(), cells[i].Dx()), cells[i].Min.X, cells[i].Min.Y-7, left)
			p.draw(c, cells[i], key)
		}
	}
	for i, at := range entries {
		key.drawEntry(c, i, at.Add(image.Pt(margin, bottom-entries[len(entries)-1].Y-legendRow/2)))
	}
	return c.RGBA
}

// grid places cells in rows from top downwards, and returns where they end.
func grid(count, columns int, size image.Point, top int) (cells []image.Rectangle, bottom int) {
	bottom = top
	for i := range count {
		corner := image.Pt(margin+i%columns*(size.X+gutter), top+headingHeight+i/columns*(headingHeight+size.Y+captionHeight))
		cells, bottom = append(cells, image.Rectangle{corner, corner.Add(size)}), corner.Y+size.Y+captionHeight
	}
	return cells, bottom
}
