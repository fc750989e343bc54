package calibrate

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/fourier"
	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/operator"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// unfolding fits a small image to the centre of k-space through some maps, by least squares.
type unfolding struct {
	scan.Samples
	maps scan.Maps
	plan *fourier.Plan[complex128]
	// weights fall towards the edges, where cutting has spoilt the model. They are zero at the
	// missing samples, and gaps has those.
	weights, gaps []float64
	parts         []part
}

// part is some unknowns that alias only onto one another, with the Cholesky factor of their normal matrix.
type part struct {
	unknowns []int
	factor   linalg.Square
}

// newUnfolding works on the strongest frame, around a point. It returns nil if the scan is off the grid, has no
// signal or no gap there, or is a volume without a readout, which would be one large part.
func newUnfolding(ctx context.Context, s scan.Samples, point [3]int, maps scan.Maps) (u *unfolding, err error) {
	if s.OffGrid() {
		return nil, nil
	}
	s.Space = nil
	cut := func(side int) (_ scan.Samples, readout bool) {
		centre := operator.Cut(s, scan.Around(point, within(s.Size, side)))
		_, strongest := frameEnergies(centre)
		centre = frameOf(centre, strongest)
		return centre, scan.ConstantAlong(centre.MaskOf(0), centre.X, 1)
	}
	// The cost of a part is the cube of its pixels.
	const sideOfLine, sideOfPlane = 32, 16
	side := sideOfLine
	if s.Z > 1 {
		side = sideOfPlane
	}
	centre, readout := cut(side)
	if !readout {
		if centre, readout = cut(sideOfPlane); !readout && s.Z > 1 {
			return nil, nil
		}
	}
	data, peak, err := linalg.Normalised(centre.KSpace.Data)
	if err != nil || peak == 0 || !slices.Contains(centre.MaskOf(0), false) {
		return nil, err
	}
	centre.KSpace.Data = data
	u = &unfolding{Samples: centre, maps: maps.Resized(centre.Shape), gaps: make([]float64, centre.Count())}
	if u.plan, err = scan.Transform([3]int(u.Lengths())); err != nil {
		return nil, err
	}
	u.weights = u.Separable(1, func(product float64, axis, k, n int) float64 {
		if axis == 2 && readout {
			return product
		}
		return product * math.Pow(math.Cos(math.Pi*float64(k-n/2)/float64(n+1)), 2)
	})
	for i, measured := range u.MaskOf(0) {
		if !measured {
			u.weights[i], u.gaps[i] = 0, u.weights[i]
		}
	}
	parts := 1
	if readout {
		parts = u.X
	}
	return u, u.factorise(ctx, parts)
}

// factorise sets up so many parts, whose pixels interleave.
func (u *unfolding) factorise(ctx context.Context, parts int) error {
	const ridge = 1e-5
	n, spread := u.Count(), make([]complex128, u.Count())
	for i, w := range u.weights {
		spread[i] = complex(w/math.Sqrt(float64(n)), 0)
	}
	if err := u.plan.Inverse(spread, spread); err != nil {
		return err
	}
	lag := func(a, b, n int) int { return (a - b + n/2 + n) % n }
	u.parts = make([]part, parts)
	for first := range u.parts {
		p := &u.parts[first]
		var vectors [][]complex128
		var places [][3]int
		for i := first; i < u.maps.Sets()*n; i += parts {
			v := make([]complex128, u.Coils)
			linalg.BLAS.Zcopy(u.Coils, u.maps.Values.Data[i/n*u.Coils*n+i%n:], n, v, 1)
			if linalg.Dot(v, v) != 0 {
				p.unknowns, vectors, places = append(p.unknowns, i), append(vectors, v), append(places, [3]int{i % n / u.X / u.Y, i / u.X % u.Y, i % u.X})
			}
		}
		p.factor = linalg.NewSquare(len(vectors))
		for i, a := range places {
			for j, b := range places[:i+1] {
				p.factor.Row(i)[j] = linalg.Dot(vectors[i], vectors[j]) * spread[(lag(a[0], b[0], u.Z)*u.Y+lag(a[1], b[1], u.Y))*u.X+lag(a[2], b[2], u.X)]
			}
		}
		p.factor.Cholesky(p.factor, ridge)
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

// spare returns the share of the samples that the unknowns leave to test the maps. It may be negative.
func (u *unfolding) spare() float64 {
	unknowns := 0
	for _, p := range u.parts {
		unknowns += len(p.unknowns)
	}
	return 1 - float64(unknowns)/float64(u.Coils*u.Operator.Measured())
}

// subtractFit takes from k-space what the best image predicts, at every point, and returns that image.
func (u *unfolding) subtractFit(ctx context.Context, kspace []complex128) ([]complex128, error) {
	work := make([]complex128, len(kspace))
	for at := 0; at < len(work); at += u.Count() {
		for i, w := range u.weights {
			work[at+i] = num.Scaled(kspace[at+i], w)
		}
	}
	err := u.transform(work, u.plan.Inverse)
	image := u.maps.FromCoils(u.Shape, work)
	for _, p := range u.parts {
		values := make([]complex128, len(p.unknowns))
		for i, at := range p.unknowns {
			values[i] = image[at]
		}
		p.factor.Solve(values)
		for i, at := range p.unknowns {
			image[at] = values[i]
		}
	}
	err = cmp.Or(err, u.transform(u.maps.ToCoils(u.Shape, image, work), u.plan.Forward), ctx.Err())
	for i, v := range work {
		kspace[i] -= v
	}
	return image, err
}

func (u *unfolding) transform(volumes []complex128, direction func(dst, src []complex128) error) (err error) {
	for volume := range slices.Chunk(volumes, u.Count()) {
		err = cmp.Or(err, direction(volume, volume))
	}
	return err
}
