package finish

import (
	"context"
	"slices"

	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/operator"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Reconcile is [operator.Reconcile], but of a very noisy coil it puts back only as much
// noise as the others have. The model supplies that coil's signal, so the brightness stays.
func Reconcile(ctx context.Context, s scan.Samples, channels scan.Channels, coilImages []complex128, size grid.Size, putBack bool) ([]complex128, scan.Fit, error) {
	if !putBack || !operator.PutsBack(s) || channels.Trust.Data == nil {
		return operator.Reconcile(ctx, s, coilImages, size, putBack)
	}
	model, _, err := operator.Reconcile(ctx, s, slices.Clone(coilImages), size, false)
	if err != nil {
		return nil, scan.Fit{}, err
	}
	residual, fit, err := operator.Reconcile(ctx, s, coilImages, size, true)
	if err != nil {
		return nil, fit, err
	}
	for i, v := range model {
		residual[i] -= v
	}
	for at := 0; at < len(model); at += s.Coils * s.Count() {
		channels.Trust.Mix(model[at:], residual[at:], s.Count())
	}
	return model, fit, nil
}
