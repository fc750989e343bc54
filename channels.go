package mrirecon

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/coils"
)

// maxChannels is the number of channels to which larger arrays of coils are compressed.
// Their further principal components hold little but noise.
const maxChannels = 16

// mixCoils whitens and compresses the coils, and any maps that the user gave.
func (s *scan) mixCoils(data Data) error {
	if err := s.takeMaps(data.Maps); err != nil {
		return err
	}
	if data.Noise != nil && slices.ContainsFunc(data.Noise.Data, func(v complex128) bool { return v != 0 }) {
		mixing, sigma, err := coils.Whitening(data.Noise)
		if err == nil {
			err = s.mix(mixing)
		}
		if err != nil {
			return fmt.Errorf("the noise scan: %w", err)
		}
		s.report.Noise = sigma
		s.note("the noise level and the whitening of the coils come from the noise scan")
	}
	if s.coils > maxChannels {
		mixing, err := coils.Compression(s.kspace, coils.CompressionOptions{Channels: maxChannels})
		if err == nil {
			err = s.mix(mixing)
		}
		if err != nil {
			return err
		}
		s.note("%d coils were compressed to %d channels", s.report.Coils, s.coils)
	}
	return nil
}

// findNoiseAndMaps estimates whichever of the two the user did not give.
func (s *scan) findNoiseAndMaps(ctx context.Context) error {
	measured := s.report.Noise > 0
	if !measured {
		s.report.Noise = s.sampling.noise()
	}
	if s.maps != nil {
		return s.normalizeMaps()
	}
	if s.coils == 1 {
		return nil
	}
	found, err := s.sampling.calibrate(ctx)
	if errors.Is(err, coils.ErrNoCalibration) {
		s.note("there is no calibration region, so the coils were reconstructed jointly, without maps")
		return nil
	} else if err != nil {
		return err
	}
	// Calibration tells noise from signal best, given enough coils and no mean over frames.
	if !measured && found.Noise > 0 && s.frames == 1 && s.coils >= 4 {
		s.report.Noise = min(found.Noise, 2*s.report.Noise)
	}
	if found.Maps.Len(array.Set) > 1 {
		s.note("the object is larger than the field of view, so there are two sets of ESPIRiT maps")
	}
	s.maps, err = found.Maps.Arrange(s.axes(array.Set, array.Coil)...)
	return err
}

func (s *scan) takeMaps(maps *complexArray) (err error) {
	if maps = named(maps); maps == nil {
		return nil
	}
	want := s.shape(maps.Len(array.Set), s.coils)
	if s.maps, err = maps.Arrange(s.axes(array.Set, array.Coil)...); err != nil || !slices.Equal(s.maps.Shape, want) {
		return fmt.Errorf("the maps are %s (%s), but the data needs %s (%s)", array.FormatShape(maps.Shape),
			array.FormatAxes(maps.Axes), array.FormatShape(want[1:]), array.FormatAxes(s.axes(array.Coil)))
	}
	return nil
}

func (s *scan) mix(mixing *coils.Mixing) (err error) {
	if s.kspace, err = mixing.Apply(s.kspace); err == nil && s.maps != nil {
		s.maps, err = mixing.Apply(s.maps)
	}
	s.coils = mixing.Channels()
	return err
}

// normalizeMaps scales the user's maps to a norm of 1 at most. For several sets, it bounds
// the norm by the row sums of SᴴS.
func (s *scan) normalizeMaps() error {
	n, sets, largest := s.size.Count(), s.maps.Shape[0], 0.0
	for i := range sets * n {
		sum := 0.0
		for other := range sets {
			var product complex128
			for coil := range s.coils {
				product += conj(s.maps.Data[(i/n*s.coils+coil)*n+i%n]) * s.maps.Data[(other*s.coils+coil)*n+i%n]
			}
			sum += math.Sqrt(power(product))
		}
		largest = max(largest, sum)
	}
	if largest == 0 {
		return errors.New("the maps are zero everywhere")
	}
	s.mapScale = math.Sqrt(largest)
	s.maps = array.Map(s.maps, func(v complex128) complex128 { return scaled(v, 1/s.mapScale) })
	return nil
}

// eachMap visits every map with the offsets of the coil image and of the image that it links.
func (s *scan) eachMap(visit func(sensitivity []complex128, coilAt, imageAt int)) {
	n, sets := s.size.Count(), s.maps.Shape[0]
	for frame := range s.frames {
		for i := range sets * s.coils {
			visit(s.maps.Data[i*n:][:n], (frame*s.coils+i%s.coils)*n, (frame*sets+i/s.coils)*n)
		}
	}
}

// toCoils applies the maps. It reuses the memory of spare, which may be nil.
func (s *scan) toCoils(images, spare []complex128) []complex128 {
	if s.maps == nil {
		return images
	}
	coilImages := append(spare[:0], make([]complex128, s.frames*s.coils*s.size.Count())...)
	s.eachMap(func(sensitivity []complex128, coilAt, imageAt int) {
		dst, src := coilImages[coilAt:][:len(sensitivity)], images[imageAt:][:len(sensitivity)]
		for i, v := range sensitivity {
			dst[i] += v * src[i]
		}
	})
	return coilImages
}

// fromCoils applies the adjoint of the maps.
func (s *scan) fromCoils(coilImages []complex128) []complex128 {
	if s.maps == nil {
		return coilImages
	}
	images := make([]complex128, s.frames*s.maps.Shape[0]*s.size.Count())
	s.eachMap(func(sensitivity []complex128, coilAt, imageAt int) {
		dst, src := images[imageAt:][:len(sensitivity)], coilImages[coilAt:][:len(sensitivity)]
		for i, v := range sensitivity {
			dst[i] += conj(v) * src[i]
		}
	})
	return images
}

// rootSumOfSquares combines each run of count volumes into one.
func (s *scan) rootSumOfSquares(volumes []complex128) []float64 {
	n := s.size.Count()
	sums, count := make([]float64, s.frames*n), len(volumes)/s.frames/n
	for volume := range s.frames * count {
		sum := sums[volume/count*n:][:n]
		for i, v := range volumes[volume*n:][:n] {
			sum[i] += power(v)
		}
	}
	for i, sum := range sums {
		sums[i] = math.Sqrt(sum)
	}
	return sums
}

// combine makes one image of each frame's coil images. With one set of the user's maps it is
// the least-squares image in their convention. Otherwise its magnitude is the root sum of
// squares, which loses nothing where the maps fall short, and its phase is that of the first set.
func (s *scan) combine(coilImages []complex128) []complex128 {
	if s.coils == 1 && s.mapScale == 0 {
		return coilImages
	}
	n := s.size.Count()
	image := make([]complex128, s.frames*n)
	if s.maps == nil {
		for i, magnitude := range s.rootSumOfSquares(coilImages) {
			image[i] = complex(magnitude, 0)
		}
		return image
	}
	projected, sets := s.fromCoils(coilImages), s.maps.Shape[0]
	if s.mapScale > 0 && sets == 1 {
		gains := make([]float64, n)
		for i, v := range s.maps.Data {
			gains[i%n] += power(v)
		}
		for i, v := range projected {
			if gain := gains[i%n]; gain > 0 {
				image[i] = scaled(v, 1/(gain*s.mapScale))
			}
		}
		return image
	}
	for i, magnitude := range s.rootSumOfSquares(coilImages) {
		image[i] = complex(magnitude, 0)
		if v := projected[i/n*sets*n+i%n]; power(v) > 0 {
			image[i] = scaled(v, magnitude/math.Sqrt(power(v)))
		}
	}
	return image
}

func power(v complex128) float64                 { return real(v)*real(v) + imag(v)*imag(v) }
func conj(v complex128) complex128               { return complex(real(v), -imag(v)) }
func scaled(v complex128, by float64) complex128 { return complex(real(v)*by, imag(v)*by) }
