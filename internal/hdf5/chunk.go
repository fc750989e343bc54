package hdf5

import (
	"fmt"
	"slices"
)

// The kinds of chunk index.
const (
	btree1Index = iota
	singleIndex
	implicitIndex
	fixedArrayIndex
	extensibleArrayIndex
	btree2Index
)

// chunking is how a chunked dataset is cut up.
type chunking struct {
	chunkShape    []int
	chunkBytes    int
	grid          []int // chunks along each axis
	indexKind     int
	single        chunk // of a singleIndex
	rawEdgeChunks bool  // chunks that overhang the dataset skip the filters
	filters       []filter
}

type chunk struct {
	address, size uint64
	skipped       uint32 // a bit for each filter that was not applied
}

// chunkKey names a decoded chunk in the file's cache.
type chunkKey struct {
	dataset *Dataset
	address uint64
}

// readChunking reads the rest of a layout message. Its rank counts the bytes of an element as an axis.
func (d *Dataset) readChunking(c *cursor, version, rank int) {
	flags, width := 0, 4
	if version >= 4 {
		flags, rank, width = c.u8(), c.u8(), c.u8()
	} else {
		if version == 3 {
			rank = c.u8()
		}
		d.address = c.address()
	}
	if rank != len(d.Shape)+1 || rank < 2 {
		c.fail("disagrees with its dataset's rank")
		return
	}
	for _, n := range d.Shape {
		length := c.int(width)
		if length == 0 {
			c.fail("has empty chunks")
			return
		}
		d.chunkShape, d.grid = append(d.chunkShape, length), append(d.grid, int(chunksIn(uint64(n), length)))
	}
	c.skip(width)
	size := byteCount(d.chunkShape, d.Type.Size)
	if size > MaxChunkBytes {
		c.failWith(unsupportedError{"a chunk of more than 2 GiB", "rewrite the file with `h5repack -l CONTI IN OUT`"})
	}
	d.chunkBytes, d.rawEdgeChunks = int(size), flags&1 != 0
	if version < 4 {
		return
	}
	d.single.size = size
	switch d.indexKind = c.u8(); d.indexKind {
	case singleIndex:
		if flags&2 != 0 {
			d.single.size, d.single.skipped = c.length(), uint32(c.uint(4))
		}
	case implicitIndex:
	case fixedArrayIndex: // the parameters of these three are repeated in their own headers
		c.skip(1)
	case extensibleArrayIndex:
		c.skip(5)
	case btree2Index:
		c.skip(6)
	default:
		c.failWith(unsupportedError{fmt.Sprint("HDF5 chunk index ", d.indexKind), remedyResave})
	}
	d.address = c.address()
	d.single.address = d.address
}

func chunksIn(n uint64, length int) uint64 {
	return n/uint64(length) + min(n%uint64(length), 1)
}

func (d *Dataset) readChunks(dst []byte, start, count []int) error {
	index, err := d.loadIndex()
	if err != nil {
		return err
	}
	rank := len(start)
	first := make([]int, rank)
	for i := range rank {
		first[i] = start[i] / d.chunkShape[i]
	}
	cell := slices.Clone(first)
	part := transfer{make([]int, rank), d.Type.Size, box{count, make([]int, rank)}, box{d.chunkShape, make([]int, rank)}}
	var work decoder
	for {
		overhangs, usedUp := false, true
		for i, length := range d.chunkShape {
			corner := cell[i] * length
			low, high := max(start[i], corner), min(start[i]+count[i], corner+length)
			part.count[i], part.to.start[i], part.from.start[i] = high-low, low-start[i], low-corner
			overhangs = overhangs || corner+length > d.Shape[i]
			usedUp = usedUp && high-low == min(length, d.Shape[i]-corner)
		}
		switch c, written := index.find(cell); {
		case !written:
			part.fill(dst, d.fill)
		case len(d.filters) == 0 || overhangs && d.rawEdgeChunks:
			if c.size < uint64(d.chunkBytes) || !d.file.holds(c.address, c.size) {
				return damaged("a chunk is cut short")
			}
			err = part.fromFile(dst, d.file, c.address)
		default:
			var data []byte
			if data, err = d.decodedChunk(&work, c, !usedUp); err == nil {
				part.fromMemory(dst, data)
			}
		}
		i := rank - 1
		for ; i >= 0 && (cell[i]+1)*d.chunkShape[i] >= start[i]+count[i]; i-- {
			cell[i] = first[i]
		}
		if err != nil || i < 0 {
			return err
		}
		cell[i]++
	}
}

// decodedChunk undoes a chunk's filters. It keeps the result if a later read will want the rest of it.
func (d *Dataset) decodedChunk(work *decoder, c chunk, keep bool) ([]byte, error) {
	key := chunkKey{d, c.address}
	if data, ok := d.file.chunks.get(key); ok {
		return data, nil
	}
	data, err := work.decode(d, c)
	if err == nil && keep {
		d.file.chunks.put(key, slices.Clone(data), len(data))
	}
	return data, err
}
