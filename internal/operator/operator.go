// Package operator has what a scanner does to an image. A [Grid] or a [Path] samples coil images,
// and [Subspace] and [Coils] wrap another operator. Each does its own work, as [scan.Operator] lists it.
package operator

import (
	"context"
	"math"

	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/pool"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Of returns the operator that takes the coil images which are solved for to a scan's samples.
// Whatever wraps a sampling is added here.
func Of(s scan.Samples) scan.Operator {
	if s.Basis != nil {
		return Subspace{s.Operator, s.Basis}
	}
	return s.Operator
}

// Plain returns the normal form of an operator that has no tables for it, from its Forward and Adjoint.
// The form has the given shape, and rough holds coil images to start from.
func Plain(ctx context.Context, op scan.Operator, s scan.Samples, shape scan.Shape, rough []complex128) (n *scan.Normal, err error) {
	n = &scan.Normal{Shape: shape, Rough: rough, Start: rough}
	if n.Adjoint, err = op.Adjoint(ctx, s); err != nil {
		return nil, err
	}
	// The solver looks at the context itself, and nothing else can fail once the adjoint has not.
	ctx, s = context.WithoutCancel(ctx), s.With(s.KSpace.Clone())
	s.Space = nil // an arena would keep the arrays of every iteration
	n.Apply = func(images []complex128) {
		_ = op.Forward(ctx, s.Shape, images, func(volume int, samples []complex128) { copy(s.Of(volume), samples) })
		product, _ := op.Adjoint(ctx, s)
		copy(images, product)
	}
	// The transform of the response to a point, in the first coil, is the circulant.
	count, response := shape.Count(), make([]complex128, len(rough))
	for at := (shape.Z/2*shape.Y+shape.Y/2)*shape.X + shape.X/2; at < len(response); at += count {
		response[at] = complex(math.Sqrt(float64(count)), 0)
	}
	n.Apply(response)
	plan, err := scan.Transform([3]int(shape.Lengths()))
	for at := 0; err == nil && at < len(response); at += shape.Coils * count {
		spectrum := response[at:][:count]
		err = plan.Forward(spectrum, spectrum)
		for _, v := range spectrum {
			n.Circulant = append(n.Circulant, max(real(v), 0))
		}
	}
	return n, err
}

// reconciler is an operator with a way of its own to compare coil images with the samples.
type reconciler interface {
	reconcile(ctx context.Context, s scan.Samples, images []complex128, size grid.Size, putBack bool) ([]complex128, scan.Fit, error)
}

// Reconcile returns a model's coil images on the scan's own grid, and their fit. They are given
// on a grid of some size, and are overwritten. With putBack, the result takes the measured
// samples in place of the model's, if the operator can do that.
func Reconcile(ctx context.Context, s scan.Samples, images []complex128, size grid.Size, putBack bool) (_ []complex128, fit scan.Fit, err error) {
	op := Of(s)
	if own, has := op.(reconciler); has {
		images, fit, err = own.reconcile(ctx, s, images, size, putBack)
	} else {
		err = op.Forward(ctx, s.Shape, images, func(volume int, predicted []complex128) {
			for i, v := range s.Of(volume) {
				if s.Operator.Weight(volume/s.Coils, i) >= scan.Trusted {
					fit.Signal.Add(v)
					fit.Residual.Add(v - predicted[i])
				}
			}
		})
	}
	images, err = whole(images, err)
	return images, fit, err
}

// PutsBack reports whether [Reconcile] can put a scan's samples back. It cannot where they overlap,
// or where one sample says nothing of any one image.
func PutsBack(s scan.Samples) bool {
	_, can := Of(s).(reconciler)
	return can
}

// whole returns a result only if no error cut it short.
func whole[T any](result T, err error) (none T, _ error) {
	if err != nil {
		return none, err
	}
	return result, nil
}

// each is [pool.Each] on a scan's threads, until the context ends.
func each(ctx context.Context, s scan.Shape, count int, body func(index int) error) error {
	return pool.Each(max(s.Threads, 1), count, func(index int) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		return body(index)
	})
}
