package slab

import (
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// change is a value for the samples at an index of the source, in which −1 stands for a whole axis.
type change struct {
	index []int
	value complex128
}

// Erase makes the survey's source give zeros for some samples of each frame, which are counted
// through a volume of some shape. They cannot be left out, as the lines must stay whole.
func (s *Survey) Erase(samples [][]int, shape scan.Shape) {
	var spikes []change
	for frame, places := range samples {
		for _, at := range places {
			spikes = append(spikes, change{index: s.indexOf([]int{frame, at / shape.X / shape.Y, at / shape.X % shape.Y, at % shape.X}, shape.Axes(array.Frame))})
		}
	}
	s.apply(spikes)
}

// indexOf returns the source's index of a position along some axes.
func (s *Survey) indexOf(position []int, axes []array.Axis) []int {
	index := slices.Repeat([]int{-1}, len(s.Source.Axes))
	for i, at := range position {
		if to := slices.Index(s.Source.Axes, axes[i]); to >= 0 {
			index[to] = at
		}
	}
	return index
}

// apply makes the survey's source give its samples with some changes.
func (s *Survey) apply(changes []change) {
	read := s.Source.Read
	s.Source.Read = func(dst []complex128, start, count []int) error {
		err := read(dst, start, count)
		for _, c := range changes {
			set(dst, start, count, c.index, c.value)
		}
		return err
	}
}

// set gives a value to the part of a box at an index.
func set(box []complex128, start, count, index []int, value complex128) {
	if len(index) == 0 {
		box[0] = value
		return
	}
	first, end, step := 0, count[0], len(box)/count[0]
	if index[0] >= 0 {
		first, end = max(index[0]-start[0], 0), min(index[0]-start[0]+1, end)
	}
	for i := first; i < end; i++ {
		set(box[i*step:][:step], start[1:], count[1:], index[1:], value)
	}
}
