package job

import (
	"cmp"
	"encoding/json"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/metrics"
)

// Report is the account of a run, as --json prints it.
type Report struct {
	Input     string `json:"input"`
	Simulated bool   `json:"simulated"`
	// Shape and Axes are those of the result.
	Shape  []int        `json:"shape"`
	Axes   []array.Axis `json:"axes"`
	Slices int          `json:"slices"`
	Coils  int          `json:"coils"`

	Sampling string `json:"sampling"`
	// Samples is summed over slices and frames, but not coils. Fraction is its share of the pixels.
	Samples  int     `json:"samples"`
	Fraction float64 `json:"sampled_fraction"`

	Model      string  `json:"model"`
	Constraint string  `json:"constraint"`
	Lambda     float64 `json:"lambda"`
	AutoLambda bool    `json:"lambda_auto"`
	TimeWeight float64 `json:"time_weight,omitzero"`
	Noise      Number  `json:"noise"`
	Misfit     Number  `json:"misfit,omitzero"`
	Precision  string  `json:"precision"`
	Combine    string  `json:"combine,omitzero"`

	// MedianNoise and MedianDetail are taken in the object. They are nil without their maps.
	MedianNoise  *Number `json:"median_noise,omitzero"`
	MedianDetail *Number `json:"median_detail,omitzero"`

	Slabs      int     `json:"slabs,omitzero"`
	Limited    bool    `json:"memory_limited,omitzero"`
	Iterations int     `json:"iterations"`
	Converged  bool    `json:"converged"`
	Residual   Number  `json:"residual"`
	Seconds    float64 `json:"seconds"`
	*Scores

	Outputs  []string `json:"outputs"`
	Notes    []string `json:"notes"`
	Warnings []string `json:"warnings"`
}

// Scores are metrics.Scores, with a word on what the reference was.
type Scores struct {
	Reference      string `json:"reference"`
	RelativeError  Number `json:"rel_error"`
	MagnitudeError Number `json:"magnitude_error"`
	PSNR           Number `json:"psnr"`
	SSIM           Number `json:"ssim"`
	Peak           Number `json:"peak"`
	// Phaseless says that the reference is a magnitude and the result is not, which leaves
	// RelativeError without meaning.
	Phaseless bool `json:"-"`
}

// Number is a float64 that JSON holds as null when it is not finite, as the PSNR of an
// exact result is not.
type Number float64

// MarshalJSON implements json.Marshaler.
func (n Number) MarshalJSON() ([]byte, error) {
	if math.IsNaN(float64(n)) || math.IsInf(float64(n), 0) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(n))
}

// UnmarshalJSON implements json.Unmarshaler. It reads null as infinity.
func (n *Number) UnmarshalJSON(text []byte) error {
	*n = Number(math.Inf(1))
	return json.Unmarshal(text, (*float64)(n))
}

func (s *Scan) newReport(r mrirecon.Report, options mrirecon.Options) Report {
	image, pixels := s.imageOutline(true), 1
	for _, n := range s.imageOutline(false).Shape {
		pixels *= n
	}
	report := Report{
		Input: s.Name(), Simulated: s.simulated, Shape: image.Shape, Axes: image.Axes, Slices: s.Slices(), Coils: r.Coils,
		Sampling: cmp.Or(s.sampling, "inferred mask"), Samples: r.Samples, Fraction: float64(r.Samples) / float64(pixels),
		Model: r.Model, Constraint: string(cmp.Or(r.Constraint, mrirecon.Unconstrained)), Lambda: r.Lambda, AutoLambda: options.Lambda == nil && r.Model != zeroFill,
		TimeWeight: r.TimeWeight, Noise: Number(r.Noise), Misfit: Number(r.Misfit), Precision: cmp.Or(string(r.Precision), "auto"),
		Slabs: r.Slabs, Limited: r.MemoryLimited, Iterations: r.Iterations, Converged: r.Converged, Residual: Number(r.Residual),
		Combine:  string(r.Combine),
		Outputs:  []string{},
		Notes:    append([]string{}, slices.Concat(s.notes, r.Notes)...),
		Warnings: append([]string{}, slices.Concat(s.warnings, r.Warnings)...),
	}
	if options.MeasureNoise {
		report.MedianNoise = new(Number(r.MedianNoise))
	}
	if options.MeasureDetail {
		report.MedianDetail = new(Number(r.MedianDetail))
	}
	if s.analytic() {
		report.Notes = append(report.Notes, "the samples are the exact transform of the ellipses, so some error at their edges always remains")
	}
	if full := s.imageOutline(false); !slices.Equal(full.Shape, image.Shape) {
		report.Notes = append(report.Notes, "cropped from "+array.FormatShape(full.Shape)+" to the size that the file states")
	}
	return report
}

func (s *Scan) newScores(m metrics.Scores) *Scores {
	reference := "the fully sampled image"
	switch {
	case s.reference != nil:
		reference = s.source.Reference
	case s.simulated:
		reference = "the simulated image"
	}
	return NewScores(reference, m)
}

// NewScores returns scores against the named reference.
func NewScores(reference string, m metrics.Scores) *Scores {
	return &Scores{reference, Number(m.RelativeError), Number(m.MagnitudeError), Number(m.PSNR), Number(m.SSIM), Number(m.Peak), false}
}
