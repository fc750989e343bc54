package masks

import (
	"math"
	"slices"
	"sort"
)

// goldenFraction is the part of a turn that spreads any number of steps most evenly.
const goldenFraction = math.Phi - 1

func drawRadial(g *grid) {
	g.drawCurves(g.lines, func(lines int) {
		g.set(0, 0)
		for l := range lines {
			g.offsetLine(g.evenAngle(l, lines))
		}
	})
}

func drawSymmetric(g *grid) {
	g.drawCurves(g.lines, func(lines int) {
		for l := range lines {
			g.symmetricLine(g.evenAngle(l, lines))
		}
	})
}

func drawGolden(g *grid) {
	g.drawCurves(g.lines, func(lines int) {
		for l := range lines {
			g.symmetricLine(g.turn() + math.Pi*goldenFraction*float64(g.frame*lines+l))
		}
	})
}

func drawSpiral(g *grid) {
	// The winding is counted in small parts of a turn, so that a search can fit a budget.
	const partsPerTurn = 4
	arms, winding := max(g.lines, 1), 0
	if g.budget == 0 {
		winding = partsPerTurn
	}
	g.drawCurves(winding, func(winding int) {
		for arm := range arms {
			g.spiralArm(g.turn()+2*g.evenAngle(arm, arms), float64(winding)/partsPerTurn)
		}
	})
}

// evenAngle spreads lines over half a turn. Later frames fall in the gaps of earlier ones.
func (g *grid) evenAngle(l, lines int) float64 {
	_, shift := math.Modf(float64(g.frame) * goldenFraction)
	return math.Pi * (float64(l) + shift) / float64(lines)
}

// turn is the angle by which the seed turns a pattern.
func (g *grid) turn() float64 {
	const goldenRatio64 = 0x9e3779b97f4a7c15
	return math.Sqrt2 * math.Pi * float64(g.seed*goldenRatio64>>11) / (1 << 53)
}

// drawCurves draws a given amount of curves. If the amount is 0, it draws just enough for
// the budget and leaves off the outermost points in excess.
func (g *grid) drawCurves(amount int, draw func(amount int)) {
	if amount != 0 {
		draw(amount)
		return
	}
	enough := func(amount int) bool {
		g.reset()
		draw(amount)
		return count(g.on) >= g.budget
	}
	// Curves may never reach some points, so the search is bounded.
	limit, high := 4*(g.height+g.width)/max(g.lines, 1), 1
	for high < limit && !enough(high) {
		high *= 2
	}
	// Very many curves are slow to draw, and an eighth more or less of them hardly shows.
	const many = 1024
	step := 1
	if high > many {
		step = high / 8
	}
	candidate := func(i int) int { return high/2 + (i+1)*step }
	enough(candidate(sort.Search((high-high/2)/step-1, func(i int) bool { return enough(candidate(i)) })))
	drawn := slices.Clone(g.on)
	g.reset()
	g.fill(func(i int) float64 {
		if drawn[i] {
			return g.radius(i)
		}
		return 2 + g.radius(i)
	})
}

// offsetLine marks the points with 0.5 ≤ (kx+1)·sin + (ky+1)·cos < 1.5, for an angle in [0, π).
func (g *grid) offsetLine(angle float64) {
	sin, cos := math.Sincos(angle)
	for ky := -g.height / 2; ky < g.height-g.height/2; ky++ {
		along := float64(cos * float64(ky+1))
		first, last := float64(-g.width/2), float64(g.width-g.width/2-1)
		if sin > 1e-6 {
			first, last = max(first, (0.5-along)/sin-2), min(last, (1.5-along)/sin)
		}
		for kx := int(first); kx <= int(last); kx++ {
			// Rounding settles the points that lie exactly on a boundary.
			d := math.RoundToEven((float64(sin*float64(kx+1)) + along) * 1e9)
			if d >= 0.5e9 && d < 1.5e9 {
				g.set(ky, kx)
			}
		}
	}
}

// symmetricLine steps along the dominant axis and rounds the other coordinate. It leaves
// out the edge of k-space, where a point of an even grid has no mirror.
func (g *grid) symmetricLine(angle float64) {
	sin, cos := math.Sincos(angle)
	reachY, reachX := max(g.height/2-1, 0), max(g.width/2-1, 0)
	reach := max(reachY, reachX)
	for t := -reach; t <= reach; t++ {
		ky, kx := t, t
		if math.Abs(cos) >= math.Abs(sin) {
			ky = int(math.RoundToEven(float64(t) * sin / cos))
		} else {
			kx = int(math.RoundToEven(float64(t) * cos / sin))
		}
		if max(ky, -ky) <= reachY && max(kx, -kx) <= reachX {
			g.set(ky, kx)
		}
	}
}

// spiralArm marks a spiral from DC that has made the given turns when it meets the edge,
// and goes on into the corners. Its radius grows with the square of the angle, so that
// it is densest at the centre.
func (g *grid) spiralArm(start, turns float64) {
	sweep, pixels := 2*math.Pi*turns, float64(max(g.height, g.width))/2
	bend := math.Cbrt(pixels * sweep)
	for t := 0.0; t*t <= math.Sqrt2; {
		sin, cos := math.Sincos(start + sweep*t)
		r := t * t / 2
		g.set(int(math.Round(r*sin*float64(g.height))), int(math.Round(r*cos*float64(g.width))))
		speed := pixels * t * math.Sqrt(4+sweep*t*sweep*t)
		t += 0.7 / (speed + math.Sqrt(pixels) + bend)
	}
}
