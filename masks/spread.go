package masks

import (
	"errors"
	"fmt"
	"math"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/fourier"
)

// PointSpread returns the zero-filled image of a point at the centre, for a mask from [New],
// scaled so that its peak is 1. It has the mask's axes.
//
// It also returns the largest magnitude away from the peak, in any frame. That is the
// coherence between two pixels: 0 for full sampling, and 1 if two cannot be told apart.
func PointSpread(mask *array.Array[bool]) (spread *array.Array[complex128], sidelobe float64, err error) {
	if err := mask.Validate(); err != nil {
		return nil, 0, fmt.Errorf("mask: %w", err)
	}
	layout, err := blank(mask.Shape, mask.Axes)
	if err != nil {
		return nil, 0, err
	}
	if len(mask.Axes) == 0 {
		mask = &array.Array[bool]{Shape: mask.Shape, Axes: layout.Axes, Data: mask.Data}
	}
	arranged, err := mask.Arrange(layout.Axes...)
	if err != nil {
		return nil, 0, err
	}
	depth, height, width := mask.Len(array.Z), mask.Len(array.Y), mask.Len(array.X)
	plan, err := fourier.NewPlan[complex128](depth, height, width)
	if err != nil {
		return nil, 0, err
	}
	if spread, err = array.New[complex128](layout.Shape, layout.Axes...); err != nil {
		return nil, 0, err
	}
	size, peak := depth*height*width, (depth/2*height+height/2)*width+width/2
	for start := 0; start < len(spread.Data); start += size {
		on, frame := arranged.Data[start:][:size], spread.Data[start:][:size]
		samples := count(on)
		if samples == 0 {
			return nil, 0, errors.New("the mask is empty")
		}
		for i := range on {
			if on[i] {
				frame[i] = complex(math.Sqrt(float64(size))/float64(samples), 0)
			}
		}
		if err := plan.Inverse(frame, frame); err != nil {
			return nil, 0, err
		}
		for i, v := range frame {
			if i != peak {
				sidelobe = max(sidelobe, math.Hypot(real(v), imag(v)))
			}
		}
	}
	spread, err = spread.Arrange(mask.Axes...)
	return spread, sidelobe, err
}
