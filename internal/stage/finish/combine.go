package finish

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/arena"
	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Combination names a way to make one image of the coils' images.
type Combination string

// The combinations, as the user names them.
const (
	RootSumOfSquares Combination = "rss"
	ThroughMaps      Combination = "maps"
)

// Check refuses a name that is neither empty nor that of a combination.
func (c Combination) Check() error {
	if c != "" && c != RootSumOfSquares && c != ThroughMaps {
		return scan.BadOption("Combine", "%q is not %s or %s", c, RootSumOfSquares, ThroughMaps)
	}
	return nil
}

// Combination returns the way in which [Estimate.Combine] works. That is the one asked for, if the
// scan allows it. One set of the user's maps is used unless the other way is asked for.
func (e Estimate) Combination() Combination {
	switch {
	case e.Coils == 1 && e.Maps.Scale == 0 && e.Channels.ToCoils.Rows <= 1:
		return ""
	case e.Maps.Values != nil && (e.Asked == ThroughMaps || e.Asked == "" && e.Maps.Scale > 0 && e.Maps.Sets() == 1):
		return ThroughMaps
	}
	return RootSumOfSquares
}

// Combine makes one image of each frame's coil images. Through one set of the user's maps it is
// the least-squares image in their convention. Otherwise it has the brightness of the root sum of
// squares over the user's coils, and the phase of the first set.
func (e Estimate) Combine() []complex128 {
	switch way := e.Combination(); {
	case way == "":
		return e.Channels.Coils(e.CoilImages, e.Count())
	case way == RootSumOfSquares:
		return e.rootSumOfSquares()
	case e.Maps.Scale > 0 && e.Maps.Sets() == 1:
		return e.leastSquares()
	}
	return e.throughMaps()
}

// rootSumOfSquares loses nothing where the maps fall short, but adds up the noise of every coil.
func (e Estimate) rootSumOfSquares() []complex128 {
	n, sets := e.Count(), e.Maps.Sets()
	image := arena.Make[complex128](e.Space, e.Frames*n)
	for i, power := range e.power(e.CoilImages, e.Channels) {
		image[i] = complex(math.Sqrt(power), 0)
	}
	if e.Maps.Values == nil {
		return image
	}
	projected, turn := e.Maps.FromCoils(e.Shape, e.CoilImages), num.Conj(e.FreePhase())
	for i, size := range image {
		if v := projected[i/n*sets*n+i%n]; num.Power(v) > 0 {
			image[i] = num.Scaled(v*turn, real(size)/math.Sqrt(num.Power(v)))
		}
	}
	return image
}

// power returns each frame's sum of squares over the coils that some channels stand for.
func (e Estimate) power(volumes []complex128, channels scan.Channels) []float64 {
	n := e.Count()
	sums := arena.Make[float64](e.Space, len(volumes)/e.Coils)
	for volume := range len(volumes) / n {
		sum, weight := sums[volume/e.Coils*n:][:n], channels.Power(volume%e.Coils)
		for i, v := range volumes[volume*n:][:n] {
			sum[i] += weight * num.Power(v)
		}
	}
	return sums
}

// throughMaps keeps of each pixel only what lies along one pattern over the coils. That is linear
// in every frame, so the noise stays centred on the signal.
func (e Estimate) throughMaps() []complex128 {
	maps := e.oneSet()
	gains, turn := e.power(maps.Values.Data, e.Channels), num.Conj(e.FreePhase())
	for i, length := range e.power(maps.Values.Data, scan.Channels{}) {
		if length > 0 {
			gains[i] = math.Sqrt(gains[i]) / length
		}
	}
	image := maps.FromCoils(e.Shape, e.CoilImages)
	for frame := range slices.Chunk(image, len(gains)) {
		for i, gain := range gains {
			frame[i] = num.Scaled(frame[i]*turn, gain)
		}
	}
	return image
}

// oneSet mixes several sets of maps at each pixel, in the proportions that hold most of the signal
// of all the frames which share them. The mixture has the phase of the first set.
func (e Estimate) oneSet() scan.Maps {
	n, sets, groups := e.Count(), e.Maps.Sets(), e.Maps.Frames()
	if sets == 1 {
		return e.Maps
	}
	images, shares := e.Maps.FromCoils(e.Shape, e.CoilImages), arena.Make[complex128](e.Space, groups*sets*n)
	frames, gram, solver := e.Frames/groups, linalg.NewSquare(sets), linalg.NewEigensolver(sets)
	for i := range groups * n {
		from, to := images[i/n*frames*sets*n+i%n:], shares[i/n*sets*n+i%n:]
		for set := range sets {
			for other := range set + 1 {
				gram.Row(set)[other] = linalg.BLAS.Zdotc(frames, from[other*n:], sets*n, from[set*n:], sets*n)
			}
		}
		if to[0] = 1; gram.Trace() == real(gram.At(0, 0)) {
			continue
		}
		num.Scale(gram.Data, 1/gram.Trace())
		solver.Decompose(gram)
		strongest := solver.Rows.Row(0)
		for set, v := range strongest {
			to[set*n] = num.Conj(v) * cmplx.Rect(1, cmplx.Phase(strongest[0]))
		}
	}
	shape := e.Shape
	shape.Frames = groups
	return scan.Maps{Values: &scan.Array{Shape: e.Lengths(groups, e.Coils), Axes: e.Axes(array.Frame, array.Coil), Data: e.Maps.ToCoils(shape, shares, nil)}}
}
