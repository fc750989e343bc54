package phantom

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
)

// shade multiplies a plane at height z by a broad fall-off, like that of a surface coil,
// and by a seeded texture of waves from 3 to 24 cycles across the image.
func shade(plane []complex128, width int, z float64, seed uint64) {
	const waves, contrast = 48, 0.3
	xs, ys := coordinates(width), coordinates(len(plane)/width)
	random := rand.New(rand.NewPCG(seed, 1))
	texture, alongX := make([]float64, len(plane)), make([]complex128, width)
	for range waves {
		frequency := 3 * math.Pi * math.Pow(8, random.Float64())
		direction := cmplx.Rect(frequency, 2*math.Pi*random.Float64())
		offset := 2*math.Pi*random.Float64() + frequency*random.NormFloat64()*z/2
		for j, x := range xs {
			alongX[j] = cmplx.Rect(1/math.Sqrt(waves), real(direction)*x)
		}
		for i, y := range ys {
			alongY, row := cmplx.Rect(1, imag(direction)*y+offset), texture[i*width:][:width]
			for j, wave := range alongX {
				row[j] += real(wave * alongY)
			}
		}
	}
	for i, y := range ys {
		for j, x := range xs {
			falloff := 0.45 + 0.55*math.Exp(-((x+.4)*(x+.4)+(y+.5)*(y+.5)+z*z)/1.2)
			plane[i*width+j] *= complex(falloff*(1+contrast*math.Tanh(texture[i*width+j]))/(1+contrast), 0)
		}
	}
}

// addPhase multiplies a plane at height z by a quadratic phase of about a turn in all.
func addPhase(plane []complex128, width int, z float64) {
	xs := coordinates(width)
	for i, y := range coordinates(len(plane) / width) {
		for j, x := range xs {
			plane[i*width+j] *= cmplx.Rect(1, 0.4+1.3*x-0.8*y+0.6*z+1.1*x*x+0.7*x*y-0.9*y*y)
		}
	}
}
