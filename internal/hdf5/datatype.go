package hdf5

import (
	"fmt"
	"math"
)

// Class is the kind of a Type.
type Class int

// The classes of type.
const (
	Opaque         Class = iota // anything that the package cannot interpret
	Integer                     // also a bit field
	Float                       // IEEE 754 of 2, 4 or 8 bytes, or x86's long double in 16
	String                      // of fixed length
	VariableString              // see File.Text
	Compound                    // also a native complex number, with members r and i
	Enum                        // of type Base
	Array                       // of the given Shape and type Base
	Sequence                    // see File.Sequence
	Reference                   // to an object; see File.Dereference
)

// Type describes the bytes of one element.
type Type struct {
	Class             Class
	Size              int
	BigEndian, Signed bool
	Members           []Member // of a Compound
	Names             []string // of the values of an Enum
	Base              *Type
	Shape             []int // of an Array
}

// Member is one field of a compound type. It lies wholly within the compound.
type Member struct {
	Name   string
	Offset int
	Type   *Type
}

// Of returns the member's bytes within an element of its compound type.
func (m Member) Of(element []byte) []byte { return element[m.Offset:][:m.Type.Size] }

// Member finds a member of a compound type, or with several names, a member of a member.
func (t *Type) Member(names ...string) (Member, bool) {
	found := Member{Type: t}
next:
	for _, name := range names {
		for _, m := range found.Type.Members {
			if m.Name == name {
				found = Member{name, found.Offset + m.Offset, m.Type}
				continue next
			}
		}
		return Member{}, false
	}
	return found, true
}

// String names a type as NumPy would, or by its class.
func (t *Type) String() string {
	switch {
	case t.Class == Integer && t.Signed:
		return fmt.Sprint("int", 8*t.Size)
	case t.Class == Integer:
		return fmt.Sprint("uint", 8*t.Size)
	case t.Class == Float:
		return fmt.Sprint("float", 8*t.Size)
	}
	return map[Class]string{
		Opaque: "opaque", String: "text", VariableString: "text", Compound: "compound",
		Enum: "enumeration", Array: "array", Sequence: "sequence", Reference: "reference",
	}[t.Class]
}

// datatype reads a datatype message. Its result is never nil, even after a fault.
func (c *cursor) datatype(depth int) *Type {
	first, flags := c.u8(), c.int(3)
	class, version := first&0x0f, first>>4
	t := &Type{Size: c.u32()}
	if version < 1 || version > 5 {
		c.failWith(unknownVersion("datatype", version))
	}
	if t.Size == 0 || t.Size > math.MaxInt32 || depth > MaxNesting {
		c.fail("has an impossible size or nesting")
	}
	if c.err != nil {
		return t
	}
	switch class {
	case 0, 4:
		offset, precision := c.u16(), c.u16()
		if offset == 0 && precision == 8*t.Size && t.Size <= 8 && t.Size&(t.Size-1) == 0 {
			t.Class, t.BigEndian, t.Signed = Integer, flags&1 != 0, class == 0 && flags&8 != 0
		}
	case 1:
		c.float(t, flags)
	case 2: // time
		c.skip(2)
	case 3:
		t.Class = String
	case 5:
		c.skip(flags & 0xff)
	case 6:
		c.compound(t, version, flags&0xffff, depth)
	case 7:
		if flags&0x0f == 0 && t.Size == c.file.offsetSize {
			t.Class = Reference
		}
	case 8:
		t.Class, t.Base = Enum, c.datatype(depth+1)
		for i := 0; i < flags&0xffff && c.err == nil; i++ {
			t.Names = append(t.Names, c.name(nameAlignment(version)))
		}
		c.skip(len(t.Names) * t.Size)
		c.checkFilled(t, 1)
	case 9:
		t.Class, t.Base = Sequence, c.datatype(depth+1)
		if flags&0x0f == 1 {
			t.Class = VariableString
		}
	case 10:
		c.array(t, version, depth)
	case 11:
		t.Class, t.Base = Compound, c.datatype(depth+1)
		t.Members = []Member{{"r", 0, t.Base}, {"i", t.Base.Size, t.Base}}
		c.checkFilled(t, 2)
		if flags&7 != 1 { // not two like parts, real and imaginary
			t = &Type{Size: t.Size}
		}
	default:
		c.failWith(unsupportedError{fmt.Sprint("HDF5 datatype class ", class), remedyResave})
	}
	return t
}

func nameAlignment(version int) int {
	if version < 3 {
		return 8
	}
	return 1
}

func (c *cursor) checkFilled(t *Type, count uint64) {
	if times(count, uint64(t.Base.Size)) != uint64(t.Size) {
		c.fail("disagrees with the size of its parts")
	}
}

func (c *cursor) float(t *Type, flags int) {
	const vaxOrder = 0x40
	// Offset, precision, place and size of the exponent, the same of the mantissa, bias.
	layout := [7]int{c.u16(), c.u16(), c.u8(), c.u8(), c.u8(), c.u8(), c.u32()}
	size := map[[7]int]int{
		{0, 16, 10, 5, 0, 10, 15}: 2, {0, 32, 23, 8, 0, 23, 127}: 4, {0, 64, 52, 11, 0, 52, 1023}: 8, {0, 80, 64, 15, 0, 64, 16383}: 16,
	}[layout]
	if size == t.Size && flags&vaxOrder == 0 {
		t.Class, t.BigEndian = Float, flags&1 != 0
	}
}

func (c *cursor) compound(t *Type, version, count, depth int) {
	t.Class = Compound
	offsetSize := 4
	if version >= 3 {
		offsetSize = bytesToHold(uint64(t.Size))
	}
	for i := 0; i < count && c.err == nil; i++ {
		m := Member{Name: c.name(nameAlignment(version)), Offset: c.int(offsetSize)}
		var shape []int
		if version == 1 { // a member could be an array before there were array types
			rank := min(c.u8(), 4)
			c.skip(11)
			shape = []int{c.u32(), c.u32(), c.u32(), c.u32()}[:rank]
		}
		m.Type = c.datatype(depth + 1)
		size := byteCount(shape, m.Type.Size)
		if size == 0 || m.Offset > t.Size || size > uint64(t.Size-m.Offset) {
			c.fail("has a member outside its compound")
			return
		}
		if len(shape) > 0 {
			m.Type = &Type{Class: Array, Size: int(size), Base: m.Type, Shape: shape}
		}
		t.Members = append(t.Members, m)
	}
}

func (c *cursor) array(t *Type, version, depth int) {
	shape := make([]int, c.u8())
	if version < 3 {
		c.skip(3)
	}
	for i := range shape {
		shape[i] = c.u32()
	}
	if version < 3 {
		c.skip(4 * len(shape)) // a permutation that was never used
	}
	t.Class, t.Shape, t.Base = Array, shape, c.datatype(depth+1)
	c.checkFilled(t, byteCount(shape, 1))
}

// dataspace is the shape of a dataset or attribute: empty for a scalar, and {0} for no value.
type dataspace struct {
	shape    []int
	capacity []uint64 // undefined along an axis that can grow without limit
}

func (c *cursor) dataspace() dataspace {
	const null = 2
	version, rank, flags, kind := c.version(1, 2), c.u8(), c.u8(), c.u8()
	if version == 1 {
		c.skip(4)
	} else if kind == null {
		return dataspace{[]int{0}, []uint64{0}}
	}
	if rank > maxRank {
		c.fail("has too many dimensions")
	}
	s := dataspace{make([]int, rank), make([]uint64, rank)}
	for i := range rank {
		s.shape[i] = c.int(c.file.lengthSize)
		s.capacity[i] = uint64(s.shape[i])
	}
	for i := 0; i < rank && flags&1 != 0; i++ {
		if s.capacity[i] = c.optional(c.file.lengthSize); s.capacity[i] < uint64(s.shape[i]) {
			c.fail("exceeds its own maximum")
		}
	}
	return s
}
