package fft

import (
	"math"

	"github.com/mrirecon/mrirecon/internal/engine/kernel"
)

// The radices that package kernel has, with twiddles and without.
var (
	innerRadices = []int{16, 12, 10, 9, 8, 7, 6, 5, 4, 3, 2}
	lastRadices  = []int{23, 20, 19, 17, 16, 15, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2}
)

const maxRadix = 23

// factor returns the cheapest passes whose radices multiply to n, or nil if there are none.
func factor(n int) []int {
	var best []int
	least := math.Inf(1)
	var search func(rest int, chosen []int, cost float64, choices []int)
	search = func(rest int, chosen []int, cost float64, choices []int) {
		if cost >= least {
			return
		}
		for _, radix := range lastRadices {
			if total := cost + passCost(radix); radix == rest && total < least {
				best, least = append(append([]int(nil), chosen...), radix), total
			}
		}
		for i, radix := range choices {
			if rest%radix == 0 {
				search(rest/radix, append(chosen, radix), cost+passCost(radix)+1, choices[i:])
			}
		}
	}
	search(n, nil, 0, innerRadices)
	return best
}

// passCost ranks a pass by its trip through memory and, past the registers, its spills.
func passCost(radix int) float64 {
	fits := 8.0
	if kernel.Current() == kernel.AVX512 {
		fits = 16
	}
	return 2 + float64(radix)/100 + max(0, float64(radix)/fits-1)
}

// FastLength returns the first length from n up that has no prime factor above 5.
func FastLength(n int) int {
	for ; ; n++ {
		rest := max(n, 1)
		for _, prime := range []int{2, 3, 5} {
			for rest%prime == 0 {
				rest /= prime
			}
		}
		if rest == 1 {
			return n
		}
	}
}

// FastMultiple is [FastLength] among the multiples of unit, which is itself such a length.
func FastMultiple(n, unit int) int { return unit * FastLength((n+unit-1)/unit) }
