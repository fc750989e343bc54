package ismrmrd

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/internal/stdio"
)

// Stream is ISMRMRD as programs pass it to each other: a run of messages.
var Stream = container.Format{
	Name: "ISMRMRD stream", Sniff: sniff, Open: open,
	Extensions: []string{".mrd"}, Write: write, KeepsGeometry: true,
}

func sniff(in *container.Input) bool {
	if Starts(in, in.Size) {
		return true
	}
	// By its name, a stream that is cut short or damaged at its start gets the error that says so.
	return len(in.Head) >= idBytes && (in.Extension() == ".mrd" || in.Path == stdio.Path) && slices.Contains(
		[]messageID{configFileID, configTextID, headerID, closeID, textID, acquisitionID, imageID, waveformID, arrayID},
		messageID(binary.LittleEndian.Uint16(in.Head)))
}

// Starts reports whether r, of at most so many bytes, starts as a stream does. A stream has no
// signature, but a header or an image comes after a few other messages at most.
func Starts(r io.ReaderAt, size int64) bool {
	const mostBefore, headerStart = 64, 1024
	s, at := messages{r, math.MaxInt64}, int64(0)
	for range mostBefore {
		m, err := s.read(at)
		switch {
		case err != nil || m.id == closeID:
			return false
		case m.id == headerID:
			text, _ := s.text(m.body, min(m.end-m.body, headerStart, max(size-m.body, 0)))
			return strings.Contains(text, "ismrmrdHeader")
		case m.id == imageID:
			return m.image.Version <= newestVersion && uint64(m.image.StatedAttributes) == m.image.Attributes && m.image.Channels > 0
		}
		at = m.end
	}
	return false
}

// stream is a store of acquisitions, once it has been read through.
type stream struct {
	messages
	header *Header // or nil
	// trailing counts the bytes after the close message.
	trailing int64
}

// readStream checks every message, reads the header, and passes on the acquisitions and images.
func readStream(in *container.Input, visit func(*message)) (*stream, error) {
	s := &stream{messages: messages{in, in.Size}}
	end, err := s.walk(in.Context, func(m *message) error {
		if m.id == headerID {
			return s.readHeader(m)
		}
		if m.acquisition != nil || m.image != nil {
			visit(m)
		}
		return nil
	})
	s.trailing = in.Size - end
	return s, err
}

func (s *stream) readHeader(m *message) error {
	text, err := s.text(m.body, m.end-m.body)
	if err != nil {
		return err
	}
	header, err := parseHeader(text)
	if err == nil && s.header != nil && header.text != s.header.text {
		return container.Unsupported("another header follows at byte %d, so it holds several measurements; convert each by itself, as with `siemens_to_ismrmrd -z 2`", m.at)
	}
	s.header = header
	return err
}

func open(in *container.Input) (*container.Contents, error) {
	var all []*acquisition
	var images []*message
	s, err := readStream(in, func(m *message) {
		if m.image != nil {
			images = append(images, m)
		} else {
			all = append(all, m.acquisition.acquisition(m.at))
		}
	})
	if err != nil {
		return nil, err
	}
	return s.contents(in, all, images)
}

func (s *stream) contents(in *container.Input, all []*acquisition, images []*message) (*container.Contents, error) {
	contents := &container.Contents{}
	switch hasLines := slices.ContainsFunc(all, func(a *acquisition) bool { return a.OfImage() }); {
	case len(all)+len(images) == 0:
		return nil, container.Unsupported("it is an ISMRMRD stream with neither acquisitions nor images; look for an error from the program that wrote it")
	case !hasLines && len(images) > 0:
		if s.header != nil {
			contents.Facts = s.header.Facts()
		}
	case s.header == nil:
		return nil, container.Malformed("its acquisitions come without a header message; convert the scan again")
	default:
		if err := (&measurement{s.header, s, all}).addTo(contents, in, "data"); err != nil {
			return nil, err
		}
	}
	if err := s.addImages(contents, images); err != nil {
		return nil, err
	}
	for _, v := range contents.Variables {
		if s.trailing > 0 {
			v.Warnings = append(v.Warnings, "more follows the stream's close message and was not read, so part of the scan may be missing; "+
				"pass each measurement as a stream of its own")
		}
	}
	return contents, nil
}

func (s *stream) readHead(a *acquisition) (*acquisitionHead, error) { return s.headAt(a.at) }

func (s *stream) headAt(at int64) (*acquisitionHead, error) {
	m, err := s.read(at)
	if err == nil && m.acquisition == nil {
		err = fmt.Errorf("the message at byte %d has changed since the stream was opened", at)
	}
	if err != nil {
		return nil, err
	}
	return m.acquisition, nil
}

func (s *stream) readSamples(dst []complex64, a *acquisition, firstCoil int) error {
	at := a.at + idBytes + acquisitionBytes + int64(a.Samples)*int64(4*a.Dimensions+8*firstCoil)
	return readNumbers(s, dst, at, container.Complex64)
}

func (s *stream) readPath(a *acquisition) ([]float32, error) {
	path := make([]float32, a.Dimensions*a.Samples)
	return path, readNumbers(s, path, a.at+idBytes+acquisitionBytes, container.Float32)
}

// readNumbers is [container.ReadNumbers] without its buffer, which every readout would allocate anew.
func readNumbers[T float32 | complex64](r io.ReaderAt, dst []T, at int64, stored container.Type) error {
	if err := container.ReadAt(r, container.Bytes(dst), at); err != nil || stored == container.TypeOf[T]() {
		return err
	}
	return container.Decode(dst, bytes.Clone(container.Bytes(dst)), stored)
}
