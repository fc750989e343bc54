package inspect

import (
	"math"

	"github.com/mrirecon/mrirecon/internal/num"
)

// Echo returns the z, y and x of the middle of the signal in a volume of powers. That is DC,
// unless the scan was saved off centre or the image has a linear phase. A point counts for no
// more than its neighbours along x allow, so that a spike is not taken for the echo.
// Noise alone has no echo, and gives the middle of the volume.
func Echo(power []float64, size [3]int) [3]int {
	const sharpest = 30 // the most that an echo falls from one sample to the next but one
	width := size[2]
	best, strongest := 0, 0.0
	for i, p := range power {
		if p <= strongest {
			continue
		}
		around := 0.0
		for _, step := range [...]int{-3, -2, 2, 3} {
			if x := i%width + step; 0 <= x && x < width {
				around = max(around, power[i+step])
			}
		}
		if p = min(p, sharpest*around); p > strongest {
			best, strongest = i, p
		}
	}
	if strongest <= noiseCeiling(power, size) {
		return middleOf(size)
	}
	return num.Place(best, size)
}

// noiseCeiling returns a power that no point would reach if all were noise. It judges by the
// inner half of each axis, since a filter may have dimmed the rest.
func noiseCeiling(power []float64, size [3]int) float64 {
	const enough, logOdds = 512, 10
	var inner box
	count := 1
	for axis, n := range size {
		inner.low[axis], inner.high[axis] = n/4, n-n/4
		count *= n - n/4*2
	}
	var usual []float64
	step, skip := count/enough|1, 0
	scan{size: size}.each(inner, func(i int) bool {
		if power[i] > 0 {
			if skip--; skip < 0 {
				usual, skip = append(usual, power[i]), step-1
			}
		}
		return true
	})
	if usual == nil {
		return 0
	}
	// The power of one coil's noise is exponential. That of several has a shorter tail.
	return num.Quantile(usual, 0.5) / math.Ln2 * (math.Log(float64(len(power))) + logOdds)
}

func middleOf(size [3]int) [3]int { return [3]int{size[0] / 2, size[1] / 2, size[2] / 2} }
