package hdf5

import (
	"math/bits"
	"slices"
)

// fractalHeap holds the links or attributes of one object, in a table of blocks whose
// size doubles from row to row. It serves one listing, and is not safe for concurrent use.
type fractalHeap struct {
	file                   *File
	idSize                 int
	offsetSize, lengthSize int // of the fields of an ID
	width                  uint64
	firstSize, largestSize uint64 // of direct blocks
	root                   uint64
	rootRows               int
	checksummed            bool
	hugeIndex              uint64

	reads  *traversal
	blocks map[uint64][]byte
	huge   map[uint64][2]uint64 // address and size, by key
	left   uint64               // objects do not overlap, so together they fit in the file
}

const whatFractalHeap = "fractal heap"

func (f *File) fractalHeap(address uint64) (*fractalHeap, error) {
	h := &fractalHeap{file: f, reads: f.traverse(), blocks: map[uint64][]byte{}, left: f.size}
	c := f.peek(whatFractalHeap, address, 146)
	c.expect("FRHP")
	c.version(0, 0)
	h.idSize = c.u16()
	if c.u16() != 0 {
		c.failWith(unsupportedError{"a group with compressed links", remedyResave})
	}
	h.checksummed = c.u8()&2 != 0
	largestObject := c.uint(4)
	c.length()
	h.hugeIndex = c.address()
	c.skip(9*f.lengthSize + f.offsetSize) // statistics
	h.width, h.firstSize, h.largestSize = c.uint(2), c.length(), c.length()
	addressBits := c.u16()
	c.skip(2)
	h.root, h.rootRows = c.address(), c.u16()
	c.checksum()
	for _, n := range []uint64{h.width, h.firstSize, h.largestSize} {
		if bits.OnesCount64(n) != 1 || addressBits > 64 || h.rootRows+log2(h.width)+log2(h.firstSize) > 64 {
			c.fail("has an impossible geometry")
		}
	}
	h.offsetSize = (addressBits + 7) / 8
	h.lengthSize = min((log2(h.largestSize)+7)/8, bytesToHold(largestObject))
	return h, c.err
}

// get returns the object with the given ID.
func (h *fractalHeap) get(id []byte) ([]byte, error) {
	const managed, huge, tiny = 0, 1, 2
	c := h.file.parse("heap ID", id)
	switch first := c.u8(); first >> 4 {
	case managed:
		offset, size := c.uint(h.offsetSize), c.uint(h.lengthSize)
		if size > h.left {
			c.fail("repeats another")
		}
		if c.err != nil {
			return nil, c.err
		}
		h.left -= size
		return h.managed(offset, size)
	case huge:
		return h.hugeObject(c)
	case tiny:
		size := first & 0x0f
		if h.idSize > 18 {
			size = size<<8 | c.u8()
		}
		return c.bytes(size + 1), c.err
	}
	c.fail("is of no known kind")
	return nil, c.err
}

func (h *fractalHeap) managed(offset, size uint64) ([]byte, error) {
	f := h.file
	prefix := 5 + f.offsetSize + h.offsetSize
	address, rows, blockSize := h.root, h.rootRows, h.firstSize
	for rows > 0 { // each indirect block has fewer rows than its parent
		table, err := h.block("FHIB", address, uint64(prefix+4)+uint64(rows)*h.width*uint64(f.offsetSize))
		if err != nil {
			return nil, err
		}
		row := bits.Len64(offset / h.firstSize / h.width)
		if row >= rows {
			return nil, damaged("a heap ID points outside its heap")
		}
		blockSize = h.firstSize << max(row-1, 0)
		if row > 0 {
			offset -= blockSize * h.width
		}
		c := f.parse(whatFractalHeap, table)
		c.skip(prefix + (row*int(h.width)+int(offset/blockSize))*f.offsetSize)
		address, offset, rows = c.address(), offset%blockSize, 0
		if blockSize > h.largestSize {
			rows = row - log2(h.width)
		}
	}
	block, err := h.block("FHDB", address, blockSize)
	if err != nil {
		return nil, err
	}
	if n := uint64(len(block)); offset > n || size > n-offset {
		return nil, damaged("a heap ID points outside its block")
	}
	return block[offset : offset+size], nil
}

func (h *fractalHeap) block(mark string, address, size uint64) ([]byte, error) {
	if block, ok := h.blocks[address]; ok {
		return block, nil
	}
	c := h.reads.read(whatFractalHeap, address, size)
	c.expect(mark)
	if mark == "FHIB" {
		c.skip(c.left() - 4)
		c.checksum()
	} else if h.checksummed && !h.file.trusting {
		// A direct block's checksum sits in its header, and counts as zero in the sum.
		c.skip(1 + h.file.offsetSize + h.offsetSize)
		if sum := c.uint(4); c.err == nil {
			zeroed := slices.Clone(c.data)
			clear(zeroed[c.at-4 : c.at])
			if uint32(sum) != lookup3(zeroed) {
				c.fail("fails its checksum")
			}
		}
	}
	h.blocks[address] = c.data
	return c.data, c.err
}

// hugeObject reads an object that is stored outside the table of blocks.
func (h *fractalHeap) hugeObject(id *cursor) ([]byte, error) {
	f := h.file
	var place [2]uint64
	if h.idSize > f.offsetSize+f.lengthSize {
		place = [2]uint64{id.address(), id.length()}
	} else {
		if h.huge == nil {
			h.huge = map[uint64][2]uint64{}
			id.failWith(f.btree2(h.hugeIndex, func(record *cursor) error {
				address, size, key := record.address(), record.length(), record.length()
				h.huge[key] = [2]uint64{address, size}
				return record.err
			}))
		}
		place = h.huge[id.uint(min(id.left(), 8))]
	}
	if id.err != nil {
		return nil, id.err
	}
	c := h.reads.read(whatFractalHeap, place[0], place[1])
	return c.data, c.err
}
