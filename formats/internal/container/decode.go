package container

import (
	"encoding/binary"
	"errors"
	"io"
	"math"
	"math/bits"
	"slices"

	"github.com/mrirecon/mrirecon/array"
)

type number interface {
	int8 | int16 | int32 | int64 | uint8 | uint16 | uint32 | uint64 | float32 | float64
}

// Decode converts the stored elements in src to dst, and may overwrite src. src may be
// the tail of dst's own memory. A complex element becomes real only if it is real.
func Decode[T array.Element](dst []T, src []byte, t Type) error {
	if t.BigEndian != hostIsBigEndian() {
		swapBytes(src, t.Width)
	}
	switch {
	case t.Kind == Float && t.Width == 2:
		return convert(dst, widenHalves(src), t.Complex)
	case t.Kind == Float && t.Width == 16:
		return convert(dst, narrowLongDoubles(src), t.Complex)
	}
	switch t.Part().Little() {
	case Bool:
		for i, b := range src {
			src[i] = min(b, 1)
		}
		return convert(dst, src, false)
	case Uint8:
		return convert(dst, src, t.Complex)
	case Uint16:
		return convert(dst, cast[uint16](src), t.Complex)
	case Uint32:
		return convert(dst, cast[uint32](src), t.Complex)
	case Uint64:
		return convert(dst, cast[uint64](src), t.Complex)
	case Int8:
		return convert(dst, cast[int8](src), t.Complex)
	case Int16:
		return convert(dst, cast[int16](src), t.Complex)
	case Int32:
		return convert(dst, cast[int32](src), t.Complex)
	case Int64:
		return convert(dst, cast[int64](src), t.Complex)
	case Float32:
		return convert(dst, cast[float32](src), t.Complex)
	case Float64:
		return convert(dst, cast[float64](src), t.Complex)
	}
	return Unsupported("elements of type %s cannot be read", t)
}

// ReadNumbers fills dst with the elements of type t that lie in r from an offset on.
func ReadNumbers[T array.Element](dst []T, r io.ReaderAt, offset int64, t Type) error {
	stored := make([]byte, len(dst)*t.Size())
	if err := ReadAt(r, stored, offset); err != nil {
		return err
	}
	return Decode(dst, stored, t)
}

// Encode stores values as little-endian numbers of type t, which can hold them, step bytes apart.
func Encode(dst []byte, step int, values []float64, t Type) {
	var word [8]byte
	for i, value := range values {
		var bits uint64
		switch {
		case t.Kind == Signed:
			bits = uint64(int64(value))
		case t.Kind == Unsigned:
			bits = uint64(value)
		case t.Width == 8:
			bits = math.Float64bits(value)
		case t.Width == 4:
			bits = uint64(math.Float32bits(float32(value)))
		case value != 0:
			bits = 1 // true
		}
		binary.LittleEndian.PutUint64(word[:], bits)
		copy(dst[i*step:], word[:t.Width])
	}
}

func convert[T array.Element, S number](dst []T, src []S, pairs bool) error {
	switch dst := any(dst).(type) {
	case []bool:
		return toBool(dst, src)
	case []float32:
		return toReal(dst, src, pairs)
	case []float64:
		return toReal(dst, src, pairs)
	case []complex64:
		toComplex(cast[float32](dst), src, pairs)
	case []complex128:
		toComplex(cast[float64](dst), src, pairs)
	}
	return nil
}

func toBool[S number](dst []bool, src []S) error {
	parts := len(src) / len(dst)
	for i := range dst {
		re, im := src[i*parts], src[i*parts+parts-1]
		if math.IsNaN(float64(re)) || math.IsNaN(float64(im)) {
			return errors.New("it holds a NaN, which is neither true nor false; a mask holds zeros and ones")
		}
		dst[i] = re != 0 || im != 0
	}
	return nil
}

func toReal[D float32 | float64, S number](dst []D, src []S, pairs bool) error {
	if !pairs {
		for i, v := range src[:len(dst)] {
			dst[i] = D(v)
		}
		return nil
	}
	for i := range dst {
		if src[2*i+1] != 0 {
			return errors.New("it holds complex numbers where real ones are needed; save their magnitude or real part")
		}
		dst[i] = D(src[2*i])
	}
	return nil
}

func toComplex[D float32 | float64, S number](dst []D, src []S, pairs bool) {
	if pairs {
		_ = toReal(dst, src, false) // cannot fail without pairs
		return
	}
	for i, v := range src {
		dst[2*i], dst[2*i+1] = D(v), 0
	}
}

// swapBytes reverses each number of the given width.
func swapBytes(data []byte, width int) {
	switch width {
	case 1:
	case 2:
		for i := 0; i < len(data); i += 2 {
			data[i], data[i+1] = data[i+1], data[i]
		}
	case 4:
		for i := 0; i < len(data); i += 4 {
			binary.LittleEndian.PutUint32(data[i:], binary.BigEndian.Uint32(data[i:]))
		}
	case 8:
		for i := 0; i < len(data); i += 8 {
			binary.LittleEndian.PutUint64(data[i:], binary.BigEndian.Uint64(data[i:]))
		}
	default:
		for number := range slices.Chunk(data, width) {
			slices.Reverse(number)
		}
	}
}

// widenHalves decodes IEEE 754 binary16.
func widenHalves(src []byte) []float32 {
	out := make([]float32, len(src)/2)
	for i, half := range cast[uint16](src) {
		rest := uint32(half&0x7fff) << 13
		v := math.Float32frombits(rest) * 0x1p112 // moves the exponent's bias from 15 to 127
		if half&0x7c00 == 0x7c00 {
			v = math.Float32frombits(rest | 0x7f800000)
		}
		out[i] = math.Float32frombits(math.Float32bits(v) | uint32(half&0x8000)<<16)
	}
	return out
}

// narrowLongDoubles decodes x86's extended precision: 64 bits of significand with an
// explicit leading one, 15 of exponent, the sign, and padding.
func narrowLongDoubles(src []byte) []float64 {
	out := make([]float64, len(src)/16)
	for i := range out {
		number := src[16*i:][:16]
		if hostIsBigEndian() {
			slices.Reverse(number)
		}
		significand, top := binary.LittleEndian.Uint64(number), binary.LittleEndian.Uint16(number[8:])
		exponent := int(top & 0x7fff)
		switch {
		case exponent == 0x7fff && significand<<1 == 0:
			out[i] = math.Inf(1)
		case exponent == 0x7fff, exponent != 0 && bits.Len64(significand) < 64:
			out[i] = math.NaN() // as the processor reads a number without its leading one
		default:
			out[i] = math.Ldexp(float64(significand), exponent-16383-63)
		}
		if top&0x8000 != 0 {
			out[i] = -out[i]
		}
	}
	return out
}
