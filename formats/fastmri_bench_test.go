//go:build unix

package formats

import (
	"path/filepath"
	"slices"
	"strconv"
	"syscall"
	"testing"

	"github.com/mrirecon/mrirecon/array"
)

func processorSeconds(b *testing.B) float64 {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		b.Fatal(err)
	}
	return float64(usage.Utime.Nano()+usage.Stime.Nano()) / 1e9
}

// BenchmarkFastMRI reads 1 GB slice by slice, in turn with h5py, and compares the least
// processor time of the two, which other work on the machine hardly changes.
func BenchmarkFastMRI(b *testing.B) {
	const write = `
import sys, h5py, numpy as np
options = dict(chunks=(1, 1, 640, 368), compression="gzip", compression_opts=1, shuffle=True) if sys.argv[2] == "gzip" else {}
noise = np.random.default_rng(0).standard_normal((15, 640, 2 * 368), "f4").view("c8")
with h5py.File(sys.argv[1], "w") as f:
    f.attrs["acquisition"] = "CORPD_FBK"
    kspace = f.create_dataset("kspace", (36, *noise.shape), "c8", **options)
    for i in range(36):
        kspace[i] = noise * (i + 1)`
	const read = `
import sys, time, h5py
start = time.process_time()
with h5py.File(sys.argv[1]) as f:
    kspace = f["kspace"]
    for i in range(len(kspace)):
        kspace[i]
print(time.process_time() - start)`
	for _, storage := range []string{"contiguous", "gzip"} {
		b.Run(storage, func(b *testing.B) {
			path := filepath.Join(b.TempDir(), "knee.h5")
			runPython(b, "h5py", write, path, storage)
			b.SetBytes(36 * 15 * 640 * 368 * 8)
			var ours, theirs []float64
			for b.Loop() {
				before := processorSeconds(b)
				f := mustOpen(b, path, Options{})
				for i := range f.Len(array.Slice) {
					if _, err := ReadSlice[complex64](f, i); err != nil {
						b.Fatal(err)
					}
				}
				b.StopTimer()
				ours = append(ours, processorSeconds(b)-before)
				seconds, err := strconv.ParseFloat(runPython(b, "h5py", read, path), 64)
				if err != nil {
					b.Fatal(err)
				}
				theirs = append(theirs, seconds)
				b.StartTimer()
			}
			b.ReportMetric(slices.Min(ours), "cpu-s")
			b.ReportMetric(slices.Min(theirs), "h5py-cpu-s")
			b.ReportMetric(slices.Min(ours)/slices.Min(theirs), "x-h5py")
		})
	}
}
