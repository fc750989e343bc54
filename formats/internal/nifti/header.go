package nifti

import (
	"encoding/binary"
	"math"
)

// layout gives the offsets of the fields in one version of the header.
type layout struct {
	version, size int
	// index, code and real are the widths of dimensions, of transform codes and of reals.
	index, code, real int

	magic, dim, datatype, pixdim, offset, slope, units, description, qformCode, quaternion, rows, intentName int
}

var (
	version1 = layout{
		version: 1, size: 348, index: 2, code: 2, real: 4,
		magic: 344, dim: 40, datatype: 70, pixdim: 76, offset: 108, slope: 112, units: 123,
		description: 148, qformCode: 252, quaternion: 256, rows: 280, intentName: 328,
	}
	version2 = layout{
		version: 2, size: 540, index: 8, code: 4, real: 8,
		magic: 4, dim: 16, datatype: 12, pixdim: 104, offset: 168, slope: 176, units: 500,
		description: 240, qformCode: 344, quaternion: 352, rows: 400, intentName: 508,
	}
)

// header reads and writes the fields of either version in either byte order.
type header struct {
	*layout
	bytes []byte
	order binary.ByteOrder
}

// findHeader knows a header by its first field, which holds its size.
func findHeader(data []byte) (header, bool) {
	for _, l := range []*layout{&version1, &version2} {
		for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
			if len(data) >= 4 && order.Uint32(data) == uint32(l.size) {
				return header{l, data, order}, true
			}
		}
	}
	return header{}, false
}

// integer returns the i-th signed integer of the given width from an offset.
func (h header) integer(offset, width, i int) int64 {
	field := h.bytes[offset+i*width:]
	switch width {
	case 2:
		return int64(int16(h.order.Uint16(field)))
	case 4:
		return int64(int32(h.order.Uint32(field)))
	}
	return int64(h.order.Uint64(field))
}

// number returns the i-th real from an offset.
func (h header) number(offset, i int) float64 {
	bits := uint64(h.integer(offset, h.real, i))
	if h.real == 4 {
		return float64(math.Float32frombits(uint32(bits)))
	}
	return math.Float64frombits(bits)
}

// setInteger and setNumber write little-endian fields.
func (h header) setInteger(offset, width, i int, value int64) {
	copy(h.bytes[offset+i*width:][:width], binary.LittleEndian.AppendUint64(nil, uint64(value)))
}

func (h header) setNumber(offset, i int, value float64) {
	bits := math.Float64bits(value)
	if h.real == 4 {
		bits = uint64(math.Float32bits(float32(value)))
	}
	h.setInteger(offset, h.real, i, int64(bits))
}

// storage returns '+' if the data follows the header, 'i' if it lies in an .img file, and
// 0 if the header has no NIfTI signature.
func (h header) storage() byte {
	magic := h.bytes[h.magic:][:4]
	if magic[0] == 'n' && (magic[1] == '+' || magic[1] == 'i') && magic[2] == byte('0'+h.version) && magic[3] == 0 {
		return magic[1]
	}
	return 0
}

func (h header) dataOffset() float64 {
	if h.version == 1 {
		return h.number(h.offset, 0)
	}
	return float64(h.integer(h.offset, 8, 0))
}

func (h header) unitCodes() int64 {
	if h.version == 1 {
		return int64(h.bytes[h.units])
	}
	return h.integer(h.units, 4, 0)
}
