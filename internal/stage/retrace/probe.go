package retrace

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/gridfit"
	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// probe measures how well the shots agree around DC, where they overlap. It fits a small image to
// each coil, with no maps and no prior, so what is left is the fault of the trajectory.
type probe struct {
	readouts
	field [3]float64
	// radius bounds the samples, in cycles per field of view, and side is that of the small images.
	radius float64
	side   int
	// groups are shots that lie close in time, and so see one object.
	groups   [][]shot
	channels linalg.Matrix
	scale    float64
	moves    [3]bool
	// spacing is the usual distance between samples, in cycles per field of view.
	spacing float64
}

func (r readouts) newProbe(field grid.Size) *probe {
	const mostChannels = 3
	p := &probe{readouts: r, field: lengths(field), radius: 6, side: 24}
	fewest, most := 3, 48
	if r.Z > 1 {
		p.radius, p.side, fewest, most = 3.5, 14, 10, 300
	}
	// Frames differ in contrast and phase, so they are pooled only if their own shots hardly meet.
	span := min((fewest+r.shots()-1)/r.shots(), r.course.Frames())
	for _, first := range scattered(r.Frames/span, min(max(most/(span*r.shots()), 2), 8)) {
		var near []shot
		// Most shots of a stack pass far from DC.
		for _, i := range scattered(span*r.shots(), most*max(r.Z/4, 1)) {
			s := shot{first*span + i/r.shots(), i % r.shots()}
			if _, distance := p.closest(s); distance < p.radius {
				near = append(near, s)
			}
		}
		var group []shot
		for _, i := range scattered(len(near), most) {
			group = append(group, near[i])
		}
		p.groups = append(p.groups, group)
	}
	var steps []float64
	rows := make([][]complex128, r.Coils)
	for _, s := range slices.Concat(p.groups...) {
		points := r.points(s)
		for i := range points.XY {
			if !p.inside(points, i, points.At(i)) {
				continue
			}
			v := times(velocity(points, i), p.field)
			steps = append(steps, norm(v))
			for a := range v {
				p.moves[a] = p.moves[a] || math.Abs(v[a]) > 1e-4
			}
			for coil := range rows {
				rows[coil] = append(rows[coil], r.samples(s, coil)[i])
			}
		}
	}
	if len(steps) == 0 {
		p.groups = nil
		return p
	}
	samples, scale, _ := linalg.Normalised(slices.Concat(rows...)) // the first stage has refused what is not finite
	_, directions := linalg.Covariance(samples, r.Coils).Eigen()
	p.channels, p.scale, p.spacing = directions.Top(min(r.Coils, mostChannels)), max(scale, 1e-300), num.Quantile(steps, 0.5)
	return p
}

// inside reports whether a sample at k is probed. Weights that compensate for density are small
// around DC, so any weight will do.
func (p *probe) inside(shot scan.Points, i int, k [3]float64) bool {
	return norm(times(k, p.field)) <= p.radius && shot.Weight(i) > 0
}

// closest returns the sample of a shot that is nearest to DC, and its distance in cycles per field
// of view. A shot that counts for little is infinitely far.
func (p *probe) closest(s shot) (sample int, distance float64) {
	points := p.points(s)
	distance = math.Inf(1)
	if points.Weights != nil && slices.Max(points.Weights) < scan.Trusted {
		return 0, distance
	}
	for i := range points.XY {
		if d := norm(times(points.At(i), p.field)); d < distance && points.Weight(i) > 0 {
			sample, distance = i, d
		}
	}
	return sample, distance
}

func (p *probe) movesAlong(axis int) bool { return p.moves[axis] }

// continuous reports whether the samples follow one another along paths, as a delay presumes.
func (p *probe) continuous() bool { return p.spacing > 0 && p.spacing < 2.5 }

// agreement is the weighted energy of some samples, the part of it that no image explains, and
// the most of that which noise of variance 1 would cause.
type agreement struct{ energy, misfit, noise float64 }

// fit is the small images of one group of shots.
type fit struct {
	*gridfit.Fit
	agreement
	// zoom turns cycles per pixel into those of the small images.
	zoom              [3]float64
	velocities        [][3]float64
	images, residuals [][]complex128
}

type fits []fit

// share returns the misfit over the energy, or 1 if there is nothing to fit.
func (all fits) share() float64 {
	var misfit, energy float64
	for _, f := range all {
		misfit, energy = misfit+f.misfit, energy+f.energy
	}
	if energy == 0 {
		return 1
	}
	return misfit / energy
}

// best returns the agreement of the group that agrees best. A change of contrast spoils some
// groups, and a wrong trajectory all.
func (all fits) best() (best agreement) {
	for _, f := range all {
		if best.energy == 0 || f.misfit*best.energy < best.misfit*f.energy {
			best = f.agreement
		}
	}
	return best
}

// fit fits each group with images that cover a field of view of so many pixels.
func (p *probe) fit(ctx context.Context, delays Delays, view [3]float64) (all fits, err error) {
	size := grid.Size{Z: 1, Y: p.side, X: p.side}
	if p.Z > 1 {
		size.Z = p.side
	}
	for _, group := range p.groups {
		var f fit
		for a, n := range view {
			f.zoom[a] = n / float64(p.side)
		}
		var points scan.Points
		rows := make([][]complex128, p.Coils)
		for _, s := range group {
			nominal := p.points(s)
			for i := range nominal.XY {
				k := delays.at(nominal, i)
				if !p.inside(nominal, i, k) {
					continue
				}
				k = times(k, f.zoom)
				if points.XY = append(points.XY, complex(k[2], k[1])); p.Z > 1 {
					points.Z = append(points.Z, k[0])
				}
				f.velocities = append(f.velocities, velocity(nominal, i))
				for coil := range rows {
					rows[coil] = append(rows[coil], num.Scaled(p.samples(s, coil)[i], 1/p.scale))
				}
			}
		}
		if len(points.XY) == 0 {
			continue
		}
		const ridge = 1e-4
		if f.Fit, err = gridfit.New(ctx, points, size, ridge); err != nil {
			return nil, err
		}
		for samples := range slices.Chunk(p.channels.Apply(slices.Concat(rows...), len(points.XY)), len(points.XY)) {
			f.energy += f.dot(samples, samples)
			image, err := f.explain(samples)
			if err := cmp.Or(err, ctx.Err()); err != nil {
				return nil, err
			}
			f.images, f.residuals, f.misfit = append(f.images, image), append(f.residuals, samples), f.misfit+f.dot(samples, samples)
			for _, w := range f.Weights {
				f.noise += w / p.scale / p.scale
			}
		}
		all = append(all, f)
	}
	return all, nil
}

// explain fits an image to samples, and leaves in them what it does not explain.
func (f fit) explain(samples []complex128) (image []complex128, err error) {
	const steps = 20
	if image, err = f.Image(samples, steps); err != nil {
		return nil, err
	}
	explained, err := f.Samples(image)
	for i, v := range explained {
		samples[i] -= v
	}
	return image, err
}

// dot is the real inner product of the fit.
func (f fit) dot(a, b []complex128) (sum float64) {
	for i, w := range f.Weights {
		sum += w * (real(a[i])*real(b[i]) + imag(a[i])*imag(b[i]))
	}
	return sum
}
