package job

import (
	"context"
	"math/cmplx"
	"slices"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/array"
)

// combineAs makes the scan's own reference combine its coils as a run with these options will. A
// root sum of squares has a floor of noise, which would count as the error of a result without one.
func (s *Scan) combineAs(options mrirecon.Options) {
	combine := options.Combine
	if combine == "" && options.Model == "" && s.Frames() > 1 {
		combine = mrirecon.ThroughMaps
	}
	if combine != s.combine {
		s.combine, s.survey = combine, nil
	}
}

// ownReference gives a slice the image of all its samples as its reference, if none is missing.
func (s *Scan) ownReference(ctx context.Context, slice *Slice) error {
	whole := slice.Data
	whole.Basis, whole.Initial = nil, nil
	all, err := mrirecon.Reconstruct(ctx, whole, mrirecon.Options{Model: zeroFill, Combine: s.combine, Threads: 1})
	if err != nil || slices.Contains(all.Mask.Data, false) {
		return err
	}
	slice.Reference, slice.combined = all.Image, all.Combine
	if all.Combine == mrirecon.ThroughMaps && s.maps == nil {
		// The result's maps are estimated from other samples, and so give it another phase.
		slice.Reference = array.Map(all.Image, func(v complex128) complex128 { return complex(cmplx.Abs(v), 0) })
	}
	return nil
}

// unlikeReference returns a note if a result's coils were combined otherwise than its reference's.
// A file does not say how it was made, but one without phase is most often a root sum of squares.
func (s *Scan) unlikeReference(slice Slice, result *mrirecon.Result) string {
	const remedy = "; --combine rss compares like with like"
	switch throughMaps := result.Combine == mrirecon.ThroughMaps; {
	case slice.combined == mrirecon.ThroughMaps && !throughMaps:
		return "the reference's coils are combined through maps, but the result is a root sum of squares" + remedy
	case slice.combined == mrirecon.RootSumOfSquares && throughMaps:
		return "the reference is a root sum of squares, so any noise floor that it has counts as error" + remedy
	case s.reference != nil && throughMaps && s.maps == nil && !slices.ContainsFunc(slice.Reference.Data, signed):
		return "if the reference is a root sum of squares, its noise floor counts as error" + remedy
	}
	return ""
}
