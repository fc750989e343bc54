package bruker

import (
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/container"
)

// transposeAsScanner exchanges the last two axes of a Cartesian k-space in the slices where the
// scanner does, so that the image has the rows and columns of its 2dseq.
func (r *raw) transposeAsScanner(v *container.Variable) {
	if !slices.ContainsFunc(r.views, func(v view) bool { return v.transposed }) {
		return
	}
	// If only some are transposed, they differ in orientation and so have kept the order of their counters.
	all, rank := !slices.ContainsFunc(r.views, func(v view) bool { return !v.transposed }), len(v.Shape)
	if !all && v.Shape[rank-1] != v.Shape[rank-2] {
		for i := range r.views {
			r.views[i].transposed = false
		}
		return
	}
	for _, part := range []*container.Variable{v, v.Mask} {
		transpose(part, func(slice int) bool { return r.views[slice].transposed })
	}
	v.Labels.Transpose(func(slice int) bool { return r.views[slice].transposed })
	swapXY(v.ImageSize)
	swapXY(v.Geometry.VoxelSize)
	swapXY(v.Geometry.Direction)
}

func swapXY[T any](byAxis map[array.Axis]T) {
	x, hasX := byAxis[array.X]
	if y, hasY := byAxis[array.Y]; hasX && hasY {
		byAxis[array.X], byAxis[array.Y] = y, x
	}
}

func swapLast(lengths []int) []int {
	swapped := slices.Clone(lengths)
	slices.Reverse(swapped[len(swapped)-2:])
	return swapped
}

// transpose makes v give the planes of the chosen indices along its first axis transposed.
func transpose(v *container.Variable, chosen func(index int) bool) {
	open, size := v.Open, v.Type.Size()
	v.Shape = swapLast(v.Shape)
	v.Open = func() (container.Reader, error) {
		source, err := open()
		return container.ReaderFunc(func(dst []byte, start, count []int) error {
			rows, columns := count[len(count)-2], count[len(count)-1]
			first, one, plane := slices.Clone(start), slices.Clone(count), make([]byte, rows*columns*size)
			one[0] = 1
			for part := range slices.Chunk(dst, len(dst)/count[0]) {
				if !chosen(first[0]) {
					if err := source.ReadBox(part, first, one); err != nil {
						return err
					}
				} else if err := source.ReadBox(part, swapLast(first), swapLast(one)); err != nil {
					return err
				} else {
					for out := range slices.Chunk(part, len(plane)) {
						copy(plane, out)
						for i := range rows * columns {
							copy(out[i*size:][:size], plane[(i%columns*rows+i/columns)*size:])
						}
					}
				}
				first[0]++
			}
			return nil
		}), err
	}
}
