package hdf5

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"sync"
)

// The ways to store a dataset.
const (
	compact = iota
	contiguous
	chunked
	virtual
)

// Dataset is an array in a file. Its last axis varies fastest.
type Dataset struct {
	// Shape is empty for a scalar. A length may be 0.
	Shape []int
	Type  *Type

	file     *File
	capacity []uint64
	fill     []byte // the value of an element that was never written, or empty for zero
	layout   int
	address  uint64 // of contiguous data, or of the chunk index
	inline   []byte // compact data
	refusal  error  // why the dataset can be described but not read

	chunking
	loadIndex func() (*chunkIndex, error)
}

// Dataset describes the array that the object holds, without reading it.
func (o *Object) Dataset() (*Dataset, error) {
	if !o.IsDataset() {
		return nil, errors.New("the object is not a dataset")
	}
	space, datatype := o.message(msgDataspace, "dataspace"), o.message(msgDatatype, "datatype")
	s := space.dataspace()
	d := &Dataset{Shape: s.shape, Type: datatype.datatype(0), file: o.file, capacity: s.capacity}
	if err := cmp.Or(space.err, datatype.err); err != nil {
		return nil, err
	}
	d.loadIndex = sync.OnceValues(d.readIndex)
	d.refusal = cmp.Or(d.readLayout(o.message(msgLayout, "data layout")), d.readFill(o), d.readFilters(o))
	if o.has(msgExternalFiles) {
		d.refusal = unsupportedError{"a dataset stored in external files", remedyResave}
	}
	if byteCount(d.Shape, d.Type.Size) > math.MaxInt64/2 {
		d.refusal = damaged("a dataset has the absurd shape %v", d.Shape)
	}
	return d, nil
}

func (d *Dataset) readLayout(c *cursor) error {
	version := c.version(1, 5)
	rank := 0
	if version < 3 {
		rank, d.layout = c.u8(), c.u8()
		c.skip(5)
	} else {
		d.layout = c.u8()
	}
	size := byteCount(d.Shape, d.Type.Size)
	switch d.layout {
	case compact:
		if version < 3 {
			c.skip(4 * rank)
			d.inline = c.bytes(c.u32())
		} else {
			d.inline = c.bytes(c.u16())
		}
		if uint64(len(d.inline)) < size {
			c.fail("is smaller than its dataset")
		}
	case contiguous:
		if d.address = c.address(); d.address != undefined && !d.file.holds(d.address, size) {
			c.fail("lies beyond the end of the file")
		}
	case chunked:
		d.readChunking(c, version, rank)
	case virtual:
		c.failWith(unsupportedError{"a virtual dataset", "open the files that it is made of, or " + remedyResave})
	default:
		c.fail("is of no known kind")
	}
	return c.err
}

func (d *Dataset) readFill(o *Object) error {
	var c *cursor
	switch {
	case o.has(msgFill):
		c = o.message(msgFill, "fill value")
		var defined bool
		if c.version(1, 3) < 3 {
			c.skip(2)
			defined = c.u8() != 0
		} else {
			defined = c.u8()&0x20 != 0
		}
		if !defined {
			return c.err
		}
	case o.has(msgOldFill):
		c = o.message(msgOldFill, "fill value")
	default:
		return nil
	}
	if c.uint(4) == uint64(d.Type.Size) {
		d.fill = c.bytes(d.Type.Size)
	}
	return c.err
}

// StoredBytes returns the room that the elements take in the file, at most the file's size. It
// is less than their size if they are compressed or were never written. It fails if Read would
// fail for every part.
func (d *Dataset) StoredBytes() (int64, error) {
	switch {
	case d.refusal != nil || d.address == undefined:
		return 0, d.refusal
	case d.layout != chunked || d.indexKind == implicitIndex:
		return int64(min(byteCount(d.Shape, d.Type.Size), d.file.size)), nil
	}
	index, err := d.loadIndex()
	if err != nil {
		return 0, err
	}
	return int64(index.stored), nil
}

// Read fills dst with the box of elements that begins at start and has the lengths count,
// in row-major order and as the file encodes them. The size of dst must be that of the box.
func (d *Dataset) Read(dst []byte, start, count []int) error {
	if d.refusal != nil {
		return d.refusal
	}
	fits := len(start) == len(d.Shape) && len(count) == len(d.Shape)
	for i := 0; fits && i < len(d.Shape); i++ {
		fits = start[i] >= 0 && count[i] >= 0 && count[i] <= d.Shape[i]-start[i]
	}
	if !fits || byteCount(count, d.Type.Size) != uint64(len(dst)) {
		return fmt.Errorf("cannot read %v elements at %v of %v into %d bytes", count, start, d.Shape, len(dst))
	}
	if len(dst) == 0 {
		return nil
	}
	whole := transfer{count, d.Type.Size, box{count, make([]int, len(count))}, box{d.Shape, start}}
	switch {
	case d.layout == compact:
		whole.fromMemory(dst, d.inline)
		return nil
	case d.address == undefined:
		whole.fill(dst, d.fill)
		return nil
	case d.layout == contiguous:
		return whole.fromFile(dst, d.file, d.address)
	}
	return d.readChunks(dst, start, count)
}

// ReadAll returns every element, or fails if they take more than limit bytes.
func (d *Dataset) ReadAll(limit int) ([]byte, error) {
	size := byteCount(d.Shape, d.Type.Size)
	if size > uint64(limit) {
		return nil, fmt.Errorf("a dataset of shape %v is larger than the %d bytes expected of it", d.Shape, limit)
	}
	data := make([]byte, size)
	return data, d.Read(data, make([]int, len(d.Shape)), d.Shape)
}

// Text returns the text of a dataset that holds a single string.
func (d *Dataset) Text() (string, error) {
	if byteCount(d.Shape, 1) != 1 {
		return "", fmt.Errorf("expected one text, not an array of shape %v", d.Shape)
	}
	element, err := d.ReadAll(int(min(times(d.file.size, MaxExpansion), maxTextBytes)))
	if err != nil {
		return "", err
	}
	return d.file.Text(d.Type, element)
}
