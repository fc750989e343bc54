package receiver

import (
	"cmp"
	"math"

	"github.com/mrirecon/mrirecon/internal/num"
)

// evidence is what the lines say of a tone that has been taken off them.
type evidence struct {
	// lasts says that it stands out, and is about as strong far from DC as near it.
	lasts bool
	// pure says that it is as strong all along the readout, and level that it is so in every line.
	pure, level bool
}

func (r *readouts) evidenceFor(t *tone, lines []*line) (e evidence) {
	const (
		groups = 4
		// A tone needs this power in each line, and an offset in all together, over what leaks.
		leastTone, leastOffset = 8, 40
		// An amplitude that is drawn anew for each line has a variance of 0.21 of its power.
		levelVariance = 0.08
	)
	n := r.size[2]
	var along, across [groups]struct {
		left          complex128
		power, weight float64
	}
	var power, size, weight float64
	for i, l := range lines {
		amplitude, ring := t.fitted[i], &across[i*groups/len(lines)]
		for x, v := range t.filtered(l) {
			w := l.weights[x] / t.leak
			left, p, part := num.Scaled(v*num.Conj(amplitude*t.wave[x]), w), w*num.Power(amplitude), &along[x*groups/n]
			part.left, part.power = part.left+left, part.power+p
			ring.left, ring.power, ring.weight = ring.left+left, ring.power+p, ring.weight+w
		}
		for _, w := range l.weights {
			size += w / t.leak * math.Sqrt(num.Power(amplitude))
		}
	}
	var misfitAlong, misfitAcross float64
	for i := range groups {
		power, weight = power+across[i].power, weight+across[i].weight
		misfitAlong += num.Power(along[i].left) / cmp.Or(along[i].power, 1)
		misfitAcross += num.Power(across[i].left) / cmp.Or(across[i].power, 1)
	}
	allowed := 0.03*power + 4*groups
	e.pure, e.level = misfitAlong < allowed, size*size > (1-levelVariance)*power*weight
	if t.offset {
		e.lasts = power > leastOffset && e.pure && misfitAcross < allowed
		return e
	}
	inner := (across[0].power + across[1].power) / (across[0].weight + across[1].weight)
	outer := (across[2].power + across[3].power) / (across[2].weight + across[3].weight)
	// A band counts its own flanks as what leaks, so its height must speak for it.
	strong := power > leastTone*float64(len(lines))
	e.lasts, e.level = strong && inner < 2*outer || t.towers && inner < 10*outer, e.level && strong && inner < 1.3*outer
	return e
}
