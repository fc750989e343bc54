package cs1d_test

import (
	"context"
	"fmt"
	"log"

	"github.com/mrirecon/mrirecon/cs1d"
	"github.com/mrirecon/mrirecon/fourier"
)

// ℓ1 prefers two small entries to the one large entry that made b. A lower weight finds it.
func ExampleSolve() {
	a, err := cs1d.NewMatrix(2, 3, []float64{
		0.8, 0, 0.3,
		0, 0.8, 0.3,
	})
	if err != nil {
		log.Fatal(err)
	}
	b := []float64{0.6, 0.6}
	for _, options := range []cs1d.Options{
		{Model: "l1"},
		{Model: "weighted-l1", Weights: []float64{1, 1, 0.4}},
	} {
		result, err := cs1d.Solve(context.Background(), a, b, options)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%.2f\n", result.X)
	}
	// Output:
	// [0.75 0.75 0.00]
	// [0.00 0.00 2.00]
}

// Two spikes among 64 unknowns come back from 12 cosine coefficients, with no matrix stored.
func ExampleOperator() {
	a, err := fourier.NewPartialDCT(64, []int{1, 4, 9, 11, 18, 23, 30, 37, 42, 51, 55, 62})
	if err != nil {
		log.Fatal(err)
	}
	x, b := make([]float64, 64), make([]float64, 12)
	x[7], x[40] = 3, -1
	if err := a.Forward(b, x); err != nil {
		log.Fatal(err)
	}
	result, err := cs1d.Solve(context.Background(), a, b, cs1d.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v %.3f %.3f\n", result.Support, result.X[7], result.X[40])
	// Output: [7 40] 3.000 -1.000
}
