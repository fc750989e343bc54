package formats

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"sync"

	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/spool"
	"github.com/mrirecon/mrirecon/internal/stdio"
)

// keptPipes holds what came through each pipe, or why that failed: a pipe cannot be tried again.
type keptPipes struct {
	mu     sync.Mutex
	byPath map[string]*spool.File
	failed map[string]error
}

type keptPipesKey struct{}

// KeepPipes returns a context under which a pipe can be opened more than once. What came
// through it stays in a temporary file until release is called.
func KeepPipes(ctx context.Context) (_ context.Context, release func()) {
	kept := &keptPipes{byPath: map[string]*spool.File{}, failed: map[string]error{}}
	return context.WithValue(ctx, keptPipesKey{}, kept), func() {
		kept.mu.Lock()
		defer kept.mu.Unlock()
		for _, file := range kept.byPath {
			file.Close()
		}
		clear(kept.byPath)
	}
}

// openInput opens a file or a folder, or all that comes through a pipe.
func openInput(ctx context.Context, path string) (in *container.Input, release func() error, err error) {
	asFile := func() (*container.Input, func() error, error) {
		in, err := container.OpenInput(ctx, path)
		return in, in.Close, err
	}
	alsoFile := path == stdio.Path && exists(path)
	if !stdio.IsPipe(path) || alsoFile && standardInputIsIdle() {
		return asFile()
	}
	file, release, err := readPipe(ctx, path)
	if err != nil {
		return nil, nil, err
	}
	if file.Size == 0 {
		if release(); alsoFile {
			return asFile()
		}
		return nil, nil, container.Malformed("nothing came through the pipe; look for an error from the program before it")
	}
	in = &container.Input{ReaderAt: file, Path: path, Size: file.Size, Head: make([]byte, min(file.Size, container.HeadSize)), Context: ctx}
	if err := container.ReadAt(in, in.Head, 0); err != nil {
		return nil, nil, errors.Join(err, release())
	}
	return in, release, nil
}

// standardInputIsIdle reports a terminal or the null device. A file that is called "-" is read then,
// or if standard input is empty. It never hides a stream, since programs make such files by mistake.
func standardInputIsIdle() bool {
	info, err := os.Stdin.Stat()
	return err != nil || info.Mode()&fs.ModeCharDevice != 0
}

func readPipe(ctx context.Context, path string) (file *spool.File, release func() error, err error) {
	kept, _ := ctx.Value(keptPipesKey{}).(*keptPipes)
	if kept == nil {
		file, err = spoolPipe(ctx, path)
		return file, func() error { return file.Close() }, err
	}
	kept.mu.Lock()
	defer kept.mu.Unlock()
	if kept.byPath[path] == nil && kept.failed[path] == nil {
		if file, kept.failed[path] = spoolPipe(ctx, path); file != nil {
			kept.byPath[path] = file
		}
	}
	return kept.byPath[path], func() error { return nil }, kept.failed[path]
}

func spoolPipe(ctx context.Context, path string) (*spool.File, error) {
	if path != stdio.Path && path != "/dev/stdin" {
		return spool.Fill(ctx, func() (io.ReadCloser, error) { return os.Open(path) })
	}
	if standardInputIsIdle() {
		return nil, errors.New("nothing is piped to standard input; pipe a scan into the command, or name a file")
	}
	if file := spool.InPlace(os.Stdin); file != nil {
		return file, nil
	}
	return spool.Fill(ctx, func() (io.ReadCloser, error) { return io.NopCloser(os.Stdin), nil })
}
