package clean

import (
	"fmt"
	"math"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// noise is an estimate of the covariance of some coils, over scale². The zero value is no estimate.
type noise struct {
	covariance linalg.Square
	scale      float64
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
	return noise{covariance, scale}, nil
}

func (n noise) known() bool { return n.scale > 0 && n.covariance.Trace() > 0 }

// after returns the noise in the channels of a mixing.
func (n noise) after(m mixing) noise {
	if n.known() {
		n.covariance = m.covarianceAfter(n.covariance)
	}
	return n
}

// level returns the standard deviation of a sample, in the mean over the coils that are not dead.
func (n noise) level() float64 {
	power, _ := n.covariance.Eigen()
	return n.scale * math.Sqrt(n.covariance.Trace()/float64(max(linalg.Rank(power), 1)))
}

// disagreement says how a noise scan contradicts the estimate from the samples, if it does. That
// estimate errs on the high side, and far so unless it was predicted.
func (n noise) disagreement(own noise, predicted bool) string {
	const louder, quieter, unpredictedQuieter, uneven = 2, 4, 30, 6
	if !own.known() {
		return ""
	}
	ratio := own.level() / n.level()
	switch {
	case ratio < 1.0/louder:
		return fmt.Sprintf("the noise scan is %.3g times as loud as the data's own noise", 1/ratio)
	case ratio > unpredictedQuieter || predicted && ratio > quieter:
		return fmt.Sprintf("the noise scan is %.3g times quieter than the data's own noise", ratio)
	}
	power, _ := whitening(n.covariance).covarianceAfter(own.covariance).Eigen()
	if predicted && (len(power) < own.covariance.N || power[0] > uneven*uneven*power[len(power)-1]) {
		return "the noise scan does not match the data's own noise from coil to coil"
	}
	return ""
}
