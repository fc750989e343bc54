package container

import (
	"errors"
	"io"
	"slices"
)

// Dense returns a Reader of a row-major array that starts at offset in r.
// The shape is the stored one, and size is the bytes in one element.
func Dense(r io.ReaderAt, offset int64, shape []int, size int) Reader {
	return dense{r, offset, shape, size}
}

// SetDense makes v read from offset in a file of the given size, if the file is long enough.
func (v *Variable) SetDense(r io.ReaderAt, offset, fileSize int64) error {
	need, err := ByteSize(v.Shape, v.Type)
	if err != nil {
		return err
	}
	if need > fileSize-offset {
		return Truncated("the array", need, fileSize-offset)
	}
	reader := Dense(r, offset, v.StoredShape(), v.Type.Size())
	v.Open = func() (Reader, error) { return reader, nil }
	return nil
}

type dense struct {
	r      io.ReaderAt
	offset int64
	shape  []int
	size   int
}

// Runs that start closer together than nearRuns share one read of up to windowSize,
// which costs less than a system call for each.
const (
	nearRuns   = 4 << 10
	windowSize = 256 << 10
)

func (d dense) ReadBox(dst []byte, start, count []int) error {
	strides := make([]int64, len(d.shape))
	stride, first, last := int64(d.size), d.offset, d.offset
	for i, n := range slices.Backward(d.shape) {
		strides[i] = stride
		first += int64(start[i]) * stride
		last += int64(start[i]+count[i]-1) * stride
		stride *= int64(n)
	}
	outer, run := len(d.shape), d.size
	for outer > 0 && int64(run) == strides[outer-1] {
		outer--
		run *= count[outer]
	}
	for outer > 0 && count[outer-1] == 1 {
		outer--
	}
	read := func(p []byte, at int64) error { return ReadAt(d.r, p, at) }
	if outer > 0 && strides[outer-1] < nearRuns {
		read = windowed(d.r, first, last+int64(d.size))
	}
	index, at := make([]int, outer), first
	for piece := range slices.Chunk(dst, run) {
		if err := read(piece, at); err != nil {
			return err
		}
		for i := outer - 1; i >= 0; i-- {
			at += strides[i]
			if index[i]++; index[i] < count[i] {
				break
			}
			at -= int64(count[i]) * strides[i]
			index[i] = 0
		}
	}
	return nil
}

// windowed serves short reads at rising positions between first and end from a buffer.
func windowed(r io.ReaderAt, first, end int64) func(p []byte, at int64) error {
	window, from := make([]byte, 0, min(windowSize, end-first)), first
	return func(p []byte, at int64) error {
		if at+int64(len(p)) > from+int64(len(window)) {
			window, from = window[:min(int64(cap(window)), end-at)], at
			if err := ReadAt(r, window, at); err != nil {
				return err
			}
		}
		copy(p, window[at-from:])
		return nil
	}
}

// ReadAt fills p from r, and reports the end of the file as truncation.
func ReadAt(r io.ReaderAt, p []byte, at int64) error {
	n, err := r.ReadAt(p, at)
	switch {
	case n == len(p):
		return nil
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return Truncated("the data", at+int64(len(p)), at+int64(n))
	}
	return err
}
