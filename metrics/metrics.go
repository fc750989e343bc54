// Package metrics scores an image against a reference.
//
// PSNR and SSIM compare magnitudes. Their peak is the largest magnitude of the whole
// reference, also when it has several slices or frames. Nothing is rescaled or aligned.
package metrics

import (
	"fmt"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/array"
)

// Scores says how near an image is to its reference.
type Scores struct {
	// RelativeError is ‖image − reference‖ / ‖reference‖, phase included.
	RelativeError float64
	// MagnitudeError is the relative error of the magnitudes, which is the one to quote
	// when the reference has no phase.
	MagnitudeError float64
	// PSNR is 20·log10(Peak / RMS error) in dB, and +Inf for equal magnitudes.
	PSNR float64
	// SSIM is the mean structural similarity over all 7×7 windows of every y,x plane.
	SSIM float64
	// Peak is the largest magnitude of the reference.
	Peak float64
}

// Compare scores an image against a reference of the same shape. Named axes may come in
// any order; without names, the last two axes are y and x.
func Compare(image, reference *array.Array[complex128]) (Scores, error) {
	var whole Accumulator
	if err := whole.Add(image, reference); err != nil {
		return Scores{}, err
	}
	return whole.Scores(), nil
}

// ComparePlanes scores each y,x plane of a stack by itself, in the order of the reference's
// other axes. Every plane has the peak of the whole reference.
func ComparePlanes(image, reference *array.Array[complex128]) ([]Scores, error) {
	planes, err := newPlanes(image, reference)
	if err != nil {
		return nil, err
	}
	scores := make([]Scores, planes.count)
	for i := range scores {
		scores[i] = planes.sums(i).scores(planes.peak)
	}
	return scores, nil
}

// RelativeError returns only [Scores.RelativeError], and is quick enough to follow a solver.
// Against an all-zero reference it is 0 or +Inf.
func RelativeError(image, reference *array.Array[complex128]) (float64, error) {
	p, err := newPlanes(image, reference)
	if err != nil {
		return 0, err
	}
	var difference, energy float64
	for i, want := range p.reference {
		difference += p.energy(p.image[i] - want)
		energy += p.energy(want)
	}
	return ratio(difference, energy), nil
}

// FitScale returns the factor that brings an image's magnitudes nearest to the reference's,
// for images whose units differ. It is 1 for an all-zero image.
func FitScale(image, reference *array.Array[complex128]) (float64, error) {
	p, err := newPlanes(image, reference)
	if err != nil {
		return 0, err
	}
	var product, energy float64
	for i, want := range p.reference {
		got := p.energy(p.image[i])
		product, energy = product+math.Sqrt(got*p.energy(want)), energy+got
	}
	if energy == 0 {
		return 1, nil
	}
	return product / energy, nil
}

// planes is a pair of stacks in the same layout, with y and x last.
type planes struct {
	image, reference     []complex128
	count, height, width int
	peak                 float64
	scale                float64 // brings the peak to 1, so that no square overflows
}

func newPlanes(image, reference *array.Array[complex128]) (*planes, error) {
	image, reference, err := align(image, reference)
	if err != nil {
		return nil, err
	}
	shape := append([]int{1, 1}, reference.Shape...)
	p := &planes{image: image.Data, reference: reference.Data, height: shape[len(shape)-2], width: shape[len(shape)-1], scale: 1}
	p.count = len(p.reference) / (p.height * p.width)
	for i, v := range p.reference {
		if !finite(v) {
			return nil, fmt.Errorf("the reference has a NaN or an infinity at element %d", i)
		}
		if !finite(p.image[i]) {
			return nil, fmt.Errorf("the image has a NaN or an infinity at element %d", i)
		}
		if math.Abs(real(v))+math.Abs(imag(v)) > p.peak {
			p.peak = max(p.peak, math.Hypot(real(v), imag(v)))
		}
	}
	if p.peak > 1e-300 {
		p.scale = 1 / p.peak
	}
	return p, nil
}

func finite(v complex128) bool { return math.Abs(real(v))+math.Abs(imag(v)) <= math.MaxFloat64 }

// align returns both arrays in one layout, with y and x last.
func align(image, reference *array.Array[complex128]) (_, _ *array.Array[complex128], err error) {
	if err := image.Validate(); err != nil {
		return nil, nil, fmt.Errorf("image: %w", err)
	}
	if err := reference.Validate(); err != nil {
		return nil, nil, fmt.Errorf("reference: %w", err)
	}
	mismatch := fmt.Errorf("the image has shape %s, but the reference has %s", describe(image), describe(reference))
	if len(image.Data) != len(reference.Data) {
		return nil, nil, mismatch
	}
	if named(image) && named(reference) {
		if arranged, err := image.Broadcast(reference.Shape, reference.Axes...); err == nil {
			image = arranged
		}
	}
	if !slices.Equal(squeeze(image.Shape), squeeze(reference.Shape)) {
		return nil, nil, mismatch
	}
	layout := array.Array[complex128]{Shape: squeeze(reference.Shape)}
	if named(reference) {
		layout = *reference
	} else if named(image) {
		layout = *image
	}
	order := slices.DeleteFunc(slices.Clone(layout.Axes), func(a array.Axis) bool { return a == array.Y || a == array.X })
	pair := [2]*array.Array[complex128]{image, reference}
	for i, a := range pair {
		pair[i] = &array.Array[complex128]{Shape: layout.Shape, Axes: layout.Axes, Data: a.Data}
		if layout.Axes != nil {
			if pair[i], err = pair[i].Arrange(append(order, array.Y, array.X)...); err != nil {
				return nil, nil, err
			}
		}
	}
	return pair[0], pair[1], nil
}

func named(a *array.Array[complex128]) bool {
	return a.Has(array.Y) && a.Has(array.X) && !a.Has("")
}

func squeeze(shape []int) []int {
	return slices.DeleteFunc(slices.Clone(shape), func(n int) bool { return n == 1 })
}

func describe(a *array.Array[complex128]) string {
	if len(a.Axes) == 0 {
		return array.FormatShape(a.Shape)
	}
	return array.FormatShape(a.Shape) + " (" + array.FormatAxes(a.Axes) + ")"
}

func (p *planes) energy(v complex128) float64 {
	re, im := real(v)*p.scale, imag(v)*p.scale
	return re*re + im*im
}

// sums holds what the scores of several planes are pooled from.
type sums struct {
	difference, magnitudeDifference, energy, pixels float64
	similarity, windows                             float64
}

func (p *planes) sums(plane int) sums {
	s := sums{pixels: float64(p.height * p.width)}
	window := newSlidingWindow(p.height, p.width)
	for y := range p.height {
		start := (plane*p.height + y) * p.width
		image, row := p.image[start:][:p.width], window.nextRow()
		for x, want := range p.reference[start:][:p.width] {
			energy := p.energy(want)
			u, v := math.Sqrt(p.energy(image[x])), math.Sqrt(energy)
			s.difference += p.energy(image[x] - want)
			s.magnitudeDifference += (u - v) * (u - v)
			s.energy += energy
			window.replace(x, &row[x], pixel{u, v})
		}
		similarity, windows := window.similarity()
		s.similarity += similarity
		s.windows += float64(windows)
	}
	return s
}

func (s *sums) add(t sums) {
	s.difference += t.difference
	s.magnitudeDifference += t.magnitudeDifference
	s.energy += t.energy
	s.pixels += t.pixels
	s.similarity += t.similarity
	s.windows += t.windows
}

func (s sums) scores(peak float64) Scores {
	if peak == 0 {
		s.pixels = 0 // any error is infinitely larger than the peak
	}
	return Scores{
		RelativeError:  ratio(s.difference, s.energy),
		MagnitudeError: ratio(s.magnitudeDifference, s.energy),
		PSNR:           -20 * math.Log10(ratio(s.magnitudeDifference, s.pixels)),
		SSIM:           min(s.similarity/s.windows, 1),
		Peak:           peak,
	}
}

// ratio is √(a/b), with 0/0 taken as 0.
func ratio(a, b float64) float64 {
	if a == 0 {
		return 0
	}
	return math.Sqrt(a / b)
}
