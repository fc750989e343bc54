package hdf5

import (
	"math/bits"
	"slices"
)

// chunkIndex says where each chunk of a dataset is.
type chunkIndex struct {
	dataset *Dataset
	// strides turn a cell of the grid of chunks into a key of chunks.
	strides []uint64
	chunks  map[uint64]chunk
	stored  uint64
}

func (x *chunkIndex) key(cell []int) (key uint64) {
	for i, n := range cell {
		key += uint64(n) * x.strides[i]
	}
	return key
}

func (x *chunkIndex) find(cell []int) (c chunk, written bool) {
	d := x.dataset
	if d.indexKind == implicitIndex {
		size := uint64(d.chunkBytes)
		return chunk{address: min(d.address, d.file.size) + min(times(x.key(cell), size), d.file.size), size: size}, true
	}
	c, written = x.chunks[x.key(cell)]
	return c, written
}

func (x *chunkIndex) add(key uint64, c chunk) error {
	f := x.dataset.file
	if c.address == undefined {
		return nil
	}
	if x.stored += c.size; !f.holds(c.address, c.size) || x.stored > f.size {
		return damaged("its chunks overlap or lie beyond its end")
	}
	x.chunks[key] = c
	return nil
}

// addAt adds a chunk whose position follows in a B-tree's record, in chunks or in elements.
func (x *chunkIndex) addAt(record *cursor, c chunk, inElements bool) error {
	var key uint64
	for i, stride := range x.strides {
		n := record.uint(8)
		if inElements {
			n /= uint64(x.dataset.chunkShape[i])
		}
		if record.err != nil || n >= uint64(x.dataset.grid[i]) { // the dataset has shrunk
			return record.err
		}
		key += n * stride
	}
	return x.add(key, c)
}

func (d *Dataset) readIndex() (*chunkIndex, error) {
	x := &chunkIndex{dataset: d, strides: d.indexStrides(), chunks: map[uint64]chunk{}}
	f, rank := d.file, len(d.Shape)
	switch d.indexKind {
	case btree1Index:
		return x, f.traverse().btree1(d.address, 8+8*(rank+1), 0, func(key []byte, address uint64) error {
			c := f.parse("chunk index", key)
			return x.addAt(c, chunk{address, c.uint(4), uint32(c.uint(4))}, true)
		})
	case singleIndex:
		return x, x.add(0, d.single)
	case fixedArrayIndex:
		return x, x.readFixedArray()
	case extensibleArrayIndex:
		return x, x.readExtensibleArray()
	case btree2Index:
		return x, f.btree2(d.address, func(c *cursor) error {
			return x.addAt(c, x.entry(c, c.left()-8*rank), false)
		})
	}
	return x, nil
}

// indexStrides numbers the chunks as the arrays do: over the largest shape that the dataset
// may take, with its unlimited axis slowest. The B-trees have no numbering, so any will do.
func (d *Dataset) indexStrides() []uint64 {
	strides, stride := make([]uint64, len(d.Shape)), uint64(1)
	isTree := d.indexKind == btree1Index || d.indexKind == btree2Index
	for i, n := range slices.Backward(d.capacity) {
		strides[i] = stride
		if isTree {
			stride *= uint64(d.grid[i])
		} else if n != undefined {
			stride = times(stride, chunksIn(n, d.chunkShape[i]))
		}
	}
	if i := slices.Index(d.capacity, undefined); i >= 0 && !isTree {
		strides[i] = stride
	}
	return strides
}

// entry reads the size bytes that locate a chunk in the newer indexes.
func (x *chunkIndex) entry(c *cursor, size int) chunk {
	found := chunk{address: c.address(), size: uint64(x.dataset.chunkBytes)}
	if rest := size - c.file.offsetSize; rest != 0 {
		found.size, found.skipped = c.uint(rest-4), uint32(c.uint(4))
	}
	return found
}

// chunkArray reads the blocks of a fixed or extensible array of chunk entries.
type chunkArray struct {
	index     *chunkIndex
	blocks    *traversal
	entrySize uint64
	pageSize  uint64 // in entries
}

const whatChunkArray = "chunk index"

// arrayHeader opens the header of either kind of array, and reads it as far as the size of an entry.
func (x *chunkIndex) arrayHeader(mark string) (*chunkArray, *cursor) {
	f := x.dataset.file
	c := f.peek(whatChunkArray, x.dataset.address, 72)
	c.expect(mark)
	c.version(0, 1)
	c.skip(1)
	a := &chunkArray{index: x, blocks: f.traverse(), entrySize: c.uint(1)}
	if a.entrySize < uint64(f.offsetSize) {
		c.fail("has entries too small for an address")
	}
	return a, c
}

// block reads and verifies a block, and returns the size bytes that follow its common prefix
// and the address after its end.
func (a *chunkArray) block(mark string, address, size uint64) (body *cursor, end uint64) {
	f, prefix := a.blocks.file, 0
	if mark != "" { // a page has none
		prefix = 6 + f.offsetSize
	}
	total := uint64(prefix) + min(size, f.size) + 4
	c := a.blocks.read(whatChunkArray, address, total)
	c.expect(mark)
	c.skip(prefix - len(mark))
	body = f.parse(whatChunkArray, c.bytes(c.left()-4))
	c.checksum()
	body.failWith(c.err)
	return body, address + total
}

func (a *chunkArray) entries(c *cursor, first, count uint64) error {
	for i := uint64(0); i < count && c.err == nil; i++ {
		c.failWith(a.index.add(first+i, a.index.entry(c, int(a.entrySize))))
	}
	return c.err
}

// pages reads count entries from the pages at address. Their bits in written start at firstBit.
func (a *chunkArray) pages(address, first, count uint64, written []byte, firstBit uint64) error {
	for bit := firstBit; count > 0; bit++ {
		n := min(count, a.pageSize)
		if written[bit/8]&(0x80>>(bit%8)) != 0 {
			c, _ := a.block("", address, n*a.entrySize)
			if err := a.entries(c, first, n); err != nil {
				return err
			}
		}
		address, first, count = address+n*a.entrySize+4, first+n, count-n
	}
	return nil
}

func (x *chunkIndex) readFixedArray() error {
	a, c := x.arrayHeader("FAHD")
	a.pageSize = 1 << min(c.u8(), 48)
	count, address := c.length(), c.address()
	c.checksum()
	if c.err != nil || address == undefined {
		return c.err
	}
	if count <= a.pageSize {
		c, _ = a.block("FADB", address, count*a.entrySize)
		return a.entries(c, 0, count)
	}
	c, end := a.block("FADB", address, (count-1)/a.pageSize/8+1)
	if c.err != nil {
		return c.err
	}
	return a.pages(end, 0, count, c.data, 0)
}

// readExtensibleArray walks an array whose data blocks come in tiers. From one tier to the
// next, the size of the blocks and their number double in turn.
func (x *chunkIndex) readExtensibleArray() error {
	f := x.dataset.file
	a, c := x.arrayHeader("EAHD")
	countBits, inline, leastEntries, leastBlocks := c.u8(), c.uint(1), c.uint(1), c.uint(1)
	a.pageSize = 1 << min(c.u8(), 48)
	c.skip(6 * f.lengthSize) // statistics
	address := c.address()
	c.checksum()
	tiers, directTiers := 1+countBits-log2(leastEntries), 2*log2(leastBlocks)
	if countBits > 64 || bits.OnesCount64(leastEntries) != 1 || bits.OnesCount64(leastBlocks) != 1 || tiers < directTiers {
		c.fail("has an impossible geometry")
	}
	if c.err != nil || address == undefined {
		return c.err
	}
	offsetSize, positionSize := uint64(f.offsetSize), uint64(countBits+7)/8
	top, _ := a.block("EAIB", address, inline*a.entrySize+(2*(leastBlocks-1)+uint64(tiers-directTiers))*offsetSize)
	top.failWith(a.entries(top, 0, inline))
	first := inline
	for tier := 0; tier < tiers && top.err == nil; tier++ {
		blocks, count := uint64(1)<<(tier/2), leastEntries<<((tier+1)/2)
		tierFirst, pageCount := first, uint64(0)
		first += blocks * count
		pointers, written := top, []byte(nil)
		if tier >= directTiers {
			address := top.address()
			if address == undefined {
				continue
			}
			if count > a.pageSize {
				pageCount = count / a.pageSize
			}
			bitmapSize := blocks * ((pageCount + 7) / 8)
			pointers, _ = a.block("EASB", address, positionSize+bitmapSize+blocks*offsetSize)
			pointers.skip(int(positionSize))
			written = pointers.bytes(int(bitmapSize))
		}
		for i := uint64(0); i < blocks && pointers.err == nil; i++ {
			if address := pointers.address(); address != undefined {
				pointers.failWith(a.dataBlock(address, positionSize, tierFirst+i*count, count, written, i*pageCount))
			}
		}
		top.failWith(pointers.err)
	}
	return top.err
}

// dataBlock reads a block of an extensible array. It is paged if written is not empty.
func (a *chunkArray) dataBlock(address, positionSize, first, count uint64, written []byte, firstBit uint64) error {
	if len(written) == 0 {
		c, _ := a.block("EADB", address, positionSize+count*a.entrySize)
		c.skip(int(positionSize))
		return a.entries(c, first, count)
	}
	c, end := a.block("EADB", address, positionSize)
	if c.err != nil {
		return c.err
	}
	return a.pages(end, first, count, written, firstBit)
}
