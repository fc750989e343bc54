package figure

import (
	"image"
	"math"
	"strconv"
	"strings"
)

// Plot is one pair of axes with its curves.
type Plot struct {
	Title, XLabel, YLabel string
	// LogX and LogY make an axis logarithmic. Values that are not positive then lie on its low end.
	LogX, LogY bool
	// YMin and YMax fix the range of y if they differ. Values beyond it lie on its ends.
	YMin, YMax float64
	Series     []Series
}

// Series is one curve. Points with a NaN are left out.
type Series struct {
	// Name is the entry in the legend, if it is not empty.
	Name string
	X, Y []float64
	// Dashed breaks the line.
	Dashed bool
}

func (p Plot) heading() string { return p.Title }

func (p Plot) draw(c *canvas, cell image.Rectangle, key *legend) {
	const mostMarked = 32
	xs, ys := newScale(p.LogX), newScale(p.LogY)
	for _, s := range p.Series {
		for i := range min(len(s.X), len(s.Y)) {
			xs.include(s.X[i])
			ys.include(s.Y[i])
		}
	}
	fixed := p.YMin < p.YMax
	if fixed {
		ys = newScale(p.LogY)
		ys.include(p.YMin)
		ys.include(p.YMax)
		ys.whole = false
	}
	yTicks, labelWidth := ys.ticks(cell.Dy()/36, !fixed), 0
	for _, t := range yTicks {
		labelWidth = max(labelWidth, c.small.width(t.label))
	}
	area := cell
	area.Min.X += labelWidth + 6
	area.Max.X -= 6
	if p.YLabel != "" {
		area.Min.X += 20
		c.textUpwards(c.body, c.body.shorten(p.YLabel, area.Dy()), cell.Min.X+11, (area.Min.Y+area.Max.Y)/2)
	}
	// The inset keeps points at the ends of a range off the frame.
	inner := area.Inset(6)
	column := func(share float64) float64 { return float64(inner.Min.X) + share*float64(inner.Dx()-1) + 0.5 }
	row := func(share float64) float64 { return float64(inner.Max.Y) - share*float64(inner.Dy()-1) - 0.5 }
	for _, t := range yTicks {
		y := int(row(t.share))
		c.fill(image.Rect(area.Min.X, y, area.Max.X, y+1), faint)
		c.text(c.small, t.label, area.Min.X-5, y+4, right)
	}
	for _, t := range xs.ticks(area.Dx()/52, false) {
		x := int(column(t.share))
		c.fill(image.Rect(x, area.Min.Y, x+1, area.Max.Y), faint)
		c.text(c.small, t.label, x, area.Max.Y+15, middle)
	}
	c.fill(image.Rect(area.Min.X, area.Min.Y, area.Min.X+1, area.Max.Y), muted)
	c.fill(image.Rect(area.Min.X, area.Max.Y-1, area.Max.X, area.Max.Y), muted)
	c.text(c.body, c.body.shorten(p.XLabel, area.Dx()), (area.Min.X+area.Max.X)/2, area.Max.Y+32, middle)

	pen := newPen(area)
	var covered []point
	for i, s := range p.Series {
		var points []point
		for j := range min(len(s.X), len(s.Y)) {
			if !math.IsNaN(s.X[j]) && !math.IsNaN(s.Y[j]) {
				points = append(points, point{column(xs.share(s.X[j])), row(ys.share(s.Y[j]))})
			}
		}
		if named := key.index(s.Name); named >= 0 {
			i = named
		}
		c.trace(pen, s, i, points, len(points) <= min(mostMarked, area.Dx()/16))
		covered = appendPath(covered, points)
	}
	key.drawInside(c, area, p.Series, covered)
}

// appendPath appends points along a path, close enough that no legend fits between them.
func appendPath(covered, path []point) []point {
	for i, b := range path {
		a := path[max(i-1, 0)]
		steps := math.Floor(math.Hypot(b.x-a.x, b.y-a.y)/8) + 1
		for step := 1.0; step <= steps; step++ {
			covered = append(covered, point{a.x + (b.x-a.x)*step/steps, a.y + (b.y-a.y)*step/steps})
		}
	}
	return covered
}

// scale maps values onto an axis. On a logarithmic one, low and high are exponents.
type scale struct {
	log, whole bool // whole: every value is an integer
	low, high  float64
}

type tick struct {
	share float64
	label string
}

func newScale(log bool) *scale {
	return &scale{log: log, whole: true, low: math.Inf(1), high: math.Inf(-1)}
}

func (s *scale) position(v float64) float64 {
	if s.log {
		return math.Log10(max(v, 0))
	}
	return v
}

func (s *scale) include(v float64) {
	if at := s.position(v); math.Abs(at) < 1e300 {
		s.low, s.high, s.whole = min(s.low, at), max(s.high, at), s.whole && v == math.Round(v)
	}
}

// share says how far along the axis a value lies, from 0 to 1.
func (s *scale) share(v float64) float64 {
	return max(0, min((s.position(v)-s.low)/(s.high-s.low), 1))
}

// ticks settles the range, widening it to round values if asked, and returns about as many
// ticks as wanted.
func (s *scale) ticks(wanted int, widen bool) []tick {
	if s.low > s.high {
		s.low, s.high = 0, 1
	}
	if size := max(math.Abs(s.low), math.Abs(s.high)); s.high-s.low <= max(1e-9*size, 1e-290) {
		pad := size / 10
		if s.log || s.whole || pad < 1e-290 {
			pad = max(pad, 1)
		}
		s.low, s.high = s.low-pad, s.high+pad
	}
	step := roundStep((s.high - s.low) / float64(max(wanted, 2)))
	multiples := []float64{1}
	if s.log && s.high-s.low < 1.7 {
		multiples, widen = []float64{1, 2, 5}, false
		if s.high-s.low < 0.8 {
			multiples = []float64{1, 1.5, 2, 3, 4, 6, 8}
		}
		s.low, s.high = s.low-0.08, s.high+0.08
	}
	if s.log || s.whole {
		step = max(step, 1)
	}
	first, last := math.Floor(s.low/step+1e-9), math.Ceil(s.high/step-1e-9)
	if widen {
		s.low, s.high = first*step, last*step
	}
	var ticks []tick
	for i := range int(last-first) + 1 {
		for _, multiple := range multiples {
			value, digits := (first+float64(i))*step, 10
			if s.log {
				value, digits = multiple*math.Pow(10, value), 2
			}
			if share := (s.position(value) - s.low) / (s.high - s.low); share > -1e-6 && share < 1+1e-6 {
				ticks = append(ticks, tick{share, number(value, digits)})
			}
		}
	}
	return ticks
}

// roundStep returns the least of 1, 2 or 5 times a power of ten that is no less than step.
func roundStep(step float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(step)))
	for _, multiple := range []float64{1, 2, 5} {
		if multiple*power >= step*(1-1e-9) {
			return multiple * power
		}
	}
	return 10 * power
}

// number writes a value briefly with at most so many significant digits, as in 0.25, 1500 or 3e-7.
func number(v float64, digits int) string {
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'e', digits-1, 64), 64)
	if size := math.Abs(v); size == 0 || size >= 0.01 && size < 1e6 {
		return strconv.FormatFloat(v+0, 'f', -1, 64)
	}
	return strings.NewReplacer("e-0", "e-", "e+0", "e", "e+", "e").Replace(strconv.FormatFloat(v, 'e', -1, 64))
}
