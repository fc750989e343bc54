package retrace

import (
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// discounts returns factors that put less trust in the strong samples of a single frame. Each is taken
// to have an error of some share of the power around it, beside noise of the given variance.
// Fitting such errors, where the shots crowd together, takes streaks and haze all over the image.
func discounts(s scan.Samples, path scan.Points, share, variance float64) []float64 {
	// Even the weakest samples of such a scan are fitted to no better than twice the noise's variance.
	const rings, least, floor = 256, 1e-3, 2
	ring := func(i int) int { return min(int(norm(path.At(i))*rings), rings-1) }
	var powers, counts [rings]float64
	for coil := range s.Coils {
		for i, v := range s.Of(coil) {
			powers[ring(i)] += path.Weight(i) * num.Power(v)
			counts[ring(i)] += path.Weight(i)
		}
	}
	factors := make([]float64, len(path.XY))
	for i := range factors {
		if at := ring(i); counts[at] > 0 {
			factors[i] = max(1/(1+share*max(powers[at]/counts[at]/(floor*variance)-1, 0)), least)
		}
	}
	return factors
}
