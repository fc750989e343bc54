package finish

import (
	"math"
	"strings"

	"github.com/mrirecon/mrirecon/dca"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Evidence is what a verdict on an image rests on.
type Evidence struct {
	scan.Fit
	// Noise is the standard deviation of one sample.
	Noise float64
	dca.Status
	Tolerance float64
	Coils     int
	// GivenMaps, GivenReference, GivenLambda and Constrained say what the user chose.
	GivenMaps, GivenReference, GivenLambda, Constrained bool
	GivenBasis                                          bool
	// Adaptive says that the model tunes itself to the noise.
	Adaptive bool
	// OffGrid says that the scan has a trajectory, and Warned that an earlier stage found it wrong.
	OffGrid, Warned bool
	// OffCentre says that the maps were estimated from a scan whose echo is off the middle.
	OffCentre bool
}

const (
	// A fit is poor if it leaves this many times the noise, and beyond the noise this share of the
	// signal. Scans with very little noise always fail the first test, to no visible harm.
	poorMisfit, poorShare = 2.0, 0.08
	// Shots overlap, so motion and off-resonance show in the misfit of a sound scan off the grid:
	// real ones leave up to a quarter of the signal, and wrong maps over half.
	poorShareOffGrid = 0.35
	// Near DC, sound scans of anatomy leave the self-tuning model about half of this.
	poorInnerShare = 0.028
	// amplification is how much stronger than the measured samples those between them may come out.
	amplification = 1.6
	// A solver is far from done at this multiple of its tolerance, unless no eye could tell.
	unsettled, invisible = 2, 1e-4
)

// Misfit returns what the model leaves of the samples, in units of the noise, or 0 without any.
func (e Evidence) Misfit() float64 {
	if misfit := e.Fit.Residual.RMS() / e.Noise; e.Noise > 0 && !math.IsInf(misfit, 0) && !math.IsNaN(misfit) {
		return misfit
	}
	return 0
}

// Add takes in the fit of a part of the scan, and how its solver ended.
func (e *Evidence) Add(fit scan.Fit, status dca.Status) {
	e.Fit.Add(fit)
	e.Iterations, e.Status.Residual = max(e.Iterations, status.Iterations), max(e.Status.Residual, status.Residual)
	e.Converged = e.Converged && status.Converged
}

// Verdict warns of an image that is probably wrong.
func (e Evidence) Verdict() (remarks scan.Remarks) {
	limit := poorShare
	if e.OffGrid {
		limit = poorShareOffGrid
	}
	// The samples of a full scan are all put back, so only a gross misfit matters there.
	unfolds := e.Adaptive && e.Coils > 1 && e.Filled.Count > e.Outer.Count/2
	// An echo that lies off the middle leaves little signal there to compare with.
	centred := e.Inner.Sum > e.Signal.Sum/4
	if share := e.unexplained(e.Fit.Residual, e.Signal); share > limit && !e.Warned {
		remarks.Warn("the image does not explain the samples: the misfit is %.3g times the noise, or %.0f%% of the signal; %s",
			e.Misfit(), 100*share, e.likelyCause())
	} else if share := e.unexplained(e.InnerResidual, e.Inner); unfolds && centred && share > poorInnerShare {
		remarks.Warn("the image does not explain the samples near DC: the misfit there is %.3g times the noise, or %.0f%% of the signal; %s",
			e.InnerResidual.RMS()/e.Noise, 100*share, e.likelyCause())
	}
	if filled, outer := e.Filled.RMS(), e.Outer.RMS(); outer > 0 && filled > amplification*outer && filled > 1e-3*e.Signal.RMS() {
		remedy := "raise --lambda, or use the default model"
		if e.Adaptive {
			remedy = "raise --lambda, or sample more densely"
		}
		remarks.Warn("the image is probably mostly amplified noise: the missing samples came out %.1f times as strong as the measured ones; %s",
			filled/outer, remedy)
	}
	if !e.Converged && e.Status.Residual > max(unsettled*e.Tolerance, invisible) {
		remarks.Warn("the solver did not converge in %d iterations, so the image may be unfinished; raise --max-iter, or sample more densely", e.Iterations)
	}
	return remarks
}

// unexplained returns the share of a signal by which a residual exceeds the noise, or 0 if it is not far above that.
func (e Evidence) unexplained(residual, signal scan.Power) float64 {
	if r := residual.RMS(); r > poorMisfit*e.Noise {
		return math.Sqrt(r*r-e.Noise*e.Noise) / signal.RMS()
	}
	return 0
}

func (e Evidence) likelyCause() string {
	var causes []string
	for _, suspect := range []struct {
		applies bool
		cause   string
	}{
		{e.GivenBasis, "the basis may have too few curves, or those of another sequence (compare a run without --basis)"},
		{e.GivenMaps, "the maps may belong to another scan, or be flipped or transposed (leave out --maps)"},
		{e.GivenReference && !e.GivenMaps, "the reference scan may have moved, or have another field of view, orientation or order of coils"},
		{e.GivenLambda, "lambda may be too large (leave out --lambda)"},
		{e.Constrained, "the image may not obey the constraint (leave out --constraint)"},
		{e.OffCentre, "the calibration lines may miss the peak of the signal (give a reference scan with --calibration)"},
		{e.OffGrid, "the trajectory may be wrong, or delayed (see --trajectory-order and --delays)"},
		{e.Coils > 1, "the coil axis may hold slices or frames (check --axes)"},
		{true, "the subject may have moved, or some lines may be corrupt or misplaced"},
	} {
		if suspect.applies {
			causes = append(causes, suspect.cause)
		}
	}
	return strings.Join(causes, "; or ")
}
