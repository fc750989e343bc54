package main

import (
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/stat"

	"github.com/mrirecon/mrirecon/array"
)

const (
	// repeatCount is small, since each pixel's variance is pooled with its neighbours'.
	repeatCount = 4
	// spottedCount of the repeats are made once more with spots, and with the same noise.
	spottedCount = 2
	// spotContrast is the share by which a spot is brighter than the tissue around it.
	spotContrast = 0.1
)

// repeats are scans of one object that differ in their noise, or in a set of faint spots.
type repeats struct {
	plain, spotted []*scan
	// spots has, for each spotted scan, what its spots add to each pixel of the true image.
	spots [][]float64
	// sigma is the noise that each sample gets, and fullSpread what it does to the image of all lines.
	sigma, fullSpread float64
}

// method makes the magnitudes of a scan's image.
type method func(*scan) ([]float64, error)

// verdict is what a method gives and takes.
type verdict struct {
	noise  float64 // over that of the full scan
	detail float64 // the share of the spots' contrast that is kept
	psnr   float64
}

// newRepeats scans k-space of the axes coil, y and x again, with noise of a share of its image's peak.
// The scan as it was is the reference.
func newRepeats(name string, p protocol, full *complexArray, noise float64) (*repeats, error) {
	truth, err := newProtocolScan(name, p, full)
	if err != nil {
		return nil, err
	}
	sigma := noise * cmplx.Abs(cmplxs.MaxAbs(truth.reference.Data))
	r, wholes := &repeats{sigma: sigma}, [][]float64{}
	rescan := func(kspace *complexArray, seed int) (*scan, []float64, error) {
		random := rand.New(rand.NewPCG(uint64(seed), 1))
		sc, err := thinOut(truth.name, array.Map(kspace, func(v complex128) complex128 {
			return v + complex(sigma/math.Sqrt2*random.NormFloat64(), sigma/math.Sqrt2*random.NormFloat64())
		}), truth.mask)
		if err != nil {
			return nil, nil, err
		}
		whole := magnitudes(sc.reference.Data)
		sc.protocol, sc.object, sc.reference = truth.protocol, truth.object, truth.reference
		return sc, whole, nil
	}
	for seed := range repeatCount {
		sc, whole, err := rescan(full, seed)
		if err != nil {
			return nil, err
		}
		r.plain, wholes = append(r.plain, sc), append(wholes, whole)
	}
	for seed := range spottedCount {
		marked, added, err := truth.withSpots(full, rand.New(rand.NewPCG(uint64(seed), 2)))
		if err != nil {
			return nil, err
		}
		sc, _, err := rescan(marked, seed)
		if err != nil {
			return nil, err
		}
		r.spotted, r.spots = append(r.spotted, sc), append(r.spots, added)
	}
	r.fullSpread = truth.spread(wholes)
	return r, nil
}

// withSpots returns the whole k-space with faint 2×2 spots in its object, and what they add to its
// image. They lie off any lattice, which the mask could fold onto itself.
func (sc *scan) withSpots(full *complexArray, random *rand.Rand) (*complexArray, []float64, error) {
	const cell, margin = 9, 4
	var pixels []int
	for top := margin; top+cell+margin <= sc.height; top += cell {
		for left := margin; left+cell+margin <= sc.width; left += cell {
			at := (top+random.IntN(cell/2))*sc.width + left + random.IntN(cell/2)
			if sc.object[at] && sc.object[at-margin] && sc.object[at+margin+1] && sc.object[at-margin*sc.width] && sc.object[at+(margin+1)*sc.width] {
				pixels = append(pixels, at, at+1, at+sc.width, at+sc.width+1)
			}
		}
	}
	if pixels == nil {
		return nil, nil, errors.New("the object has no room for spots")
	}
	marked := full.Clone()
	for coil := range slices.Chunk(marked.Data, sc.height*sc.width) {
		if err := sc.plan.Inverse(coil, coil); err != nil {
			return nil, nil, err
		}
		// A spot is tissue, so it has the coil's view of its surroundings and none of their noise.
		re, im := sc.blurred(cmplxs.Real(make([]float64, len(coil)), coil)), sc.blurred(cmplxs.Imag(make([]float64, len(coil)), coil))
		for _, i := range pixels {
			coil[i] += spotContrast * complex(re[i], im[i])
		}
		if err := sc.plan.Forward(coil, coil); err != nil {
			return nil, nil, err
		}
	}
	image, err := sc.rootSumOfSquares(marked.Data)
	if err != nil {
		return nil, nil, err
	}
	added := make([]float64, len(image.Data))
	for _, i := range pixels {
		added[i] = real(image.Data[i] - sc.reference.Data[i])
	}
	return marked, added, nil
}

func (sc *scan) blurred(values []float64) []float64 {
	return blurAndTranspose(blurAndTranspose(values, sc.width), sc.height)
}

// spread returns the median in the object of the images' standard deviation.
func (sc *scan) spread(images [][]float64) float64 {
	variances, values := make([]float64, len(sc.object)), make([]float64, len(images))
	for i := range variances {
		for j, image := range images {
			values[j] = image[i]
		}
		variances[i] = stat.Variance(values, nil)
	}
	var inside []float64
	for i, variance := range sc.blurred(variances) {
		if sc.object[i] {
			inside = append(inside, variance)
		}
	}
	slices.Sort(inside)
	return math.Sqrt(inside[len(inside)/2])
}

// psnr scores magnitudes.
func (sc *scan) psnr(image []float64) (float64, error) {
	values := cmplxs.Complex(make([]complex128, len(image)), image, make([]float64, len(image)))
	scores, err := sc.score(&complexArray{Shape: sc.reference.Shape, Axes: sc.reference.Axes, Data: values})
	return scores.PSNR, err
}

// judge runs a method on every scan.
func (r *repeats) judge(reconstruct method) (v verdict, err error) {
	images := make([][]float64, len(r.plain))
	for i, sc := range r.plain {
		if images[i], err = reconstruct(sc); err != nil {
			return v, err
		}
		psnr, err := sc.psnr(images[i])
		if err != nil {
			return v, err
		}
		v.psnr += psnr / float64(len(images))
	}
	var kept, added float64
	for i, sc := range r.spotted {
		image, err := reconstruct(sc)
		if err != nil {
			return v, err
		}
		for at, step := range r.spots[i] {
			if step != 0 {
				kept, added = kept+image[at]-images[i][at], added+step
			}
		}
	}
	v.noise, v.detail = r.plain[0].spread(images)/r.fullSpread, kept/added
	return v, nil
}

// bestWeight goes from a weight by steps of a factor, for as long as the PSNR of one scan rises.
func (r *repeats) bestWeight(weight, factor float64, with func(weight float64) method) (float64, error) {
	const mostSteps, leastGain = 10, 0.005
	score := func(weight float64) (float64, error) {
		image, err := with(weight)(r.plain[0])
		if err != nil {
			return 0, err
		}
		return r.plain[0].psnr(image)
	}
	best, err := score(weight)
	for steps, turned := 0, false; err == nil && steps < mostSteps; steps++ {
		var psnr float64
		switch psnr, err = score(weight * factor); {
		case psnr > best+leastGain:
			weight, best, turned = weight*factor, psnr, true
		case turned:
			return weight, err
		default:
			factor, turned = 1/factor, true
		}
	}
	return weight, err
}

func magnitudes(values []complex128) []float64 {
	sizes := make([]float64, len(values))
	cmplxs.Abs(sizes, values)
	return sizes
}
