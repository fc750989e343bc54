// Package spool keeps what comes through a pipe in a temporary file, so that it can be read in any order.
package spool

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"time"

	"github.com/mrirecon/mrirecon/formats/internal/ismrmrd"
)

// File holds what came through a pipe.
type File struct {
	io.ReaderAt
	Size int64
	// Close removes it.
	Close func() error
}

// InPlace returns the rest of a regular file, which needs no copy, or nil for any other kind.
func InPlace(file *os.File) *File {
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return nil
	}
	at, err := file.Seek(0, io.SeekCurrent)
	if err != nil {
		return nil
	}
	size := max(info.Size()-at, 0)
	return &File{io.NewSectionReader(file, at, size), size, func() error { return nil }}
}

// Fill copies a pipe to its end. An ISMRMRD stream ends at its close message, since its
// writer may keep the pipe open while it waits for the images.
func Fill(ctx context.Context, open func() (io.ReadCloser, error)) (*File, error) {
	file, err := os.CreateTemp("", "mrirecon-pipe-*")
	if err != nil {
		return nil, noRoom(err)
	}
	// Where the system allows it, the file loses its name at once, and so goes however the process ends.
	named := os.Remove(file.Name()) != nil
	remove := func() error {
		err := file.Close()
		if named {
			err = errors.Join(err, os.Remove(file.Name()))
		}
		return err
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	g := &growing{ctx: ctx, file: file, asks: make(chan struct{}), pieces: make(chan piece, 1)}
	go g.pump(open)
	if ismrmrd.Starts(g, math.MaxInt64) {
		// A fault in the stream ends the copy too, and its reader then finds that fault in the file.
		if end, err := ismrmrd.End(ctx, g); err == nil {
			const patience = 250 * time.Millisecond // for bytes that should not follow, of which the reader warns
			g.growTo(end+1, time.After(patience))
		}
	} else {
		g.growTo(math.MaxInt64, nil)
	}
	if err := cmp.Or(ctx.Err(), g.err); err != nil && err != io.EOF {
		return nil, errors.Join(err, remove())
	}
	return &File{file, g.size, remove}, nil
}

func noRoom(err error) error {
	if cause := errors.Unwrap(err); cause != nil {
		err = cause
	}
	return fmt.Errorf("cannot keep what comes through the pipe in %s: %w; set TMPDIR to a folder with room for the whole scan", os.TempDir(), err)
}

// growing is a file that takes more from its pipe when it is read beyond its end.
type growing struct {
	ctx  context.Context
	file *os.File
	size int64
	err  error // why it grows no more

	asks   chan struct{}
	pieces chan piece
}

type piece struct {
	data []byte
	err  error
}

// pump reads a piece for each ask. It runs apart, since neither opening a pipe nor reading it can be cancelled.
func (g *growing) pump(open func() (io.ReadCloser, error)) {
	pipe, err := open()
	if err == nil {
		defer pipe.Close()
	}
	buffer := make([]byte, 256<<10)
	for {
		select {
		case <-g.asks:
		case <-g.ctx.Done():
			return
		}
		n := 0
		if err == nil {
			n, err = pipe.Read(buffer)
		}
		g.pieces <- piece{buffer[:n], err}
	}
}

func (g *growing) growTo(size int64, deadline <-chan time.Time) {
	for asks := g.asks; g.size < size && g.err == nil; {
		select {
		case asks <- struct{}{}:
			asks = nil
		case p := <-g.pieces:
			asks, g.size, g.err = g.asks, g.size+int64(len(p.data)), p.err
			if _, err := g.file.Write(p.data); err != nil {
				g.err = noRoom(err)
			}
		case <-deadline:
			g.err = io.EOF
		case <-g.ctx.Done():
			g.err = g.ctx.Err()
		}
	}
}

func (g *growing) ReadAt(p []byte, at int64) (int, error) {
	g.growTo(at+int64(len(p)), nil)
	return g.file.ReadAt(p, at)
}
