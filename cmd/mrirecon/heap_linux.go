package main

import (
	"runtime"

	"golang.org/x/sys/unix"
)

// hugeBytes covers the whole heap of a job on one slice.
const hugeBytes = 96 << 20

// useHugePages asks for 2 MiB pages under the heap that is used next. Faults on 4 KiB pages
// can take a third of a short run. Go has no such setting, but the advice on a block outlasts
// the block, and the allocator reuses its addresses.
func useHugePages() {
	if unix.Madvise(make([]byte, hugeBytes), unix.MADV_HUGEPAGE) == nil {
		runtime.GC()
	}
}
