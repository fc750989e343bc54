package formats

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/mrirecon/mrirecon/formats/internal/container"
)

// SplitPath separates FILE:NAME into the file and the variable's name. A file that exists
// under the whole of path wins, and the stem of a BART pair gains its extension.
func SplitPath(path string) (file, name string) {
	for end := len(path); end > 0; end = strings.LastIndexByte(path[:end], ':') {
		for _, file := range []string{path[:end], path[:end] + ".cfl"} {
			if _, err := os.Stat(file); err == nil {
				return file, strings.TrimPrefix(path[end:], ":")
			}
		}
	}
	return path, ""
}

// opened is a file whose format is known and whose headers are read.
type opened struct {
	*container.Contents
	path string
	file *os.File // nil for a folder
}

func (o *opened) close() error {
	var err error
	if o.Contents != nil && o.Close != nil {
		err = o.Close()
	}
	if o.file != nil {
		err = errors.Join(err, o.file.Close())
	}
	return err
}

// recognise opens path in the format that its content shows.
func recognise(path string, opts Options) (*opened, error) {
	o := &opened{path: path}
	in, err := o.input()
	if err == nil {
		o.Contents, err = readHeaders(in, opts)
	}
	if err != nil {
		o.Contents = nil
		o.close()
		return nil, inFile(path, err)
	}
	return o, nil
}

func (o *opened) input() (*container.Input, error) {
	info, err := os.Stat(o.path)
	if err != nil {
		return nil, err
	}
	in := &container.Input{Path: o.path, Folder: info.IsDir(), Size: info.Size()}
	switch {
	case in.Folder:
		return in, nil
	case !info.Mode().IsRegular():
		return nil, container.Unsupported("it is a pipe or a device; save the data to a file first")
	case in.Size == 0:
		return nil, container.Malformed("the file is empty; copy or export it again")
	}
	if o.file, err = os.Open(o.path); err != nil {
		return nil, err
	}
	in.ReaderAt, in.Head = o.file, make([]byte, min(in.Size, container.HeadSize))
	return in, container.ReadAt(in, in.Head, 0)
}

func readHeaders(in *container.Input, opts Options) (*container.Contents, error) {
	for _, format := range known {
		if format.Sniff == nil || in.Folder && !format.Folders || !format.Sniff(in) {
			continue
		}
		contents, err := format.Open(in)
		if err == nil && contents.Format == "" {
			contents.Format = format.Name
		}
		return contents, err
	}
	return nil, container.Unsupported("the format is not recognised")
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

// Describe lists what a file holds, from its headers. Only the options for raw files matter.
func Describe(path string, opts Options) (*Description, error) {
	path, _ = SplitPath(path)
	o, err := recognise(path, opts)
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
		Numeric: true, Complex: v.Type.Complex, Role: likelyRole(v)}
}
