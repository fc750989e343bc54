package formats

import (
	"context"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/ismrmrd"
)

// IsStream reports whether an output at path is an ISMRMRD stream.
func IsStream(path string) bool {
	format, _ := writerFor(path)
	return format == &ismrmrd.Stream
}

// StreamWriter writes images as an ISMRMRD stream, each as soon as it is given. It is not safe for concurrent use.
type StreamWriter struct {
	out    *container.Output
	stream *ismrmrd.Writer
}

// CreateStream starts a stream, which can be written until ctx is done. Call Commit or Abort.
func CreateStream(ctx context.Context, path string) (*StreamWriter, error) {
	out := &container.Output{Context: ctx, Path: path}
	to, err := out.Create(path)
	if err != nil {
		return nil, err
	}
	return &StreamWriter{out, ismrmrd.NewWriter(to)}, nil
}

// StreamSlice says which slice of its source an array is.
type StreamSlice struct {
	// Index is among Count slices.
	Index, Count int
	// Signed says that real values are not magnitudes.
	Signed bool
}

// WriteImages adds an image for each frame of a slice. Its counters and its place are those that opts.Source gives it.
func WriteImages[T array.Element](w *StreamWriter, a *array.Array[T], slice StreamSlice, opts WriteOptions) error {
	ctx, path := w.out.Context, w.out.Path
	view, err := viewOf(path, a)
	if err != nil {
		return err
	}
	where := ismrmrd.Slices{First: slice.Index, Count: slice.Count, Signed: slice.Signed}
	return writeFailure(ctx, path, w.stream.Write(opts.output(ctx, path, &ismrmrd.Stream), view, where))
}

// Commit ends the stream with its close message, and gives a file its name.
func (w *StreamWriter) Commit() error {
	defer w.Abort()
	err := w.stream.Close()
	if err == nil {
		_, err = w.out.Commit()
	}
	return err
}

// Abort leaves an earlier file as it was, and a pipe without the close message. It does
// nothing after Commit, so it can be deferred.
func (w *StreamWriter) Abort() { w.out.Abort() }

// Parts is a long ISMRMRD stream of readouts, divided into scans of one slice and one group of
// repetitions. Unlike a [File] of the whole, it needs next to no memory for each readout.
type Parts struct {
	// Groups has the number of repetitions in each group, longest first. The parts are
	// the first slice's groups, then the second's, and so on.
	Groups []int

	input   *container.Input
	release func() error
	opts    Options
	parts   *ismrmrd.Parts
}

// OpenParts returns nil for a file that is no such stream, is short, or is read by a Pulseq sequence.
// The parts can be read until ctx is done, and must be closed.
func OpenParts(ctx context.Context, path string, opts Options) (*Parts, error) {
	in, release, err := openInput(ctx, path)
	if err != nil {
		return nil, inFile(path, err)
	}
	in.Sequence = opts.Sequence
	parts, err := ismrmrd.Divide(in)
	if parts == nil || err != nil {
		release()
		return nil, failure(ctx, path, err)
	}
	return &Parts{parts.Groups, in, release, opts, parts}, nil
}

// Len is the number of parts.
func (p *Parts) Len() int { return p.parts.Len() }

// Open opens one part as a scan of its own. It can be read until the Parts are closed.
func (p *Parts) Open(index int) (*File, error) {
	ctx, path := p.input.Context, p.input.Path
	contents, err := p.parts.Open(index)
	if err != nil {
		return nil, failure(ctx, path, err)
	}
	contents.Format = ismrmrd.Stream.Name
	return openContents(ctx, path, contents, func() error { return nil }, p.opts)
}

// Close releases the stream.
func (p *Parts) Close() error { return p.release() }
