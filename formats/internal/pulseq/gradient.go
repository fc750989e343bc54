package pulseq

import (
	"slices"
	"sort"
)

const microsecond = 1e-6

// curve is piecewise linear, and zero outside its times, which are in seconds.
type curve struct {
	times, values []float64
	areas         []float64 // up to each time
}

func newCurve(times, values []float64) (*curve, error) {
	if len(times) != len(values) || !slices.IsSorted(times) {
		return nil, damaged("the times of a gradient do not fit its shape")
	}
	c := &curve{times, values, make([]float64, len(times))}
	for i := 1; i < len(times); i++ {
		c.areas[i] = c.areas[i-1] + (times[i]-times[i-1])*(values[i]+values[i-1])/2
	}
	return c, nil
}

// gradient is a curve, delayed and scaled to Hz/m. Nil is no gradient.
type gradient struct {
	*curve
	amplitude, delay float64
}

// at returns the strength at a time in the block, and the area up to then in cycles per metre.
func (g *gradient) at(t float64) (strength, area float64) {
	if g == nil {
		return 0, 0
	}
	t -= g.delay
	i := sort.Search(len(g.times), func(i int) bool { return g.times[i] > t }) - 1
	switch i {
	case -1:
		return 0, 0
	case len(g.times) - 1:
		return 0, g.amplitude * g.areas[i]
	}
	past := t - g.times[i]
	value := g.values[i] + (g.values[i+1]-g.values[i])*past/(g.times[i+1]-g.times[i])
	return g.amplitude * value, g.amplitude * (g.areas[i] + past*(g.values[i]+value)/2)
}

func (g *gradient) end() float64 {
	if g == nil {
		return 0
	}
	return g.delay + g.times[len(g.times)-1]
}

// gradient returns the one with an id, which may be in either table.
func (p *player) gradient(id int) (g *gradient, err error) {
	if g = p.gradients[id]; g != nil || id == 0 {
		return g, nil
	}
	if _, isTrapezoid := p.tables["TRAP"][id]; isTrapezoid {
		g, err = p.trapezoid(id)
	} else {
		g, err = p.shapedGradient(id)
	}
	p.gradients[id] = g
	return g, err
}

func (p *player) trapezoid(id int) (*gradient, error) {
	r, err := p.event("TRAP", id, 5)
	if err != nil {
		return nil, err
	}
	rise, flat, fall := r.numbers[1]*microsecond, r.numbers[2]*microsecond, r.numbers[3]*microsecond
	c, err := newCurve([]float64{0, rise, rise + flat, rise + flat + fall}, []float64{0, 1, 1, 0})
	return &gradient{c, r.numbers[0], r.numbers[4] * microsecond}, err
}

// curveKey is a shape, its times, and its ends over the amplitude where those matter.
type curveKey struct{ shape, timing, first, last float64 }

func (p *player) shapedGradient(id int) (*gradient, error) {
	r, err := p.event("GRADIENTS", id, eventColumns["GRADIENTS"][p.minor])
	if err != nil {
		return nil, err
	}
	n := r.numbers
	g, key := &gradient{amplitude: n[0], delay: n[2] * microsecond}, curveKey{shape: n[1]}
	switch p.minor {
	case 4:
		key.timing, g.delay = n[2], n[3]*microsecond
	case 5:
		key, g.delay = curveKey{shape: n[3], timing: n[4]}, n[5]*microsecond
		if key.timing == oversampled && n[0] != 0 {
			key.first, key.last = n[1]/n[0], n[2]/n[0]
		}
	}
	if g.curve = p.curves[key]; g.curve == nil {
		g.curve, err = p.curve(key)
		p.curves[key] = g.curve
	}
	return g, err
}

// Timings that are no shape.
const (
	onRaster    = 0  // a sample in the middle of each step
	oversampled = -1 // and one between each two
)

func (p *player) curve(key curveKey) (*curve, error) {
	values, err := p.samples(key.shape)
	if err != nil {
		return nil, err
	}
	if p.room -= len(values); p.room < 0 {
		return nil, damaged("its gradients have more samples than such a file can hold")
	}
	n := len(values)
	var steps []float64
	switch key.timing {
	case onRaster:
		steps, values = []float64{0}, slices.Concat(values[:1], values, values[n-1:])
		for i := range n {
			steps = append(steps, float64(i)+0.5)
		}
		steps = append(steps, float64(n))
	case oversampled:
		values = slices.Concat([]float64{key.first}, values, []float64{key.last})
		for i := range values {
			steps = append(steps, float64(i)/2)
		}
	default:
		if steps, err = p.samples(key.timing); err != nil {
			return nil, err
		}
	}
	return newCurve(scaled(steps, p.defined("GradientRasterTime", 10*microsecond)), values)
}

func scaled(values []float64, factor float64) []float64 {
	values = slices.Clone(values)
	for i := range values {
		values[i] *= factor
	}
	return values
}
