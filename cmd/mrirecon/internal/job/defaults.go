package job

import (
	"cmp"
	"context"
	"fmt"
	"math/cmplx"
	"slices"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/array"
)

const (
	zeroFill     = "zero-fill"
	phantomModel = "dcen-tv"
)

// headerDefaults fills in the options that need no look at the data.
func (s *Scan) headerDefaults(options mrirecon.Options) mrirecon.Options {
	// For a file the library chooses the model, since naming one changes how it combines coils.
	if s.file == nil {
		options.Model = cmp.Or(options.Model, phantomModel)
	}
	// No image of pixels fits the exact transform of ellipses, so that counts as noisy.
	noiseless := s.simulated && s.source.NoiseSNR == nil && !s.analytic()
	if noiseless && options.Lambda == nil && !s.source.AutoLambda {
		options.Lambda = new(0.0)
	}
	if s.simulated && s.offGrid() && options.Delays == nil {
		options.Delays = new(mrirecon.Delays) // a simulation follows its trajectory
	}
	// Simulated noise is not part of the image that is sought, so none of it is put back.
	options.Denoise = options.Denoise || s.simulated && s.source.NoiseSNR != nil
	return options
}

// Defaults fills in the options that are unset and follow from the kind of input.
func (s *Scan) Defaults(ctx context.Context, options mrirecon.Options) (mrirecon.Options, error) {
	options = s.headerDefaults(options)
	if !s.simulated || options.Model == zeroFill || options.Constraint != "" || s.basis != nil {
		return options, nil
	}
	found, err := s.takeSurvey(ctx)
	if err == nil && found.nonNegative {
		options.Constraint = mrirecon.NonNegative
	}
	return options, err
}

// survey is what has to be known of a whole scan before its first slice is solved.
type survey struct {
	nonNegative bool // the simulated image is
	// scored says that every slice of a stack has a reference, and peak is their largest magnitude.
	scored bool
	peak   float64
}

// takeSurvey makes a pass over the images, if there are any. Measured k-space is read only
// if its own image is the reference.
func (s *Scan) takeSurvey(ctx context.Context) (*survey, error) {
	if s.survey != nil {
		return s.survey, nil
	}
	found := survey{nonNegative: s.simulated, scored: s.Slices() > 1 && (s.simulated || s.reference != nil || s.degrades())}
	for index := 0; index < s.Slices() && (found.nonNegative || found.scored); index++ {
		if err := cmp.Or(ctx.Err(), s.surveySlice(ctx, index, &found)); err != nil {
			return nil, err
		}
	}
	s.survey = &found
	return s.survey, nil
}

func signed(v complex128) bool { return real(v) < 0 || imag(v) != 0 }

func (s *Scan) surveySlice(ctx context.Context, index int, found *survey) (err error) {
	var reference *array.Array[complex128]
	if s.simulated {
		if reference, err = s.input(index); err != nil {
			return err
		}
		found.nonNegative = found.nonNegative && !reference.Has(array.Coil) && !slices.ContainsFunc(reference.Data, signed)
	}
	switch {
	case !found.scored:
		return nil
	case s.reference != nil:
		reference, err = s.reference(index)
		reference = s.Crop(reference)
	case s.simulated:
		reference = combineCoils(reference)
	default:
		var slice Slice
		if slice, err = s.Slice(ctx, index); err != nil {
			err = fmt.Errorf("slice %d: %w", index, err)
		}
		reference = slice.Reference
	}
	if found.scored = reference != nil; found.scored {
		for _, v := range reference.Data {
			if magnitude := cmplx.Abs(v); magnitude > found.peak {
				found.peak = magnitude
			}
		}
	}
	return err
}
