package container

import (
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

// OpenInput opens a file or a folder. Close it when done.
func OpenInput(path string) (*Input, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	in := &Input{Path: path, Folder: info.IsDir(), Size: info.Size()}
	if in.Folder {
		return in, nil
	}
	if !info.Mode().IsRegular() {
		return nil, Unsupported("it is a pipe or a device; save the data to a file first")
	}
	if in.ReaderAt, err = os.Open(path); err != nil {
		return nil, err
	}
	in.Head = make([]byte, min(in.Size, HeadSize))
	if err := ReadAt(in, in.Head, 0); err != nil {
		in.Close()
		return nil, err
	}
	return in, nil
}

// Close closes what OpenInput opened.
func (in *Input) Close() error {
	if file, ok := in.ReaderAt.(*os.File); ok {
		return file.Close()
	}
	return nil
}
