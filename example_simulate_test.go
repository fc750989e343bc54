package mrirecon_test

import (
	"context"
	"fmt"
	"log"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/masks"
	"github.com/mrirecon/mrirecon/phantom"
)

func ExampleSimulatePhantom() {
	data, image, err := mrirecon.SimulatePhantom(context.Background(), phantom.Phantom{Name: "shaded"}, mrirecon.Sampling{
		Pattern:  masks.Pattern{Name: "poisson", Accel: 8},
		NoiseSNR: new(30.0),
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(masks.Count(data.Mask), "samples for", len(image.Data), "pixels")
	// Output: 8192 samples for 65536 pixels
}
