package phantom

import (
	"math"
	"math/rand/v2"
)

// ellipsoid is an ellipse with a third semi-axis c, centred at height z.
type ellipsoid struct {
	Ellipse
	c, z float64
}

// sheppLogan returns Shepp and Logan's head with the given intensities. The ellipses are
// those of 1974; the depths follow the usual extension to three dimensions.
func sheppLogan(values [10]float64) []ellipsoid {
	head := []ellipsoid{
		{Ellipse{0, .69, .92, 0, 0, 0}, .81, 0},
		{Ellipse{0, .6624, .874, 0, -.0184, 0}, .78, 0},
		{Ellipse{0, .11, .31, .22, 0, -18}, .22, 0},
		{Ellipse{0, .16, .41, -.22, 0, 18}, .28, 0},
		{Ellipse{0, .21, .25, 0, .35, 0}, .41, -.15},
		{Ellipse{0, .046, .046, 0, .1, 0}, .05, .25},
		{Ellipse{0, .046, .046, 0, -.1, 0}, .05, .25},
		{Ellipse{0, .046, .023, -.08, -.605, 0}, .05, 0},
		{Ellipse{0, .023, .023, 0, -.606, 0}, .02, 0},
		{Ellipse{0, .023, .046, .06, -.605, 0}, .02, 0},
	}
	for i := range head {
		head[i].Value = values[i]
	}
	return head
}

// randomHead returns a tilted skull around eight random bodies, which gives about as many
// edges as Shepp-Logan has. However the bodies overlap, their sum stays from 0 to 1.
func randomHead(seed uint64) []ellipsoid {
	random := rand.New(rand.NewPCG(seed, 0))
	between := func(low, high float64) float64 { return low + float64((high-low)*random.Float64()) }
	a, b, tilt := between(.68, .76), between(.84, .92), between(-20, 20)
	head := []ellipsoid{
		{Ellipse{1, a, b, 0, 0, tilt}, .8, 0},
		{Ellipse{-.75, a - .04, b - .04, 0, 0, tilt}, .76, 0},
	}
	for _, value := range []float64{-.15, .2, .15, .1, .1, .1, .05, .05} {
		value *= between(.8, 1)
		sin, cos := math.Sincos(between(0, 2*math.Pi))
		r := .44 * math.Sqrt(random.Float64())
		body := Ellipse{value, between(.03, .19), between(.03, .19), r * cos, r * sin, between(0, 180)}
		head = append(head, ellipsoid{body, between(.05, .19), between(-.2, .2)})
	}
	return head
}

// outlines returns the widest section of each body.
func outlines(bodies []ellipsoid) []Ellipse {
	ellipses := make([]Ellipse, len(bodies))
	for i, body := range bodies {
		ellipses[i] = body.Ellipse
	}
	return ellipses
}

// section returns the ellipses in which the plane at height z cuts the bodies.
func section(bodies []ellipsoid, z float64) []Ellipse {
	var ellipses []Ellipse
	for _, body := range bodies {
		if t := (z - body.z) / body.c; t*t < 1 {
			e, shrink := body.Ellipse, math.Sqrt(1-float64(t*t))
			e.A, e.B = e.A*shrink, e.B*shrink
			ellipses = append(ellipses, e)
		}
	}
	return ellipses
}
