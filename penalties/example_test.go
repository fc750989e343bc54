package penalties_test

import (
	"fmt"
	"log"

	"github.com/mrirecon/mrirecon/penalties"
)

// Both penalties remove the small entry, but MCP leaves the large one unbiased.
func ExampleProx() {
	for _, p := range []penalties.Penalty{penalties.L1{}, penalties.MCP{B: 2}} {
		v := []float64{3, -1.5, 0.5}
		if err := penalties.Prox(p, v, 1); err != nil {
			log.Fatal(err)
		}
		fmt.Println(v)
	}
	// Output:
	// [2 -0.5 0]
	// [3 -1 0]
}

// Of two vectors with the same ℓ1 norm, ℓ1−ℓ2 prefers the sparser.
func ExampleValue() {
	p := penalties.L1L2{Alpha: 1}
	fmt.Println(penalties.Value(p, []float64{7, 0}), penalties.Value(p, []complex128{3, -4i}))
	// Output: 0 2
}

// The log penalty becomes an ℓ1 norm that weighs large entries less.
func ExampleLinearize() {
	for _, term := range penalties.Linearize(nil, penalties.Log{Epsilon: 1}, []float64{0, -1, 3}) {
		fmt.Println(term.Weight)
	}
	// Output:
	// 1
	// 0.5
	// 0.25
}
