package mrirecon

import (
	"context"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/load"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Load reads all that a file says of its scan: k-space, mask or trajectory, noise and reference
// scans, voxel sizes and the part of the image to keep. [Reconstruct] then gives the image that
// the mrirecon command would. For a scan of many slices that need not fit in memory together,
// see [LoadSlice].
func Load(ctx context.Context, path string, options formats.Options) (Data, error) {
	f, err := formats.Open(ctx, path, options)
	if err != nil {
		return Data{}, err
	}
	defer f.Close()
	data, err := load.Scan(f, load.All)
	return dataOf(data), err
}

// LoadSlice is [Load] for one slice of an open file, as [Stack].Read needs it.
// The file has f.Len(array.Slice) of them.
func LoadSlice(f *formats.File, index int) (Data, error) {
	data, err := load.Scan(f, index)
	return dataOf(data), err
}

// OpenSlice is [LoadSlice], but leaves the k-space in the file as the data's [Source], so that a large
// scan is never in memory whole. The file must stay open. A file without slices has the one index 0.
func OpenSlice(f *formats.File, index int) (Data, error) {
	source, err := load.Source(f, index)
	if err != nil {
		return Data{}, err
	}
	data, err := load.Companions(f, index)
	data.Source = source
	return dataOf(data), err
}

// Source is an array that [Reconstruct] reads in parts, as it needs them. Of a large scan it
// keeps only the measured lines, with their coils compressed, in single precision. The image is
// the same as from an array with the same values.
type Source struct {
	// Shape and Axes are as in an [array.Array].
	Shape []int
	Axes  []array.Axis
	// ColumnMajor says that the first axis varies fastest in storage. It affects only the speed.
	ColumnMajor bool
	// Read fills dst with the count[i] values from start[i] along each axis, in row-major order.
	// It may be asked for a part more than once, and for different slices at the same time.
	Read func(dst []complex128, start, count []int) error
}

// ArraySource returns a source that reads from an array in single precision, which is then
// never copied whole if it is large. It returns nil for a nil array.
func ArraySource(a *array.Array[complex64]) *Source {
	if a == nil {
		return nil
	}
	return new(Source(scan.FromArray(a)))
}

// FileSource returns a source that reads one slice of an open file. A file without slices is
// the same at every index.
func FileSource(f *formats.File, index int) (*Source, error) {
	source, err := load.Source(f, index)
	return (*Source)(source), err
}

// Loaded returns the data with its sources read into KSpace and Maps.
func (d Data) Loaded() (Data, error) {
	loaded, err := d.internal().Loaded(nil)
	return dataOf(loaded), err
}

// Bin turns one long non-Cartesian scan, such as one at the golden angle, into a series. Each
// frame takes so many consecutive shots, and those left over at the end are dropped.
// The result may share the arrays of data.
func Bin(data Data, shotsPerFrame int) (Data, error) {
	binned, err := data.internal().Binned(shotsPerFrame)
	return dataOf(binned), err
}
