package container

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

const (
	// MaxInflated is the most bytes that one compressed variable may expand to.
	MaxInflated = 64 << 30
	// inflateInMemory is the size above which expanded data waits in a temporary file.
	inflateInMemory = 32 << 20
)

// CheckInflation fails if packed bytes of deflate cannot expand to size bytes.
func CheckInflation(size, packed int64) error {
	if size > MaxInflated {
		return Unsupported("it expands to %d bytes, above the limit of %d GiB; save it uncompressed", size, MaxInflated>>30)
	}
	if size/MaxInflation > packed {
		return Malformed("truncated or damaged: %d compressed bytes cannot hold the %d that it claims", packed, size)
	}
	return nil
}

// Inflated is expanded data that can be read at any position. It must be closed.
type Inflated struct {
	io.ReaderAt
	file *os.File
}

// Inflate keeps size bytes from an offset in the decompressor that open returns. It reads that
// to its end, so that its checksum is tested.
func Inflate(open func() (io.Reader, error), offset, size int64) (*Inflated, error) {
	r, err := open()
	if err == nil {
		_, err = io.CopyN(io.Discard, r, offset)
	}
	if err != nil {
		return nil, StreamError(err)
	}
	out := &Inflated{}
	if size <= inflateInMemory {
		data := make([]byte, size)
		_, err = io.ReadFull(r, data)
		out.ReaderAt = bytes.NewReader(data)
	} else {
		if out.file, err = os.CreateTemp("", "mrirecon-*.tmp"); err != nil {
			return nil, fmt.Errorf("no room to expand it: %w; set TMPDIR to a folder with space", err)
		}
		os.Remove(out.file.Name()) // where the system allows it, nothing outlives a killed process
		_, err = io.CopyN(out.file, r, size)
		out.ReaderAt = out.file
	}
	if err == nil {
		_, err = io.Copy(io.Discard, r)
	}
	if err != nil {
		out.Close()
		return nil, StreamError(err)
	}
	return out, nil
}

// Close removes the temporary file, if there is one.
func (i *Inflated) Close() error {
	if i.file == nil {
		return nil
	}
	defer os.Remove(i.file.Name())
	return i.file.Close()
}

// WithCloser returns r, which also closes c when its file is closed.
func WithCloser(r Reader, c io.Closer) Reader {
	return struct {
		Reader
		io.Closer
	}{r, c}
}

// SetInflated makes v read from offset in a stream that is expanded from packed bytes.
func (v *Variable) SetInflated(open func() (io.Reader, error), offset, packed int64) error {
	size, err := ByteSize(v.Shape, v.Type)
	if err != nil {
		return err
	}
	if err := CheckInflation(offset+size, packed); err != nil {
		return err
	}
	v.Open = func() (Reader, error) {
		data, err := Inflate(open, offset, size)
		if err != nil {
			return nil, err
		}
		return WithCloser(Dense(data, 0, v.StoredShape(), v.Type.Size()), data), nil
	}
	return nil
}

// StreamError explains the failure of a decoder.
func StreamError(err error) error {
	var kind kindError
	var system *fs.PathError
	switch {
	case err == nil, errors.As(err, &kind), errors.As(err, &system):
		return err
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return Malformed("truncated: the data ends early; copy or export the file again")
	}
	return Malformed("its data is damaged (%w); copy or export the file again", err)
}
