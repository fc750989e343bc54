package pipeline

import (
	"context"
	"errors"
	"fmt"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/arena"
	"github.com/mrirecon/mrirecon/internal/pool"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/stacked"
	"github.com/mrirecon/mrirecon/internal/stage/finish"
)

// bySlices reconstructs data that has a slice axis.
func bySlices(ctx context.Context, data scan.Data, options Options) (*Result, error) {
	k := data.Outlined().KSpace
	if err := k.Validate(); err != nil && data.Source == nil {
		return nil, fmt.Errorf("k-space: %w", err)
	}
	count, whole := k.Len(array.Slice), new(Result)
	report, err := Stack(ctx, count, func(index int) (scan.Data, error) { return data.Slice(index, count) }, func(index int, part *Result) (err error) {
		whole.Real = part.Real && (index == 0 || whole.Real)
		for i, joined := range whole.images() {
			if *joined, err = stacked.Put(*joined, *part.images()[i], index, count, k.Axes); err != nil {
				return err
			}
		}
		whole.Mask, err = stacked.Put(whole.Mask, part.Mask, index, count, k.Axes)
		return err
	}, options)
	if err != nil {
		return nil, err
	}
	whole.Report = *report
	return whole, nil
}

// Stack is the root package's ReconstructStack, for so many slices.
func Stack(ctx context.Context, count int, read func(index int) (scan.Data, error), write func(index int, result *Result) error, options Options) (*Report, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	first, err := read(0)
	if err != nil {
		return nil, inSlice(0, err)
	}
	workers, each, err := shareOut(first, count, options)
	if err != nil {
		return nil, err
	}
	spaces := newArenas(workers)
	reader := newOrderedReader(first, read, pool.Window(workers))

	solve := func(ctx context.Context, index int) (*Result, error) {
		data, err := reader.read(ctx, index)
		if err != nil {
			return nil, inSlice(index, err)
		}
		result, err := spaces.reconstruct(ctx, data, each)
		if err == nil && data.Outlined().Maps == nil && result.Coils > 1 {
			result.Maps = finish.WithTwoSets(result.Maps)
		}
		return result, inSlice(index, err)
	}
	var merged stackReport
	var anchor finish.Anchor
	err = pool.Ordered(ctx, count, workers, solve, func(index int, result *Result) error {
		merged.add(result.Report, result.objectWeight)
		anchor = result.anchor.Follow(anchor, result.Maps, result.Image, result.Coefficients)
		if err := write(index, result); err != nil {
			return err
		}
		if options.Progress != nil {
			options.Progress(Progress{Done: index + 1, Total: count, Residual: merged.Residual})
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return merged.finish(), nil
}

// arenas lends each slice in flight the memory of an earlier one.
type arenas chan *arena.Arena

func newArenas(count int) arenas {
	spaces := make(arenas, count)
	for range count {
		spaces <- new(arena.Arena)
	}
	return spaces
}

func (spaces arenas) reconstruct(ctx context.Context, data scan.Data, options Options) (*Result, error) {
	// An arena would hold the arrays of every trial. It would double a series' memory too, to save a moment of a long solve.
	if k := data.Outlined().KSpace; options.measures() || k != nil && k.Len(array.Frame) > 1 {
		return reconstruct(ctx, data, options, nil)
	}
	space := <-spaces
	defer func() {
		space.Reset()
		spaces <- space
	}()
	result, err := reconstruct(ctx, data, options, space)
	if err != nil {
		return nil, err
	}
	for _, a := range result.images() {
		if *a != nil {
			(*a).Data = arena.Detach(space, (*a).Data)
		}
	}
	return result, nil
}

// inSlice adds the slice to an error that is about its data.
func inSlice(index int, err error) error {
	_, aboutOptions := errors.AsType[*scan.OptionError](err)
	if err == nil || aboutOptions || errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	return fmt.Errorf("slice %d: %w", index, err)
}

// shareOut returns how many slices like this one to work on at once, and the options of each.
func shareOut(slice scan.Data, slices int, options Options) (workers int, each Options, err error) {
	threads := pool.Threads(options.Threads)
	each = options
	each.Progress, each.Calibrating = nil, nil
	for workers = min(threads, slices); ; workers-- {
		each.Threads = threads / workers
		if options.MaxMemory == 0 {
			return workers, each, nil
		}
		working, err := Memory(slice, each)
		if err != nil {
			return 0, each, err
		}
		waiting := int64(pool.Window(workers) - workers)
		need := int64(workers)*working + waiting*resultSize(slice, options)
		if need <= options.MaxMemory || workers == 1 { // one slice alone is divided or refused as any scan is
			return workers, each, nil
		}
	}
}

// resultSize bounds the bytes of a slice's image and mask, and of its maps of noise and detail.
func resultSize(slice scan.Data, options Options) int64 {
	return (scan.ComplexBytes*(1+options.measuredMaps()) + 1) * int64(slice.Grid().Count()*slice.Outlined().KSpace.Len(array.Frame))
}

// orderedReader lets workers read their own slices, in turn, as a compressed file needs.
type orderedReader struct {
	first  scan.Data
	source func(index int) (scan.Data, error)
	// turns[i%len(turns)] receives when slice i-1 has been read.
	turns []chan struct{}
}

func newOrderedReader(first scan.Data, source func(int) (scan.Data, error), inFlight int) *orderedReader {
	r := &orderedReader{first: first, source: source, turns: make([]chan struct{}, inFlight)}
	for i := range r.turns {
		r.turns[i] = make(chan struct{}, 1)
	}
	return r
}

func (r *orderedReader) read(ctx context.Context, index int) (data scan.Data, err error) {
	if index == 0 {
		data, r.first = r.first, scan.Data{}
	} else {
		select {
		case <-r.turns[index%len(r.turns)]:
		case <-ctx.Done():
			return scan.Data{}, ctx.Err()
		}
		if data, err = r.source(index); err != nil {
			return scan.Data{}, err
		}
	}
	r.turns[(index+1)%len(r.turns)] <- struct{}{}
	return data, nil
}
