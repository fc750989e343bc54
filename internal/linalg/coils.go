package linalg

import (
	"fmt"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/arena"
)

// coilRun returns the number of elements in one step along the coil axis, or all if there is none.
func coilRun(a *array.Array[complex128]) int {
	run, _ := array.Count(a.Shape[slices.Index(a.Axes, array.Coil)+1:]) // part of a valid shape
	return run
}

// MixCoils applies m along the coil axis of a. The arena for the result may be nil.
func (m Matrix) MixCoils(space *arena.Arena, a *array.Array[complex128]) *array.Array[complex128] {
	shape := slices.Clone(a.Shape)
	shape[slices.Index(a.Axes, array.Coil)] = m.Rows
	return &array.Array[complex128]{Shape: shape, Axes: slices.Clone(a.Axes), Data: m.ApplyIn(space, a.Data, coilRun(a))}
}

// Measured gathers every step-th sample that is not zero in every coil, with a row for each coil.
func Measured(a *array.Array[complex128], step int) []complex128 {
	coils, run := a.Len(array.Coil), coilRun(a)
	var starts []int
	for i := 0; i < len(a.Data)/coils; i += step {
		start := i/run*run*coils + i%run
		for c := range coils {
			if a.Data[start+c*run] != 0 {
				starts = append(starts, start)
				break
			}
		}
	}
	samples := make([]complex128, 0, coils*len(starts))
	for c := range coils {
		for _, start := range starts {
			samples = append(samples, a.Data[start+c*run])
		}
	}
	return samples
}

// EnoughNoise refuses a noise scan whose samples, with a row for each coil, are too few to whiten by.
func EnoughNoise(samples []complex128, coils int) error {
	if count := len(samples) / coils; count < 2*coils {
		return fmt.Errorf("%d samples cannot whiten %d coils; at least %d are needed", count, coils, 2*coils)
	}
	return nil
}

// emptyChannel is the share of the strongest component's energy under which a component
// holds only the rounding of single-precision data, as a dead or repeated coil leaves.
const emptyChannel = 1e-12

// Rank counts the components, by falling power, that are not empty.
func Rank(power []float64) int {
	n := 0
	for n < len(power) && power[n] > emptyChannel*power[0] {
		n++
	}
	return n
}

// Whitening returns the principal components of a noise covariance that are not empty, and the
// gain that brings each to their mean power.
func Whitening(covariance Square) (components Matrix, gains []float64, mean float64) {
	power, rows := covariance.Eigen()
	power = power[:Rank(power)]
	for _, p := range power {
		mean += p / float64(len(power))
	}
	for _, p := range power {
		gains = append(gains, math.Sqrt(mean/p))
	}
	return rows.Top(len(power)), gains, mean
}

// Strongest returns the fewest components, by falling power and no fewer than least, that leave
// out no more than the spare power. Only power above the floor counts.
func Strongest(power []float64, least int, floor, spare float64) int {
	keep, lost := len(power), 0.0
	for ; keep > least; keep-- {
		if lost += max(power[keep-1]-floor, 0); lost > spare {
			break
		}
	}
	return keep
}
