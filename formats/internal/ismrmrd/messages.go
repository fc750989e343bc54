package ismrmrd

import (
	"context"
	"encoding/binary"
	"errors"
	"io"
	"math"

	"github.com/mrirecon/mrirecon/formats/internal/container"
)

// messageID starts each message of a stream. All numbers are little-endian.
type messageID uint16

const (
	configFileID  messageID = 1
	configTextID  messageID = 2
	headerID      messageID = 3
	closeID       messageID = 4
	textID        messageID = 5
	acquisitionID messageID = 1008
	imageID       messageID = 1022
	waveformID    messageID = 1026
	arrayID       messageID = 1030
)

const (
	idBytes          = 2
	configFileBytes  = 1024
	acquisitionBytes = 340
	imageBytes       = 198 + 8 // with the length of the attributes
	mostArrayAxes    = 32
)

// dataTypes lists the types of an image's pixels by their code.
var dataTypes = [...]container.Type{
	1: container.Uint16, container.Int16, container.Uint32, container.Int32,
	container.Float32, container.Float64, container.Complex64, container.Complex128,
}

// imageHead is the header of an image, and the length of the attributes that follow it.
type imageHead struct {
	Version, DataType uint16
	Flags             uint64
	Measurement       uint32
	Size              [3]uint16
	Extent            [3]float32
	Channels          uint16
	Pose              pose

	Average, Slice, Contrast, Phase, Repetition, Set uint16

	Time                uint32
	Physiology          [3]uint32
	Type, Index, Series uint16
	UserInts            [8]int32
	UserFloats          [8]float32
	StatedAttributes    uint32
	Attributes          uint64
}

// waveformHead, unlike the others, is padded as a C compiler pads it.
type waveformHead struct {
	_                 [28]byte
	Samples, Channels uint16
	_                 [8]byte
}

// message is one whose extent is known. Its body follows the part of fixed length.
type message struct {
	id            messageID
	at, body, end int64
	acquisition   *acquisitionHead
	image         *imageHead
}

// messages reads a stream of so many bytes.
type messages struct {
	io.ReaderAt
	size int64
}

var errNoClose = container.Malformed("truncated: the stream ends without its close message, so acquisitions may be missing; " +
	"look for an error from the program that wrote it")

// walk visits every message up to the one that closes the stream, and returns the offset after that.
func (s messages) walk(ctx context.Context, visit func(*message) error) (end int64, err error) {
	for {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		m, err := s.read(end)
		if err != nil {
			return 0, err
		}
		if end = m.end; m.id == closeID {
			return end, nil
		}
		if err := visit(m); err != nil {
			return 0, err
		}
	}
}

// read returns the message at an offset, if the stream holds all of it.
func (s messages) read(at int64) (*message, error) {
	if at == s.size {
		return nil, errNoClose
	}
	m := &message{at: at, body: at}
	var length float64 // which cannot overflow
	err := next(s, m, &m.id)
	if err == nil {
		length, err = s.readFixedPart(m)
	}
	if errors.Is(err, io.EOF) || err == nil && length > float64(min(s.size-m.body, math.MaxInt64/4)) {
		return nil, container.Malformed("truncated: the stream ends within the message at byte %d; look for an error from the program that wrote it", at)
	}
	m.end = m.body + int64(length)
	return m, err
}

// next decodes a value from the start of the message's body, and moves that past it.
func next[T any](s messages, m *message, value *T) error {
	stored := make([]byte, binary.Size(value))
	if n, err := s.ReadAt(stored, m.body); n < len(stored) {
		return err
	}
	m.body += int64(len(stored))
	_, err := binary.Decode(stored, binary.LittleEndian, value)
	return err
}

// readFixedPart returns the bytes in the body.
func (s messages) readFixedPart(m *message) (length float64, err error) {
	switch m.id {
	case closeID:
		return 0, nil
	case configFileID:
		return configFileBytes, nil
	case configTextID, headerID, textID:
		var n uint32
		err = next(s, m, &n)
		return float64(n), err
	case acquisitionID:
		h := new(acquisitionHead)
		if m.acquisition, err = h, next(s, m, h); h.Flags&isCompressed != 0 {
			return 0, container.Unsupported("the acquisition at byte %d is compressed, as Gadgetron's client can send them; send the stream without compression", m.at)
		}
		return float64(h.Samples) * (4*float64(h.Dimensions) + 8*float64(h.Coils)), err
	case imageID:
		h := new(imageHead)
		if m.image, err = h, next(s, m, h); err != nil {
			return 0, err
		}
		length, err = elementBytes(m, h.DataType)
		return float64(h.Attributes) + length*float64(h.Size[0])*float64(h.Size[1])*float64(h.Size[2])*float64(h.Channels), err
	case waveformID:
		var h waveformHead
		err = next(s, m, &h)
		return 4 * float64(h.Samples) * float64(h.Channels), err
	case arrayID:
		return s.readArrayHead(m)
	}
	return 0, container.Unsupported("the message at byte %d has the id %d, which ISMRMRD does not define; "+
		"the stream is damaged, or its writer mixes in text or messages of its own", m.at, m.id)
}

func (s messages) readArrayHead(m *message) (length float64, err error) {
	var h struct{ DataType, _, Axes uint16 }
	if err := next(s, m, &h); err != nil {
		return 0, err
	}
	if h.Axes > mostArrayAxes {
		return 0, container.Malformed("the array at byte %d claims %d axes; the stream is damaged", m.at, h.Axes)
	}
	length, err = elementBytes(m, h.DataType)
	for i := uint16(0); i < h.Axes && err == nil; i++ {
		var n uint64
		err = next(s, m, &n)
		length = min(length*float64(n), math.MaxInt64)
	}
	return length, err
}

func elementBytes(m *message, code uint16) (float64, error) {
	if code == 0 || int(code) >= len(dataTypes) {
		return 0, container.Malformed("the message at byte %d has the data type %d, which ISMRMRD does not define; the stream is damaged", m.at, code)
	}
	return float64(dataTypes[code].Size()), nil
}

// text returns so many bytes from an offset.
func (s messages) text(at, length int64) (string, error) {
	const mostBytes = 64 << 20
	if length > mostBytes {
		return "", container.Malformed("the text at byte %d has %d bytes, which is more than any header needs; the stream is damaged", at, length)
	}
	text := make([]byte, length)
	err := container.ReadAt(s, text, at)
	return string(text), err
}

// End reads a stream of unknown length up to its close message, and not a byte further.
func End(ctx context.Context, r io.ReaderAt) (int64, error) {
	return messages{r, math.MaxInt64}.walk(ctx, func(*message) error { return nil })
}
