package admm

import (
	"github.com/mrirecon/mrirecon/internal/engine/arena"
	"github.com/mrirecon/mrirecon/internal/engine/fft"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/engine/kernel"
	"github.com/mrirecon/mrirecon/internal/engine/team"
)

// exactFit stands for the weight 1/(λρ) of the data at λ = 0. It drowns every other term
// in double precision, and does not overflow in single.
const exactFit = 1e20

func dataWeight(lambda, rho float64) float64 { return min(1/(lambda*rho), exactFit) }

// gram is the circulant G: the sum over all splits of their ρ, relative to the loop's, times TᵀT.
type gram struct {
	constant float64
	z, y, x  []float64
	flat     bool // only the constant is set
}

func (p *Problem) gram() gram {
	g := gram{constant: p.ridge, z: make([]float64, p.Z), y: make([]float64, p.Y), x: make([]float64, p.X), flat: true}
	if p.bounded() {
		g.constant += rangeShare
	}
	if p.LowRank != nil {
		g.constant += p.LowRank.Weight
	}
	for _, t := range p.Terms {
		constant, z, y, x := t.Transform.Gram()
		g.constant += t.Weight * constant
		for _, axis := range [][2][]float64{{g.z, z}, {g.y, y}, {g.x, x}} {
			for k, v := range axis[1] {
				axis[0][k] += t.Weight * v
				g.flat = false
			}
		}
	}
	return g
}

func (g *gram) at(z, y, x int) float64 { return g.constant + g.z[z] + g.y[y] + g.x[x] }

// fullReadout reports whether the masks are the same at every x, so that x needs no transform.
func (p *Problem) fullReadout() bool {
	for at := 0; at < len(p.Masks); at += p.X {
		for x, sampled := range p.Masks[at : at+p.X] {
			if sampled != p.Masks[at] || sampled && p.Weights != nil && p.Weights[at+x] != p.Weights[at] {
				return false
			}
		}
	}
	return !p.couplingVariesAlongX()
}

// samples is Cartesian data in the order of a convolver's spectra.
type samples[F kernel.Float] struct {
	masks    [][]F // by frame, or one for all
	re, im   [][]F // by frame and coil
	perFrame int
}

// newSamples transforms the zero-filled images.
func newSamples[F kernel.Float](p *Problem, c *fft.Convolver[F], adjoint *grid.Field[F]) *samples[F] {
	s := emptySamples(p, c, adjoint.Channels())
	c.Apply(nil, adjoint, s.keepMeasured)
	return s
}

// emptySamples lays out the masks. For a real image a sample also gives its mirror, so the
// mask becomes the mean of the two.
func emptySamples[F kernel.Float](p *Problem, c *fft.Convolver[F], channels int) *samples[F] {
	s := &samples[F]{perFrame: channels / p.Frames}
	for at := 0; at < len(p.Masks); at += p.Count() {
		mask := p.Masks[at:]
		s.masks = append(s.masks, c.Table(func(z, y, x int) float64 {
			weight := indicator(mask[(z*p.Y+y)*p.X+x])
			if p.Weights != nil {
				weight *= p.Weights[at+(z*p.Y+y)*p.X+x]
			}
			if c.Image.Parts > 1 {
				return weight
			}
			return (weight + indicator(mask[(mirror(z, p.Z)*p.Y+mirror(y, p.Y))*p.X+mirror(x, p.X)])) / 2
		}))
	}
	for range channels {
		s.re, s.im = append(s.re, arena.Aligned[F](p.Space, c.Len())), append(s.im, arena.Aligned[F](p.Space, c.Len()))
	}
	return s
}

// keepMeasured is the filter that stores the measured part of the spectra.
func (s *samples[F]) keepMeasured(channel, offset int, re, im []F) {
	toRe, toIm := s.re[channel][offset:][:len(re)], s.im[channel][offset:][:len(re)]
	for i, weight := range s.masks[s.maskOf(channel)][offset:][:len(re)] {
		if weight > 0 {
			toRe[i], toIm[i] = re[i], im[i]
		}
	}
}

func (s *samples[F]) maskOf(channel int) int { return channel / s.perFrame % len(s.masks) }

// mirror returns the index of the opposite frequency in a centred axis.
func mirror(k, n int) int {
	if k == 0 && n%2 == 0 {
		return 0
	}
	return n/2*2 - k
}

func indicator(set bool) float64 {
	if set {
		return 1
	}
	return 0
}

// diagonal is the data term of Cartesian samples without maps. The whole step for u is one
// division in k-space.
type diagonal[F kernel.Float] struct {
	*samples[F]
	lambda    float64
	convolver *fft.Convolver[F]
	gram      []F
	inverses  [][]F // for each mask
	weight    F
	filter    fft.Filter[F]
}

func newDiagonal[F kernel.Float](p *Problem, workers *team.Team) *diagonal[F] {
	g := p.gram()
	c := fft.NewConvolver[F](fft.Geometry{Image: p.layout(), SkipX: g.flat && !p.Real && p.fullReadout()}, workers)
	adjoint := grid.New[F](p.layout())
	adjoint.Load(p.Adjoint, 1)
	d := &diagonal[F]{samples: newSamples(p, c, adjoint), lambda: p.Lambda, convolver: c, gram: c.Table(g.at)}
	for channel := 0; p.Weights != nil && channel < len(d.re); channel++ {
		fft.Multiplier(func(channel int) []F { return d.masks[d.maskOf(channel)] })(channel, 0, d.re[channel], d.im[channel])
	}
	for range d.masks {
		d.inverses = append(d.inverses, arena.Aligned[F](p.Space, c.Len()))
	}
	d.filter = func(channel, offset int, re, im []F) {
		inverse := d.inverses[d.maskOf(channel)][offset:]
		kernel.Mix(len(re), re, d.re[channel][offset:], inverse, d.weight)
		kernel.Mix(len(im), im, d.im[channel][offset:], inverse, d.weight)
	}
	return d
}

func (d *diagonal[F]) prepare(rho float64) {
	if weight := F(dataWeight(d.lambda, rho)); weight != d.weight {
		d.weight = weight
		for i, inverse := range d.inverses {
			kernel.AddScaled(len(inverse), inverse, d.gram, d.masks[i], weight)
			invert(inverse, 0, d.convolver.Gain())
		}
	}
}

// invert replaces each x by 1/(gain·(x + shift)). A frequency that nothing determines, such
// as an unsampled DC under TV, gets 0.
func invert[F kernel.Float](table []F, shift, gain float64) {
	for i, x := range table {
		if table[i] = 0; float64(x)+shift > 0 {
			table[i] = F(1 / (gain * (float64(x) + shift)))
		}
	}
}

func (d *diagonal[F]) solve(u, rhs *grid.Field[F]) { d.convolver.Apply(u, rhs, d.filter) }
