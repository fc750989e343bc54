//go:build unix

package main

import (
	"context"
	"fmt"
	"math/cmplx"
	"math/rand/v2"
	"runtime"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/mrirecon/mrirecon/cs1d"
	"github.com/mrirecon/mrirecon/cs1d/generate"
	"github.com/mrirecon/mrirecon/fourier"
)

// million recovers 10,000 spikes among 2²⁰ unknowns from an eighth of a transform.
func million(transform string) {
	const n = 1 << 20
	rng := rand.New(rand.NewPCG(3, 0))
	kept, x := rng.Perm(n)[:n/8], must(generate.Signal(rng, n, generate.Spikes{Count: 10000}))
	var off, seconds float64
	if transform == "dct" {
		var got []float64
		got, seconds = recovered(must(fourier.NewPartialDCT(n, kept)), x)
		off = floats.Distance(got, x, 2)
	} else {
		mask, z := make([]bool, n), make([]complex128, n)
		for _, i := range kept {
			mask[i] = true
		}
		for j, v := range x {
			z[j] = cmplx.Rect(v, 7*rng.Float64())
		}
		var got []complex128
		got, seconds = recovered(must(fourier.NewPartial[complex128](mask, n)), z)
		off = cmplxs.Distance(got, z, 2)
	}
	bytes := float64(usage().Maxrss)
	if runtime.GOOS != "darwin" {
		bytes *= 1024
	}
	fmt.Printf("partial %s, %d unknowns: %.1f s, peak memory %.0f MB, relative error %.0e\n", transform, n, seconds, bytes/1e6, off/floats.Norm(x, 2))
}

func recovered[T cs1d.Scalar](a cs1d.Operator[T], x []T) ([]T, float64) {
	rows, _ := a.Dims()
	b := make([]T, rows)
	check(a.Forward(b, x))
	start := cpuSeconds()
	result := must(cs1d.Solve(context.Background(), a, b, cs1d.Options{}))
	return result.X, cpuSeconds() - start
}
