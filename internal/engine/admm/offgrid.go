package admm

import (
	"context"
	"slices"

	"github.com/mrirecon/mrirecon/internal/engine/fft"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/engine/kernel"
	"github.com/mrirecon/mrirecon/internal/engine/team"
	"github.com/mrirecon/mrirecon/internal/linalg"
)

const (
	// offGridPenalty is the ρ of the split k = A u.
	offGridPenalty = 10
	// gradientSteps is the number of conjugate-gradient steps in each iteration.
	gradientSteps = 2
)

// offGrid is the data term of samples off the grid. It splits off k = A u, as coilSplit does,
// which keeps the step for u well conditioned however small λ is. Only Aᴴ of the split's
// variables is ever needed, so the samples themselves never appear: N = AᴴA is a
// convolution on a grid of twice the size. The step for u is a few conjugate-gradient steps,
// preconditioned by the circulant nearest to N.
type offGrid[F kernel.Float] struct {
	sense          *sense[F]      // nil if each channel is a coil
	plain          *PlainOperator // if set, it applies N in place of the convolution
	padded, square *fft.Convolver[F]
	toeplitz       fft.Filter[F]
	coupled        *coupled[F] // takes the place of toeplitz in a subspace
	timesGram      fft.Filter[F]
	precondition   fft.Filter[F]

	gram        gram
	gramTable   []F
	circulants  [][]F // for each trajectory
	inverses    [][]F
	keep, share F

	misfit, bregman, gramU  *grid.Field[F] // N u − Aᴴf, Aᴴb and G u
	search, normal, product *grid.Field[F]
}

func newOffGrid[F kernel.Float](p *Problem, workers *team.Team) *offGrid[F] {
	layout := p.layout()
	o := &offGrid[F]{gram: p.gram(), keep: F(1 / (1 + dataWeight(p.Lambda, offGridPenalty)))}
	for _, field := range []**grid.Field[F]{&o.misfit, &o.bregman, &o.gramU, &o.search, &o.normal, &o.product} {
		*field = grid.New[F](layout)
	}
	o.square = fft.NewConvolver[F](fft.Geometry{Image: layout}, workers)
	o.gramTable = o.square.Table(func(z, y, x int) float64 { return o.gram.at(z, y, x) / o.square.Gain() })
	perFrame := o.misfit.Channels() / p.Frames
	o.timesGram = fft.Multiplier(func(int) []F { return o.gramTable })
	o.precondition = fft.Multiplier(func(channel int) []F { return o.inverses[channel/perFrame%len(o.inverses)] })

	var circulants []float64
	if o.plain = p.Plain; o.plain != nil {
		circulants = o.plain.Circulant
	} else {
		circulants = p.nearestCirculants()
		o.planConvolution(p, workers)
	}
	for circulant := range slices.Chunk(circulants, p.Count()) {
		o.circulants = append(o.circulants, o.square.Table(func(z, y, x int) float64 {
			value := circulant[(z*p.Y+y)*p.X+x]
			if p.Real {
				return (value + circulant[(mirror(z, p.Z)*p.Y+mirror(y, p.Y))*p.X+mirror(x, p.X)]) / 2
			}
			return value
		}))
		o.inverses = append(o.inverses, kernel.Aligned[F](o.square.Len()))
	}

	if p.Maps == nil {
		o.misfit.Load(p.Adjoint, -1)
	} else {
		o.sense = newSense[F](p, 1, workers)
		o.sense.images.Load(p.Adjoint, -1)
		o.sense.combine(o.misfit)
	}
	o.search.Load(p.Start, 1)
	o.applyBoth(o.search)
	o.advance(1)
	return o
}

func (o *offGrid[F]) planConvolution(p *Problem, workers *team.Team) {
	layout := p.layout()
	layout.Parts = 2
	big := p.padded()
	o.padded = fft.NewConvolver[F](fft.Geometry{Image: layout, Padded: big}, workers)
	var spectra [][]F
	for spectrum := range slices.Chunk(p.Toeplitz, big.Count()) {
		spectra = append(spectra, o.padded.Table(func(z, y, x int) float64 { return spectrum[(z*big.Y+y)*big.X+x] / o.padded.Gain() }))
	}
	coils := len(p.Adjoint) / p.Frames / p.Count()
	o.toeplitz = fft.Multiplier(func(channel int) []F { return spectra[channel/coils%len(spectra)] })
	if p.Coupling != nil {
		o.coupled = newCoupled(p, o.padded, p.Coupling, o.padded.Padded, 1/o.padded.Gain())
	}
}

// applyBoth sets normal to N, and product to G, times the search direction.
func (o *offGrid[F]) applyBoth(search *grid.Field[F]) {
	if o.plain != nil {
		outside := *search
		outside.Space = nil // an arena would keep the image of every iteration
		image := outside.Values()
		o.plain.Normal(image)
		o.normal.Load(image, 1)
	} else if o.sense == nil {
		o.padded.Apply(o.normal, search, o.toeplitz)
	} else {
		o.sense.expand(search)
		if o.coupled != nil {
			o.coupled.apply(o.sense.images, o.sense.images)
		} else {
			o.padded.Apply(o.sense.images, o.sense.images, o.toeplitz)
		}
		clear(o.normal.Data)
		o.sense.combine(o.normal)
	}
	if o.gram.flat {
		kernel.Scale(len(search.Data), o.product.Data, search.Data, F(o.gram.constant))
	} else {
		o.square.Apply(o.product, search, o.timesGram)
	}
}

// advance keeps misfit and gramU in step with a move of u along the search direction.
func (o *offGrid[F]) advance(length F) {
	addScaled(o.misfit, o.normal, length)
	addScaled(o.gramU, o.product, length)
}

func addScaled[F kernel.Float](dst, src *grid.Field[F], by F) { dst.SetSum(dst, src, float64(by)) }

func (o *offGrid[F]) prepare(rho float64) {
	o.share = F(offGridPenalty / rho)
	gain := o.square.Gain()
	for i, inverse := range o.inverses {
		kernel.AddScaled(len(inverse), inverse, o.gramTable, o.circulants[i], o.share/F(gain))
		invert(inverse, 0, gain*gain)
	}
}

func (o *offGrid[F]) solve(u, rhs *grid.Field[F]) {
	// With h = misfit + bregman, the split moves to keep·h and its Bregman variable to the rest of h.
	n, residual := len(u.Data), rhs
	addScaled(o.bregman, o.misfit, 1)
	addScaled(residual, o.bregman, o.share*(2*o.keep-1))
	kernel.Scale(n, o.bregman.Data, o.bregman.Data, 1-o.keep)
	addScaled(residual, o.misfit, -o.share)
	addScaled(residual, o.gramU, -1)
	linalg.ConjugateGradients(context.Background(), o, u, residual, o.search, 0, gradientSteps)
}

// Precondition implements linalg.System, for the matrix share·N + G.
func (o *offGrid[F]) Precondition(residual *grid.Field[F]) *grid.Field[F] {
	o.square.Apply(o.normal, residual, o.precondition)
	return o.normal
}

// Curvature implements linalg.System.
func (o *offGrid[F]) Curvature(search *grid.Field[F]) float64 {
	o.applyBoth(search)
	return float64(o.share)*search.Dot(o.normal) + search.Dot(o.product)
}

// Move implements linalg.System.
func (o *offGrid[F]) Move(residual *grid.Field[F], length float64) {
	o.advance(F(length))
	addScaled(residual, o.normal, -F(length)*o.share)
	addScaled(residual, o.product, -F(length))
}
