package operator

import (
	"cmp"
	"context"
	"iter"
	"math/cmplx"
	"slices"

	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// pairs yields the lower triangle of the curves, with each frame's product of the two.
func pairs(curves linalg.Matrix) iter.Seq2[bool, []complex128] {
	return func(yield func(onDiagonal bool, products []complex128) bool) {
		products := make([]complex128, curves.Rows)
		for i := range curves.Columns {
			for j := range i + 1 {
				for frame := range products {
					products[frame] = cmplx.Conj(curves.Row(frame)[i]) * curves.Row(frame)[j]
				}
				if !yield(i == j, products) {
					return
				}
			}
		}
	}
}

func (g *Grid) pooled(context.Context, scan.Shape) (func(dst, image []complex128) error, int, int, error) {
	plan, err := g.transform()
	return plan.Forward, g.count(), 0, err
}

func (g *Grid) couple(ctx context.Context, form *scan.Normal, s scan.Samples, basis *scan.Basis) error {
	form.Masks = make([]bool, s.Count())
	measured := make([][]int32, s.Frames)
	for frame := range measured {
		for i, sampled := range g.maskOf(frame) {
			if sampled {
				form.Masks[i], measured[frame] = true, append(measured[frame], int32(i))
			}
		}
	}
	for _, products := range pairs(basis.Curves) {
		table := make([]complex128, s.Count())
		for frame, product := range products {
			for _, i := range measured[frame] {
				table[i] += num.Scaled(product, g.Weight(frame, int(i)))
			}
		}
		form.Coupling = append(form.Coupling, table)
	}
	form.Adjoint = basis.Project(g.weighted(s).KSpace.Data)
	form.Start = fitCurves(form, form.Adjoint)
	return cmp.Or(g.invert(ctx, s.Shape, form.Adjoint, form.Adjoint), g.invert(ctx, s.Shape, form.Start, form.Start))
}

// fitCurves fits the curves to the samples at each point of k-space, given their projections. A
// ridge settles the points that have fewer samples than curves.
func fitCurves(form *scan.Normal, projections []complex128) []complex128 {
	const ridge = 0.05
	n, coils := form.Count(), form.Coils
	fits, normal, column := make([]complex128, len(projections)), linalg.NewSquare(form.Frames), make([]complex128, form.Frames)
	for at := range n {
		tables := form.Coupling
		for i := range normal.N {
			for j := range i + 1 {
				normal.Row(i)[j], tables = tables[0][at], tables[1:]
			}
		}
		if normal.Trace() == 0 {
			continue
		}
		normal.Cholesky(normal, ridge*normal.Trace()/float64(normal.N))
		for coil := range coils {
			linalg.BLAS.Zcopy(len(column), projections[coil*n+at:], coils*n, column, 1)
			normal.Solve(column)
			linalg.BLAS.Zcopy(len(column), column, 1, fits[coil*n+at:], coils*n)
		}
	}
	return fits
}

// asOneFrame returns the path of all the scan's frames together.
func (p *Path) asOneFrame(ctx context.Context, s scan.Shape) (*Path, error) {
	points := p.course.Points
	points.Weights = p.solverWeights()
	if copies := s.Frames / p.course.Frames(); copies > 1 {
		points = scan.Points{XY: repeated(points.XY, copies), Z: repeated(points.Z, copies), Weights: repeated(points.Weights, copies)}
	}
	all := NewPath(scan.Course{Points: points, PerFrame: len(points.XY)}, 1)
	return all, all.plan(ctx, s)
}

// repeated is [slices.Repeat], but keeps nil.
func repeated[T float64 | complex128](values []T, copies int) []T {
	if values == nil {
		return nil
	}
	return slices.Repeat(values, copies)
}

func (p *Path) pooled(ctx context.Context, s scan.Shape) (func(dst, image []complex128) error, int, int, error) {
	all, err := p.asOneFrame(ctx, s)
	if err != nil {
		return nil, 0, 0, err
	}
	return all.transforms[0].Forward, p.course.PerFrame, p.course.PerFrame, nil
}

func (p *Path) couple(ctx context.Context, form *scan.Normal, s scan.Samples, basis *scan.Basis) error {
	all, err := p.asOneFrame(ctx, s.Shape)
	if err != nil {
		return err
	}
	if err := all.findCoupling(ctx, form, basis); err != nil {
		return err
	}
	density, err := all.course.Density(ctx, s.Size)
	if err != nil {
		return err
	}
	n, transform := s.Count(), all.transforms[0]
	form.Adjoint, form.Start = make([]complex128, form.Frames*s.Coils*n), make([]complex128, form.Frames*s.Coils*n)
	weighted, gridded := make([]complex128, len(density)), make([]complex128, len(density))
	for volume := range form.Frames * s.Coils {
		for frame := range s.Frames {
			factor := cmplx.Conj(basis.Curves.Row(frame)[volume/s.Coils])
			for i, v := range s.Of(frame*s.Coils + volume%s.Coils) {
				// Each frame has about one in Frames of the samples that share an area.
				at := frame*p.course.PerFrame + i
				weighted[at], gridded[at] = num.Scaled(factor*v, all.course.Weight(at)), num.Scaled(factor*v, density[at]*float64(s.Frames))
			}
		}
		if err := cmp.Or(transform.Adjoint(form.Adjoint[volume*n:][:n], weighted), transform.Adjoint(form.Start[volume*n:][:n], gridded), ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}

// findCoupling finds a Toeplitz kernel for each pair of curves, on a path that has all frames as one.
func (p *Path) findCoupling(ctx context.Context, form *scan.Normal, basis *scan.Basis) error {
	transform, weights := p.transforms[0], make([]float64, len(p.course.XY))
	form.Padded = scan.ToeplitzSize(transform)
	for onDiagonal, products := range pairs(basis.Curves) {
		table := make([]complex128, form.Padded.Count())
		// A kernel is linear in its weights, which must be real.
		for _, unit := range []complex128{1, 1i} {
			for i := range weights {
				weights[i] = real(products[i/(len(weights)/len(products))]*cmplx.Conj(unit)) * p.course.Weight(i)
			}
			if unit == 1i && (onDiagonal || !slices.ContainsFunc(weights, func(w float64) bool { return w != 0 })) {
				break
			}
			spectrum, err := transform.Toeplitz(weights)
			if err := cmp.Or(err, ctx.Err()); err != nil {
				return err
			}
			for i, v := range spectrum {
				table[i] += num.Scaled(unit, v)
			}
			if onDiagonal {
				form.Toeplitz = append(form.Toeplitz, spectrum...)
			}
		}
		form.Coupling = append(form.Coupling, table)
	}
	return nil
}
