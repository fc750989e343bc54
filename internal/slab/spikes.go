package slab

import (
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Erase makes the survey's source give zeros for some samples of each frame, which are counted
// through a volume of some shape. They cannot be left out, as the lines must stay whole.
func (s *Survey) Erase(samples [][]int, shape scan.Shape) {
	source := s.Source
	var spikes [][]int // by the source's axes, with −1 for the coil
	for frame, places := range samples {
		for _, at := range places {
			index := slices.Repeat([]int{-1}, len(source.Axes))
			for i, position := range [...]int{frame, at / shape.X / shape.Y, at / shape.X % shape.Y, at % shape.X} {
				if to := slices.Index(source.Axes, shape.Axes(array.Frame)[i]); to >= 0 {
					index[to] = position
				}
			}
			spikes = append(spikes, index)
		}
	}
	s.Source.Read = func(dst []complex128, start, count []int) error {
		err := source.Read(dst, start, count)
		for _, spike := range spikes {
			erase(dst, start, count, spike)
		}
		return err
	}
}

// erase zeroes the part of a box at an index, in which −1 stands for a whole axis.
func erase(box []complex128, start, count, index []int) {
	if len(index) == 0 {
		box[0] = 0
		return
	}
	first, end, step := 0, count[0], len(box)/count[0]
	if index[0] >= 0 {
		first, end = max(index[0]-start[0], 0), min(index[0]-start[0]+1, end)
	}
	for i := first; i < end; i++ {
		erase(box[i*step:][:step], start[1:], count[1:], index[1:])
	}
}
