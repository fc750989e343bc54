package hdf5

// localHeap holds the names of an old-style group.
type localHeap struct {
	data []byte
	left int // names do not overlap, so together they are no longer than data
}

func (f *File) localHeap(address uint64) (*localHeap, error) {
	c := f.peek("local heap", address, 32)
	c.expect("HEAP")
	c.skip(4)
	size, _, start := c.length(), c.length(), c.address()
	if c.err != nil {
		return nil, c.err
	}
	c = f.read(c.what, start, size)
	return &localHeap{c.data, len(c.data)}, c.err
}

// text returns the name at offset, or marks user as faulty.
func (h *localHeap) text(user *cursor, offset uint64) string {
	if offset >= uint64(len(h.data)) || h.left < 0 {
		user.fail("points outside its heap")
		return ""
	}
	text := untilZero(h.data[offset:])
	h.left -= len(text)
	return text
}

// collection returns the objects of one collection of the global heap, by index.
func (f *File) collection(address uint64) (map[uint64][]byte, error) {
	if objects, ok := f.collections.get(address); ok {
		return objects, nil
	}
	headerSize := roundUp(8+f.lengthSize, 8) // of the collection and of each object
	c := f.fetch("global heap", address, uint64(headerSize))
	c.expect("GCOL")
	c.skip(4)
	size := c.length()
	if c.err != nil {
		return nil, c.err
	}
	c = f.fetch(c.what, address, size)
	c.skip(headerSize)
	objects := map[uint64][]byte{}
	for c.left() >= headerSize {
		index := c.uint(2)
		if index == 0 { // free space
			break
		}
		c.skip(6)
		n := c.int(f.lengthSize)
		c.skip(headerSize - 8 - f.lengthSize)
		objects[index] = c.bytes(n)
		c.skip(min(-n&7, c.left()))
	}
	if c.err != nil {
		return nil, c.err
	}
	f.collections.put(address, objects, len(c.data))
	return objects, nil
}

// Sequence returns the contents of one element of the variable-length type t: its text, or its
// elements of type t.Base. The caller must not change them.
func (f *File) Sequence(t *Type, element []byte) ([]byte, error) {
	c := &cursor{file: f, what: "variable-length value", data: element}
	count, address, index := c.uint(4), c.address(), c.uint(4)
	if t.Class != Sequence && t.Class != VariableString {
		c.fail("has another type")
	}
	if c.err != nil || count == 0 || address == 0 {
		return nil, c.err
	}
	objects, err := f.collection(address)
	if err != nil {
		return nil, err
	}
	size := times(count, uint64(t.Base.Size))
	if size > uint64(len(objects[index])) {
		return nil, damaged("a variable-length value is missing from its heap")
	}
	return objects[index][:size], nil
}
