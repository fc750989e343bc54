package dicom

import (
	"encoding/binary"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/mrirecon/mrirecon/formats/internal/container"
)

const (
	preambleSize    = 128
	magic           = "DICM"
	undefinedLength = 0xffff_ffff
	// maxValueSize is more than any attribute that the reader uses can hold.
	maxValueSize = 256
	// maxFrames bounds the images of one file or folder.
	maxFrames = 1 << 20
)

// attributes holds the short standard values of a data set as they are stored.
type attributes map[tag]string

func (a attributes) text(t tag) string { return strings.Trim(a[t], " \x00") }

// numbers parses decimal strings. It returns nil unless there are n, all finite.
func (a attributes) numbers(t tag, n int) []float64 {
	var values []float64
	for field := range strings.SplitSeq(a.text(t), `\`) {
		v, err := strconv.ParseFloat(strings.TrimSpace(field), 64)
		if err != nil || math.IsNaN(v) || math.IsInf(v, 0) {
			return nil
		}
		values = append(values, v)
	}
	if len(values) != n {
		return nil
	}
	return values
}

func (a attributes) number(t tag, otherwise float64) float64 {
	if v := a.numbers(t, 1); v != nil {
		return v[0]
	}
	return otherwise
}

// header is a file up to its pixels.
type header struct {
	// top includes the functional groups that all frames share.
	top      attributes
	perFrame []attributes
	order    binary.ByteOrder
	// pixelTag is 0 if the file has no pixels.
	pixelTag               tag
	pixelVR                string
	pixelOffset, pixelSize int64
	// fragments hold the pixels if their size is undefined.
	fragments []fragment
}

// unsigned decodes a binary integer.
func (h *header) unsigned(a attributes, t tag, otherwise int) int {
	switch value := []byte(a[t]); len(value) {
	case 2:
		return int(h.order.Uint16(value))
	case 4:
		return int(h.order.Uint32(value) & math.MaxInt32)
	}
	return otherwise
}

// double decodes a binary number that must be positive and finite.
func (h *header) double(a attributes, t tag, otherwise float64) float64 {
	if value := []byte(a[t]); len(value) == 8 {
		if x := math.Float64frombits(h.order.Uint64(value)); x > 0 && !math.IsInf(x, 0) {
			return x
		}
	}
	return otherwise
}

func hasMagic(head []byte) bool {
	return len(head) >= preambleSize+len(magic) && string(head[preambleSize:][:len(magic)]) == magic
}

// syntax is how data elements are encoded.
type syntax struct {
	explicit bool
	order    binary.ByteOrder
}

// parser reads data elements through a window on the file.
type parser struct {
	r           io.ReaderAt
	at, size    int64
	window      []byte
	windowStart int64
	*header
}

// peek returns the next n bytes, which are valid until the next call.
func (p *parser) peek(n int64) ([]byte, error) {
	const windowSize = 16 << 10
	if n > p.size-p.at {
		return nil, container.Truncated("a DICOM element", n, p.size-p.at)
	}
	if p.at < p.windowStart || p.at+n > p.windowStart+int64(len(p.window)) {
		if p.window == nil {
			p.window = make([]byte, min(windowSize, p.size))
		}
		p.window, p.windowStart = p.window[:min(int64(cap(p.window)), p.size-p.at)], p.at
		if err := container.ReadAt(p.r, p.window, p.at); err != nil {
			return nil, err
		}
	}
	return p.window[p.at-p.windowStart:][:n], nil
}

// element is the head of a data element.
type element struct {
	tag    tag
	vr     string
	length int64
}

func isVR(b []byte) bool { return b[0] >= 'A' && b[0] <= 'Z' && b[1] >= 'A' && b[1] <= 'Z' }

func (p *parser) next(s syntax) (element, error) {
	b, err := p.peek(8)
	if err != nil {
		return element{}, err
	}
	p.at += 8
	e := element{tag: tag(s.order.Uint16(b))<<16 | tag(s.order.Uint16(b[2:])), length: int64(s.order.Uint32(b[4:]))}
	// Some writers fall back to the implicit form inside an explicit file.
	if s.explicit && e.tag>>16 != tagItem>>16 && isVR(b[4:]) {
		if e.vr, e.length = string(b[4:6]), int64(s.order.Uint16(b[6:])); hasLongLength(e.vr) {
			if b, err = p.peek(4); err != nil {
				return element{}, err
			}
			p.at, e.length = p.at+4, int64(s.order.Uint32(b))
		}
	}
	if e.length != undefinedLength && e.length > p.size-p.at {
		return element{}, container.Truncated("a DICOM element", e.length, p.size-p.at)
	}
	return e, nil
}

// parseHeader reads a file as far as its pixels.
func parseHeader(r io.ReaderAt, size int64) (*header, error) {
	p := &parser{r: r, size: size, header: &header{top: attributes{}}}
	if head, err := p.peek(min(size, int64(preambleSize+len(magic)))); err == nil && hasMagic(head) {
		p.at = int64(len(head))
	}
	s := syntax{true, binary.LittleEndian}
	for {
		b, err := p.peek(8)
		if err != nil {
			return nil, err
		}
		if s.order.Uint16(b) != 2 { // past the file's meta information
			s.explicit = isVR(b[4:])
			break
		}
		e, err := p.next(s)
		if err == nil {
			err = p.value(e, s, p.top, 0)
		}
		if err != nil {
			return nil, err
		}
	}
	switch uid := p.top.text(tagTransferSyntax); uid {
	case explicitBigEndian:
		s.order = binary.BigEndian
	case explicitLittleEndian + ".99":
		return nil, unreadCompression(uid)
	}
	p.order = s.order
	return p.header, p.dataSet(s, p.top, size, 0)
}

// dataSet reads elements into a, which may be nil, up to end, an item's delimiter or the file's pixels.
func (p *parser) dataSet(s syntax, a attributes, end int64, depth int) error {
	for p.at < end {
		e, err := p.next(s)
		switch {
		case err != nil || e.tag == tagItemEnd:
			return err
		case depth == 0 && (e.tag == tagPixels || e.tag == tagFloatPixels || e.tag == tagDoubleFloatPixels):
			p.pixelTag, p.pixelVR, p.pixelOffset, p.pixelSize = e.tag, e.vr, p.at, e.length
			if e.length == undefinedLength {
				return p.readFragments()
			}
			return nil
		}
		if err := p.value(e, s, a, depth); err != nil {
			return err
		}
	}
	return nil
}

// value stores, enters or skips the value of an element.
func (p *parser) value(e element, s syntax, a attributes, depth int) error {
	isGroup := a != nil && (depth == 0 && (e.tag == tagSharedGroups || e.tag == tagPerFrameGroups || e.tag == tagValueMapping) ||
		depth == 1 && isFunctionalGroup(e.tag))
	if depth == 0 && e.tag == tagLookUpTable && e.length > 8 { // only that it is there matters
		a[tagLookUpTable] = "present"
		a = nil
	}
	if isGroup || e.length == undefinedLength {
		if !isGroup {
			a = nil
		}
		return p.sequence(e, s, a, depth+1)
	}
	if isPrivate := e.tag>>16&1 != 0; a != nil && !isPrivate && e.length <= maxValueSize {
		value, err := p.peek(e.length)
		if err != nil {
			return err
		}
		a[e.tag] = string(value)
	}
	p.at += e.length
	return nil
}

// sequence reads the items of e into a, or of the per-frame groups into a data set each.
func (p *parser) sequence(e element, s syntax, a attributes, depth int) error {
	if depth > container.MaxNesting {
		return container.Unsupported("its sequences are nested more than %d deep; convert it with dcm2niix", container.MaxNesting)
	}
	if e.vr == "UN" {
		s = syntax{false, binary.LittleEndian}
	}
	for end := p.endOf(e); p.at < end; {
		item, err := p.next(s)
		switch {
		case err != nil || item.tag == tagSequenceEnd:
			return err
		case item.tag != tagItem || len(p.perFrame) > maxFrames:
			return container.Malformed("a DICOM sequence is damaged at byte %d; export the image again", p.at)
		case a == nil && item.length != undefinedLength:
			p.at += item.length
			continue
		case a != nil && e.tag == tagPerFrameGroups:
			a = attributes{}
			p.perFrame = append(p.perFrame, a)
		}
		if err := p.dataSet(s, a, p.endOf(item), depth); err != nil {
			return err
		}
	}
	return nil
}

func (p *parser) endOf(e element) int64 {
	if e.length == undefinedLength {
		return math.MaxInt64
	}
	return p.at + e.length
}
