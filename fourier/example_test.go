package fourier_test

import (
	"fmt"
	"log"
	"math/cmplx"

	"github.com/mrirecon/mrirecon/fourier"
)

func ExampleNUFFT() {
	// One bright pixel, a column right of the centre of a 4×4 image.
	image := make([]complex128, 16)
	image[2*4+3] = 4
	nufft, err := fourier.NewNUFFT[complex128]([]complex128{0.125 + 0.3i}, 4, 4, fourier.NUFFTOptions{})
	if err != nil {
		log.Fatal(err)
	}
	samples := make([]complex128, 1)
	if err := nufft.Forward(samples, image); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("magnitude %.4f, phase %.4f\n", cmplx.Abs(samples[0]), cmplx.Phase(samples[0]))
	// Output: magnitude 1.0000, phase -0.7854
}

func ExamplePlan() {
	plan, err := fourier.NewPlan[complex128](2, 2)
	if err != nil {
		log.Fatal(err)
	}
	kspace := []complex128{0, 0, 0, 6} // DC is at row 1, column 1
	image := make([]complex128, 4)
	if err := plan.Inverse(image, kspace); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f %.0f\n", real(image[0]), real(image[3]))
	// Output: 3 3
}
