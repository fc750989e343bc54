package container

import "slices"

// step is one loop of a transposition: its length, and its strides in elements.
type step struct{ n, dst, src int }

// transpose fills dst in row-major order over count, from elements of the given size
// that lie strides apart in src. strided.Gather takes 1.4 to 1.5 times as long to reverse three
// axes, as a column-major volume needs.
func transpose(dst, src []byte, size int, count, strides []int) {
	var steps []step
	stride := 1
	for i, n := range slices.Backward(count) {
		if n > 1 {
			steps = append(steps, step{n, stride, strides[i]})
		}
		stride *= n
	}
	// The two inner loops run along the fastest axes of dst and of src.
	slices.SortFunc(steps[1:], func(a, b step) int { return a.src - b.src })
	switch size {
	case 1:
		move(dst, src, steps)
	case 2:
		move(cast[[2]byte](dst), cast[[2]byte](src), steps)
	case 4:
		move(cast[[4]byte](dst), cast[[4]byte](src), steps)
	case 8:
		move(cast[[8]byte](dst), cast[[8]byte](src), steps)
	case 16:
		move(cast[[16]byte](dst), cast[[16]byte](src), steps)
	default:
		move(cast[[32]byte](dst), cast[[32]byte](src), steps)
	}
}

func move[E any](dst, src []E, steps []step) {
	if last := len(steps) - 1; last > 1 {
		s := steps[last]
		for i := range s.n {
			move(dst[i*s.dst:], src[i*s.src:], steps[:last])
		}
		return
	}
	// Narrow tiles keep the rows of src in cache even when they are a power of two apart.
	const tile = 8
	columns, rows := steps[0], steps[1]
	for from := 0; from < columns.n; from += tile {
		width := min(tile, columns.n-from)
		for row := range rows.n {
			out, at := dst[row*rows.dst+from:][:width], row*rows.src+from*columns.src
			for i := range out {
				out[i] = src[at]
				at += columns.src
			}
		}
	}
}
