package mrirecon_test

import (
	"context"
	"fmt"
	"log"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/masks"
	"github.com/mrirecon/mrirecon/metrics"
	"github.com/mrirecon/mrirecon/phantom"
)

func ExampleReconstruct() {
	ctx := context.Background()
	data, truth, err := mrirecon.SimulatePhantom(ctx, phantom.Phantom{Size: []int{64}}, mrirecon.Sampling{Pattern: masks.Pattern{Lines: 12}})
	if err != nil {
		log.Fatal(err)
	}
	// A real scan needs no options. These suit a noiseless, piecewise-constant image.
	result, err := mrirecon.Reconstruct(ctx, data, mrirecon.Options{Model: "dcen-tv", Constraint: mrirecon.NonNegative, Lambda: new(0.0)})
	if err != nil {
		log.Fatal(err)
	}
	distance, err := metrics.RelativeError(result.Image, truth)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("converged:", result.Converged, "exact:", distance < 1e-6)
	// Output: converged: true exact: true
}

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
