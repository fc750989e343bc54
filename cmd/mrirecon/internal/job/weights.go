package job

import (
	"fmt"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats"
)

// openWeights opens a weight for each sample, which like a mask may lack some of the data's axes.
func (s *Scan) openWeights() error {
	if s.source.Weights == "" {
		return nil
	}
	f, err := s.openPerSample(s.source.Weights)
	if err == nil && f.Len(array.Coil) > 1 {
		err = fmt.Errorf("%s has an axis of coils; give one weight for all coils of a sample", f.Path)
	}
	if err != nil {
		return fmt.Errorf("--weights: %w", err)
	}
	s.weights = shared(f, fromFile[float64](f))
	return nil
}

// openPerSample opens a mask or weights, with their axes named after those of the k-space as it is stored.
func (s *Scan) openPerSample(path string) (*formats.File, error) {
	f, err := s.openFitting(path, formats.Mask, s.storedOutline())
	if err != nil && s.offGrid() {
		// BART's files name the axes of samples and shots as if they were Cartesian.
		if other, again := s.reopen(path, formats.Options{Role: formats.KSpace, NonCartesian: true}); again == nil && other.CheckAxes() == nil &&
			!slices.ContainsFunc(other.Axes, func(axis array.Axis) bool { return other.Len(axis) != s.storedOutline().Len(axis) }) {
			return s.reopen(path, formats.Options{Role: formats.Mask, Axes: other.Axes})
		}
	}
	return f, err
}
