package slab

import (
	"context"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/inspect"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
)

var (
	maskAxes   = []array.Axis{array.Frame, array.Z, array.Y, array.X}
	kspaceAxes = []array.Axis{array.Frame, array.Coil, array.Z, array.Y, array.X}
)

// Survey is what one pass over the k-space keeps of it.
type Survey struct {
	// Strongest has the largest of the coils' samples at each point, and shows what was measured
	// as the whole k-space would. Its axes are frame, coil, z, y and x, with one coil.
	Strongest *scan.Array
	// Peak is the size of the largest sample.
	Peak float64

	// Source is the k-space, without the spikes once they have been removed.
	Source scan.Source

	// Echo is where the signal peaks, by z, y and x.
	Echo [3]int
}

// NewSurvey reads all of the k-space. It refuses samples that are not finite.
func NewSurvey(ctx context.Context, source scan.Source) (s *Survey, err error) {
	k := scan.Outline(source)
	s = &Survey{Source: source}
	if s.Strongest, err = array.New[complex128]([]int{k.Len(array.Frame), 1, k.Len(array.Z), k.Len(array.Y), k.Len(array.X)}, kspaceAxes...); err != nil {
		return nil, err
	}
	if err := eachBlock(ctx, source, []array.Axis{array.Coil}, s.add); err != nil {
		return nil, err
	}
	s.findPeak()
	return s, nil
}

func larger(v complex128) float64 {
	re, im := math.Abs(real(v)), math.Abs(imag(v))
	if im > re {
		return im
	}
	return re
}

func (s *Survey) add(b block) error {
	if err := scan.CheckFiniteFrom("the k-space", b.Array, b.start); err != nil {
		return err
	}
	part, err := b.Arrange(kspaceAxes...)
	if err != nil {
		return err
	}
	whole, width := s.Strongest.Shape, part.Shape[4]
	frame0, z0, y0, x0 := b.from(array.Frame), b.from(array.Z), b.from(array.Y), b.from(array.X)
	for line := range len(part.Data) / width {
		y, z := y0+line%part.Shape[3], z0+line/part.Shape[3]%part.Shape[2]
		frame, samples := frame0+line/part.Shape[3]/part.Shape[2]/part.Shape[1], part.Data[line*width:][:width]
		strongest := s.Strongest.Data[((frame*whole[2]+z)*whole[3]+y)*whole[4]+x0:][:width]
		for x, v := range samples {
			if v != 0 && larger(v) > larger(strongest[x]) {
				strongest[x] = v
			}
		}
	}
	return nil
}

func (s *Survey) findPeak() {
	size := [3]int(s.Strongest.Shape[2:])
	power := make([]float64, size[0]*size[1]*size[2])
	for frame := range slices.Chunk(s.Strongest.Data, len(power)) {
		for i, v := range frame {
			power[i] = max(power[i], num.Power(v))
		}
	}
	s.Peak, s.Echo = math.Sqrt(slices.Max(power)), inspect.Echo(power, size)
}
