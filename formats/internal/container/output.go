package container

import (
	"context"
	"fmt"
	"io"
	"os"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/atomicfile"
	"github.com/mrirecon/mrirecon/internal/stdio"
)

// Output is where a format writes. Nothing gets its final name before Commit.
type Output struct {
	// Path is the name that the user asked for.
	Path string
	// Name is for the variable, in formats that name it.
	Name string
	// Description is one line on how the data was made.
	Description string
	// Label says what the data is, if it is not the image itself.
	Label string
	// Study, if set, is the same for the outputs of one scan, and differs between scans.
	Study    string
	Geometry Geometry
	// Tags and Labels are those of the variable that the data was derived from, if any.
	Tags   map[string]string
	Labels *Labels
	// Layout is the View.Layout of that variable, if it came from this same format.
	Layout []array.Axis
	// Role is what the data is, if the caller says.
	Role Role
	// KeepPatient allows patient details among Tags to be written.
	KeepPatient bool

	// Context ends writing.
	Context context.Context

	// Stale lists the files of an earlier output that Commit removes.
	Stale []string

	files []*atomicfile.File
	paths []string
}

// Create starts a file, usually Path, and ends the one before it. It is not buffered.
func (o *Output) Create(path string) (io.Writer, error) {
	if err := o.closeLast(); err != nil {
		return nil, err
	}
	if stdio.IsOutput(path) {
		return interruptible{o.Context, standardOutput{o.Context}}, nil
	}
	f, err := atomicfile.Create(path)
	if err != nil {
		return nil, err
	}
	o.files, o.paths = append(o.files, f), append(o.paths, path)
	return interruptible{o.Context, f}, nil
}

type interruptible struct {
	ctx context.Context
	w   io.Writer
}

func (i interruptible) Write(p []byte) (int, error) {
	if err := i.ctx.Err(); err != nil {
		return 0, err
	}
	return i.w.Write(p)
}

func (o *Output) closeLast() error {
	if last := len(o.files) - 1; last >= 0 {
		if err := o.files[last].Close(); err != nil {
			return fmt.Errorf("cannot write %s: %w", o.paths[last], err)
		}
	}
	return nil
}

// Commit gives the files their names, in the order of their creation, and returns those.
func (o *Output) Commit() ([]string, error) {
	if err := o.closeLast(); err != nil {
		return nil, err
	}
	for _, f := range o.files {
		if err := f.Commit(); err != nil {
			return nil, err
		}
	}
	for _, path := range o.Stale {
		if err := os.Remove(path); err != nil {
			return nil, fmt.Errorf("cannot remove what is left of the earlier %s: %w", o.Path, err)
		}
	}
	return o.paths, nil
}

// Abort discards what was not committed.
func (o *Output) Abort() {
	for _, f := range o.files {
		f.Abort()
	}
}

// Stream writes the view's values to w in row-major order, with bounded memory. Their
// type t is v.Type(), Bool, Float32, Float64, Complex64 or Complex128.
func Stream(w io.Writer, v *View, t Type) error {
	var buffer []byte
	for start, count := range v.Blocks() {
		size := product(count) * t.Size()
		if buffer == nil {
			buffer = make([]byte, size)
		}
		if err := v.encode(buffer[:size], t, start, count); err != nil {
			return err
		}
		if _, err := w.Write(buffer[:size]); err != nil {
			return err
		}
	}
	return nil
}

func (v *View) encode(dst []byte, t Type, start, count []int) (err error) {
	bigEndian := hostIsBigEndian()
	switch want := t.Little(); {
	case want == Bool:
		err = ReadInto(cast[bool](dst), v, start, count)
	case want == v.Type() && !v.scaled():
		err, bigEndian = v.readStored(dst, start, count), v.stored().BigEndian
	case want == Float32:
		err = ReadInto(cast[float32](dst), v, start, count)
	case want == Float64:
		err = ReadInto(cast[float64](dst), v, start, count)
	case want == Complex64:
		err = ReadInto(cast[complex64](dst), v, start, count)
	case want == Complex128:
		err = ReadInto(cast[complex128](dst), v, start, count)
	default:
		return Unsupported("%s cannot be written as %s", v.Type(), t)
	}
	if bigEndian != t.BigEndian {
		swapBytes(dst, t.Width)
	}
	return err
}

// Floating returns the narrowest of Float32, Float64, Complex64 and Complex128 that holds
// the values of t, or failing that the widest.
func (t Type) Floating() Type {
	wide := Type{Kind: Float, Width: 8, Complex: t.Complex}
	if t.Width <= 2 || t.Kind == Float && t.Width == 4 {
		wide.Width = 4
	}
	return wide
}
