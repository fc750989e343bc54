package clean

import (
	"cmp"
	"math"
	"math/big"
	"slices"

	"github.com/mrirecon/mrirecon/internal/engine/arena"
	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/num"
)

// outerShare is the part of the samples, furthest from DC, in which the signal is weak.
const outerShare = 0.3

// patches are the samples around some sites, at the same steps along z, y and x from each.
// Their width is the number of steps.
type patches struct {
	sites []site
	steps [][3]int
}

// singly returns the patches that have one sample each.
func singly(sites []site) patches { return patches{sites, [][3]int{{}}} }

// demand is the fewest patches to make do with: for each of the values in one, and in all.
type demand struct{ perValue, inAll int }

// Wide patches leave less signal in an estimate, and many leave less chance.
var widestPatches, manyPatches = demand{2, 40}, demand{4, 100}

// neighbours returns the steps along z, y and x from a point to those around it, the nearest first.
func (v *survey) neighbours() (steps [][3]int) {
	for z := -v.gaps[0]; z <= v.gaps[0]; z++ {
		for y := -v.gaps[1]; y <= v.gaps[1]; y++ {
			for x := -v.gaps[2]; x <= v.gaps[2]; x++ {
				steps = append(steps, [3]int{z, y, x})
			}
		}
	}
	// Distances are from a point a little off the middle, so that a patch stays compact as it grows.
	distance := func(s [3]int) int { return s[0]*(20*s[0]-1) + s[1]*(20*s[1]-4) + s[2]*(20*s[2]-6) }
	slices.SortStableFunc(steps, func(a, b [3]int) int { return cmp.Compare(distance(a), distance(b)) })
	return steps
}

// patches fits patches into some places, whatever the mask. They grow by each near neighbour that
// leaves as many of them as are demanded. Of those that fit, the outer ones are taken.
func (v *survey) patches(within places, d demand) patches {
	// A patch's size is its width times the channels, and the cost grows with the cube of that.
	const usualSize, largestSize, narrowest, widest = 64, 128, 5, 49
	// More patches than these, for each of their values or in all, gain little.
	const enoughPerValue, enough = 8, 300
	width := min(max(usualSize/v.channels, narrowest), largestSize/v.channels, widest)
	room, fitting, trial := v.room(), new(big.Int).Set(within.Int), new(big.Int)
	p := singly(nil)
	for _, step := range v.neighbours()[1:] {
		if len(p.steps) >= width {
			break
		}
		if shift := (step[0]*room[1]+step[1])*room[2] + step[2]; shift > 0 {
			trial.Rsh(within.Int, uint(shift))
		} else {
			trial.Lsh(within.Int, uint(-shift))
		}
		if (places{trial.And(trial, fitting)}).count() >= max(d.perValue*v.channels*(len(p.steps)+1), d.inAll) {
			fitting, trial, p.steps = trial, fitting, append(p.steps, step)
		}
	}
	wanted := float64(max(enoughPerValue*v.channels*len(p.steps), enough))
	sites := v.sites(places{fitting}, int(wanted/outerShare))
	p.sites = ring(sites, max(1-wanted/float64(len(sites)), 0), 1)
	return p
}

// moments returns the covariance of the samples of patches, by step and then by channel, as if
// all were noise. Patches that are far stronger than most are left out, since they may hold a spike.
func (v *survey) moments(p patches) noise {
	const outlying = 10
	count, run := len(p.sites), len(v.Of(0))
	rows := arena.Make[complex128](v.Space, len(p.steps)*v.Coils*count)[:0]
	for _, step := range p.steps {
		shift := (step[0]*v.lengths[1]+step[1])*v.lengths[2] + step[2]
		for coil := range v.Coils {
			for _, s := range p.sites {
				rows = append(rows, v.KSpace.Data[s.index+coil*run+shift])
			}
		}
	}
	if v.mixing.to.Data != nil {
		rows = v.mixing.to.ApplyIn(v.Space, rows, count)
	}
	scale, _ := linalg.Normalise(rows) // the first stage has refused what is not finite
	powers, size := make([]float64, count), len(rows)/count
	for row := range slices.Chunk(rows, count) {
		for i, value := range row {
			powers[i] += num.Power(value)
		}
	}
	// Half as many patches again as they have samples must stay.
	limit, kept := max(outlying*num.Quantile(powers, 0.5), num.Quantile(powers, min(1.5*float64(size)/float64(count), 1))), count
	for i, power := range powers {
		if power > limit {
			for kept--; i < len(rows); i += count {
				rows[i] = 0
			}
		}
	}
	return noise{covariance: linalg.Covariance(rows, size), scale: scale * math.Sqrt(float64(count)/float64(kept)), count: kept}
}
