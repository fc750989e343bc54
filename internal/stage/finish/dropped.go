package finish

import (
	"math"

	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Dropped counts the bright pixels of a scan, and those which came out too dark because the maps do not
// describe the coils there. A root sum of squares would have kept their signal.
type Dropped struct{ bright, dark int }

// tooDark is the share of its signal that such a pixel has lost, beyond what noise explains.
const tooDark = 0.05

// Add compares a part's combined image with its coil images, if it was combined through maps that we estimated.
func (d *Dropped) Add(e Estimate, image []complex128) {
	const brightShare, deviations = 0.25, 3
	if e.Combination() != ThroughMaps || e.Maps.Scale > 0 {
		return
	}
	floor, signals := 0.0, e.power(e.CoilImages, e.Channels)
	for channel := range e.Coils {
		floor += e.Channels.Power(channel) * e.Noise * e.Noise
	}
	for i, power := range signals {
		signals[i] = math.Sqrt(max(power-floor, 0))
	}
	least := max(brightShare*num.Brightness(signals), 2*math.Sqrt(floor))
	for i, signal := range signals {
		if signal <= least {
			continue
		}
		if d.bright++; math.Sqrt(num.Power(image[i])) < (1-tooDark)*signal-deviations*e.Noise {
			d.dark++
		}
	}
}

// Verdict warns if many pixels are too dark.
func (d Dropped) Verdict() (remarks scan.Remarks) {
	const many = 0.01
	if share := float64(d.dark) / float64(max(d.bright, 1)); share > many {
		remarks.Warn("the coil maps miss some of the signal, so %.0f%% of the object is over %.0f%% too dark; the coils may have moved between frames; "+
			"--combine rss keeps that signal", 100*share, 100*tooDark)
	}
	return remarks
}
