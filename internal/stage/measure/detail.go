package measure

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
)

const (
	// A spot is spotSide pixels wide, and brighter than its surroundings by the share contrast.
	spotSide, contrast = 2, 0.1
	// Spots are about pitch pixels apart, which is beyond the reach of any model's filters. Each strays
	// by less than stray, so that the lattice does not fold onto itself.
	pitch, stray = 10, 4
	// detailWidth and surroundings are standard deviations of blurs, in pixels.
	detailWidth, surroundings = 4, 1.5
)

// Response adds faint spots to the object, the same in every frame, and finds what becomes of them. At each
// pixel, the imaginary part of the result is the square of the contrast that was added. The real part is that
// contrast times the one that came out.
func Response(ctx context.Context, in Input) (*scan.Array, error) {
	plain, err := in.Show(slices.Clone(in.Model))
	if err != nil {
		return nil, err
	}
	n, factors := in.Samples.Count(), in.spotFactors()
	sums, kspace, spots := zerosLike(in.Image), zerosLike(in.Samples.KSpace), make([]complex128, len(in.Model))
	random := rand.New(rand.NewPCG(in.Seed, 2))
	for trial := range trials {
		clear(spots)
		for _, pixel := range lattice(in.Samples.Shape, trial, random) {
			for at := pixel; at < len(spots); at += n {
				spots[at] = num.Scaled(in.Model[at], factors[pixel])
			}
		}
		copy(kspace.Data, in.Samples.KSpace.Data)
		if err := in.addSamples(ctx, kspace, spots); err != nil {
			return nil, err
		}
		image, err := in.Again(ctx, kspace)
		if err != nil {
			return nil, err
		}
		for i, v := range in.Model {
			spots[i] += v
		}
		marked, err := in.Show(spots)
		if err != nil {
			return nil, err
		}
		for i, v := range image.Data {
			added, kept := size(marked.Data[i])-size(plain.Data[i]), size(v)-size(in.Image.Data[i])
			sums.Data[i] += complex(added*kept, added*added)
		}
	}
	return sums, nil
}

// spotFactors returns the share of its own coil images that makes a spot of each pixel. Such a spot has
// the phase and the coil pattern that tissue has there.
func (in Input) spotFactors() []float64 {
	s := in.Samples.Shape
	s.Frames = 1
	own := s.RootSumOfSquares(in.Model)
	around := array.Map(&array.Array[float64]{Shape: s.Lengths(), Axes: s.Axes(), Data: own}, func(v float64) complex128 { return complex(v, 0) })
	blur(around, surroundings)
	for i, v := range around.Data {
		if own[i] > 0 {
			own[i] = contrast * real(v) / own[i]
		}
	}
	return own
}

// lattice returns the pixels of one trial's spots. The trials fill in one another's gaps.
func lattice(s scan.Shape, trial int, random *rand.Rand) (pixels []int) {
	lengths := [3]int(s.Lengths())
	halves := [trials][3]int{{0, 0, 0}, {1, 0, 1}, {1, 1, 0}, {0, 1, 1}}[trial]
	var cells, sides [3]int
	for axis, n := range lengths {
		cells[axis], sides[axis] = max(n/pitch, 1), min(n, spotSide)
	}
	for cell := range cells[0] * cells[1] * cells[2] {
		var corner [3]int
		for axis, n := range lengths {
			corner[axis] = (2*(cell/scan.Stride(cells[:], axis)%cells[axis])+halves[axis])*n/(2*cells[axis]) + random.IntN(stray)
		}
		for i := range sides[0] * sides[1] * sides[2] {
			pixel := 0
			for axis, n := range lengths {
				pixel = pixel*n + (corner[axis]+i/scan.Stride(sides[:], axis)%sides[axis])%n
			}
			pixels = append(pixels, pixel)
		}
	}
	return pixels
}

// DetailMap turns a [Response], which may be nil, into the share of a spot's contrast that is kept.
// That is 0 where the image is empty.
func DetailMap(response *scan.Array) {
	if response == nil {
		return
	}
	blur(response, detailWidth)
	for i, v := range response.Data {
		if response.Data[i] = 0; imag(v) > 0 {
			response.Data[i] = complex(max(real(v)/imag(v), 0), 0)
		}
	}
}
