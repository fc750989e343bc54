package pool

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync/atomic"
	"testing"
)

func TestOrderAndBounds(t *testing.T) {
	for _, workers := range []int{1, 2, 5} {
		var working, held atomic.Int64
		next := 0
		err := Ordered(t.Context(), 200, workers, func(_ context.Context, index int) (int, error) {
			defer working.Add(-1)
			if working.Add(1) > int64(workers) || held.Add(1) > int64(Window(workers)) {
				return 0, errors.New("too much work in flight")
			}
			for range index * 7 % 11 {
				runtime.Gosched()
			}
			return index * index, nil
		}, func(index, square int) error {
			held.Add(-1)
			if index != next || square != index*index {
				return fmt.Errorf("got %d at %d, want index %d", square, index, next)
			}
			next++
			return nil
		})
		if err != nil || next != 200 {
			t.Errorf("%d workers: %d results, error %v", workers, next, err)
		}
	}
}

func TestFirstErrorInOrderStopsTheRest(t *testing.T) {
	laterFailed := make(chan struct{})
	_, err := Map(t.Context(), 100, 3, func(ctx context.Context, index int) (int, error) {
		switch index {
		case 0:
			<-laterFailed
		case 1:
			close(laterFailed)
		default:
			<-ctx.Done()
		}
		return 0, fmt.Errorf("task %d", index)
	})
	if err == nil || err.Error() != "task 0" {
		t.Errorf("got %v, want the error of task 0", err)
	}
}

func TestCancel(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	calls := 0
	_, err := Map(ctx, 100, 1, func(context.Context, int) (int, error) {
		calls++
		cancel()
		return 0, nil
	})
	if !errors.Is(err, context.Canceled) || calls != 1 {
		t.Errorf("got %v after %d calls", err, calls)
	}
}
