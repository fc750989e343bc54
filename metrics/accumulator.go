package metrics

import "github.com/mrirecon/mrirecon/array"

// Accumulator scores a stack that comes part by part, as [Compare] would score the whole.
type Accumulator struct {
	// Peak is the largest magnitude of the whole reference, which has to be known before the
	// first part. Zero means that of the first part.
	Peak  float64
	total sums
}

// Add takes in one part of the image and of the reference.
func (a *Accumulator) Add(image, reference *array.Array[complex128]) error {
	planes, err := newPlanes(image, reference)
	if err != nil {
		return err
	}
	if a.Peak == 0 {
		a.Peak = planes.peak
	}
	if a.Peak > 1e-300 {
		planes.scale = 1 / a.Peak
	}
	for i := range planes.count {
		a.total.add(planes.sums(i))
	}
	return nil
}

// Scores returns the scores of all parts so far.
func (a *Accumulator) Scores() Scores { return a.total.scores(a.Peak) }
