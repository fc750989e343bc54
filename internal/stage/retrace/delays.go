package retrace

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Delays is the symmetric matrix S, in samples, that moves a sample at k to k + S·dk, where dk is
// the step to the next one. Its entries are x, y, xy, z, xz and yz.
type Delays [6]float64

// entries has the row and column of each delay, where z, y and x are 0, 1 and 2.
var entries = [6][2]int{{2, 2}, {1, 1}, {1, 2}, {0, 0}, {0, 2}, {0, 1}}

// String lists the delays as the command takes them.
func (d Delays) String() string {
	for i := range d {
		if d[i] == 0 {
			d[i] = 0 // and not −0
		}
	}
	text := fmt.Sprintf("%g,%g,%g", d[0], d[1], d[2])
	if [3]float64(d[3:]) != [3]float64{} {
		text += fmt.Sprintf(",%g,%g,%g", d[3], d[4], d[5])
	}
	return text
}

// at returns where a sample of a shot was really measured. It follows the shot's own curve, and
// goes straight on beyond its ends.
func (d Delays) at(shot scan.Points, sample int) [3]float64 {
	nominal := shot.At(sample)
	k := nominal
	for i, delay := range d {
		if delay == 0 || len(shot.XY) < 2 {
			continue
		}
		time := float64(sample) + delay
		before := int(min(max(time, 0), float64(len(shot.XY)-2)))
		from, to := shot.At(before), shot.At(before+1)
		moved := func(a int) float64 {
			return from[a] + (time-float64(before))*math.Remainder(to[a]-from[a], 1) - nominal[a]
		}
		a, b := entries[i][0], entries[i][1]
		if k[a] += math.Remainder(moved(b), 1); a != b {
			k[b] += math.Remainder(moved(a), 1)
		}
	}
	return k
}

// delayed returns the points of all frames, moved. Samples that land well outside the image's
// k-space, as those of a partial echo may, are left out.
func (r readouts) delayed(d Delays) scan.Points {
	const edge = 0.52
	nominal := r.course.Points
	if d == (Delays{}) {
		return nominal
	}
	out := scan.Points{XY: slices.Clone(nominal.XY), Z: slices.Clone(nominal.Z), Weights: slices.Clone(nominal.Weights)}
	for i := range out.XY {
		k := d.at(nominal.Part(i-i%r.length(), r.length()), i%r.length())
		if max(math.Abs(k[0]), math.Abs(k[1]), math.Abs(k[2])) > edge {
			if out.Weights == nil {
				out.Weights = slices.Repeat([]float64{1}, len(out.XY))
			}
			out.Weights[i] = 0
			continue
		}
		if out.XY[i] = complex(k[2], k[1]); out.Z != nil {
			out.Z[i] = k[0]
		}
	}
	return out
}

// worthwhile is the share of the misfit that a correction may leave. Other flaws of a real scan
// always resemble a delay a little, and correcting for that makes nothing better.
const worthwhile = 0.6

// settleDelays returns the given delays, or else those under which the shots agree best, and how
// well the group of shots that agrees best then does.
func (r readouts) settleDelays(ctx context.Context, field grid.Size, given *Delays) (Delays, agreement, error) {
	var delays Delays
	if given != nil {
		delays = *given
	}
	p := r.newProbe(field)
	// The images are a little larger than the object, so that their edges do not limit the fit.
	view := times(lengths(field), [3]float64{1.25, 1.25, 1.25})
	nominal, err := p.fit(ctx, delays, view)
	if err != nil || given != nil || !p.continuous() || nominal.share() < noticeable {
		return delays, nominal.best(), err
	}
	best := nominal
	if offset := p.echoOffset(); math.Abs(offset) >= 1 {
		shifted := Delays{offset, offset}
		if p.movesAlong(0) {
			shifted[3] = offset
		}
		found, err := p.fit(ctx, shifted, view)
		if err != nil {
			return delays, agreement{}, err
		}
		if found.share() < best.share() {
			delays, best = shifted, found
		}
	}
	const mostSteps, settled = 10, 0.004
	for range mostSteps {
		step, left, err := p.step(best)
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return delays, agreement{}, err
		}
		if delays == (Delays{}) && left > 0.9 || max(slices.Max(step[:]), -slices.Min(step[:])) < settled {
			break
		}
		next := delays
		for i := range next {
			next[i] = math.Round(1000*(next[i]+step[i])) / 1000
		}
		found, err := p.fit(ctx, next, view)
		if err != nil {
			return delays, agreement{}, err
		}
		if !(found.share() < best.share()) {
			break
		}
		delays, best = next, found
	}
	const least = 0.02
	if best.share() > worthwhile*nominal.share() || max(slices.Max(delays[:]), -slices.Min(delays[:])) < least {
		return Delays{}, nominal.best(), nil
	}
	return delays, best.best(), nil
}

// step returns the Gauss-Newton step for the delays, with the images projected out, and the share
// of the misfit that it is expected to leave.
func (p *probe) step(all fits) (step Delays, left float64, err error) {
	var free []int
	for i, entry := range entries {
		if p.movesAlong(entry[0]) && p.movesAlong(entry[1]) {
			free = append(free, i)
		}
	}
	normal, gradient, misfit := mat.NewSymDense(len(free), nil), mat.NewVecDense(len(free), nil), 0.0
	for _, f := range all {
		misfit += f.misfit
		for channel, residual := range f.residuals {
			columns, err := f.derivatives(channel, free)
			if err != nil {
				return step, 1, err
			}
			for i, column := range columns {
				gradient.SetVec(i, gradient.AtVec(i)+f.dot(column, residual))
				for j := range i + 1 {
					normal.SetSym(i, j, normal.At(i, j)+f.dot(column, columns[j]))
				}
			}
		}
	}
	// This holds back a delay that the data hardly shows, such as one that only turns a spiral.
	const caution = 0.1
	for i := range free {
		normal.SetSym(i, i, normal.At(i, i)+caution*misfit)
	}
	var solution mat.VecDense
	if solution.SolveVec(normal, gradient) != nil {
		return step, 1, nil
	}
	for i, at := range free {
		step[at] = solution.AtVec(i)
	}
	return step, 1 - mat.Dot(&solution, gradient)/misfit, nil
}

// derivatives returns how a channel's samples change with each of some delays, less what
// another image could mimic.
func (f fit) derivatives(channel int, free []int) ([][]complex128, error) {
	var slopes [3][]complex128
	size, stride := lengths(f.Size), 1
	for a, n := range slices.Backward(size[:]) {
		moment := slices.Clone(f.images[channel])
		for i, v := range moment {
			moment[i] = v * complex(0, -2*math.Pi*f.zoom[a]*float64(i/stride%int(n)-int(n)/2))
		}
		var err error
		if slopes[a], err = f.Samples(moment); err != nil {
			return nil, err
		}
		stride *= int(n)
	}
	var columns [][]complex128
	for _, at := range free {
		a, b := entries[at][0], entries[at][1]
		column := make([]complex128, len(f.velocities))
		for i, v := range f.velocities {
			if column[i] = num.Scaled(slopes[a][i], v[b]); a != b {
				column[i] += num.Scaled(slopes[b][i], v[a])
			}
		}
		if _, err := f.explain(column); err != nil {
			return nil, err
		}
		columns = append(columns, column)
	}
	return columns, nil
}

// echoOffset returns the usual distance in samples from the peak of a shot to where the
// trajectory has DC. It is a first guess for echoes that are far off.
func (p *probe) echoOffset() float64 {
	var offsets []float64
	for _, s := range slices.Concat(p.groups...) {
		nearest, distance := p.closest(s)
		if distance > 1 {
			continue
		}
		powers := make([]float64, p.length())
		for coil := range p.Coils {
			for i, v := range p.samples(s, coil) {
				powers[i] += num.Power(v)
			}
		}
		offsets = append(offsets, float64(nearest-slices.Index(powers, slices.Max(powers))))
	}
	if len(offsets) == 0 {
		return 0
	}
	slices.Sort(offsets)
	return offsets[len(offsets)/2]
}

// Check refuses delays, which may be nil, that are not finite or absurdly large.
func (d *Delays) Check() error {
	for i := 0; d != nil && i < len(d); i++ {
		if !(math.Abs(d[i]) < 1e6) {
			return scan.BadOption("Delays", "%g is no number of samples", d[i])
		}
	}
	return nil
}
