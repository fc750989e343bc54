package formats

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/formats/internal/cfl"
	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/raw"
	"github.com/mrirecon/mrirecon/formats/internal/table"
	"github.com/mrirecon/mrirecon/internal/stdio"
)

// SplitPath separates FILE:NAME into the file and the variable's name. A file that exists
// under the whole of path wins, and the stem of a BART pair gains its extension.
func SplitPath(path string) (file, name string) {
	for end := len(path); end > 0; end = strings.LastIndexByte(path[:end], ':') {
		for _, file := range []string{path[:end], path[:end] + ".cfl"} {
			if _, err := os.Stat(file); err == nil || file == stdio.Path {
				return file, strings.TrimPrefix(path[end:], ":")
			}
		}
	}
	return path, ""
}

// opened is a file whose format is known and whose headers are read.
type opened struct {
	*container.Contents
	release func() error // of the input
}

func (o *opened) close() error {
	var err error
	if o.Close != nil {
		err = o.Close()
	}
	return errors.Join(err, o.release())
}

// recognise opens path in the format that its content shows.
func recognise(ctx context.Context, path string, opts Options) (*opened, error) {
	in, release, err := openInput(ctx, path)
	if err != nil {
		return nil, inFile(path, err)
	}
	in.Sequence = opts.Sequence
	contents, err := readHeaders(in, opts)
	if err != nil {
		release()
		return nil, failure(ctx, path, err)
	}
	o := &opened{contents, release}
	if in.Sequence != "" && !slices.Contains(contents.Files, in.Sequence) {
		o.close()
		return nil, inFile(path, container.Unsupported("--sequence describes Siemens or ISMRMRD raw data, and this is %s; leave it out", contents.Format))
	}
	// A format passes over what it cannot read, so the list of variables may be short.
	if err := ctx.Err(); err != nil {
		o.close()
		return nil, inFile(path, err)
	}
	return o, nil
}

func readHeaders(in *container.Input, opts Options) (*container.Contents, error) {
	if err := explainStandIn(in); err != nil {
		return nil, err
	}
	if len(opts.Shape) > 0 || opts.Type != "" || opts.Offset != 0 || opts.BigEndian {
		return raw.Open(in, opts.Shape, opts.Type, opts.BigEndian, opts.Offset)
	}
	if err := explainLookalike(in); err != nil {
		return nil, err
	}
	for _, format := range known {
		if format == &table.Format {
			if err := explainForeign(in); err != nil {
				return nil, err
			}
		}
		if format.Sniff == nil || in.Folder && !format.Folders || !format.Sniff(in) {
			continue
		}
		contents, err := format.Open(in)
		if err != nil && format != &cfl.Format && in.Extension() == ".cfl" {
			continue // BART's numbers can start like any format
		}
		if err == nil && contents.Format == "" {
			contents.Format = format.Name
		}
		return contents, err
	}
	return nil, explainUnknown(in)
}

// inFile makes err name the file, once.
func inFile(path string, err error) error {
	if err == nil {
		return nil
	}
	if pathErr, ok := err.(*fs.PathError); ok && pathErr.Path == path {
		err = pathErr.Err
	}
	return fmt.Errorf("%s: %w", path, err)
}

// failure is inFile, but blames ctx if that is done: decoders take a cancelled read for damage.
func failure(ctx context.Context, path string, err error) error {
	return inFile(path, cmp.Or(ctx.Err(), err))
}

// Describe lists what a file holds, from its headers. Only Sequence and the options for raw files matter.
func Describe(ctx context.Context, path string, opts Options) (*Description, error) {
	path, _ = SplitPath(path)
	o, err := recognise(ctx, path, opts)
	if err != nil {
		return nil, err
	}
	d := &Description{Format: o.Format}
	for _, v := range o.Variables {
		d.Variables = append(d.Variables, describe(v))
	}
	for _, fact := range o.Facts {
		d.Facts = append(d.Facts, Fact(fact))
	}
	return d, o.close()
}

func describe(v *container.Variable) Variable {
	if v.Unreadable != "" {
		return Variable{Name: v.Name, Shape: v.Shape, Type: v.Unreadable}
	}
	return Variable{Name: v.Name, Shape: v.Shape, Axes: v.Axes, Type: v.Type.String(),
		Numeric: true, Complex: v.Type.Complex, Sparse: v.Entries != nil, Role: likelyRole(v)}
}
