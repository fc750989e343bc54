package metrics_test

import (
	"fmt"
	"log"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/metrics"
	"github.com/mrirecon/mrirecon/phantom"
)

func Example() {
	reference, err := phantom.Phantom{}.Image()
	if err != nil {
		log.Fatal(err)
	}
	brighter := array.Map(reference, func(v complex128) complex128 { return v + 0.01 })
	scores, err := metrics.Compare(brighter, reference)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f dB\n", scores.PSNR)
	// Output: 40.0 dB
}
