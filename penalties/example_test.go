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
