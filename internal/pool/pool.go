// Package pool runs numbered tasks on a bounded number of goroutines and delivers their
// results in order, so that what is made of them does not depend on the thread count.
package pool

import (
	"context"
	"runtime"
	"sync"
)

// Threads resolves a requested thread count: zero or less means every core.
func Threads(requested int) int {
	if requested <= 0 {
		return runtime.GOMAXPROCS(0)
	}
	return requested
}

// Window is the most results that Ordered holds at once, finished or in the making.
// It exceeds the number of workers so that one slow task does not idle the others.
func Window(workers int) int { return 2*workers - 1 }

// Ordered calls work for each index below count on up to the given number of workers (zero
// means every core), and passes each result to emit, in order and on the calling goroutine.
// It stops at the first error in that order, and returns once all work has ended.
func Ordered[T any](ctx context.Context, count, workers int,
	work func(ctx context.Context, index int) (T, error), emit func(index int, result T) error) error {
	type outcome struct {
		result T
		err    error
	}
	workers = max(1, min(Threads(workers), count))
	window := Window(workers)
	tasks := make(chan int, window)
	slots := make([]chan outcome, window)
	for i := range slots {
		slots[i] = make(chan outcome, 1)
	}

	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	defer running.Wait()
	defer close(tasks)
	defer cancel()
	for range workers {
		running.Go(func() {
			for index := range tasks {
				done := outcome{err: ctx.Err()}
				if done.err == nil {
					done.result, done.err = work(ctx, index)
				}
				slots[index%window] <- done
			}
		})
	}

	next := 0
	for index := range count {
		for ; next < min(count, index+window); next++ {
			tasks <- next
		}
		done := <-slots[index%window]
		if done.err != nil {
			return done.err
		}
		if err := emit(index, done.result); err != nil {
			return err
		}
	}
	return nil
}

// Map returns the results of work for each index below count, computed as by Ordered.
func Map[T any](ctx context.Context, count, workers int, work func(ctx context.Context, index int) (T, error)) ([]T, error) {
	results := make([]T, count)
	err := Ordered(ctx, count, workers, work, func(index int, result T) error {
		results[index] = result
		return nil
	})
	if err != nil {
		return nil, err
	}
	return results, nil
}
