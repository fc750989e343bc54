package pipeline

import (
	"context"
	"errors"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/stage/arrange"
)

// mostLost is the share of a stack's samples that may be given up to solve it plane by plane.
const mostLost = 0.1

// byPlanes transforms a stack of stars or spirals along z, and reconstructs its planes as slices.
func (r *run) byPlanes(ctx context.Context) (*Result, error) {
	data, err := r.data.Loaded(nil)
	if err != nil {
		return nil, err
	}
	stack, err := r.arrange(ctx, data, nil)
	if err != nil {
		return nil, err
	}
	planes, lost, err := arrange.Planes(data, stack)
	if err != nil {
		return nil, err
	}
	if lost > mostLost {
		r.obstacle = errors.New("its partitions differ too much in what was measured, or in their weights")
		return nil, errRevised
	}
	stack.Note("the stack is large, so it was transformed along z and solved slice by slice")
	if lost > 1e-6 {
		stack.Note("that left out %.2g%% of the samples, which some of the partitions lack", 100*lost)
	}
	planes.Notes, planes.Warnings = slices.Concat(data.Notes, stack.Notes), slices.Concat(data.Warnings, stack.Warnings)
	options := r.options
	if options.MaxMemory > 0 {
		options.MaxMemory -= r.heldByPlanes()
	}
	result, err := bySlices(ctx, planes, options)
	if err != nil {
		return nil, err
	}
	for _, a := range result.images() {
		*a = scan.Renamed(*a, array.Slice, array.Z)
	}
	result.MemoryLimited = result.MemoryLimited || !r.large
	return result, nil
}
