package coils_test

import (
	"context"
	"fmt"
	"log"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/coils"
)

func Example() {
	kspace := ordinary.kspace() // a simulated scan, with axes coil, y and x
	compression, err := coils.Compression(kspace, coils.CompressionOptions{Channels: 6})
	if err != nil {
		log.Fatal(err)
	}
	if kspace, err = compression.Apply(kspace); err != nil {
		log.Fatal(err)
	}
	s, err := coils.ESPIRiT(context.Background(), kspace, nil, coils.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(array.FormatShape(s.Maps.Shape), array.FormatAxes(s.Maps.Axes))
	fmt.Printf("noise %.2f\n", s.Noise)
	// Output:
	// 1x6x72x61 set,coil,y,x
	// noise 0.05
}
