package receiver

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/inspect"
	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// objectSide is the width of the centre of k-space that shows how the coils see the object.
const objectSide = 24

// object is the coil images at a low resolution, along the axes of the readouts. Places in it are
// shares of the field of view, from the middle.
type object struct {
	size [3]int
	// values has the coils of each pixel in turn, and power their sum, which is 0 where there is no object.
	values []complex128
	power  []float64
	// echo is the power of the strongest sample, and folded says that lines near it are missing.
	echo   float64
	folded bool
	// shift is how far the centre that it was made of lies from the middle of the readout.
	shift int
}

// centre is the k-space of an object, by coil and cell, as the sums and counts of the samples in each cell.
type centre struct {
	size   [3]int
	sums   []complex128
	counts []float64
	shift  int
}

func newCentre(size [3]int, coils int) *centre {
	for i := range size {
		size[i] = min(size[i], objectSide)
	}
	cells := size[0] * size[1] * size[2]
	return &centre{size: size, sums: make([]complex128, coils*cells), counts: make([]float64, cells)}
}

// add adds a sample, whose coils lie step apart, to a cell.
func (c *centre) add(cell int, samples []complex128, step int) {
	c.counts[cell]++
	for coil := range len(c.sums) / len(c.counts) {
		c.sums[coil*len(c.counts)+cell] += samples[coil*step]
	}
}

// hasGaps reports whether any cell within a few of DC is empty.
func (c *centre) hasGaps() bool {
	const reach = 3
	for cell, count := range c.counts {
		distance := 0
		for axis, at := range num.Place(cell, c.size) {
			distance += (at - c.size[axis]/2) * (at - c.size[axis]/2)
		}
		if count == 0 && distance <= reach*reach {
			return true
		}
	}
	return false
}

// centreOf reads the centre of a source. Later frames only fill the gaps of the earlier ones.
func (r *readouts) centreOf(source scan.Source) (*centre, error) {
	const mostFrames = 32
	s := r.Outline
	c, from, size := newCentre([3]int{s.Z, s.Y, s.X}, r.coils), [3]int{}, r.size
	if !s.OffGrid() {
		c = newCentre(r.size, r.coils)
		echo := inspect.Echo(s.Power(0), [3]int(s.Lengths()))
		for i, axis := range r.order {
			from[i], size[i] = min(max(echo[axis]-c.size[i]/2, 0), r.size[i]-c.size[i]), c.size[i]
		}
		c.shift = from[2] + size[2]/2 - r.size[2]/2
	}
	for frame := 0; frame < min(s.Frames, mostFrames) && c.hasGaps(); frame++ {
		box, err := r.read(source, frame, from, size)
		if err != nil {
			return nil, err
		}
		filled, run := slices.Clone(c.counts), len(box)/r.coils
		for i := range run {
			at, cell := num.Place(i, size), i
			sample := (from[0]+at[0])*r.strides[0] + (from[1]+at[1])*r.strides[1] + (from[2]+at[2])*r.strides[2]
			if s.OffGrid() {
				cell = c.cell(cellOf(s, frame, sample))
			}
			if cell >= 0 && filled[cell] == 0 && s.Operator.Weight(frame, sample) > 0 {
				c.add(cell, box[i:], run)
			}
		}
	}
	return c, nil
}

// cell returns the index of a cell that is counted from DC, or −1 if there is none.
func (c *centre) cell(at [3]int) int {
	for axis, n := range c.size {
		if at[axis] += n / 2; at[axis] < 0 || at[axis] >= n {
			return -1
		}
	}
	return index(at, c.size)
}

// centreOfReference returns the centre of the reference scan.
func (r *readouts) centreOfReference() (*centre, error) {
	k, err := r.Reference.Arrange(array.Frame, array.Coil, r.axes[0], r.axes[1], r.axes[2])
	if err != nil {
		return nil, err
	}
	size := [3]int(k.Shape[2:])
	c, run := newCentre(size, r.coils), size[0]*size[1]*size[2]
	for i := range run {
		at := num.Place(i, size)
		if cell := c.cell([3]int{at[0] - size[0]/2, at[1] - size[1]/2, at[2] - size[2]/2}); cell >= 0 && k.Data[i] != 0 {
			c.add(cell, k.Data[i:], run)
		}
	}
	return c, nil
}

// objectIn returns the object that a source shows. If that is folded, a reference scan may show it better.
func (r *readouts) objectIn(source scan.Source) (*object, error) {
	c, err := r.centreOf(source)
	if err != nil {
		return nil, err
	}
	o, err := c.object()
	if err != nil || !o.folded || r.Reference == nil || r.Outline.OffGrid() || r.Reference.Len(array.Coil) != r.coils {
		return o, err
	}
	if c, err = r.centreOfReference(); err != nil || c.hasGaps() {
		return o, nil // calibration will say what is wrong with it
	}
	unfolded, err := c.object()
	if err == nil {
		unfolded.echo = o.echo
	}
	return unfolded, err
}

func (c *centre) object() (*object, error) {
	const faintest = 0.003 // of the strongest power
	cells, coils := len(c.counts), len(c.sums)/len(c.counts)
	o := &object{size: c.size, values: make([]complex128, len(c.sums)), power: make([]float64, cells), folded: c.hasGaps(), shift: c.shift}
	for cell, count := range c.counts {
		taper, power := 1/max(count, 1), 0.0
		for coil := range coils {
			power += num.Power(c.sums[coil*cells+cell]) * taper * taper
		}
		for axis, at := range num.Place(cell, c.size) {
			taper *= math.Pow(math.Cos(math.Pi*float64(at-c.size[axis]/2)/float64(c.size[axis]+1)), 2)
		}
		for coil := range coils {
			c.sums[coil*cells+cell] *= complex(taper, 0)
		}
		o.echo = max(o.echo, power)
	}
	plan, err := scan.Transform(c.size)
	for coil := 0; coil < coils && err == nil; coil++ {
		image := c.sums[coil*cells:][:cells]
		err = plan.Inverse(image, image)
		for i, v := range image {
			o.values[i*coils+coil], o.power[i] = v, o.power[i]+num.Power(v)
		}
	}
	least := faintest * slices.Max(o.power)
	for i, p := range o.power {
		if p < least {
			o.power[i] = 0
		}
	}
	return o, err
}

// pixel returns the index of the pixel nearest to a place.
func (o *object) pixel(at [3]float64) int {
	var nearest [3]int
	for axis, n := range o.size {
		nearest[axis] = (int(math.Round(at[axis]*float64(n))) + n/2 + n) % n
	}
	return index(nearest, o.size)
}

// foreign returns the share of a pattern's power that lies outside the patterns which the coils
// give the object around a place, or the part of it that is nearest. An axis at NaN is taken whole.
func (o *object) foreign(pattern []complex128, at [3]float64) float64 {
	// Patterns count as the object's down to this share of the strongest one's power.
	const faintest = 0.01
	coils, reach := len(pattern), 1.0/objectSide
	if o.folded {
		reach *= 4 // each pixel mixes the patterns of several places, and only their spread tells those apart
	}
	around := linalg.NewSquare(coils)
	for i, power := range o.power {
		if power == 0 {
			continue
		}
		distance := 0.0
		for axis, n := range o.size {
			if step := math.Remainder(float64(num.Place(i, o.size)[axis]-n/2)/float64(n)-at[axis], 1); !math.IsNaN(step) {
				distance += step * step / (reach * reach)
			}
		}
		values := o.values[i*coils:][:coils]
		for coil, v := range values {
			v = num.Scaled(v, math.Pow(1+distance, -4)/power)
			for j, other := range values[:coil+1] {
				around.Row(coil)[j] += v * num.Conj(other)
			}
		}
	}
	powers, rows := around.Eigen()
	share := 0.0
	for i, v := range rows.Top(coils).Apply(pattern, 1) {
		share += num.Power(v) / (1 + powers[i]/(faintest*powers[0]))
	}
	return share / real(linalg.Dot(pattern, pattern))
}

// turn returns the angle between the object and a point, of a pattern times an amplitude, at x on the line through the middle.
func (o *object) turn(pattern []complex128, amplitude complex128, x float64) float64 {
	own := linalg.Dot(pattern, o.values[o.pixel([3]float64{0, 0, x})*len(pattern):]) * cmplx.Rect(1, 2*math.Pi*x*float64(o.shift))
	return math.Abs(cmplx.Phase(own * num.Conj(amplitude)))
}
