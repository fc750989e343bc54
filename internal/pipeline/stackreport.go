package pipeline

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/mrirecon/mrirecon/internal/stage/finish"
)

// stackReport merges the reports of slices, which it must be given in order.
type stackReport struct {
	Report
	lambdas, timeWeights, noises []float64
	// The medians of the maps count by the weights of the slices' objects.
	medianNoises, medianDetails, weights []float64
	unsettled                            int
	notes, warnings                      remarks
}

func (s *stackReport) add(r Report, objectWeight float64) {
	index := len(s.lambdas)
	if index == 0 {
		s.Model, s.Constraint, s.Double = r.Model, r.Constraint, r.Double
	}
	if s.Combine != string(finish.RootSumOfSquares) { // one slice with a noise floor is enough to be told of
		s.Combine = r.Combine
	}
	s.lambdas = append(s.lambdas, r.Lambda)
	s.timeWeights = append(s.timeWeights, r.TimeWeight)
	s.noises = append(s.noises, r.Noise)
	s.medianNoises, s.medianDetails, s.weights = append(s.medianNoises, r.MedianNoise), append(s.medianDetails, r.MedianDetail), append(s.weights, objectWeight)
	s.Samples += r.Samples
	s.Coils, s.Slabs = max(s.Coils, r.Coils), max(s.Slabs, r.Slabs)
	s.Iterations, s.MemoryLimited = max(s.Iterations, r.Iterations), s.MemoryLimited || r.MemoryLimited
	s.Residual, s.Misfit = max(s.Residual, r.Residual), max(s.Misfit, r.Misfit)
	if !r.Converged {
		s.unsettled++
	}
	s.notes.add(index, r.Notes)
	s.warnings.add(index, r.Warnings)
}

func (s *stackReport) finish() *Report {
	count := len(s.lambdas)
	r := s.Report
	r.Lambda, r.TimeWeight, r.Noise = middle(s.lambdas), middle(s.timeWeights), middle(s.noises)
	r.MedianNoise, r.MedianDetail = weightedMiddle(s.medianNoises, s.weights), weightedMiddle(s.medianDetails, s.weights)
	r.Converged = s.unsettled == 0
	r.Notes, r.Warnings = s.notes.list(count), s.warnings.list(count)
	if low, high := slices.Min(s.lambdas), slices.Max(s.lambdas); low != high {
		r.Notes = append(r.Notes, fmt.Sprintf("each slice has its own lambda, from %.3g to %.3g; the report gives the median", low, high))
	}
	if 0 < s.unsettled && s.unsettled < count {
		r.Notes = append(r.Notes, fmt.Sprintf("%d of %d slices did not converge", s.unsettled, count))
	}
	return &r
}

// middle returns the median of values, or the upper one of the two.
func middle(values []float64) float64 {
	return slices.Sorted(slices.Values(values))[len(values)/2]
}

func weightedMiddle(values, weights []float64) float64 {
	values, weights = slices.Clone(values), slices.Clone(weights)
	stat.SortWeighted(values, weights)
	return stat.Quantile(0.5, stat.Empirical, values, weights)
}

// maxRemarks keeps the report short when every slice has something different to say.
const maxRemarks = 8

// remarks counts the slices that gave each note or warning.
type remarks struct {
	kept    []remark
	dropped int
}

type remark struct {
	text         string
	first, count int
}

func (r *remarks) add(slice int, texts []string) {
	for _, text := range texts {
		switch i := slices.IndexFunc(r.kept, func(k remark) bool { return k.text == text }); {
		case i >= 0:
			r.kept[i].count++
		case len(r.kept) < maxRemarks:
			r.kept = append(r.kept, remark{text, slice, 1})
		default:
			r.dropped++
		}
	}
}

func (r *remarks) list(total int) []string {
	var texts []string
	for _, k := range r.kept {
		switch {
		case k.count >= total:
			texts = append(texts, k.text)
		case k.count == 1:
			texts = append(texts, fmt.Sprintf("slice %d: %s", k.first, k.text))
		default:
			texts = append(texts, fmt.Sprintf("slice %d and %d more: %s", k.first, k.count-1, k.text))
		}
	}
	if r.dropped > 0 {
		texts = append(texts, fmt.Sprintf("%d more remarks on other slices are left out", r.dropped))
	}
	return texts
}
