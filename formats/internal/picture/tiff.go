package picture

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"slices"

	"golang.org/x/image/tiff"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/container"
)

// TIFF is a picture, or a stack with a page for each slice.
var TIFF = container.Format{
	Name: "TIFF", Sniff: startsWith("II*\x00", "MM\x00*"), Open: openTIFF,
	Extensions: []string{".tif", ".tiff"}, Write: writeTIFF, Loss: loss,
}

type tiffUnsupported = tiff.UnsupportedError

// The fields of a page that are read or written here.
const (
	fieldSubfile      = 254
	fieldWidth        = 256
	fieldHeight       = 257
	fieldBits         = 258
	fieldCompression  = 259
	fieldPhotometric  = 262
	fieldDescription  = 270
	fieldStripOffsets = 273
	fieldOrientation  = 274
	fieldSamples      = 277
	fieldRowsPerStrip = 278
	fieldStripSizes   = 279
	fieldPlanar       = 284
	fieldTileWidth    = 322
	fieldTileHeight   = 323
	fieldSampleFormat = 339

	kindText  = 2
	kindShort = 3
	kindLong  = 4

	entrySize = 12
	maxFields = 1024
)

// page is one image of a TIFF file, with its directory.
type page struct {
	in      *container.Input
	order   binary.ByteOrder
	at      int64
	entries []byte
}

// values returns up to most whole numbers of a field, or none if the page lacks it.
func (p page) values(field uint16, most int64) []int64 {
	for entry := range slices.Chunk(p.entries, entrySize) {
		kind, count := p.order.Uint16(entry[2:]), int64(p.order.Uint32(entry[4:]))
		if p.order.Uint16(entry) != field || kind != kindShort && kind != kindLong || count > p.in.Size {
			continue
		}
		width := 2 * int64(kind-kindText)
		data := entry[8:]
		if count*width > 4 {
			data = make([]byte, min(count, most)*width)
			if container.ReadAt(p.in, data, int64(p.order.Uint32(entry[8:]))) != nil {
				return nil
			}
		}
		values := make([]int64, min(count, most))
		for i := range values {
			if values[i] = int64(p.order.Uint16(data[2*i:])); kind == kindLong {
				values[i] = int64(p.order.Uint32(data[4*i:]))
			}
		}
		return values
	}
	return nil
}

func (p page) value(field uint16, fallback int64) int64 {
	return append(p.values(field, 1), fallback)[0]
}

// ReadAt shows the file with p as its first page, which is the one that the decoder reads.
func (p page) ReadAt(data []byte, at int64) (int, error) {
	n, err := p.in.ReadAt(data, at)
	var first [4]byte
	p.order.PutUint32(first[:], uint32(p.at))
	for i := max(at, 4); i < min(at+int64(n), 8); i++ {
		data[i-at] = first[i-4]
	}
	return n, err
}

// listPages follows the chain of directories, and leaves out thumbnails.
func listPages(in *container.Input) ([]page, error) {
	p := page{in: in, order: binary.LittleEndian}
	if in.Head[0] == 'M' {
		p.order = binary.BigEndian
	}
	var pages []page
	var word [4]byte
	for link, total := int64(4), int64(0); ; link = p.at + 2 + int64(len(p.entries)) {
		if err := container.ReadAt(in, word[:], link); err != nil {
			return nil, err
		}
		if p.at = int64(p.order.Uint32(word[:])); p.at == 0 {
			return pages, nil
		}
		if err := container.ReadAt(in, word[:2], p.at); err != nil {
			return nil, err
		}
		// Directories that together outgrow the file must overlap, as those of a cycle do.
		fields := int64(p.order.Uint16(word[:]))
		if total += 6 + fields*entrySize; total > in.Size || fields > maxFields || fields == 0 || len(pages) >= container.MaxVariables {
			return nil, container.Malformed("its list of pages is damaged, loops, or is longer than %d; export it again", container.MaxVariables)
		}
		p.entries = make([]byte, fields*entrySize)
		if err := container.ReadAt(in, p.entries, p.at+2); err != nil {
			return nil, err
		}
		if p.value(fieldSubfile, 0)&1 == 0 {
			pages = append(pages, p)
		}
	}
}

// numeric reports whether the page holds signed, real or wide numbers, which are read as
// they are and which the decoder does not know.
func (p page) numeric() bool { return p.value(fieldSampleFormat, 1) != 1 || p.value(fieldBits, 1) > 16 }

func (p page) describe() (*container.Variable, error) {
	if p.value(fieldPlanar, 1) != 1 && p.value(fieldSamples, 1) > 1 { // the decoder would take them for interleaved
		return nil, container.Unsupported("its colours lie in separate planes, as tifffile stores a stack of 3 or 4 slices; " +
			"save it with photometric='minisblack', or as .npy")
	}
	if !p.numeric() {
		// The decoder allocates whole tiles, which can be larger than the picture.
		err := checkSize(p.value(fieldTileHeight, 1), p.value(fieldTileWidth, 1), p.in.Size*container.MaxInflation)
		if err != nil {
			return nil, err
		}
		config, err := tiff.DecodeConfig(io.NewSectionReader(p, 0, p.in.Size))
		if err != nil {
			return nil, decodeError(err)
		}
		return newVariable(config, p.in.Size*pixelsPerByte/max(1, p.value(fieldBits, 1)/2))
	}
	t := container.Type{Width: int(p.value(fieldBits, 1) / 8 % 9), BigEndian: p.order == binary.BigEndian}
	t.Kind = map[int64]container.Kind{1: container.Unsigned, 2: container.Signed, 3: container.Float}[p.value(fieldSampleFormat, 1)]
	if !t.Valid() || int64(8*t.Width) != p.value(fieldBits, 1) ||
		p.value(fieldCompression, 1) != 1 || p.value(fieldSamples, 1) != 1 || p.value(fieldTileWidth, 0) != 0 {
		return nil, container.Unsupported("a TIFF of signed, 32-bit or floating-point numbers is read only as one uncompressed channel in strips; save it so, or as .npy")
	}
	height, width := p.value(fieldHeight, 0), p.value(fieldWidth, 0)
	v := &container.Variable{Shape: []int{int(height), int(width)}, Axes: []array.Axis{array.Y, array.X}, Type: t}
	return v, checkSize(height, width, p.in.Size/int64(t.Width))
}

// pixels returns the page in the type of v, whose last two axes are the page's.
func (p page) pixels(v *container.Variable) ([]byte, error) {
	if err := checkMemory(v); err != nil {
		return nil, err
	}
	if !p.numeric() {
		img, err := tiff.Decode(io.NewSectionReader(p, 0, p.in.Size))
		if err != nil {
			return nil, decodeError(err)
		}
		return grey(img, v)
	}
	height, row := p.value(fieldHeight, 0), p.value(fieldWidth, 0)*int64(v.Type.Size())
	rows := max(1, min(height, p.value(fieldRowsPerStrip, height)))
	offsets := p.values(fieldStripOffsets, height)
	if int64(len(offsets))*rows < height {
		return nil, container.Malformed("a page lacks some of its strips; export the file again")
	}
	data := make([]byte, height*row)
	for strip := range slices.Chunk(data, int(rows*row)) {
		if err := container.ReadAt(p.in, strip, offsets[0]); err != nil {
			return nil, err
		}
		offsets = offsets[1:]
	}
	return data, nil
}

// openTIFF makes one stack of each run of pages that have the same size and type.
func openTIFF(in *container.Input) (*container.Contents, error) {
	pages, err := listPages(in)
	if err != nil {
		return nil, err
	}
	var variables []*container.Variable
	var v *container.Variable
	for i, p := range pages {
		next, err := p.describe()
		if err != nil {
			return nil, err
		}
		if v == nil || v.Type != next.Type || !slices.Equal(v.Shape[1:], next.Shape) {
			v = next
			v.Name = fmt.Sprint("page", i+1)
			v.Shape, v.Axes = append([]int{0}, v.Shape...), append([]array.Axis{array.Slice}, v.Axes...)
			v.Open = func() (container.Reader, error) { return stack{next, pages[i:]}, nil }
			if p.value(fieldOrientation, 1) > 1 {
				v.Notes = append(v.Notes, "the file asks viewers to turn or mirror the picture; it is read as it is stored")
			}
			variables = append(variables, v)
		}
		v.Shape[0]++
		if int64(v.Shape[0])*int64(v.Shape[1]*v.Shape[2]) > in.Size*pixelsPerByte {
			return nil, container.Malformed("truncated: the file is too short for its pages; copy it again")
		}
	}
	if len(variables) == 1 {
		v.Name = ""
		markPair(v, in.Head)
	}
	return &container.Contents{Variables: variables}, nil
}

// stack decodes pages as they are asked for.
type stack struct {
	v     *container.Variable
	pages []page
}

func (s stack) ReadBox(dst []byte, start, count []int) error {
	size := len(dst) / count[0]
	for i, p := range s.pages[start[0]:][:count[0]] {
		pixels, err := p.pixels(s.v)
		if err != nil {
			return err
		}
		plane := container.Dense(bytes.NewReader(pixels), 0, s.v.Shape[1:], s.v.Type.Size())
		if err := plane.ReadBox(dst[i*size:][:size], start[1:], count[1:]); err != nil {
			return err
		}
	}
	return nil
}
