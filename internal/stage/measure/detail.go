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
	// Surroundings count as at least this share of the image's brightness. Fainter spots would drown in the others' aliasing.
	darkest = 0.25
	// The corners of spots are at least gap pixels apart, which is beyond the reach of the models' filters.
	gap = 6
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
	for range trials {
		clear(spots)
		for _, pixel := range scatter(in.Samples.Shape, random) {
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
	least := darkest * num.Brightness(own)
	for i, v := range around.Data {
		if own[i] > 0 {
			own[i] = contrast * max(real(v), least) / own[i]
		}
	}
	return own
}

// scatter returns the pixels of one trial's spots. They lie at random, since a lattice could fold onto itself.
func scatter(s scan.Shape, random *rand.Rand) (pixels []int) {
	lengths, crowded, tries := s.Lengths(), make([]bool, s.Count()), 1.5
	for _, n := range lengths {
		tries *= max(float64(n)/gap, 1)
	}
	// box visits the pixels that lie from first to last along each axis, counted from a corner and round the edges.
	box := func(corner, first, last int, visit func(pixel int)) {
		for z := range min(last+1-first, s.Z) {
			for y := range min(last+1-first, s.Y) {
				for x := range min(last+1-first, s.X) {
					pixel := 0
					for axis, step := range [3]int{z, y, x} {
						n := lengths[axis]
						pixel = pixel*n + (corner/scan.Stride(lengths, axis)+first+step+gap*n)%n
					}
					visit(pixel)
				}
			}
		}
	}
	for range int(tries) {
		if corner := random.IntN(s.Count()); !crowded[corner] {
			box(corner, 1-gap, gap-1, func(pixel int) { crowded[pixel] = true })
			box(corner, 0, spotSide-1, func(pixel int) { pixels = append(pixels, pixel) })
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
