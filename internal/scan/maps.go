package scan

import (
	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/arena"
	"github.com/mrirecon/mrirecon/internal/num"
)

// Maps links images to coil images. The zero value stands for no maps: each coil is then a
// channel of the image.
type Maps struct {
	// Values has the axes set and coil, and then the spatial ones. At each pixel they form a
	// matrix of norm 1 at most. Maps that the user gave may have the axis frame first.
	Values *Array
	// Scale is the factor that was taken out of the user's maps, or 0 if they gave none.
	Scale float64
	// Gains is nil, or has the axes of one coil's map, on a grid of its own. It is under 1 where the
	// first set follows a ghost.
	Gains *Array
}

// Sets counts the images that make up one frame.
func (m Maps) Sets() int {
	if m.Values == nil {
		return 1
	}
	return m.Values.Len(array.Set)
}

// Frames counts the frames that have maps of their own. It is 1 if they share them.
func (m Maps) Frames() int {
	if m.Values == nil {
		return 1
	}
	return m.Values.Len(array.Frame)
}

// Dimmed returns maps on the grid of a shape, times their gains. A solver then gives the signal that
// it cannot place to a ghost's source, and not to the ghost. Maps that are shared are not changed.
func (m Maps) Dimmed(s Shape, shared bool) Maps {
	if m.Gains == nil {
		return m
	}
	if shared {
		m.Values = &Array{Shape: m.Values.Shape, Axes: m.Values.Axes, Data: arena.Clone(s.Space, m.Values.Data)}
	}
	for i, gain := range Stretched(m.Gains, s).Data {
		for coil := 0; real(gain) < 1 && coil < s.Coils; coil++ {
			m.Values.Data[coil*s.Count()+i] *= gain
		}
	}
	m.Gains = nil
	return m
}

// each visits every map with the offsets of the coil image and of the image that it links.
func (m Maps) each(s Shape, visit func(sensitivity []complex128, coilAt, imageAt int)) {
	n, sets := s.Count(), m.Sets()
	for frame := range s.Frames {
		for i := range sets * s.Coils {
			visit(m.Values.Data[(frame%m.Frames()*sets*s.Coils+i)*n:][:n], (frame*s.Coils+i%s.Coils)*n, (frame*sets+i/s.Coils)*n)
		}
	}
}

// ToCoils applies the maps. It reuses the memory of spare, which may be nil.
func (m Maps) ToCoils(s Shape, images, spare []complex128) []complex128 {
	if m.Values == nil {
		return images
	}
	coilImages := spare
	if n := s.Frames * s.Coils * s.Count(); len(spare) == n {
		clear(spare)
	} else {
		coilImages = arena.Make[complex128](s.Space, n)
	}
	m.each(s, func(sensitivity []complex128, coilAt, imageAt int) {
		dst, src := coilImages[coilAt:][:len(sensitivity)], images[imageAt:][:len(sensitivity)]
		for i, v := range sensitivity {
			dst[i] += v * src[i]
		}
	})
	return coilImages
}

// FromCoils applies the adjoint of the maps.
func (m Maps) FromCoils(s Shape, coilImages []complex128) []complex128 {
	if m.Values == nil {
		return coilImages
	}
	images := arena.Make[complex128](s.Space, s.Frames*m.Sets()*s.Count())
	m.each(s, func(sensitivity []complex128, coilAt, imageAt int) {
		dst, src := images[imageAt:][:len(sensitivity)], coilImages[coilAt:][:len(sensitivity)]
		for i, v := range sensitivity {
			dst[i] += num.Conj(v) * src[i]
		}
	})
	return images
}
