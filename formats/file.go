package formats

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/container"
)

// File is one variable of an open file. Reading from it is safe for concurrent use.
type File struct {
	// Variable has the shape and axes that Read returns.
	Variable
	// Path is the file that was opened, and Format the name of its format.
	Path, Format string
	// Paths lists every file that the data comes from, Path included.
	Paths []string
	// Mask, Noise and Trajectory come with the k-space, or are nil. Their axes are named
	// to match it, and Trajectory is in cycles per pixel. They are closed with the File.
	Mask, Noise, Trajectory *File
	// TrajectoryZ is the real kz that goes with a 3-D Trajectory, or nil.
	TrajectoryZ *File
	// Calibration is the k-space of a separate reference scan on the same grid, or nil.
	// It is for estimating coil maps, and is closed with the File.
	Calibration *File
	// ImageSize, along the axes that it lists, is the central part of a Cartesian
	// reconstruction to keep, or the grid of a non-Cartesian one.
	ImageSize map[array.Axis]int
	// Geometry describes the image after it is cut to ImageSize.
	Geometry Geometry
	// OwnScale says that the values are in a scanner's own units, as in a Bruker 2dseq. They differ
	// from those of a reconstruction of the same scan by an unknown factor.
	OwnScale bool
	// Notes say what was chosen or done in reading, for a report.
	Notes []string
	// Warnings say why the image may be wrong, and what would help. A sound file has none.
	Warnings []string

	ctx        context.Context // of Open
	view       *container.View
	stored     *container.View                    // view with its axes of length 1, and the format's names
	entries    func() (*container.Entries, error) // of a sparse matrix
	growsRight bool
	tags       map[string]string
	labels     *container.Labels
	sureRole   bool                      // the role comes from the caller, the format or the name
	guessed    bool                      // the axes' names come from neither the format nor the caller
	alongPath  bool                      // the data is non-Cartesian
	others     int                       // the file's other numeric variables
	renamed    map[array.Axis]array.Axis // the caller's name for each of the format's
	closers    []func() error
}

// Open recognises a file, chooses its variable and names the axes. path may be FILE:NAME,
// a BART pair's stem or either of its files, or a folder with a DICOM series. It may also be
// a pipe, or "-" for standard input, which is first copied to a temporary file.
//
// ctx governs the File's whole life: once it is done, reads in progress and later ones fail
// with its error. The File must still be closed.
func Open(ctx context.Context, path string, opts Options) (*File, error) {
	path, name := SplitPath(path)
	o, err := recognise(ctx, path, opts)
	if err != nil {
		return nil, err
	}
	opts.Dataset = cmp.Or(name, opts.Dataset)
	return openContents(ctx, path, o.Contents, o.close, opts)
}

func openContents(ctx context.Context, path string, contents *container.Contents, release func() error, opts Options) (*File, error) {
	f := &File{Path: path, Format: contents.Format, Paths: append([]string{path}, contents.Files...), ctx: ctx, closers: []func() error{release}}
	if err := f.openVariable(contents.Variables, opts.Dataset, opts); err != nil {
		f.Close()
		return nil, failure(ctx, path, err)
	}
	return f, nil
}

func (f *File) openVariable(variables []*container.Variable, name string, opts Options) error {
	v, err := choose(variables, name, opts.Role)
	if err != nil {
		return err
	}
	if err := f.interpret(v, opts); err != nil {
		return err
	}
	for _, other := range variables {
		if other != v && other.Unreadable == "" {
			f.others++
		}
	}
	if name == "" && f.others > 0 && v.Role == "" {
		f.Notes = append(f.Notes, fmt.Sprintf("read the variable %.80q; --dataset chooses another", v.Name))
	}
	if f.Role != KSpace {
		return nil
	}
	if f.Noise, err = f.companion(v.Noise, Noise); err != nil {
		return err
	}
	if f.Calibration, err = f.companion(v.Calibration, KSpace); err != nil {
		return err
	}
	if f.Trajectory, err = f.companion(v.Trajectory, Trajectory); err != nil {
		return err
	}
	if f.TrajectoryZ, err = f.companion(v.TrajectoryZ, Coordinates); err != nil {
		return err
	}
	if f.Mask, err = f.companion(v.Mask, Mask); err != nil || f.Mask != nil {
		return err
	}
	if f.Mask, err = f.companion(siblingMask(variables, v), Mask); f.Mask != nil && f.CheckAxes() == nil {
		if f.Mask.Align(f.Shape, f.Axes, f) != nil {
			f.Notes = append(f.Notes, fmt.Sprintf("ignored the variable %.80q: its shape %s does not fit the k-space",
				f.Mask.Name, array.FormatShape(f.Mask.Shape)))
			f.Mask = nil
		}
	}
	return err
}

func (f *File) companion(v *container.Variable, role Role) (*File, error) {
	if v == nil {
		return nil, nil
	}
	c := &File{Path: f.Path, Format: f.Format, Paths: f.Paths, ctx: f.ctx}
	f.closers = append(f.closers, c.Close)
	if err := c.interpret(v, Options{Role: role}); err != nil {
		return nil, fmt.Errorf("its %s: %w", role, err)
	}
	if f.renamed != nil && !c.guessed && role != Noise {
		for i, axis := range c.view.Axes {
			c.view.Axes[i] = cmp.Or(f.renamed[axis], axis)
		}
		c.setView(c.view)
	}
	return c, nil
}

// Close releases the file. Reads must have ended.
func (f *File) Close() error {
	var err error
	for _, closer := range slices.Backward(f.closers) {
		err = errors.Join(err, closer())
	}
	f.closers = nil
	return err
}

// Len returns the length of the named axis, or 1 if the variable lacks it.
// Len(array.Slice) is the number of slices.
func (f *File) Len(axis array.Axis) int { return f.view.Len(axis) }

// Read returns the whole variable. Numbers are true if they are not zero, and complex
// numbers can be read as real only if every imaginary part is zero.
func Read[T array.Element](f *File) (*array.Array[T], error) {
	data, err := readBox[T](f, make([]int, len(f.view.Shape)), f.view.Shape)
	if err != nil {
		return nil, err
	}
	return array.From(data, f.Shape, f.Axes...)
}

func readBox[T array.Element](f *File, start, count []int) ([]T, error) {
	if err := f.ctx.Err(); err != nil {
		return nil, inFile(f.Path, err)
	}
	data, err := container.Read[T](f.view, start, count)
	if err != nil {
		return nil, failure(f.ctx, f.Path, err)
	}
	return data, nil
}

// ReadSlice returns the part at one index of the slice axis, without that axis, and needs
// memory for that part only. A variable with no slice axis, such as a mask that all slices
// share, is returned whole for every index.
func ReadSlice[T array.Element](f *File, index int) (*array.Array[T], error) {
	at := slices.Index(f.Axes, array.Slice)
	if at < 0 {
		return Read[T](f)
	}
	if index < 0 || index >= f.Shape[at] {
		return nil, inFile(f.Path, fmt.Errorf("slice %d is outside 0 to %d", index, f.Shape[at]-1))
	}
	start, count := make([]int, len(f.Shape)), slices.Clone(f.Shape)
	start[at], count[at] = index, 1
	data, err := readBox[T](f, start, count)
	if err != nil {
		return nil, err
	}
	return array.From(data, slices.Delete(count, at, at+1), slices.Delete(slices.Clone(f.Axes), at, at+1)...)
}

// Load opens a file, reads the whole variable and closes it.
func Load[T array.Element](ctx context.Context, path string, opts Options) (*array.Array[T], error) {
	f, err := Open(ctx, path, opts)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return Read[T](f)
}
