package hdf5

import (
	"errors"
	"fmt"
	"math"
	"strings"
)

// Uint returns the bits of an element of an Integer type.
func (t *Type) Uint(element []byte) uint64 {
	var v uint64
	for i, b := range element[:t.Size] {
		if t.BigEndian {
			i = t.Size - 1 - i
		}
		v |= uint64(b) << (8 * i)
	}
	return v
}

// Number returns the value of an element of an Integer or Enum type, or of a Float type of
// 4 or 8 bytes. For any other type it returns NaN.
func (t *Type) Number(element []byte) float64 {
	switch {
	case t.Class == Enum:
		return t.Base.Number(element)
	case t.Class == Integer && t.Signed:
		unused := 64 - 8*t.Size
		return float64(int64(t.Uint(element)<<unused) >> unused)
	case t.Class == Integer:
		return float64(t.Uint(element))
	case t.Class == Float && t.Size == 4:
		return float64(math.Float32frombits(uint32(t.Uint(element))))
	case t.Class == Float && t.Size == 8:
		return math.Float64frombits(t.Uint(element))
	}
	return math.NaN()
}

// Text returns one element of a String or VariableString type, without its padding.
func (f *File) Text(t *Type, element []byte) (string, error) {
	switch t.Class {
	case String:
		return strings.TrimRight(untilZero(element[:t.Size]), " "), nil
	case VariableString:
		text, err := f.Sequence(t, element)
		return untilZero(text), err
	}
	return "", fmt.Errorf("expected text, not %v", t)
}

// Dereference returns the object that an element of a Reference type points to.
func (f *File) Dereference(element []byte) (*Object, error) {
	address := f.parse("reference", element).address()
	if address == 0 || address == undefined {
		return nil, errors.New("the reference is empty")
	}
	return f.object(address)
}

// Attribute is a small array attached to an object.
type Attribute struct {
	Shape []int
	Type  *Type
	// Data holds all the elements. The caller must not change it.
	Data []byte
}

// Attributes returns an object's attributes by name.
func (o *Object) Attributes() (map[string]Attribute, error) {
	var info *cursor
	if o.has(msgAttributeInfo) {
		info = o.message(msgAttributeInfo, "attribute information")
		info.version(0, 0)
		if info.u8()&1 != 0 {
			info.skip(2) // creation order
		}
	}
	f, attributes := o.file, map[string]Attribute{}
	err := o.eachMessage(msgAttribute, info, func(m message) error {
		c := f.resolve(m, "attribute")
		version, flags := c.version(1, 3), c.u8()
		nameSize, typeSize, spaceSize := c.u16(), c.u16(), c.u16()
		align := 1
		if version == 1 {
			align, flags = 8, 0
		} else if version == 3 {
			c.skip(1) // character set
		}
		name := untilZero(c.bytes(roundUp(nameSize, align)))
		datatype := f.resolve(message{msgDatatype, flags&1 != 0, c.bytes(roundUp(typeSize, align))}, "datatype")
		space := f.resolve(message{msgDataspace, flags&2 != 0, c.bytes(roundUp(spaceSize, align))}, "dataspace")
		a := Attribute{Shape: space.dataspace().shape, Type: datatype.datatype(0)}
		c.failWith(datatype.err)
		c.failWith(space.err)
		a.Data = c.bytes(int(min(byteCount(a.Shape, a.Type.Size), math.MaxInt)))
		attributes[name] = a
		return c.err
	})
	if err != nil {
		return nil, err
	}
	return attributes, nil
}
