package admm

import (
	"math"

	"github.com/mrirecon/mrirecon/internal/engine/arena"
	"github.com/mrirecon/mrirecon/internal/engine/fft"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/engine/kernel"
	"github.com/mrirecon/mrirecon/internal/engine/team"
)

// coilPenalty is the ρ of the split k = F S u, unless it follows λ. It does not follow the loop's,
// so that the state needs no rescaling.
const coilPenalty = 36

// coilSplit is the data term of Cartesian samples with maps. It splits off the coils'
// k-space, whose step is diagonal, at the cost of one FFT pair for each coil. The identity
// stands in for SᴴS in the step for u, which is exact for ESPIRiT maps and safe for any others.
type coilSplit[F kernel.Float] struct {
	*samples[F]
	sense            *sense[F]
	strips           *stripSense[F] // takes the place of sense where x needs no transform
	convolver        *fft.Convolver[F]
	stateRe, stateIm [][]F
	keeps            [][]F // for each mask: the share of the estimate that survives the data
	blend            fft.Filter[F]
	fresh            bool
	coupled          *coupled[F] // takes the place of blend in a subspace

	// penalty is the ρ of the split, share that over the loop's ρ, and stiffness as in Problem.
	penalty, share, stiffness float64

	gram    gram
	smooth  *fft.Convolver[F] // nil if G is a constant
	inverse []F
	table   []F
	divide  fft.Filter[F]
}

func newCoilSplit[F kernel.Float](p *Problem, relax float64, workers *team.Team) *coilSplit[F] {
	layout := p.layout()
	layout.Parts = 2
	s := &coilSplit[F]{gram: p.gram(), fresh: true, stiffness: p.CoilStiffness}
	s.convolver = fft.NewConvolver[F](fft.Geometry{Image: layout, SkipX: p.fullReadout()}, workers)
	// The maps carry the factor that makes the transforms unitary.
	unitary := 1 / math.Sqrt(s.convolver.Gain())
	if s.convolver.SkipX && p.Coupling == nil {
		s.strips = newStripSense(p, s.convolver, unitary, workers)
		s.samples = emptySamples(p, s.convolver, p.Frames*s.strips.coils)
		s.strips.show(p, unitary, s.keepMeasured)
	} else {
		s.sense = newSense[F](p, unitary, workers)
		s.sense.images.Load(p.Adjoint, unitary)
		s.samples = newSamples(p, s.convolver, s.sense.images)
	}
	for _, mask := range s.masks {
		s.keeps = append(s.keeps, arena.Aligned[F](p.Space, len(mask)))
	}
	s.weigh(p.Lambda)
	for range s.re {
		s.stateRe, s.stateIm = append(s.stateRe, arena.Aligned[F](p.Space, s.convolver.Len())), append(s.stateIm, arena.Aligned[F](p.Space, s.convolver.Len()))
	}
	s.blend = func(channel, offset int, re, im []F) {
		keep := s.keeps[s.maskOf(channel)][offset:]
		for _, part := range [2][3][]F{{re, s.stateRe[channel], s.re[channel]}, {im, s.stateIm[channel], s.im[channel]}} {
			if s.fresh {
				kernel.Scale(len(re), part[1][offset:], part[0], F(1-relax))
			}
			kernel.Blend(len(re), part[0], part[1][offset:], keep, part[2][offset:], F(relax), F(s.share))
		}
	}
	if p.Coupling != nil {
		s.couple(p, F(relax))
	}
	if !s.gram.flat {
		s.smooth = fft.NewConvolver[F](fft.Geometry{Image: p.layout()}, workers)
		s.table, s.inverse = s.smooth.Table(s.gram.at), arena.Aligned[F](p.Space, s.smooth.Len())
		s.divide = fft.Multiplier(func(int) []F { return s.inverse })
	}
	return s
}

// weigh takes a new λ.
func (s *coilSplit[F]) weigh(lambda float64) {
	if s.penalty = coilPenalty; s.stiffness > 0 {
		s.penalty = min(max(s.stiffness/lambda, coilPenalty/8.0), 16*coilPenalty)
	}
	weight := dataWeight(lambda, s.penalty)
	for i, mask := range s.masks {
		for j, w := range mask {
			s.keeps[i][j] = F(1 / (1 + float64(w)*weight))
		}
	}
}

func (s *coilSplit[F]) prepare(rho float64) {
	s.share = s.penalty / rho
	if s.smooth != nil {
		copy(s.inverse, s.table)
		invert(s.inverse, s.share, s.smooth.Gain())
	}
}

// filterCoils hands F S·src to the filter. Unless dst is nil, it then adds SᴴFᴴ of the result to dst.
func (s *coilSplit[F]) filterCoils(dst, src *grid.Field[F], filter fft.Filter[F]) {
	if s.strips != nil {
		s.strips.apply(dst, src, filter)
		return
	}
	images, expand := s.sense.images, s.sense.expandLater(src, s.convolver)
	if dst == nil {
		s.convolver.ApplyFresh(nil, images, expand, filter)
		return
	}
	s.convolver.ApplyFresh(images, images, expand, filter)
	s.sense.combine(dst)
}

func (s *coilSplit[F]) solve(u, rhs *grid.Field[F]) {
	if s.coupled != nil {
		s.sense.expand(u)
		s.coupled.apply(s.sense.images, s.sense.images)
		s.sense.combine(rhs)
	} else {
		s.filterCoils(rhs, u, s.blend)
	}
	s.fresh = false
	n := len(u.Data)
	kernel.AddScaled(n, u.Data, rhs.Data, u.Data, F(s.share))
	if s.smooth == nil {
		kernel.Scale(n, u.Data, u.Data, F(1/(s.gram.constant+s.share)))
	} else {
		s.smooth.Apply(u, u, s.divide)
	}
}
