package masks

import "math"

func drawEverything(g *grid) {
	for i := range g.on {
		g.on[i] = true
	}
}

// drawEquispaced spreads the rows outside the centre evenly. Each frame shifts them by one.
func drawEquispaced(g *grid) {
	center := g.centerSize()
	free, wanted := g.height-center, g.budget-center
	first := g.height/2 - center/2 + center
	for i := range wanted {
		offset := g.frame
		if center > 0 {
			offset += free / wanted / 2
		}
		g.on[(first+(i*free/wanted+offset)%free)%g.height] = true
	}
}

// drawRandom draws without replacement from a density that falls away from DC.
func drawRandom(g *grid) {
	random := g.random()
	g.set(0, 0)
	g.fill(func(i int) float64 {
		r := 4 * g.radius(i)
		sparseness := 1 + float64(r*r)
		if g.width > 1 {
			// A plane has more points far out than a line has, so its density falls faster.
			sparseness *= math.Sqrt(sparseness)
		}
		return random.ExpFloat64() * sparseness
	})
}

// drawPoisson throws darts in a random order, each of which keeps later ones out of a disc
// that widens away from DC. It bisects the width of the discs until the budget just fits.
func drawPoisson(g *grid) {
	const growth, bisections = 3, 14
	random := g.random()
	order := random.Perm(len(g.on))
	spacing := make([]float64, len(g.on))
	for i := range spacing {
		// A grid has few short distances; without the dither the density would fall in steps.
		dither := 0.75 + random.Float64()/2
		spacing[i] = (1 + float64(growth*g.radius(i))) * dither
	}
	blocked := make([]bool, len(g.on))
	fits := func(scale float64) bool {
		g.reset()
		g.set(0, 0)
		copy(blocked, g.on)
		placed := count(g.on)
		for _, i := range order {
			if placed == g.budget {
				break
			}
			if !blocked[i] {
				g.on[i] = true
				placed++
				g.block(blocked, i, scale*spacing[i])
			}
		}
		return placed == g.budget
	}
	// Discs narrower than a pixel block nothing, so the low end always fits.
	low, high := 1/(1+2.0*growth), math.Sqrt(float64(len(g.on))/float64(g.budget))
	for range bisections {
		if middle := math.Sqrt(low * high); fits(middle) {
			low = middle
		} else {
			high = middle
		}
	}
	fits(low)
}

// block marks the points nearer than radius to point i.
func (g *grid) block(blocked []bool, i int, radius float64) {
	y0, x0, reach := i/g.width, i%g.width, int(radius)
	for y := max(y0-reach, 0); y <= min(y0+reach, g.height-1); y++ {
		for x := max(x0-reach, 0); x <= min(x0+reach, g.width-1); x++ {
			if float64((y-y0)*(y-y0)+(x-x0)*(x-x0)) < radius*radius {
				blocked[y*g.width+x] = true
			}
		}
	}
}
