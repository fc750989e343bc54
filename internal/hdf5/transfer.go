package hdf5

import "sync"

// box is the place of a block of elements within a row-major array.
type box struct{ shape, start []int }

// transfer moves a block of count elements of the given size from one array to another.
type transfer struct {
	count    []int
	size     int
	to, from box
}

// runs calls move for each stretch of n bytes that is contiguous in both arrays, in rising order.
func (t transfer) runs(move func(to, from int64, n int)) {
	var index [maxRank]int
	var toStride, fromStride [maxRank]int64
	var to, from int64
	outer, n := len(t.count), t.size
	toStep, fromStep, whole := int64(t.size), int64(t.size), true
	for i := len(t.count) - 1; i >= 0; i-- {
		toStride[i], fromStride[i] = toStep, fromStep
		to += int64(t.to.start[i]) * toStep
		from += int64(t.from.start[i]) * fromStep
		toStep *= int64(t.to.shape[i])
		fromStep *= int64(t.from.shape[i])
		if whole {
			outer, n = i, n*t.count[i]
			whole = t.count[i] == t.to.shape[i] && t.count[i] == t.from.shape[i]
		}
	}
	for {
		move(to, from, n)
		i := outer - 1
		for ; i >= 0 && index[i] == t.count[i]-1; i-- {
			to -= int64(index[i]) * toStride[i]
			from -= int64(index[i]) * fromStride[i]
			index[i] = 0
		}
		if i < 0 {
			return
		}
		index[i]++
		to += toStride[i]
		from += fromStride[i]
	}
}

func (t transfer) fromMemory(dst, src []byte) {
	t.runs(func(to, from int64, n int) { copy(dst[to:][:n], src[from:]) })
}

func (t transfer) fill(dst, value []byte) {
	t.runs(func(to, _ int64, n int) {
		run := dst[to:][:n]
		if len(value) == 0 {
			clear(run)
			return
		}
		for done := copy(run, value); done < n; done *= 2 {
			copy(run[done:], run[:done])
		}
	})
}

const longRun, windowSize = 4 << 10, 64 << 10

var windows = sync.Pool{New: func() any { return new([windowSize]byte) }}

// fromFile reads from the array at address. Long runs go straight into dst, and short ones
// through a window, which spares a system call for each.
func (t transfer) fromFile(dst []byte, f *File, address uint64) (err error) {
	var last int64
	for i, n := range t.from.shape {
		last = last*int64(n) + int64(t.from.start[i]+t.count[i]-1)
	}
	end := (last + 1) * int64(t.size)
	buffer := windows.Get().(*[windowSize]byte)
	defer windows.Put(buffer)
	var window []byte
	var windowStart int64
	t.runs(func(to, from int64, n int) {
		switch {
		case err != nil:
		case n >= longRun:
			err = f.readAt(dst[to:][:n], address+uint64(from))
		default:
			if from+int64(n) > windowStart+int64(len(window)) {
				window, windowStart = buffer[:min(windowSize, end-from)], from
				err = f.readAt(window, address+uint64(from))
			}
			copy(dst[to:][:n], window[from-windowStart:])
		}
	})
	return err
}
