package experiments

import (
	"cmp"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/mrirecon/mrirecon/cs1d"
)

// outcome is what one method made of one instance.
type outcome struct {
	*instance
	result  *cs1d.Result[float64]
	elapsed time.Duration
	// first is the result of the study's first method, and unscaled this method's on instance.unscaled.
	first, unscaled *cs1d.Result[float64]
}

func (o outcome) relativeError() float64 {
	return floats.Distance(o.result.X, o.truth, 2) / floats.Norm(o.truth, 2)
}

// selected counts the entries that the result uses, by whether the truth does too.
// What lies below a thousandth of the result's peak does not count.
func (o outcome) selected() (right, wrong float64) {
	threshold := 1e-3 * floats.Norm(o.result.X, math.Inf(1))
	for _, j := range o.result.Support {
		switch {
		case math.Abs(o.result.X[j]) < threshold:
		case o.truth[j] != 0:
			right++
		default:
			wrong++
		}
	}
	return right, wrong
}

// measure is a score of an outcome.
type measure struct {
	name string
	of   func(outcome) float64
	// log and top shape the axis of its plot; a top of 0 follows the data.
	log       bool
	top       float64
	tableOnly bool
}

func (m measure) unplotted() measure {
	m.tableOnly = true
	return m
}

// isRate reports a percentage that is plotted.
func (m measure) isRate() bool { return m.top == 100 && !m.tableOnly }

func percentIf(holds bool) float64 {
	if holds {
		return 100
	}
	return 0
}

var (
	success       = measure{name: "success %", top: 100, of: func(o outcome) float64 { return percentIf(o.relativeError() < 1e-3) }}
	relativeError = measure{name: "relative error", log: true, of: outcome.relativeError}
	decibels      = measure{name: "SNR of x, dB", of: func(o outcome) float64 { return -20 * math.Log10(o.relativeError()) }}
	iterations    = measure{name: "iterations", log: true, of: func(o outcome) float64 { return float64(o.result.Iterations) }}
	seconds       = measure{name: "seconds", log: true, of: func(o outcome) float64 { return o.elapsed.Seconds() }}
	objective     = measure{name: "objective", tableOnly: true, of: func(o outcome) float64 { return o.result.Objective }}
	converged     = measure{name: "converged %", tableOnly: true, of: func(o outcome) float64 { return percentIf(o.result.Converged) }}
	nonzeros      = measure{name: "nonzeros", of: func(o outcome) float64 { return float64(len(o.result.Support)) }}

	trueSelected = measure{name: "true variables kept %", top: 100, of: func(o outcome) float64 {
		right, _ := o.selected()
		return 100 * right / float64(o.sparsity)
	}}
	falseSelected = measure{name: "false variables", of: func(o outcome) float64 {
		_, wrong := o.selected()
		return wrong
	}}

	topHits   = measure{name: "true among largest", tableOnly: true, of: outcome.topHits}
	topMisses = measure{name: "true outside largest", tableOnly: true, of: func(o outcome) float64 { return float64(o.sparsity) - o.topHits() }}
	topRecall = measure{name: "true among largest %", tableOnly: true, of: func(o outcome) float64 { return 100 * o.topHits() / float64(o.sparsity) }}

	largestError = measure{name: "largest error", log: true, of: func(o outcome) float64 { return floats.Distance(o.result.X, o.truth, math.Inf(1)) }}
	// scaleError is how far the result is from that of the unscaled data, times the amplitude.
	scaleError = measure{name: "deviation from scaling", tableOnly: true, of: func(o outcome) float64 {
		scaled := floats.ScaleTo(make([]float64, len(o.truth)), o.point, o.unscaled.X)
		return floats.Distance(o.result.X, scaled, 2) / floats.Norm(scaled, 2)
	}}
)

// topHits counts the true nonzeros among the result's largest entries, of which it takes as many as the truth has.
func (o outcome) topHits() float64 {
	order := slices.Clone(o.result.Support)
	slices.SortFunc(order, func(i, j int) int { return cmp.Compare(math.Abs(o.result.X[j]), math.Abs(o.result.X[i])) })
	return float64(len(slices.DeleteFunc(order[:min(o.sparsity, len(order))], func(j int) bool { return o.truth[j] == 0 })))
}
