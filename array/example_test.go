package array_test

import (
	"fmt"
	"log"

	"github.com/mrirecon/mrirecon/array"
)

func Example() {
	a, err := array.From([]float64{1, 2, 3, 4, 5, 6}, []int{3, 2}, array.X, array.Coil)
	if err != nil {
		log.Fatal(err)
	}
	b, err := a.Arrange(array.Coil, array.Y, array.X)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(b.Shape, b.Data, b.Len(array.Coil))
	// Output: [2 1 3] [1 3 5 2 4 6] 2
}
