package hdf5

import (
	"bytes"
	"math"
	"math/bits"
)

// cursor decodes the fields of one structure. After the first fault it yields zeros, so
// that a parser need only look at err before it acts on what it has read.
type cursor struct {
	file  *File
	what  string
	data  []byte
	at    int
	err   error
	short bool // the fault was a lack of bytes
}

func (f *File) parse(what string, data []byte) *cursor {
	c := &cursor{file: f, what: what, data: data}
	c.spend(int64(len(data)))
	return c
}

// spend charges n bytes to the file's budget, and reports whether it could.
func (c *cursor) spend(n int64) bool {
	if c.file.budget.Add(-n) < 0 {
		c.failWith(unsupportedError{"a file whose objects refer to the same structures so many times", remedyResave})
	}
	return c.err == nil
}

func (c *cursor) fail(problem string) { c.failWith(damaged("its %s %s", c.what, problem)) }

func (c *cursor) failWith(err error) {
	if c.err == nil {
		c.err = err
	}
}

// left returns the number of bytes not yet read, which is 0 after a fault.
func (c *cursor) left() int {
	if c.err != nil {
		return 0
	}
	return len(c.data) - c.at
}

func (c *cursor) bytes(n int) []byte {
	if c.err != nil {
		return nil
	}
	if n < 0 || n > c.left() {
		c.short = true
		c.fail("ends early")
		return nil
	}
	c.at += n
	return c.data[c.at-n : c.at : c.at]
}

func (c *cursor) skip(n int) { c.bytes(n) }

func (c *cursor) uint(n int) uint64 {
	var v uint64
	for i, b := range c.bytes(n) {
		v |= uint64(b) << (8 * i)
	}
	return v
}

// int is uint for a count or a size in memory.
func (c *cursor) int(n int) int {
	v := c.uint(n)
	if v > math.MaxInt {
		c.fail("has an absurd size")
		return 0
	}
	return int(v)
}

func (c *cursor) u8() int        { return c.int(1) }
func (c *cursor) u16() int       { return c.int(2) }
func (c *cursor) u32() int       { return c.int(4) }
func (c *cursor) length() uint64 { return c.uint(c.file.lengthSize) }
func (c *cursor) address() uint64 {
	return c.optional(c.file.offsetSize)
}

// optional reads a field in which all ones mean undefined.
func (c *cursor) optional(n int) uint64 {
	v := c.uint(n)
	if c.err != nil || bits.OnesCount64(v) == 8*n {
		return undefined
	}
	return v
}

// name reads text up to a zero byte, in a field padded to a multiple of align bytes.
func (c *cursor) name(align int) string {
	n := bytes.IndexByte(c.data[c.at:], 0)
	if n < 0 {
		c.fail("has a name without an end")
	}
	return untilZero(c.bytes(roundUp(n+1, align)))
}

func (c *cursor) expect(mark string) {
	if string(c.bytes(len(mark))) != mark {
		c.fail("lacks its signature")
	}
}

func (c *cursor) version(lowest, highest int) int {
	v := c.u8()
	if v < lowest || v > highest {
		c.failWith(unknownVersion(c.what, v))
	}
	return v
}

// checksum reads the checksum of everything before it.
func (c *cursor) checksum() {
	covered := c.data[:c.at]
	if sum := c.uint(4); c.err == nil && !c.file.trusting && uint32(sum) != lookup3(covered) {
		c.fail("fails its checksum")
	}
}

func untilZero(b []byte) string {
	text, _, _ := bytes.Cut(b, []byte{0})
	return string(text)
}

func roundUp(n, align int) int { return (n + align - 1) / align * align }

// log2 rounds down, and is 0 for 0.
func log2(n uint64) int { return max(bits.Len64(n), 1) - 1 }

// bytesToHold returns the width of a field whose largest value is n.
func bytesToHold(n uint64) int { return log2(n)/8 + 1 }

// times multiplies, and sticks at the largest value on overflow.
func times(a, b uint64) uint64 {
	if high, low := bits.Mul64(a, b); high == 0 {
		return low
	}
	return math.MaxUint64
}

// byteCount returns the size of an array, or the largest value if that overflows.
func byteCount(shape []int, elementSize int) uint64 {
	n := uint64(elementSize)
	for _, length := range shape {
		n = times(n, uint64(length))
	}
	return n
}
