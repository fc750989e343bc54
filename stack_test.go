package mrirecon_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/masks"
	"github.com/mrirecon/mrirecon/phantom"
)

func ExampleReconstructStack() {
	ctx := context.Background()
	report, err := mrirecon.ReconstructStack(ctx, mrirecon.Stack{
		Slices: 3,
		Read: func(index int) (mrirecon.Data, error) { // or formats.ReadSlice
			head := phantom.Phantom{Name: "random", Size: []int{32}, Seed: uint64(index)}
			data, _, err := mrirecon.SimulatePhantom(ctx, head, mrirecon.Sampling{Pattern: masks.Pattern{Accel: 2}})
			return data, err
		},
		Write: func(index int, result *mrirecon.Result) error { // or formats.Writer.WriteSlice
			fmt.Println(index, result.Image.Shape)
			return nil
		},
	}, mrirecon.Options{Model: "iso-tv"})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(report.Samples, "samples")
	// Output:
	// 0 [32 32]
	// 1 [32 32]
	// 2 [32 32]
	// 1536 samples
}

// noisySlices returns scans that differ in their anatomy, mask and noise.
func noisySlices(t testing.TB, count int, size ...int) []mrirecon.Data {
	scans := make([]mrirecon.Data, count)
	for i := range scans {
		var err error
		scans[i], _, err = mrirecon.SimulatePhantom(t.Context(), phantom.Phantom{Name: "shaded", Size: size, Seed: uint64(i), Phase: true},
			mrirecon.Sampling{Pattern: masks.Pattern{Name: "random", Accel: 3, Seed: uint64(i)}, NoiseSNR: new(30 - float64(i))})
		if err != nil {
			t.Fatal(err)
		}
	}
	return scans
}

func stackOf(scans []mrirecon.Data, count int) mrirecon.Stack {
	return mrirecon.Stack{
		Slices: count,
		Read:   func(index int) (mrirecon.Data, error) { return scans[index%len(scans)], nil },
		Write:  func(int, *mrirecon.Result) error { return nil },
	}
}

func TestSlicesComeOutAsIfAloneOnAnyThreadsAndAxis(t *testing.T) {
	scans := noisySlices(t, 5, 24, 28)
	kspace, _ := array.New[complex128]([]int{24, 5, 28}, array.Y, array.Slice, array.X)
	mask, _ := array.New[bool]([]int{5, 24, 28}, array.Slice, array.Y, array.X)
	want, _ := array.New[complex128](kspace.Shape, kspace.Axes...)
	var lambdas []float64
	samples := 0
	for i, scan := range scans {
		alone, err := mrirecon.Reconstruct(t.Context(), scan, mrirecon.Options{})
		if err != nil {
			t.Fatal(err)
		}
		if err := errors.Join(kspace.Put(array.Slice, i, scan.KSpace), mask.Put(array.Slice, i, scan.Mask), want.Put(array.Slice, i, alone.Image)); err != nil {
			t.Fatal(err)
		}
		lambdas, samples = append(lambdas, alone.Lambda), samples+alone.Samples
	}
	slices.Sort(lambdas)
	for _, threads := range []int{1, 2, 3, 16} {
		var done []int
		got, err := mrirecon.Reconstruct(t.Context(), mrirecon.Data{KSpace: kspace, Mask: mask},
			mrirecon.Options{Threads: threads, Progress: func(p mrirecon.Progress) { done = append(done, p.Done) }})
		if err != nil {
			t.Fatal(err)
		}
		if !slices.Equal(got.Image.Axes, want.Axes) || !slices.Equal(got.Image.Data, want.Data) {
			t.Errorf("%d threads: the stack differs from its slices", threads)
		}
		if got.Samples != samples || masks.Count(got.Mask) != samples || got.Lambda != lambdas[2] || !slices.Equal(done, []int{1, 2, 3, 4, 5}) {
			t.Errorf("%d threads: report %+v and progress %v; want %d samples and the median of %v", threads, got.Report, done, samples, lambdas)
		}
	}
}

func TestStackReadsInOrderAndWithinItsMemory(t *testing.T) {
	scans := noisySlices(t, 2, 16)
	options := mrirecon.Options{Model: "tv", MaxIterations: 10, Threads: 1}
	one, err := mrirecon.Memory(scans[0], options)
	if err != nil {
		t.Fatal(err)
	}
	options.Threads = 4
	for bound, mostHeld := range map[int64]int64{0: 7, one * 3 / 2: 1, one * 5 / 2: 3} {
		var read, written atomic.Int64
		stack := stackOf(scans, 60)
		stack.Read = func(index int) (mrirecon.Data, error) {
			if count := read.Add(1); count != int64(index+1) || count-written.Load() > mostHeld {
				return mrirecon.Data{}, fmt.Errorf("read number %d, with %d written", count, written.Load())
			}
			return scans[index%2], nil
		}
		stack.Write = func(int, *mrirecon.Result) error {
			written.Add(1)
			return nil
		}
		options.MaxMemory = bound
		if _, err := mrirecon.ReconstructStack(t.Context(), stack, options); err != nil || written.Load() != 60 {
			t.Errorf("bound %d: %d written, error %v", bound, written.Load(), err)
		}
	}
	options.MaxMemory = one / 2
	if _, err := mrirecon.ReconstructStack(t.Context(), stackOf(scans, 9), options); err == nil || !strings.Contains(err.Error(), "needs") {
		t.Errorf("got %v, want a refusal with the amount needed", err)
	}
}

func TestStackStopsAtTheFirstFault(t *testing.T) {
	scans := noisySlices(t, 4, 16)
	options := mrirecon.Options{Model: "zero-fill", Threads: 3}
	fault := errors.New("fault")
	unreadable, unwritable, cancelled := stackOf(scans, 50), stackOf(scans, 50), stackOf(scans, 50)
	unreadable.Read = func(index int) (mrirecon.Data, error) {
		if index >= 2 {
			return mrirecon.Data{}, fault
		}
		return scans[0], nil
	}
	unwritable.Write = func(int, *mrirecon.Result) error { return fault }
	for want, stack := range map[string]mrirecon.Stack{"slice 2: fault": unreadable, "fault": unwritable} {
		if _, err := mrirecon.ReconstructStack(t.Context(), stack, options); !errors.Is(err, fault) || err.Error() != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancelled.Write = func(int, *mrirecon.Result) error {
		cancel()
		return nil
	}
	if _, err := mrirecon.ReconstructStack(ctx, cancelled, options); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v after a cancel", err)
	}
	scans[3].KSpace.Data[21] = complex(math.NaN(), 0)
	if _, err := mrirecon.ReconstructStack(t.Context(), stackOf(scans, 50), options); err == nil || !strings.HasPrefix(err.Error(), "slice 3: ") {
		t.Errorf("got %v, want the slice of the NaN", err)
	}
}

func TestMaskWithOtherSlicesIsRefused(t *testing.T) {
	kspace, _ := array.New[complex128]([]int{3, 8, 8}, array.Slice, array.Y, array.X)
	mask, _ := array.New[bool]([]int{4, 8, 8}, array.Slice, array.Y, array.X)
	_, err := mrirecon.Reconstruct(t.Context(), mrirecon.Data{KSpace: kspace, Mask: mask}, mrirecon.Options{})
	if err == nil || !strings.Contains(err.Error(), "mask: it has 4 slices") {
		t.Errorf("got %v", err)
	}
}

// BenchmarkStack gives the throughput of the default model on 256x256 slices of one coil.
func BenchmarkStack(b *testing.B) {
	const count = 64
	stack := stackOf(noisySlices(b, 4, 256), count)
	for _, threads := range []int{1, 2} {
		b.Run(fmt.Sprint("threads=", threads), func(b *testing.B) {
			for b.Loop() {
				if _, err := mrirecon.ReconstructStack(b.Context(), stack, mrirecon.Options{Threads: threads}); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(count*b.N)/b.Elapsed().Seconds(), "slices/s")
		})
	}
}
