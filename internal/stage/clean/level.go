package clean

import (
	"math"

	"github.com/mrirecon/mrirecon/internal/pool"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Level estimates the standard deviation of a sample from the samples.
func Level(s scan.Samples) float64 { return noiseInSamples(s, mixing{}).level() }

// noiseInSamples estimates the noise from a scan itself, in the channels of a mixing. Where the
// samples cannot tell, it errs on the high side.
func noiseInSamples(s scan.Samples, m mixing) noise {
	// ringSites are enough to measure a ring of a tenth of them. An estimate from the outer
	// samples rests on more of them, and so gives way only to one that is clearly lower.
	const ringSites, clearly = 8192, 1.05
	v := newSurvey(s, m)
	measured := v.beyond(0)
	sites := v.sites(measured, ringSites)
	if len(sites) == 0 {
		return noise{}
	}
	wide := v.patches(measured, widestPatches)
	// Under a scattered mask, wide patches fit only near DC, where the signal is strongest.
	edge := radiusAt(sites, 1-outerShare)
	if radiusAt(wide.sites, 0.5) >= edge/2 {
		return v.noiseUnder(wide)
	}
	var found, outer noise
	_ = pool.Together(s.Threads,
		func() error { found = v.noiseUnder(wide); return nil },
		func() error { outer = v.noiseUnder(v.patches(v.beyond(edge), manyPatches)); return nil })
	if !outer.known() || outer.level() >= clearly*found.level() {
		return found
	}
	if v.channels == 1 {
		outer.scale *= min(v.levelFarOut(sites)/outer.level(), 1)
	}
	return outer
}

// levelFarOut returns the level to which the outer samples would fall if k-space went on. That is all the
// evidence that one channel has, if its samples have few neighbours. Noise is flat, while the power of
// an image with edges falls about as the fourth power of the distance. So two rings, the outermost
// tenth of the samples and one further in, show how much of the outer power must be signal.
func (v *survey) levelFarOut(sites []site) float64 {
	const leastShare = 0.5
	fall := math.Pow(radiusAt(sites, 0.95)/radiusAt(sites, 0.65), 2)
	if !(fall > 1.2) {
		return math.Inf(1)
	}
	outer, inner := v.noiseUnder(singly(ring(sites, 0.9, 1))).level(), v.noiseUnder(singly(ring(sites, 0.6, 0.7))).level()
	signal := max(math.Pow(inner/outer, 2)-1, 0) / (fall - 1)
	return outer * math.Sqrt(max(1-signal, leastShare))
}
