package scan

import (
	"errors"
	"fmt"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/arena"
)

// Source is the root package's type of that name, which documents it.
type Source sourceFields

type sourceFields = struct {
	Shape       []int
	Axes        []array.Axis
	ColumnMajor bool
	Read        func(dst []complex128, start, count []int) error
}

// FromArray returns a source that reads from a.
func FromArray[C complex64 | complex128](a *array.Array[C]) Source {
	return Source{Shape: a.Shape, Axes: a.Axes, Read: func(dst []complex128, start, count []int) error {
		if err := a.Validate(); err != nil {
			return err
		}
		copyBox(dst, a.Data, a.Shape, start, count)
		return nil
	}}
}

func copyBox[C complex64 | complex128](dst []complex128, src []C, shape, start, count []int) {
	if len(dst) == len(src) {
		for i, v := range src {
			dst[i] = complex128(v)
		}
		return
	}
	from, to := len(src)/shape[0], len(dst)/count[0]
	if from == to {
		copyBox(dst, src[start[0]*from:][:len(dst)], nil, nil, nil)
		return
	}
	for i := range count[0] {
		copyBox(dst[i*to:][:to], src[(start[0]+i)*from:][:from], shape[1:], start[1:], count[1:])
	}
}

// Outline returns an array of the source's shape and axes, without data.
func Outline(s Source) *Array { return &Array{Shape: s.Shape, Axes: s.Axes} }

func checkSource(s Source) error {
	if s.Read == nil {
		return errors.New("it has no Read function")
	}
	if len(s.Axes) != 0 && len(s.Axes) != len(s.Shape) {
		return fmt.Errorf("axes %s do not fit shape %s", array.FormatAxes(s.Axes), array.FormatShape(s.Shape))
	}
	_, err := array.Count(s.Shape)
	return err
}

// ReadBox reads count[i] values from start[i] along each axis, into an arena that may be nil.
func ReadBox(space *arena.Arena, s Source, start, count []int) (*Array, error) {
	length, err := array.Count(count)
	if err != nil {
		return nil, err
	}
	box := &Array{Shape: slices.Clone(count), Axes: slices.Clone(s.Axes), Data: arena.Make[complex128](space, length)}
	return box, s.Read(box.Data, start, count)
}

// SliceOf returns the part of a source at one index of its slice axis, if it has one.
func SliceOf(s Source, index int) Source {
	at := slices.Index(s.Axes, array.Slice)
	if at < 0 {
		return s
	}
	part := s
	part.Shape, part.Axes = slices.Delete(slices.Clone(s.Shape), at, at+1), WithoutAxes(s.Axes, array.Slice)
	part.Read = func(dst []complex128, start, count []int) error {
		return s.Read(dst, slices.Insert(slices.Clone(start), at, index), slices.Insert(slices.Clone(count), at, 1))
	}
	return part
}

// Rolled returns the source with one dimension turned round, so that it starts at the index first.
func Rolled(s Source, at, first int) Source {
	n, read := s.Shape[at], s.Read
	s.Read = func(dst []complex128, start, count []int) error {
		from, size := slices.Clone(start), slices.Clone(count)
		if from[at] = (start[at] + first) % n; from[at]+count[at] <= n {
			return read(dst, from, count)
		}
		stride := Stride(count, at)
		for done := 0; done < count[at]; done, from[at] = done+size[at], 0 {
			size[at] = min(count[at]-done, n-from[at])
			piece := make([]complex128, len(dst)/count[at]*size[at])
			if err := read(piece, from, size); err != nil {
				return err
			}
			for i, run := 0, size[at]*stride; i*run < len(piece); i++ {
				copy(dst[(i*count[at]+done)*stride:], piece[i*run:][:run])
			}
		}
		return nil
	}
	return s
}
