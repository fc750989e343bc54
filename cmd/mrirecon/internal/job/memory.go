package job

import (
	"cmp"
	"fmt"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/bytesize"
	"github.com/mrirecon/mrirecon/internal/load"
	"github.com/mrirecon/mrirecon/internal/memory"
	"github.com/mrirecon/mrirecon/internal/pipeline"
	"github.com/mrirecon/mrirecon/internal/pool"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Memory returns the bytes that the scan needs to keep options.Threads busy. It reads no k-space.
func (s *Scan) Memory(options mrirecon.Options) (int64, error) {
	threads := pool.Threads(options.Threads)
	workers := min(threads, s.Slices())
	options.Threads = threads / workers
	each, err := s.sliceMemory(options)
	return int64(workers) * each, s.named(err)
}

// outlined returns the first slice as the library will get it, with outlines for the k-space and the maps.
func (s *Scan) outlined() (data mrirecon.Data, err error) {
	data, err = s.load(0, func(f *formats.File, index int) (mrirecon.Data, error) {
		companions, err := load.Companions(f, index)
		return mrirecon.Data(scan.To[mrirecon.Source](companions)), err
	})
	hold := func(a **array.Array[complex128], source **mrirecon.Source, whole *array.Array[complex128]) {
		if *a = without(whole, array.Slice); s.streams() {
			*a, *source = nil, &mrirecon.Source{Shape: (*a).Shape, Axes: (*a).Axes}
		}
	}
	if hold(&data.KSpace, &data.Source, s.kspace); s.maps != nil {
		hold(&data.Maps, &data.MapsSource, outline(s.mapsFile.Shape, s.mapsFile.Axes))
	}
	data.Mask = cmp.Or(data.Mask, s.pattern)
	return data, err
}

// sliceMemory returns the need of one slice, whose slabs are thinned to fit the limit.
func (s *Scan) sliceMemory(options mrirecon.Options) (int64, error) {
	data, err := s.outlined()
	if err != nil {
		return 0, err
	}
	options.MaxMemory = MemoryLimit(options)
	return mrirecon.Memory(data, s.headerDefaults(options))
}

// MemoryLimit returns options.MaxMemory or, without one, the memory that the system allows.
// MaxMemory may let a job swap, but cannot lift a limit at which it would crash.
func MemoryLimit(options mrirecon.Options) int64 {
	if options.MaxMemory > 0 {
		return min(options.MaxMemory, memory.Hard().Bytes)
	}
	return memory.Resident().Bytes
}

// checkMemory refuses a scan of which not even one slice fits.
func (s *Scan) checkMemory(options mrirecon.Options) error {
	options.Threads = 1
	need, err := s.sliceMemory(options)
	switch limit := MemoryLimit(options); {
	case err != nil || need <= limit:
		return err
	case limit == options.MaxMemory:
		err = TooLarge(need, limit)
	case need > memory.Hard().Bytes:
		err = memory.Hard().Refuse(need)
	default:
		err = fmt.Errorf("%w, or let it swap with --max-memory %s", memory.Resident().Refuse(need), bytesize.Format(need))
	}
	data, _ := s.outlined() // as has just succeeded
	return pipeline.Undivided(err, pipeline.Obstacle(scan.From(scan.Fields[mrirecon.Source](data))))
}

// TooLarge is the refusal of work that does not fit in --max-memory.
func TooLarge(need, limit int64) error {
	return fmt.Errorf("it needs %s of memory, and --max-memory allows %s; raise that", bytesize.Format(need), bytesize.Format(limit))
}
