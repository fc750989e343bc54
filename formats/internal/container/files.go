package container

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Extension returns the input's last extension in lower case.
func (in *Input) Extension() string { return strings.ToLower(filepath.Ext(in.Path)) }

// Sibling returns path with another extension. That is in upper case if path's own is,
// unless a file exists only in the other case.
func Sibling(path, extension string) string {
	old := filepath.Ext(path)
	stem := strings.TrimSuffix(path, old)
	names := []string{stem + extension, stem + strings.ToUpper(extension)}
	if old != strings.ToLower(old) {
		slices.Reverse(names)
	}
	for _, name := range names {
		if _, err := os.Stat(name); err == nil {
			return name
		}
	}
	return names[0]
}

// OpenInput opens a file or a folder, to be read until ctx is done. It must be closed.
func OpenInput(ctx context.Context, path string) (*Input, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	in := &Input{Path: path, Folder: info.IsDir(), Size: info.Size(), Context: ctx}
	if in.Folder {
		return in, nil
	}
	if !info.Mode().IsRegular() {
		return nil, Unsupported("it is a pipe or a device; save the data to a file first")
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	in.ReaderAt = cancellable{ctx, file}
	in.Head = make([]byte, min(in.Size, HeadSize))
	if err := ReadAt(in, in.Head, 0); err != nil {
		in.Close()
		return nil, err
	}
	return in, nil
}

// Close closes what OpenInput opened.
func (in *Input) Close() error {
	if r, ok := in.ReaderAt.(cancellable); ok {
		return r.file.Close()
	}
	return nil
}

// cancellable reads a file in pieces, so that even one long read notices the end of ctx.
type cancellable struct {
	ctx  context.Context
	file *os.File
}

func (c cancellable) ReadAt(p []byte, offset int64) (total int, err error) {
	for piece := range slices.Chunk(p, 4<<20) {
		if err := c.ctx.Err(); err != nil {
			return total, err
		}
		n, err := c.file.ReadAt(piece, offset+int64(total))
		if total += n; err != nil {
			return total, err
		}
	}
	return total, nil
}
