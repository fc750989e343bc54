package solve

import (
	"cmp"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// StartFrom makes the solver start from the user's image, which is on the scan's own grid and has a
// last frame that is 1 where it is known. It is multiplied by gain or, if that is 0, by what its units call
// for, which is returned. The maps are on the solver's grid, and smooth gives the smooth phase of a volume.
//
// Only with one coil or the user's own maps does an image say what each coil saw. Otherwise its
// phase is in some other convention, so it takes on the smooth phase of the usual start.
func (p *Prepared) StartFrom(initial *scan.Array, maps scan.Maps, gain float64, smooth func([]complex128) ([]complex128, error)) (_ float64, err error) {
	s, n := p.Shape, p.Count()
	image := scan.Stretched(initial, s).Data
	known := func(i int) bool { return real(image[s.Frames*n+i%n]) > 0.5 }
	// The coil images that give each pixel of the image. On a grid with margins, they are that much fainter.
	coils, toSolver := p.patterns(maps), math.Sqrt(float64(len(initial.Data))/float64(len(image)))/p.gauge.unit
	for i := range coils {
		coils[i] *= num.Scaled(image[i/n/s.Coils*n+i%n], toSolver)
	}
	overlap, usual, given := make([]complex128, n), 0.0, 0.0
	for i, v := range coils {
		if overlap[i%n] += num.Conj(v) * p.Start[i]; known(i) {
			usual, given = usual+num.Power(p.Start[i]), given+num.Power(v)
		}
	}
	phases := slices.Repeat([]complex128{1}, n)
	if s.Coils > 1 && maps.Scale == 0 {
		if phases, err = smooth(overlap); err != nil {
			return 0, err
		}
	}
	const furthest = 4
	if ratio := math.Sqrt(usual / given); gain == 0 && given > 0 && usual > 0 && max(ratio, 1/ratio) > furthest {
		gain = ratio
	}
	gain = cmp.Or(gain, 1)
	for i, v := range coils {
		if coils[i] = num.Scaled(v*phases[i%n], gain); !known(i) {
			coils[i] = p.Start[i]
		}
	}
	p.Start = coils
	return gain, nil
}

// patterns returns, by frame and coil, the coil images from which the maps make an image of ones.
// Without maps they have the proportions of the usual start.
func (p *Prepared) patterns(maps scan.Maps) []complex128 {
	s, n := p.Shape, p.Count()
	ones := make([]complex128, s.Frames*maps.Sets()*n)
	for i := range ones {
		if i/n%maps.Sets() == 0 {
			ones[i] = 1
		}
	}
	coils := maps.ToCoils(s, ones, nil)
	if maps.Values == nil && s.Coils > 1 {
		coils = slices.Clone(p.Start)
	}
	lengths := s.RootSumOfSquares(coils)
	for i, v := range coils {
		const least = 1e-3 // where maps fade, the image is not known
		length := max(lengths[i/n/s.Coils*n+i%n], least)
		if coils[i] = num.Scaled(v, 1/length); maps.Scale > 0 {
			coils[i] = num.Scaled(v, maps.Scale/(length*length))
		}
	}
	return coils
}
