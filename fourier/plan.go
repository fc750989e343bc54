// Package fourier has fast Fourier transforms of any size, and the operators of MRI
// that are built on them.
//
// Every transform is unitary and centred: along an axis of length n, with c = n/2
// rounded down,
//
//	X[k] = Σ x[j]·exp(−2πi·(j−c)(k−c)/n) / √n
//
// which is NumPy's fftshift(fftn(ifftshift(x), norm="ortho")). Arrays are row-major.
package fourier

import (
	"fmt"
	"math"
	"unsafe"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/fft"
	"github.com/mrirecon/mrirecon/internal/engine/kernel"
)

// Complex lists the precisions of a transform.
type Complex interface{ complex64 | complex128 }

// Plan is a reusable transform over all axes of one shape. It is safe for concurrent use.
type Plan[C Complex] struct {
	count int
	axes  axes[C]
}

// NewPlan plans the transform of an array of the given shape.
func NewPlan[C Complex](shape ...int) (*Plan[C], error) {
	count, err := array.Count(shape)
	if err != nil {
		return nil, err
	}
	return &Plan[C]{count, planAxes[C](shape, 0, len(shape))}, nil
}

// Forward sets dst to the transform of src. They are the same slice, or do not overlap.
func (p *Plan[C]) Forward(dst, src []C) error { return p.transform(dst, src, false) }

// Inverse sets dst to the inverse transform of src. They are the same slice, or do not overlap.
func (p *Plan[C]) Inverse(dst, src []C) error { return p.transform(dst, src, true) }

func (p *Plan[C]) transform(dst, src []C, inverse bool) error {
	if p.count == 0 || len(dst) != p.count || len(src) != p.count {
		return fmt.Errorf("the plan is for %d elements, not from %d to %d", p.count, len(src), len(dst))
	}
	p.axes(dst, src, inverse)
	return nil
}

// axes is the unitary transform over some axes of an array.
type axes[C Complex] func(dst, src []C, inverse bool)

// planAxes plans the transform over the axes from first up to end.
func planAxes[C Complex](shape []int, first, end int) axes[C] {
	if unsafe.Sizeof(C(0)) == 8 {
		return planAxesIn[C, float32](shape, first, end)
	}
	return planAxesIn[C, float64](shape, first, end)
}

func planAxesIn[C Complex, F kernel.Float](shape []int, first, end int) axes[C] {
	var plans []interface {
		Forward(dst, src []F, scale F)
		Inverse(dst, src []F, scale F)
	}
	rest := end
	if end == len(shape) && end-first >= 2 {
		if plane := fft.NewPlane[F](shape[end-2], shape[end-1]); plane != nil {
			plans, rest = append(plans, plane), end-2
		}
	}
	// The last axis goes first, since it reads memory in order.
	for i := rest - 1; i >= first; i-- {
		if shape[i] > 1 {
			plans = append(plans, fft.NewAxis[F](product(shape[:i]), shape[i], product(shape[i+1:])))
		}
	}
	unitary := F(1 / math.Sqrt(float64(product(shape[first:end]))))
	return func(dst, src []C, inverse bool) {
		if len(plans) == 0 {
			copy(dst, src)
		}
		for i, plan := range plans {
			scale := F(1)
			if i == len(plans)-1 {
				scale = unitary
			}
			if inverse {
				plan.Inverse(floats[F](dst), floats[F](src), scale)
			} else {
				plan.Forward(floats[F](dst), floats[F](src), scale)
			}
			src = dst
		}
	}
}

func product(shape []int) int {
	count := 1
	for _, n := range shape {
		count *= n
	}
	return count
}
