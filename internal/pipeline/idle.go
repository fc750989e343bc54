package pipeline

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/mrirecon/mrirecon/internal/operator"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// idle notes each option and input that was given, and had no effect.
func (r *run) idle() (remarks scan.Remarks) {
	o, data, s := r.options, r.data, r.cleaned.Samples
	unless := func(effective bool, reason string, args ...any) string {
		if effective {
			return ""
		}
		return fmt.Sprintf(reason, args...)
	}
	solves := unless(r.plan.Penalised(), "the model %s takes the samples as they are", r.plan.Model)
	inTime := cmp.Or(solves, unless(s.Frames > 1, "the scan has one frame"), unless(r.plan.DiffersInTime(), "the model %s takes no differences in time", r.plan.Model))
	for _, c := range []struct {
		flag   string
		given  bool
		reason string
	}{
		{"--lambda", o.Lambda != nil, solves},
		{"--max-iter", o.MaxIterations > 0, solves},
		{"--tol", o.Tolerance > 0, solves},
		{"--precision", o.Precision == "single", solves},
		{"--keep-spikes", o.KeepSpikes, solves},
		{"--weights", data.Weights != nil && !slices.Contains(data.Weights.Data, 0), solves},
		{"--denoise", o.Denoise, cmp.Or(solves, unless(r.plan.CanKeepSamples() && operator.PutsBack(s), "this reconstruction puts no samples back"))},
		{"--combine", o.Combine != "", unless(r.result.Combine != "", "the scan has one coil")},
		{"--time-weight", o.TimeWeight != nil, inTime},
		{"--wrap-time", o.WrapTime, cmp.Or(inTime, unless(r.result.TimeWeight > 0, "differences in time have a weight of 0"))},
		{"--delays", o.Delays != nil, unless(data.Trajectory != nil, "the scan is Cartesian")},
	} {
		if c.given && c.reason != "" {
			remarks.Note("%s had no effect, since %s", c.flag, c.reason)
		}
	}
	return remarks
}
