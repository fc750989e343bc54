package operator

import (
	"cmp"
	"context"

	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Subspace mixes the coefficients of a basis into frames, and gives those to another operator.
type Subspace struct {
	Inner scan.Operator
	Basis *scan.Basis
}

// pooling is an operator that is the same in all frames but for the places of their samples. A
// subspace then takes one transform for each curve and coil, however many frames there are.
type pooling interface {
	// pooled returns the transform of one image to the samples of all frames, and the step
	// from frame to frame in those.
	pooled(ctx context.Context, s scan.Shape) (forward func(dst, image []complex128) error, perFrame, step int, err error)
	// couple fills in the normal form of a basis's coefficients.
	couple(ctx context.Context, form *scan.Normal, s scan.Samples, basis *scan.Basis) error
	Weight(frame, i int) float64
}

func (o Subspace) unknown(s scan.Shape) scan.Shape {
	s.Frames = o.Basis.Curves.Columns
	return s
}

// Forward implements [scan.Operator].
func (o Subspace) Forward(ctx context.Context, s scan.Shape, images []complex128, visit func(int, []complex128)) error {
	inner, pools := o.Inner.(pooling)
	if !pools {
		return o.Inner.Forward(ctx, s, o.Basis.Expand(images), visit)
	}
	forward, perFrame, step, err := inner.pooled(ctx, s)
	if err != nil {
		return err
	}
	curves, n, length := o.Basis.Curves, s.Count(), perFrame+(s.Frames-1)*step
	spectra, samples := make([]complex128, curves.Columns*length), make([]complex128, perFrame)
	for coil := range s.Coils {
		for k := range curves.Columns {
			if err := cmp.Or(forward(spectra[k*length:][:length], images[(k*s.Coils+coil)*n:][:n]), ctx.Err()); err != nil {
				return err
			}
		}
		for frame := range s.Frames {
			for i := range samples {
				if samples[i] = 0; inner.Weight(frame, i) > 0 {
					samples[i] = linalg.BLAS.Zdotu(curves.Columns, curves.Row(frame), 1, spectra[frame*step+i:], length)
				}
			}
			visit(frame*s.Coils+coil, samples)
		}
	}
	return nil
}

// Adjoint implements [scan.Operator].
func (o Subspace) Adjoint(ctx context.Context, s scan.Samples) ([]complex128, error) {
	frames, err := o.Inner.Adjoint(ctx, s)
	if err != nil {
		return nil, err
	}
	return o.Basis.Project(frames), nil
}

// Normal implements [scan.Operator].
func (o Subspace) Normal(ctx context.Context, s scan.Samples) (*scan.Normal, error) {
	if inner, pools := o.Inner.(pooling); pools {
		form := &scan.Normal{Shape: o.unknown(s.Shape)}
		err := inner.couple(ctx, form, s, o.Basis)
		form.Rough = form.Start
		return whole(form, err)
	}
	frames, err := s.ZeroFilled(ctx)
	if err != nil {
		return nil, err
	}
	return Plain(ctx, o, s, o.unknown(s.Shape), o.Basis.Project(frames))
}

// Memory implements [scan.Operator].
func (o Subspace) Memory(s scan.Shape) (*scan.Normal, int64) {
	if _, pools := o.Inner.(pooling); pools {
		form, bytes := o.Inner.Memory(o.unknown(s))
		form.Coupling = [][]complex128{}
		return form, bytes
	}
	_, bytes := o.Inner.Memory(s)
	// The plain form holds a copy of the samples, which are about as many as the pixels.
	return &scan.Normal{Shape: o.unknown(s), Apply: func([]complex128) {}}, bytes + scan.ComplexBytes*int64(s.Frames*s.Coils*s.Count())
}
