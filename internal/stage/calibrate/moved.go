package calibrate

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// judgeReference warns if the scan fits the reference's maps clearly better once they are shifted or
// turned, and if that matters to the image. Another contrast may leave a misfit too, but not one
// that a motion removes. A subject that moves within fixed coils leaves the maps as they are.
func (c *Calibrated) judgeReference(ctx context.Context, s scan.Samples, block [3]int) error {
	u, err := newUnfolding(ctx, s, block, c.Maps)
	if u == nil || err != nil || u.spare() <= leastEvidence {
		return err
	}
	m, err := u.motion(ctx)
	if m.distance > leastDistance && m.explained*u.spare() > leastEvidence && m.aliasing > leastAliasing {
		c.Warn("the reference scan seems to have moved against the scan, whose samples fit its maps better once they are shifted or turned "+
			"by %.1f%% of the field of view; expect aliasing, and repeat the reference scan, or calibrate from the scan's own lines", 100*m.distance)
	}
	return err
}

const (
	// Errors in sound maps pass for a move of a few thousandths of the field of view.
	leastDistance = 0.005
	// The fewer samples are spare, the more of any misfit a move explains by chance. So the two shares are multiplied.
	leastEvidence = 0.06
	// A scan that has nearly all of its signal measured hardly needs the maps.
	leastAliasing = 0.008
)

// motion is the small move of the maps that fits the samples best.
type motion struct {
	// distance is how far it takes the object, in fields of view.
	distance float64
	// explained is the share of the misfit that it removes.
	explained float64
	// aliasing is how much it changes the missing samples, over the size of all.
	aliasing float64
}

// flow is a move along one axis: a shift if across is that axis too, and otherwise in proportion
// to the position along across. Two of the latter make a turn, whatever the shape of the voxels.
type flow struct{ along, across int }

func (f flow) speeds(s scan.Shape) []float64 {
	return s.Separable(1, func(speed float64, axis, k, n int) float64 {
		if axis == f.across && axis != f.along {
			return float64(k-n/2) / float64(n)
		}
		return speed
	})
}

// motion takes one Gauss–Newton step. The image can make up for much of a move, so only what it cannot counts.
func (u *unfolding) motion(ctx context.Context) (m motion, err error) {
	misfit := slices.Clone(u.KSpace.Data)
	image, err := u.subtractFit(ctx, misfit)
	if err != nil {
		return m, err
	}
	var flows []flow
	var effects [][]complex128
	for i := range 9 {
		if f := (flow{i / 3, i % 3}); u.Lengths()[f.along] > 1 && u.Lengths()[f.across] > 1 {
			effect := u.effect(f, image)
			if err := u.transform(effect, u.plan.Forward); err != nil {
				return m, err
			}
			if _, err := u.subtractFit(ctx, effect); err != nil {
				return m, err
			}
			flows, effects = append(flows, f), append(effects, effect)
		}
	}
	gram, steps := linalg.NewSquare(len(flows)), make([]complex128, len(flows))
	for i, effect := range effects {
		for j := range i + 1 {
			gram.Row(i)[j] = complex(weighted(u.weights, effect, effects[j]), 0)
		}
		steps[i] = complex(weighted(u.weights, effect, misfit), 0)
	}
	if !(gram.Trace() > 0) {
		return m, nil
	}
	gram.Cholesky(gram, 1e-9*gram.Trace())
	gram.Solve(steps)

	change, moves := make([]complex128, len(misfit)), make([]float64, 3*u.Count())
	for i, f := range flows {
		cmplxs.AddScaled(change, steps[i], effects[i])
		for at, speed := range f.speeds(u.Shape) {
			moves[f.along*u.Count()+at] += real(steps[i]) * speed
		}
	}
	for i, move := range moves {
		m.distance += move * move * num.Power(image[i%u.Count()])
	}
	energy := real(linalg.Dot(image, image))
	m.distance, m.aliasing = math.Sqrt(m.distance/energy), math.Sqrt(weighted(u.gaps, change, change)/energy)
	m.explained = weighted(u.weights, change, change) / weighted(u.weights, misfit, misfit)
	return m, nil
}

// effect returns how the coil images change as the first set of maps follows a flow.
func (u *unfolding) effect(f flow, image []complex128) []complex128 {
	n, length, stride := u.Count(), u.Lengths()[f.along], scan.Stride(u.Lengths(), f.along)
	out := make([]complex128, u.Coils*n)
	for i, speed := range f.speeds(u.Shape) {
		k := i / stride % length
		before, after := min(k, 1), min(length-1-k, 1)
		factor := num.Scaled(image[i], speed*float64(length)/float64(before+after))
		for at := i; at < len(out); at += n {
			out[at] = factor * (u.maps.Values.Data[at+after*stride] - u.maps.Values.Data[at-before*stride])
		}
	}
	return out
}

// weighted returns the real inner product of two k-spaces, with a weight for each point.
func weighted(weights []float64, a, b []complex128) (sum float64) {
	for at := 0; at < len(a); at += len(weights) {
		for i, w := range weights {
			sum += w * real(num.Conj(a[at+i])*b[at+i])
		}
	}
	return sum
}
