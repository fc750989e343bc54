package slab

import (
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/pool"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Maps interpolates coarse, orthonormal maps of the whole field of view to the voxels of a slab.
// Neighbouring slabs get the same maps where they overlap, and so images of the same phase.
// The shape is the slab's, or one with a finer grid across the readout.
func Maps(coarse *scan.Array, r *Readout, slab Span, shape scan.Shape) (*scan.Array, error) {
	fine, err := Refined(coarse, r, slab, shape)
	if err != nil {
		return nil, err
	}
	// A set that was cropped keeps its edge where half of it is left. Any other has no holes.
	least := make([]float64, fine.Shape[0])
	for set, values := range slices.Collect(slices.Chunk(coarse.Data, len(coarse.Data)/len(least))) {
		if least[set] = 1e-20; slices.Contains(values, 0) {
			least[set] = 0.25
		}
	}
	const piece = 512
	n := shape.Count()
	return fine, pool.Each(shape.Threads, ceilDiv(n, piece), func(i int) error {
		orthonormalise(fine, least, i*piece, min(piece, n-i*piece))
		return nil
	})
}

// Refined interpolates volumes of the whole field of view to the voxels of a slab.
func Refined(coarse *scan.Array, r *Readout, slab Span, shape scan.Shape) (*scan.Array, error) {
	coarse, err := coarse.Arrange(shape.Axes(array.Set, array.Coil)...)
	if err != nil {
		return nil, err
	}
	fine, err := array.New[complex128](shape.Lengths(coarse.Shape[:2:2]...), coarse.Axes...)
	if err != nil {
		return nil, err
	}
	var stencils [3][]stencil
	for i, n := range shape.Lengths() {
		positions := run(0, n)
		if shape.Spatial[i] == r.Axis {
			positions, n = slab.Positions(), r.Length
		}
		for _, position := range positions {
			stencils[i] = append(stencils[i], newStencil(wrap(position, n), n, coarse.Shape[2+i]))
		}
	}
	count, n := coarse.Shape[0]*coarse.Shape[1], shape.Count()
	return fine, pool.Each(shape.Threads, count, func(i int) error {
		size := slices.Clone(coarse.Shape[2:])
		values := coarse.Data[i*len(coarse.Data)/count:][:len(coarse.Data)/count]
		for axis, along := range stencils {
			out := fine.Data[i*n:][:n]
			if axis < 2 {
				out = make([]complex128, len(values)/size[axis]*len(along))
			}
			interpolate(out, values, size[axis], scan.Stride(size, axis), along)
			values, size[axis] = out, len(along)
		}
		return nil
	})
}

// stencil is a cubic through the nodes from first on, or a single node if taps is 1.
type stencil struct {
	first, taps int
	weights     [4]float64
}

// newStencil places a pixel among nodes that span the same field of view. The phase of maps
// need not be periodic, so at the ends the cubic does not wrap round.
func newStencil(pixel, pixels, nodes int) stencil {
	at := float64(nodes/2) + float64((pixel-pixels/2)*nodes)/float64(pixels)
	if nodes == pixels || nodes < 4 {
		return stencil{min(max(int(at+0.5), 0), nodes-1), 1, [4]float64{1}}
	}
	first := min(max(int(at)-1, 0), nodes-4)
	t := at - float64(first+1)
	return stencil{first, 4, [4]float64{-t * (t - 1) * (t - 2) / 6, (t + 1) * (t - 1) * (t - 2) / 2, -(t + 1) * t * (t - 2) / 2, (t + 1) * t * (t - 1) / 6}}
}

// interpolate resamples the axis of src that has so many nodes, stride apart.
func interpolate(dst, src []complex128, nodes, stride int, stencils []stencil) {
	for block := range slices.Chunk(src, nodes*stride) {
		for _, s := range stencils {
			from, w := block[s.first*stride:], s.weights
			if s.taps == 1 {
				copy(dst[:stride], from)
			}
			for i := 0; i < stride && s.taps > 1; i++ {
				dst[i] = num.Scaled(from[i], w[0]) + num.Scaled(from[stride+i], w[1]) + num.Scaled(from[2*stride+i], w[2]) + num.Scaled(from[3*stride+i], w[3])
			}
			dst = dst[stride:]
		}
	}
}

// orthonormalise restores what interpolation has blurred, in a run of voxels: each set is a
// unit vector that is orthogonal to the earlier ones, or zero where its energy is under the least.
func orthonormalise(maps *scan.Array, least []float64, start, length int) {
	sets, coils := maps.Shape[0], maps.Shape[1]
	of := func(set, coil int) []complex128 {
		return maps.Data[(set*coils+coil)*len(maps.Data)/(sets*coils)+start:][:length]
	}
	sums := make([]complex128, length)
	for set := range sets {
		for other := range set + 1 {
			clear(sums)
			for coil := range coils {
				v := of(set, coil)
				for i, o := range of(other, coil) {
					sums[i] += num.Conj(o) * v[i]
				}
			}
			for i := 0; other == set && i < length; i++ {
				if energy := real(sums[i]); energy > least[set] {
					sums[i] = complex(1-1/math.Sqrt(energy), 0)
				} else {
					sums[i] = 1
				}
			}
			for coil := range coils {
				v := of(set, coil)
				for i, o := range of(other, coil) {
					v[i] -= sums[i] * o
				}
			}
		}
	}
}
