package operator

import (
	"cmp"
	"context"

	"github.com/mrirecon/mrirecon/internal/engine/arena"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Cut returns a box of Cartesian samples as a scan of its own. What lies beyond them is unmeasured.
func Cut(s scan.Samples, b scan.Box) scan.Samples {
	part := NewGrid(scan.Cut(s.Space, s.Operator.Mask(), b), nil)
	if whole, is := s.Operator.(*Grid); is && whole.weights != nil {
		part.weights = scan.Cut(nil, whole.weights, b)
	}
	s.Size, s.KSpace, s.Operator = grid.Size{Z: b.Size[0], Y: b.Size[1], X: b.Size[2]}, scan.Cut(s.Space, s.KSpace, b), part
	return s
}

// Resized returns the samples on a grid of some size, with the same field of view. Only Cartesian
// ones can change theirs.
func Resized(s scan.Samples, size grid.Size) scan.Samples {
	if size == s.Size {
		return s
	}
	return Cut(s, scan.Around(s.Middle(), size))
}

// The squared distances from DC, in cycles per pixel, within which k-space is inner and beyond which it is outer.
const innerRadius, outerRadius = 0.1 * 0.1, 0.25 * 0.25

func (g *Grid) reconcile(ctx context.Context, s scan.Samples, images []complex128, size grid.Size, putBack bool) (_ []complex128, total scan.Fit, err error) {
	own, ownErr := g.transform()
	plan, err := scan.Transform([3]int{size.Z, size.Y, size.X})
	if err := cmp.Or(ownErr, err); err != nil {
		return nil, total, err
	}
	n, wide, out, fits := s.Count(), size.Count(), images, make([]scan.Fit, s.Volumes())
	if size != s.Size {
		out = arena.Make[complex128](s.Space, s.Volumes()*n)
	}
	radii, box := s.SquaredRadii(), scan.Around(scan.Shape{Size: size}.Middle(), s.Size)
	err = each(ctx, s.Shape, s.Volumes(), func(volume int) error {
		spectrum, image := images[volume*wide:][:wide], out[volume*n:][:n]
		unchanged := size == s.Size && !putBack
		if unchanged {
			spectrum = arena.Clone(s.Space, spectrum)
		}
		if err := plan.Forward(spectrum, spectrum); err != nil {
			return err
		}
		if size != s.Size {
			box.Rows(size, func(inBox, inVolume, length int) { copy(image[inBox:][:length], spectrum[inVolume:]) })
			spectrum = image
		}
		var fit scan.Fit
		samples := s.Of(volume)
		for i, sampled := range g.maskOf(volume / s.Coils) {
			if outer := radii[i] > outerRadius; outer && sampled {
				fit.Outer.Add(samples[i])
			} else if outer {
				fit.Filled.Add(spectrum[i])
			}
			if sampled && g.weights != nil && g.Weight(volume/s.Coils, i) < scan.Trusted {
				continue // the model's estimate is better than a doubtful sample
			}
			if sampled && radii[i] < innerRadius {
				fit.Inner.Add(samples[i])
				fit.InnerResidual.Add(samples[i] - spectrum[i])
			}
			if sampled {
				fit.Signal.Add(samples[i])
				if fit.Residual.Add(samples[i] - spectrum[i]); putBack {
					spectrum[i] = samples[i]
				}
			}
		}
		if fits[volume] = fit; unchanged {
			return nil
		}
		return own.Inverse(image, spectrum)
	})
	for _, fit := range fits {
		total.Add(fit)
	}
	return out, total, err
}
