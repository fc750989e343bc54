package mrirecon

import (
	"runtime"
	"testing"

	"github.com/mrirecon/mrirecon/trajectory"
)

func liveHeap() int64 {
	// The second collection empties the pools.
	runtime.GC()
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestMemoryEstimateCoversTheSolver(t *testing.T) {
	image := withPhase(drawn("shaded", 96, 96))
	coilImages := seenBy(coilMaps(4, 96, 96), image)
	spokes := Sampling{Trajectory: ok(trajectory.New(trajectory.Pattern{Shots: 40}, 96))}
	for name, data := range map[string]Data{
		"one coil": scanned(image, thinned, nil),
		"coils":    scanned(coilImages, thinned, nil),
		"volume":   scanned(drawn("shepp-logan", 16, 48, 48), thinned, nil),
		"spokes":   ok(Simulate(t.Context(), coilImages, spokes)),
	} {
		for _, model := range []string{DefaultModel, "iso-tv", "dcen-tv"} {
			options := Options{Model: model, MaxIterations: 1, Threads: 1}
			before, used := liveHeap()-int64(16*len(data.KSpace.Data)), int64(0)
			options.Progress = func(Progress) { used = liveHeap() - before }
			reconstructed(t, data, options)
			if estimate := ok(Memory(data, options)); estimate < used || estimate > 3*used {
				t.Errorf("%s, %s: estimated %d bytes, and used %d", name, model, estimate, used)
			}
		}
	}
}
