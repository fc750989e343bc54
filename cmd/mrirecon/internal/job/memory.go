package job

import (
	"fmt"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/bytesize"
	"github.com/mrirecon/mrirecon/internal/memory"
	"github.com/mrirecon/mrirecon/internal/pool"
)

// Memory returns the bytes that the scan needs to keep options.Threads busy. It reads no data.
func (s *Scan) Memory(options mrirecon.Options) (int64, error) {
	threads := pool.Threads(options.Threads)
	workers := min(threads, s.Slices())
	options.Threads = threads / workers
	each, err := s.sliceMemory(options)
	return int64(workers) * each, s.named(err)
}

// sliceMemory returns the need of one slice, whose slabs are thinned to fit the limit.
func (s *Scan) sliceMemory(options mrirecon.Options) (int64, error) {
	data := mrirecon.Data{KSpace: without(s.kspace, array.Slice), Size: s.size, Depth: s.depth, Maps: s.mapsOutline}
	if s.path != nil {
		data.Trajectory = s.pathOutline
		if s.kz != nil {
			data.TrajectoryZ = new(array.Array[float64])
		}
	}
	if s.streams() {
		data.KSpace, data.Source, data.ImageSize = nil, unread(data.KSpace), s.file.ImageSize
		data.Maps, data.MapsSource = nil, unread(data.Maps)
	}
	options.MaxMemory = MemoryLimit(options)
	if s.initial != nil {
		data.Initial = outline(nil, nil)
	}
	if s.basis != nil {
		data.Basis = outline([]int{s.Frames(), s.curves}, nil)
	}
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
	if s.Slices() > 1 {
		options.Threads = 1
	}
	need, err := s.sliceMemory(options)
	switch limit := MemoryLimit(options); {
	case err != nil || need <= limit:
		return err
	case limit == options.MaxMemory:
		return TooLarge(need, limit)
	case need > memory.Hard().Bytes:
		return memory.Hard().Refuse(need)
	default:
		return fmt.Errorf("%w, or let it swap with --max-memory %s", memory.Resident().Refuse(need), bytesize.Format(need))
	}
}

// TooLarge is the refusal of work that does not fit in --max-memory.
func TooLarge(need, limit int64) error {
	return fmt.Errorf("it needs %s of memory, and --max-memory allows %s; raise that", bytesize.Format(need), bytesize.Format(limit))
}
