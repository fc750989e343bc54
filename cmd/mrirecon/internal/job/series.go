package job

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/stage/arrange"
)

// openBasis reads the curves in time, which serve every slice.
func (s *Scan) openBasis() error {
	if s.source.Basis == "" {
		return nil
	}
	if s.Frames() == 1 {
		return Usagef("--basis is for a series, and %s has no frames; name its frame axis in --axes, or cut it up with --spokes-per-frame", s.Name())
	}
	f, err := s.open(s.source.Basis, formats.Options{Role: formats.Matrix})
	if err != nil {
		return err
	}
	if s.curves, err = arrange.Curves(outline(f.Shape, nil), s.Frames()); err != nil {
		return fmt.Errorf("%s: %w", f.Path, err)
	}
	s.basis = fromFile[complex128](f).once()
	return nil
}

// openInitial opens a starting image: shaped like the result, before or after cropping, or like
// one of its frames, or like its coefficients.
func (s *Scan) openInitial() (err error) {
	if s.source.Initial == "" {
		return nil
	}
	var first error
	for _, frames := range slices.Compact([]int{s.Frames(), max(s.curves, 1), 1}) {
		for _, cropped := range []bool{true, false} {
			like := s.imageOutline(cropped)
			if frames == 1 {
				like = without(like, array.Frame)
			} else {
				like.Shape[slices.Index(like.Axes, array.Frame)] = frames
			}
			notes, warnings := s.notes, s.warnings
			f, err := s.openFitting(s.source.Initial, formats.Image, like)
			if err == nil {
				s.initial = shared(f, fromFile[complex128](f))
				return nil
			}
			if s.notes, s.warnings = notes, warnings; first == nil {
				first = err
			}
		}
	}
	// The image was opened as a reference is, and the error calls it so.
	return fmt.Errorf("--init: %s", strings.Replace(first.Error(), "of the reference", "of the image", 1))
}

// coefficientFile returns the output of a basis's coefficients.
func (r *run) coefficientFile() arrayFile {
	opts := formats.WriteOptions{Name: "coefficients", Study: r.study, Source: r.file, KeepPatient: r.outputs.KeepPatient, Coefficients: true}
	return r.newNumberFile(r.outputs.Coefficients, opts, false, func(s solved) (*array.Array[complex128], error) { return s.result.Coefficients, nil })
}

// needsOnlyCoefficients reports whether no output, figure or score has a use for the frames.
func (s *Scan) needsOnlyCoefficients(o Outputs) bool {
	return o.Coefficients != "" && len(o.Images)+len(o.Figures) == 0 && o.CoilImages == "" && !o.View && s.reference == nil && !s.simulated && !s.degrades()
}
