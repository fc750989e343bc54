package container

import (
	"encoding/binary"
	"fmt"
	"strings"
	"unsafe"

	"github.com/mrirecon/mrirecon/array"
)

// Kind is the family of a stored number.
type Kind uint8

// The kinds of stored number. A Float of 16 bytes is x86's padded 80-bit long double.
const (
	Boolean Kind = iota + 1
	Signed
	Unsigned
	Float
)

// Type is how one element is stored.
type Type struct {
	Kind Kind
	// Width is the bytes in one number: half of a complex element.
	Width int
	// Complex says that an imaginary part follows each real part.
	Complex   bool
	BigEndian bool
}

// The common types, little-endian.
var (
	Bool       = Type{Kind: Boolean, Width: 1}
	Int8       = Type{Kind: Signed, Width: 1}
	Int16      = Type{Kind: Signed, Width: 2}
	Int32      = Type{Kind: Signed, Width: 4}
	Int64      = Type{Kind: Signed, Width: 8}
	Uint8      = Type{Kind: Unsigned, Width: 1}
	Uint16     = Type{Kind: Unsigned, Width: 2}
	Uint32     = Type{Kind: Unsigned, Width: 4}
	Uint64     = Type{Kind: Unsigned, Width: 8}
	Float32    = Type{Kind: Float, Width: 4}
	Float64    = Type{Kind: Float, Width: 8}
	Complex64  = Type{Kind: Float, Width: 4, Complex: true}
	Complex128 = Type{Kind: Float, Width: 8, Complex: true}
)

// Size is the bytes in one element.
func (t Type) Size() int {
	if t.Complex {
		return 2 * t.Width
	}
	return t.Width
}

// Valid reports whether elements of this type can be decoded.
func (t Type) Valid() bool {
	switch t.Kind {
	case Boolean:
		return t.Width == 1 && !t.Complex
	case Signed, Unsigned:
		return t.Width == 1 || t.Width == 2 || t.Width == 4 || t.Width == 8
	case Float:
		return t.Width == 2 || t.Width == 4 || t.Width == 8 || t.Width == 16
	}
	return false
}

// Little returns t in little-endian order.
func (t Type) Little() Type {
	t.BigEndian = false
	return t
}

// Part returns the type of t's real part.
func (t Type) Part() Type {
	t.Complex = false
	return t
}

// String gives NumPy's name, or for complex integers a name such as "cint16".
func (t Type) String() string {
	switch {
	case t.Kind == Boolean:
		return "bool"
	case t.Complex && t.Kind == Float:
		return fmt.Sprint("complex", 16*t.Width)
	case t.Complex:
		return "c" + t.Part().String()
	case t.Kind == Signed:
		return fmt.Sprint("int", 8*t.Width)
	case t.Kind == Unsigned:
		return fmt.Sprint("uint", 8*t.Width)
	}
	return fmt.Sprint("float", 8*t.Width)
}

// ParseType is the inverse of String, and also takes MATLAB's "single" and "double".
func ParseType(name string) (Type, error) {
	want := strings.ToLower(strings.TrimSpace(name))
	switch want {
	case "single", "float":
		return Float32, nil
	case "double":
		return Float64, nil
	}
	for kind := Boolean; kind <= Float; kind++ {
		for width := 1; width <= 8; width *= 2 {
			for _, t := range []Type{{Kind: kind, Width: width}, {Kind: kind, Width: width, Complex: true}} {
				if t.Valid() && t.String() == want {
					return t, nil
				}
			}
		}
	}
	return Type{}, fmt.Errorf("unknown element type %q; choose from complex64, complex128, cint16, cint32, "+
		"float16, float32, float64, int8 to int64, uint8 to uint64 and bool", name)
}

// TypeOf returns how T is stored in memory.
func TypeOf[T array.Element]() Type {
	t := Complex128
	switch any(*new(T)).(type) {
	case bool:
		return Bool
	case float32:
		t = Float32
	case float64:
		t = Float64
	case complex64:
		t = Complex64
	}
	t.BigEndian = hostIsBigEndian()
	return t
}

func hostIsBigEndian() bool { return binary.NativeEndian.Uint16([]byte{0, 1}) == 1 }

// Bytes returns the memory of data.
func Bytes[T array.Element](data []T) []byte { return cast[byte](data) }

func cast[To, From any](data []From) []To {
	n := uintptr(len(data)) * unsafe.Sizeof(*new(From)) / unsafe.Sizeof(*new(To))
	if n == 0 {
		return nil
	}
	return unsafe.Slice((*To)(unsafe.Pointer(unsafe.SliceData(data))), n)
}

// ByteSize returns the bytes that an array of this shape and type takes.
// It fails if the shape is empty or absurd.
func ByteSize(shape []int, t Type) (int64, error) {
	if len(shape) > MaxRank {
		return 0, Unsupported("%d dimensions are more than the limit of %d", len(shape), MaxRank)
	}
	count, err := array.Count(shape)
	if err != nil {
		return 0, Malformed("%w; the header is damaged, or the array is empty", err)
	}
	return int64(count) * int64(t.Size()), nil
}
