package formats

import (
	"cmp"
	"context"
	"fmt"
	"hash"
	"path/filepath"
	"strings"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/cfl"
	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/ismrmrd"
	"github.com/mrirecon/mrirecon/formats/internal/picture"
	"github.com/mrirecon/mrirecon/internal/stdio"
)

// WriteOptions hold what a format may store besides the array. The zero value works.
type WriteOptions struct {
	// Name is the variable's name in MAT and NPZ files. The default is "data".
	Name string
	// Description is one line on how the data was made, for formats with room for it.
	Description string
	// Label, such as "noise map", tells a DICOM series from the image's own in a viewer's list.
	Label string
	// Study puts DICOM outputs in one study and frame of reference, if Source names none. It is summed
	// when the file is written, and must then have taken in what tells this scan from all others.
	Study hash.Hash
	// Role set to KSpace makes PNG and TIFF a pair of 16-bit pictures that Open reads
	// back: the magnitude, and the phase at [PhasePath].
	Role Role
	// Source is the file that the array was derived from; it may be closed. The output
	// gets its geometry, its BART dimensions and its place in a DICOM study.
	Source *File
	// Geometry, if set, replaces that of Source.
	Geometry *Geometry
	// KeepPatient copies the patient's details from Source to a DICOM output, or to the header of a stream.
	KeepPatient bool
	// Coefficients says that the frames are the coefficients of a basis, which BART keeps on dimension 6.
	Coefficients bool
}

func (opts WriteOptions) output(ctx context.Context, path string, format *container.Format) *container.Output {
	out := &container.Output{
		Context: ctx, Path: path, Name: cmp.Or(opts.Name, "data"), Description: opts.Description, Label: opts.Label,
		Role: container.Role(opts.Role), KeepPatient: opts.KeepPatient,
	}
	if opts.Study != nil {
		out.Study = fmt.Sprintf("%x", opts.Study.Sum(nil))
	}
	if source := opts.Source; source != nil {
		out.Geometry, out.Tags = container.Geometry(source.Geometry), source.tags
		if opts.Geometry == nil && !source.axesRenamed() {
			out.Labels = source.labels
		}
		if source.Format == format.Name && source.view != nil {
			out.Layout = source.view.Layout()
		}
	}
	if opts.Coefficients && format.Name == cfl.Format.Name {
		out.Layout = cfl.CoefficientLayout(out.Layout)
	}
	if opts.Geometry != nil {
		out.Geometry = container.Geometry(*opts.Geometry)
	}
	return out
}

func (f *File) axesRenamed() bool {
	for old, name := range f.renamed {
		if old != name {
			return true
		}
	}
	return false
}

// Extensions lists the endings of the files that can be written, such as ".nii.gz".
func Extensions() []string {
	var all []string
	for _, format := range known {
		all = append(all, format.Extensions...)
	}
	return all
}

func writerFor(path string) (*container.Format, error) {
	for _, format := range known {
		for _, extension := range format.Extensions {
			if strings.HasSuffix(strings.ToLower(path), extension) {
				return format, nil
			}
		}
	}
	if stdio.IsPipe(path) || stdio.IsOutput(path) {
		return &ismrmrd.Stream, nil
	}
	return nil, inFile(path, container.Unsupported("no format is written with the extension %q; use one of %s",
		filepath.Ext(path), strings.Join(Extensions(), " ")))
}

// OutputPaths returns the files that writing to path makes: path, and the other half of a
// BART pair. It fails if no format has path's extension.
func OutputPaths(path string) ([]string, error) {
	format, err := writerFor(path)
	if err != nil {
		return nil, err
	}
	if format == &cfl.Format {
		data, header := cfl.Pair(path)
		return []string{data, header}, nil
	}
	return []string{path}, nil
}

// PhasePath returns the second file that writing k-space to a picture at path makes, such
// as "k-phase.png" for "k.png". It returns "" if path's format holds complex numbers itself.
func PhasePath(path string) string {
	if format, _ := writerFor(path); format != &picture.PNG && format != &picture.TIFF {
		return ""
	}
	return picture.PhasePath(path)
}

// Write stores a in the format that path's extension names, with elements of type T where
// the format has it. Pictures show the magnitude, with further axes as tiles. Standard output, "-", and
// a pipe without an extension, get an ISMRMRD stream.
func Write[T array.Element](ctx context.Context, path string, a *array.Array[T], opts WriteOptions) error {
	view, err := viewOf(path, a)
	if err != nil {
		return err
	}
	return writeView(ctx, path, view, opts)
}

func viewOf[T array.Element](path string, a *array.Array[T]) (*container.View, error) {
	if err := a.Validate(); err != nil {
		return nil, fmt.Errorf("cannot write %s: %w", path, err)
	}
	view, err := container.NewView(container.InMemory(a))
	return view, inFile(path, err)
}

func writeView(ctx context.Context, path string, view *container.View, opts WriteOptions) error {
	format, err := writerFor(path)
	if err != nil {
		return err
	}
	out := opts.output(ctx, path, format)
	defer out.Abort()
	if err = format.Write(out, view); err == nil {
		_, err = out.Commit()
	}
	return writeFailure(ctx, path, err)
}

func writeFailure(ctx context.Context, path string, err error) error {
	if err != nil && (ctx.Err() != nil || !strings.Contains(err.Error(), path)) {
		return failure(ctx, path, err)
	}
	return err
}
