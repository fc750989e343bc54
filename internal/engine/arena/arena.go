// Package arena lets one slice of a stack reuse the arrays of the slice before.
//
// Code asks an [Arena] for its large arrays, and never gives them back. When the slice is done,
// [Arena.Reset] takes them all back at once. A nil Arena allocates as usual.
package arena

import (
	"context"
	"slices"
	"sync"
	"unsafe"

	"github.com/mrirecon/mrirecon/internal/engine/kernel"
)

// Plain lists types without pointers, which any memory can hold.
type Plain interface {
	~bool | ~int | ~int32 | ~uint32 | ~float32 | ~float64 | ~complex64 | ~complex128
}

// Arena owns blocks of memory. It is safe for concurrent use.
type Arena struct {
	mu         sync.Mutex
	free, used [][]float64
}

// smallest is the size in bytes under which an array is not worth keeping.
const smallest = 4 << 10

// Make returns n zeros, which are valid until the arena is reset.
func Make[T Plain](a *Arena, n int) []T {
	var zero T
	bytes := n * int(unsafe.Sizeof(zero))
	if a == nil || bytes < smallest {
		return make([]T, n)
	}
	return unsafe.Slice((*T)(unsafe.Pointer(&a.take((bytes + 7) / 8)[0])), n)
}

// Aligned is [Make] for numbers that must start on a cache line.
func Aligned[F kernel.Float](a *Arena, n int) []F {
	if a == nil || n*int(unsafe.Sizeof(F(0))) < smallest {
		return kernel.Aligned[F](n)
	}
	return Make[F](a, n)
}

// Clone returns a copy of values in the arena.
func Clone[T Plain](a *Arena, values []T) []T {
	if a == nil {
		return slices.Clone(values)
	}
	clone := Make[T](a, len(values))
	copy(clone, values)
	return clone
}

// take returns the smallest free block that holds so many words without much waste, or a new one.
func (a *Arena) take(words int) (block []float64) {
	a.mu.Lock()
	best := -1
	for i, free := range a.free {
		if words <= len(free) && len(free) <= 2*words && (best < 0 || len(free) < len(a.free[best])) {
			best = i
		}
	}
	if best < 0 {
		block = kernel.Aligned[float64](words)
	} else {
		block = a.free[best]
		a.free = slices.Delete(a.free, best, best+1)
	}
	a.used = append(a.used, block)
	a.mu.Unlock()
	if best >= 0 {
		clear(block[:words])
	}
	return block
}

// Reset makes every array free for reuse. Blocks that nobody has asked for since the last reset
// go to the collector, so that slices of changing shapes do not pile up.
func (a *Arena) Reset() {
	a.mu.Lock()
	defer a.mu.Unlock()
	clear(a.free)
	a.free, a.used = a.used, a.free[:0]
}

// Detach returns values that outlast a reset: a copy if they lie in the arena, or else themselves.
func Detach[T Plain](a *Arena, values []T) []T {
	if a == nil || len(values) == 0 {
		return values
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, block := range a.used {
		if uintptr(unsafe.Pointer(&values[0]))-uintptr(unsafe.Pointer(&block[0])) < uintptr(8*len(block)) {
			return slices.Clone(values)
		}
	}
	return values
}

// Release gives all the arrays of an arena, which may be nil, to the collector.
func (a *Arena) Release() {
	if a != nil {
		a.Reset()
		a.Reset() // the second drops what the first made free
	}
}

type key struct{}

// With returns a context that carries an arena, which may be nil, to code whose public options cannot hold one.
func With(ctx context.Context, a *Arena) context.Context { return context.WithValue(ctx, key{}, a) }

// From returns the context's arena, or nil.
func From(ctx context.Context) *Arena {
	a, _ := ctx.Value(key{}).(*Arena)
	return a
}
