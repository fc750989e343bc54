package masks_test

import (
	"fmt"
	"log"

	"github.com/mrirecon/mrirecon/masks"
)

func Example() {
	for _, pattern := range []masks.Pattern{
		{Name: "radial", Lines: 8},
		{Name: "poisson", Accel: 8, Seed: 1},
	} {
		mask, err := masks.New(pattern, []int{256, 256})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(pattern.Name, masks.Count(mask))
	}
	// Output:
	// radial 2608
	// poisson 8192
}
