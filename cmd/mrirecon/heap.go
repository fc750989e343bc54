package main

import (
	"os"
	"runtime/debug"

	"github.com/mrirecon/mrirecon/internal/memory"
)

// Nearly all of the heap is arrays without pointers, so a collection costs little, and one
// for each third of growth keeps the peak near what is live. The ballast is never touched,
// so it takes no memory; it only spares a small job most of its collections.
const (
	collectPercent = 33
	ballastBytes   = 48 << 20
)

//lint:ignore U1000 It only has to stay reachable.
var ballast []byte

// tuneHeap suits the heap to large arrays, unless the user has tuned it. The library leaves
// such settings to its caller, as they hold for the whole process.
func tuneHeap() {
	if tunedByUser() {
		return
	}
	// Near the limit, the collector runs as often as it must.
	limit := memory.Hard().Bytes
	debug.SetMemoryLimit(limit)
	if limit > 16*ballastBytes {
		debug.SetGCPercent(-1)
		ballast = make([]byte, ballastBytes)
		useHugePages()
	}
	debug.SetGCPercent(collectPercent)
}

func tunedByUser() bool { return os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" }

// levelHeap collects more often. The peak of a long stream is the highest of its parts', and
// would otherwise creep up with the chance that a collection comes late.
func levelHeap() {
	if !tunedByUser() {
		debug.SetGCPercent(collectPercent / 4)
	}
}
