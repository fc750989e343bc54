package phantom_test

import (
	"fmt"
	"log"

	"github.com/mrirecon/mrirecon/phantom"
)

func Example() {
	image, err := phantom.Phantom{Name: "shepp-logan", Size: []int{128, 96}}.Image()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v %v, %.1f at the centre\n", image.Shape, image.Axes, real(image.Data[64*96+48]))
	// Output: [128 96] [y x], 0.2 at the centre
}
