// Package atomicfile writes files so that a reader sees the old content or the whole of
// the new, and a failure loses nothing.
package atomicfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync"
)

// File is a temporary file that takes its final name on Commit.
type File struct {
	*os.File
	path   string // as the caller gave it
	target string // with symbolic links followed
	direct bool   // a device or pipe, which cannot be replaced

	mu   sync.Mutex
	done bool
}

// Create starts a new version of path. The temporary file is hidden, lies in the same
// folder and ends in ".tmp", so that no pattern for results matches it. A file that is
// replaced keeps its permissions, and a symbolic link is written through.
func Create(path string) (*File, error) {
	f := &File{path: path, target: path}
	old, err := os.Stat(path)
	if err == nil {
		if old.IsDir() {
			return nil, fmt.Errorf("cannot write %s: it is a folder; name a file", path)
		}
		if f.direct = !old.Mode().IsRegular(); f.direct {
			if f.File, err = os.OpenFile(path, os.O_WRONLY, 0); err != nil {
				return nil, f.explain(err)
			}
			return f, nil
		}
		if f.target, err = filepath.EvalSymlinks(path); err != nil {
			return nil, f.explain(err)
		}
	}
	if err := f.open(); err != nil {
		return nil, err
	}
	if old != nil {
		_ = f.Chmod(old.Mode().Perm()) // some file systems have no permissions
	}
	return f, nil
}

// Scratch starts a temporary file beside path, whatever is there, for work towards it.
// It must end with Abort.
func Scratch(path string) (*File, error) {
	f := &File{path: path, target: path}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		f.target = target
	}
	if info, err := os.Stat(path); err == nil && !info.IsDir() && !info.Mode().IsRegular() {
		f.target = filepath.Join(os.TempDir(), "device")
	}
	if err := f.open(); err != nil {
		return nil, err
	}
	return f, nil
}

func (f *File) open() (err error) {
	name := filepath.Join(filepath.Dir(f.target), fmt.Sprintf(".mrirecon-%016x.tmp", rand.Uint64()))
	f.File, err = os.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
	return f.explain(err)
}

// Commit closes the file, unless the caller already has, and gives it its final name.
func (f *File) Commit() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.done {
		return fmt.Errorf("cannot write %s: it was already finished or abandoned", f.path)
	}
	f.done = true
	err := f.Close()
	if errors.Is(err, os.ErrClosed) {
		err = nil
	}
	if f.direct {
		return f.explain(err)
	}
	if err == nil {
		err = os.Rename(f.Name(), f.target)
	}
	if err != nil {
		os.Remove(f.Name())
	}
	return f.explain(err)
}

// Abort discards the file. It does nothing after Commit, so it can be deferred.
func (f *File) Abort() {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.done {
		return
	}
	f.done = true
	f.Close()
	if !f.direct {
		os.Remove(f.Name())
	}
}

// Write is os.File.Write, with errors that name the final path.
func (f *File) Write(p []byte) (int, error) {
	n, err := f.File.Write(p)
	return n, f.explain(err)
}

// explain replaces the temporary name, which means nothing to the user, by the final one.
func (f *File) explain(err error) error {
	if err == nil {
		return nil
	}
	if cause := errors.Unwrap(err); cause != nil {
		err = cause
	}
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("cannot write %s: %w; create the folder %s first", f.path, err, filepath.Dir(f.path))
	}
	return fmt.Errorf("cannot write %s: %w", f.path, err)
}

// Write replaces path by what fill writes, if fill succeeds.
func Write(path string, fill func(io.Writer) error) error {
	f, err := Create(path)
	if err != nil {
		return err
	}
	defer f.Abort()
	if err := fill(f); err != nil {
		return err
	}
	return f.Commit()
}

// WriteFile replaces path by data.
func WriteFile(path string, data []byte) error {
	return Write(path, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}
