package mrirecon

import (
	"runtime"
	"runtime/debug"
	"slices"
	"testing"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/scan"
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
			options.KeepMaps = true
			// Given as maps, the sets that were found count in the estimate.
			sized := data
			if maps := reconstructed(t, data, options).Maps; maps.Has(array.Set) {
				sized.MapsSource = new(Source(scan.FromArray(maps)))
			}
			if estimate := ok(Memory(sized, options)); 10*estimate < 9*used || estimate > 2*used {
				t.Errorf("%s, %s: estimated %d bytes, and used %d", name, model, estimate, used)
			}
		}
	}
}

func TestTheEstimateOfAHugeScanAllocatesLittle(t *testing.T) {
	data := Data{Source: &Source{Shape: []int{600, 600, 600}, Axes: []array.Axis{array.Z, array.Y, array.X}},
		Mask: filled(func(y int) bool { return y%2 == 0 }, []int{600}, array.Y)}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	need := ok(Memory(data, Options{}))
	runtime.ReadMemStats(&after)
	data.Mask = nil
	if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 10<<20 || need != ok(Memory(data, Options{}))+600 {
		t.Errorf("the estimate is %d bytes, and allocated %d", need, allocated)
	}
}

func TestAStackReusesItsMemoryAndLeavesResultsAlone(t *testing.T) {
	// A collection would empty the pools, and each processor has its own.
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	for _, coils := range []int{1, 4} {
		data := scanned(seenBy(coilMaps(coils, 96, 96), drawn("shaded", 96, 96)), thinned, new(30.0))
		options := Options{MaxIterations: 4, Threads: 1}
		want := reconstructed(t, data, options)
		var results []*Result
		var allocated []uint64
		ok(ReconstructStack(t.Context(), Stack{Slices: 3, Read: func(index int) (Data, error) {
			if index == 2 {
				return Data{KSpace: array.Map(data.KSpace, func(v complex128) complex128 { return 2 * v })}, nil
			}
			return data, nil
		}, Write: func(_ int, result *Result) error {
			var stats runtime.MemStats
			runtime.ReadMemStats(&stats)
			results, allocated = append(results, result), append(allocated, stats.TotalAlloc)
			return nil
		}}, options))
		// The race detector, which runs the short tests, makes pools forget and allocations larger.
		if got, need := int64(allocated[1]-allocated[0]), ok(Memory(data, options)); got > need/4 && !testing.Short() {
			t.Errorf("%d coils: the second slice allocates %d bytes, and needs %d", coils, got, need)
		}
		if !slices.Equal(results[0].Image.Data, want.Image.Data) || relativeError(results[1].Image, want.Image) > 1e-12 {
			t.Errorf("%d coils: a later slice has changed an earlier one's image", coils)
		}
	}
}
