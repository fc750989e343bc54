package retrace

import (
	"context"
	"math"
	"slices"

	"github.com/mjibson/go-dsp/window"

	"github.com/mrirecon/mrirecon/fourier"
	"github.com/mrirecon/mrirecon/internal/engine/fft"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// A point at r makes a readout oscillate at r·dk cycles a sample. So the spectrum of a spoke is a
// projection of the object, and that of an oversampled one shows what lies beyond the field of view.

const (
	// mostGrowth bounds the grid, as a multiple of the image's size along an axis.
	mostGrowth = 4
	// Growth is counted in steps of this share of the size.
	growthStep = 1.0 / 16
	// stray is the share of the readouts' energy that may stay outside the grid.
	stray = 1e-4
)

// profile sums the power of spectra by how much the field of view must grow to hold it.
type profile struct {
	power, count [(mostGrowth - 1) / growthStep]float64
	// doubt is the growth that the blur of the spectra hides.
	doubt float64
}

// field returns the size of the least grid that holds the image and the object, and whether
// the readouts are straight. If they are not, it is the image's.
func (r readouts) field() (_ grid.Size, straight bool, _ error) {
	const mostShots, shortest = 64, 32
	if r.length() < shortest {
		return r.Size, true, nil
	}
	var profiles [3]profile
	total := 0.0
	plan, err := fourier.NewPlan[complex128](r.length())
	if err != nil {
		return r.Size, true, err
	}
	taper, spectrum, power := window.Blackman(r.length()), make([]complex128, r.length()), make([]float64, r.length())
	for _, i := range scattered(r.Frames*r.shots(), mostShots) {
		s := shot{i / r.shots(), i % r.shots()}
		points := r.points(s)
		if points.Weights != nil && (slices.Min(points.Weights) == 0 || slices.Max(points.Weights) < scan.Trusted) {
			continue
		}
		edges, straight := r.edges(points)
		if !straight {
			return r.Size, false, nil
		}
		clear(power)
		for coil := range r.Coils {
			for j, v := range r.samples(s, coil) {
				spectrum[j] = num.Scaled(v, taper[j])
			}
			if err := plan.Forward(spectrum, spectrum); err != nil {
				return r.Size, true, err
			}
			for j, v := range spectrum {
				power[j] += num.Power(v)
			}
		}
		edge, along := edges[0]+edges[1]+edges[2], slices.Index(edges[:], slices.Max(edges[:]))
		const blur = 3 // of the taper, in steps of the spectrum
		if edge > 0 {
			profiles[along].doubt = max(profiles[along].doubt, blur/float64(len(power))/edges[along])
		}
		for j, p := range power {
			total += p
			beyond := (math.Abs(float64(j-len(power)/2))-blur)/float64(len(power)) - edge
			if step := beyond / edges[along] / growthStep; step > 0 && step < float64(len(profiles[0].power)) {
				profiles[along].power[int(step)] += p
				profiles[along].count[int(step)]++
			}
		}
	}
	growth := [3]float64{profiles[0].growth(total), profiles[1].growth(total), profiles[2].growth(total)}
	return grown(r.Size, growth), true, nil
}

// edges returns the highest frequency of a readout, in cycles a sample, that comes from within the
// field of view, as the sum of a part for each axis. That holds only if the readout is straight.
func (r readouts) edges(shot scan.Points) (edges [3]float64, straight bool) {
	size, middle := lengths(r.Size), velocity(shot, len(shot.XY)/2)
	for i := range shot.XY {
		v := velocity(shot, i)
		for a := range v {
			edges[a] = max(edges[a], math.Abs(v[a])*size[a]/2)
		}
		if math.Abs(v[0]*middle[0]+v[1]*middle[1]+v[2]*middle[2]) < 0.9*norm(v)*norm(middle) {
			return edges, false
		}
	}
	return edges, true
}

// growth returns the factor beyond which little more than noise is left.
func (p profile) growth(total float64) float64 {
	var means []float64
	for i, count := range p.count {
		if count > 0 {
			means = append(means, p.power[i]/count)
		}
	}
	if len(means) == 0 {
		return 1
	}
	// The far end of the spectra is noise, unless the object fills them, which then shows as a slope.
	noise, left := slices.Min(means), 0.0
	if len(means) < 3 {
		noise = 0
	}
	for i := range slices.Backward(p.power[:]) {
		if left += max(p.power[i]-2*noise*p.count[i], 0); left > stray*total {
			return min(1+float64(i+1)*growthStep+p.doubt, mostGrowth)
		}
	}
	return 1
}

// fieldOfCurves is field for readouts that turn, such as spirals, whose spectra tell little. It
// widens the grid as far as that makes the centre of k-space fit much better.
func (r readouts) fieldOfCurves(ctx context.Context, delays Delays) (grid.Size, error) {
	const widest, muchBetter, nearly = 2, 30, 2
	p := r.newProbe(grown(r.Size, [3]float64{widest, widest, widest}))
	var sizes []grid.Size
	var misfits []float64
	for _, factor := range []float64{1, 1.25, 1.5, widest} {
		factors := [3]float64{1, 1, 1}
		for a := range factors {
			if p.movesAlong(a) {
				factors[a] = factor
			}
		}
		size := grown(r.Size, factors)
		found, err := p.fit(ctx, delays, lengths(size))
		if err != nil {
			return r.Size, err
		}
		sizes, misfits = append(sizes, size), append(misfits, found.share())
	}
	least := slices.Min(misfits)
	if misfits[0] < muchBetter*least {
		return r.Size, nil
	}
	return sizes[slices.IndexFunc(misfits, func(misfit float64) bool { return misfit <= nearly*least })], nil
}

// grown multiplies a size by factors, and rounds what grows up to a length whose transform is fast.
func grown(size grid.Size, factors [3]float64) grid.Size {
	for a, n := range []*int{&size.Z, &size.Y, &size.X} {
		if factors[a] != 1 && *n > 1 {
			*n = fft.FastMultiple(int(float64(*n)*factors[a]), 4)
		}
	}
	return size
}
