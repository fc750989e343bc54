package solve

import (
	"math"

	"github.com/mrirecon/mrirecon/internal/engine/fft"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// A map multiplies the image, and so blurs k-space. On the solver's grid that blur wraps round
// from one edge to the other, which in a scanner it does not. Where the edges hold signal, that
// error outweighs the noise, and a margin of unmeasured samples removes it.
const (
	// margin is about the width of the blur, and shortestAxis the least that is worth a margin.
	margin, shortestAxis = 4, 32
	// An axis gets a margin if the signal of a line at its edge, over the number of lines, passes
	// this share of the noise. A margin on the readout costs more, since that is then transformed.
	edgeShare, readoutEdgeShare = 0.01, 0.05
)

// mayWiden reports whether a scan may get margins. An image that is cut back from them would not obey a constraint.
func (p *Plan) mayWiden(s scan.Samples) bool {
	return p.tunesItself(s) && s.Basis == nil && !p.bounds.real
}

// Grid returns the size on which to solve a scan: its own, or one with margins. given has the user's maps, if
// any. level gives the standard deviation of one sample.
func (p *Plan) Grid(s scan.Samples, given scan.Maps, level func() float64) grid.Size {
	if !p.mayWiden(s) {
		return s.Size
	}
	lengths, noise := s.Lengths(), level()
	for axis, n := range s.Lengths() {
		stride, least := scan.Stride(s.Lengths(), axis), edgeShare
		if n < shortestAxis || noise == 0 {
			continue
		}
		if scan.ConstantAlong(s.MaskOf(0), n, stride) {
			least = readoutEdgeShare
		}
		if edgeSignal(s, s.MaskOf(0), n, stride, noise) > least*float64(n) && blur(given, n, stride, s.Shape) <= margin {
			lengths[axis] = withMargins(n)
		}
	}
	if size := (grid.Size{Z: lengths[0], Y: lengths[1], X: lengths[2]}); size != s.Size && !wrapsRound(s, s.MaskOf(0)) {
		return size
	}
	return s.Size
}

// blur returns how many samples wide maps blur k-space along an axis, from how much they bend for
// their slope at a usual pixel. Rough maps, such as coil images over their sum, hold only on their own grid.
func blur(maps scan.Maps, n, stride int, s scan.Shape) float64 {
	const enough = 4096
	var slopes, bends []float64
	for at := 0; maps.Values != nil && at < s.Count(); at += s.Count()/enough | 1 {
		var slope, bend float64
		for coil, i := 0, at/stride%n; coil < s.Coils && 0 < i && i < n-1; coil++ {
			v := maps.Values.Data[coil*s.Count()+at-stride:]
			slope, bend = slope+num.Power(v[2*stride]-v[0])/4, bend+num.Power(v[2*stride]-2*v[stride]+v[0])
		}
		if slope > 0 {
			slopes, bends = append(slopes, slope), append(bends, bend)
		}
	}
	if slopes == nil {
		return 0
	}
	return float64(n) / (2 * math.Pi) * math.Sqrt(num.Quantile(bends, 0.5)/num.Quantile(slopes, 0.5))
}

func withMargins(n int) int {
	if n < shortestAxis {
		return n
	}
	return fft.FastLength(n + 2*margin)
}

// edgeSignal returns the mean power of the measured points at the two ends of an axis, summed
// over the coils, less the noise's and in units of it.
func edgeSignal(s scan.Samples, mask []bool, n, stride int, noise float64) float64 {
	var power, points float64
	for block := 0; block < len(mask); block += n * stride {
		for _, first := range [2]int{block, block + (n-margin)*stride} {
			for i, measured := range mask[first:][:margin*stride] {
				if !measured {
					continue
				}
				points++
				for coil := range s.Coils {
					power += num.Power(num.Scaled(s.Of(coil)[first+i], 1/noise)) - 1
				}
			}
		}
	}
	return power / max(points, 1)
}
