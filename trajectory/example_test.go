package trajectory_test

import (
	"fmt"
	"log"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/trajectory"
)

func ExampleNew() {
	spokes, err := trajectory.New(trajectory.Pattern{Name: "golden", Shots: 34}, 128)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(spokes.Shape, spokes.Axes)
	// Output: [34 256] [shot sample]
}

func ExampleConvert() {
	// Three samples as (y, x) pairs, in the units of a 64-pixel field of view.
	pairs, err := array.From([]complex128{0, -32, 0, 0, 16, 8}, []int{3, 2})
	if err != nil {
		log.Fatal(err)
	}
	converted, err := trajectory.Convert(pairs, trajectory.Options{}, []int{8, 3}, array.Coil, array.Sample)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(converted.Points.Data, converted.Units, converted.Size)
	// Output: [(-0.5+0i) (0+0i) (0.125+0.25i)] cycles-per-fov [64 64]
}
