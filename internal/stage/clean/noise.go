package clean

import (
	"fmt"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// noise is an estimate of the covariance of some coils, over scale². The zero value is no estimate.
type noise struct {
	covariance linalg.Square
	scale      float64
	// count is the number of samples of each coil that it rests on.
	count int
	// An estimate from the scan itself is mixed if its samples had no neighbours, by which to tell
	// signal from noise. Otherwise signal is the power that was set apart, summed over the channels.
	mixed  bool
	signal float64
	// scanned marks the noise of a scan without signal.
	scanned bool
}

// covarianceOf returns the covariance of samples, which have a row for each coil, over scale².
// It divides them by that scale.
func covarianceOf(samples []complex128, coils int) (covariance linalg.Square, scale float64) {
	scale, _ = linalg.Normalise(samples) // the first stage has refused what is not finite
	return linalg.Covariance(samples, coils), scale
}

func noiseScan(a *scan.Array, coils int) (noise, error) {
	if a.Len(array.Coil) != coils {
		return noise{}, fmt.Errorf("it is %s (%s), but the data has %d coils", array.FormatShape(a.Shape), array.FormatAxes(a.Axes), coils)
	}
	samples := linalg.Measured(a, 1)
	if err := linalg.EnoughNoise(samples, coils); err != nil {
		return noise{}, err
	}
	covariance, scale := covarianceOf(samples, coils)
	return noise{covariance: covariance, scale: scale, count: len(samples) / coils, scanned: true}, nil
}

func (n noise) known() bool { return n.scale > 0 && n.covariance.Trace() > 0 }

// reliable reports whether an estimate rests on enough samples to tell one coil's noise from another's.
func (n noise) reliable() bool { return n.known() && n.count >= max(5*n.covariance.N, 200) }

// after returns the noise in the channels of a mixing.
func (n noise) after(m mixing) noise {
	if n.known() {
		n.covariance = m.covarianceAfter(n.covariance)
	}
	return n
}

// level returns the standard deviation of a sample, in the mean over the coils that are not dead.
func (n noise) level() float64 {
	if !n.known() {
		return 0
	}
	power, _ := n.covariance.Eigen()
	return n.scale * math.Sqrt(n.covariance.Trace()/float64(max(linalg.Rank(power), 1)))
}

// disagreement says how a noise scan contradicts the estimate from the samples, if it does. That
// estimate errs on the high side, and far so if it is mixed.
func (n noise) disagreement(own noise) string {
	const louder, quieter, mixedQuieter, uneven = 2, 4, 30, 6
	if !own.reliable() {
		return ""
	}
	ratio := own.level() / n.level()
	switch {
	case ratio < 1.0/louder:
		return fmt.Sprintf("the noise scan is %.3g times as loud as the data's own noise", 1/ratio)
	case ratio > mixedQuieter || !own.mixed && ratio > quieter:
		return fmt.Sprintf("the noise scan is %.3g times quieter than the data's own noise", ratio)
	}
	power, _ := whitening(n.covariance).covarianceAfter(own.covariance).Eigen()
	if !own.mixed && (len(power) < own.covariance.N || power[0] > uneven*uneven*power[len(power)-1]) {
		return "the noise scan does not match the data's own noise from coil to coil"
	}
	return ""
}

// guide returns what to whiten by, given an estimate from the samples: nothing unless it is reliable.
// It has more on its diagonal, so that whitening does not magnify a direction in which the estimate
// happens to be next to zero. A mixed one may be mostly signal, whose covariance is far more uneven
// than that of any noise. In the others, the more signal there was, the likelier it is that some is left.
func (n noise) guide() noise {
	const ownShare, medianShare, meanShare, signalShare = 0.005, 0.3, 0.02, 1e-3
	if !n.reliable() {
		return noise{}
	}
	loaded := linalg.Square{N: n.covariance.N, Data: slices.Clone(n.covariance.Data)}
	var variances []float64
	for i := range loaded.N {
		variances = append(variances, max(real(loaded.At(i, i)), 0))
	}
	doubt := (meanShare*loaded.Trace()*n.signal/(n.signal+loaded.Trace()) + signalShare*n.signal) / float64(loaded.N)
	if n.mixed {
		doubt = medianShare * num.Quantile(variances, 0.5)
	}
	for i, v := range variances {
		loaded.Row(i)[i] = complex(v*(1+ownShare)+doubt, 0)
	}
	n.covariance = loaded
	return n
}
