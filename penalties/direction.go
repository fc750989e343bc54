package penalties

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// ratioPenalty is an increasing function of ‖x‖₁/‖x‖₂. It ignores the length of x, so its
// prox is the projection of v on some direction, and the best direction for any one value
// of the ratio is that of soft(v, τ). That leaves a search over τ.
type ratioPenalty interface {
	Penalty
	ofRatio(ratio float64) float64
	// threshold returns the τ in [low, high] at which the cost may have a local minimum.
	threshold(h head, low, high, t float64) (float64, bool)
}

// head summarises the largest entries of v: those that a threshold τ leaves.
type head struct {
	// spread is the sum of squared deviations from the mean.
	count, mean, spread float64
}

func (h *head) add(v float64) {
	h.count++
	deviation := v - h.mean
	h.mean += deviation / h.count
	h.spread += deviation * (v - h.mean)
}

// squaredNorm is ‖soft(v, τ)‖₂².
func (h head) squaredNorm(tau float64) float64 { return h.spread + h.count*(h.mean-tau)*(h.mean-tau) }

// inner is ⟨v, soft(v, τ)⟩.
func (h head) inner(tau float64) float64 { return h.spread + h.count*h.mean*(h.mean-tau) }

// length is that of the projection of v on soft(v, τ).
func (h head) length(tau float64) float64 { return h.inner(tau) / math.Sqrt(h.squaredNorm(tau)) }

// ratio is ℓ1/ℓ2 of soft(v, τ).
func (h head) ratio(tau float64) float64 {
	return h.count * (h.mean - tau) / math.Sqrt(h.squaredNorm(tau))
}

func shrinkRatio(p ratioPenalty, magnitudes []float64, t float64) error {
	if err := checkShrink(p, t); err != nil || len(magnitudes) == 0 || t == 0 {
		return err
	}
	sorted := append(slices.Clone(magnitudes), 0)
	slices.Sort(sorted)
	slices.Reverse(sorted)

	// Costs count from that of x = 0.
	single := t*p.ofRatio(1) - sorted[0]*sorted[0]/2
	best, bestTau, bestScale := min(single, 0), 0.0, 0.0
	var h head
	for k, high := range sorted[:len(magnitudes)] {
		h.add(high)
		low := sorted[k+1]
		if k == 0 || low == high {
			continue
		}
		tau, ok := p.threshold(h, low, high, t)
		if !ok {
			continue
		}
		length := h.length(tau)
		if cost := t*p.ofRatio(h.ratio(tau)) - length*length/2; cost < best {
			best, bestTau, bestScale = cost, tau, h.inner(tau)/h.squaredNorm(tau)
		}
	}
	if bestScale == 0 && single < 0 {
		keepLargest(magnitudes, floats.Max(magnitudes))
	} else {
		soft(magnitudes, bestTau, bestScale)
	}
	return nil
}
