package hdf5

import "slices"

// The kinds of header message that the package reads.
const (
	msgDataspace     = 0x01
	msgLinkInfo      = 0x02
	msgDatatype      = 0x03
	msgOldFill       = 0x04
	msgFill          = 0x05
	msgLink          = 0x06
	msgExternalFiles = 0x07
	msgLayout        = 0x08
	msgFilters       = 0x0b
	msgAttribute     = 0x0c
	msgSharedTable   = 0x0f
	msgContinuation  = 0x10
	msgSymbolTable   = 0x11
	msgAttributeInfo = 0x15
)

// sharedFlag marks a message whose body says where the real one is.
const sharedFlag = 0x02

type message struct {
	kind   int
	shared bool
	body   []byte
}

// Object is a group, a dataset or a named type.
type Object struct {
	file     *File
	address  uint64
	messages []message
}

// ID is the same for every path to one object of a file.
func (o *Object) ID() uint64 { return o.address }

// IsGroup reports whether the object holds links.
func (o *Object) IsGroup() bool { return o.has(msgSymbolTable) || o.has(msgLinkInfo) }

// IsDataset reports whether the object holds an array.
func (o *Object) IsDataset() bool { return o.has(msgLayout) }

func (o *Object) has(kind int) bool { return o.find(kind) >= 0 }

func (o *Object) find(kind int) int {
	return slices.IndexFunc(o.messages, func(m message) bool { return m.kind == kind })
}

// message returns a cursor over the first message of a kind.
func (o *Object) message(kind int, what string) *cursor {
	i := o.find(kind)
	if i < 0 {
		c := o.file.parse(what, nil)
		c.fail("is missing")
		return c
	}
	return o.file.resolve(o.messages[i], what)
}

// headerFormat says how the messages of an object header are framed.
type headerFormat struct {
	kindSize, padding int
	checksummed       bool
}

func (f *File) object(address uint64) (*Object, error) {
	const what = "object header"
	prefix := f.peek(what, address, 40)
	format := headerFormat{kindSize: 2, padding: 3}
	var size uint64
	if prefix.left() > 0 && prefix.data[0] == 1 {
		prefix.skip(8)
		size = prefix.uint(4)
		prefix.skip(4)
	} else {
		prefix.expect("OHDR")
		prefix.version(2, 2)
		flags := prefix.u8()
		format = headerFormat{kindSize: 1, checksummed: true}
		if flags&0x04 != 0 {
			format.padding = 2 // creation order
		}
		if flags&0x10 != 0 {
			prefix.skip(4) // attribute thresholds
		}
		if flags&0x20 != 0 {
			prefix.skip(16) // times
		}
		size = min(prefix.uint(1<<(flags&3)), f.size) + 4
	}
	if prefix.err != nil {
		return nil, prefix.err
	}

	o, blocks := &Object{file: f, address: address}, f.traverse()
	first := blocks.read(what, address, uint64(prefix.at)+size)
	first.skip(prefix.at)
	if err := o.readMessages(first, format); err != nil {
		return nil, err
	}
	for i := 0; i < len(o.messages); i++ {
		if o.messages[i].kind != msgContinuation {
			continue
		}
		next := f.parse(what, o.messages[i].body)
		c := blocks.read(what, next.address(), next.length())
		if format.checksummed {
			c.expect("OCHK")
		}
		if err := o.readMessages(c, format); err != nil {
			return nil, err
		}
	}
	return o, nil
}

func (o *Object) readMessages(c *cursor, format headerFormat) error {
	trailer := 0
	if format.checksummed {
		trailer = 4
	}
	for c.left() >= format.kindSize+3+format.padding+trailer {
		kind, size, flags := c.int(format.kindSize), c.u16(), c.u8()
		c.skip(format.padding)
		if body := c.bytes(size); kind != 0 {
			o.messages = append(o.messages, message{kind, flags&sharedFlag != 0, body})
		}
	}
	if format.checksummed {
		c.skip(c.left() - trailer)
		c.checksum()
	}
	return c.err
}

// resolve returns a cursor over a message, fetching it first if it is shared.
func (f *File) resolve(m message, what string) *cursor {
	c := f.parse(what, m.body)
	if !m.shared {
		return c
	}
	body, err := f.sharedBody(c, m.kind)
	c = f.parse(what, body)
	c.failWith(err)
	return c
}

func (f *File) sharedBody(c *cursor, kind int) ([]byte, error) {
	const inHeap = 1
	version, place := c.version(1, 3), c.u8()
	if version == 3 && place == inHeap {
		return f.sharedInHeap(kind, c.bytes(8))
	}
	if version == 1 {
		c.skip(6 + f.lengthSize)
	}
	address := c.address()
	if c.err != nil {
		return nil, c.err
	}
	owner, err := f.object(address)
	if err != nil {
		return nil, err
	}
	i := owner.find(kind)
	if i < 0 || owner.messages[i].shared {
		return nil, damaged("a shared %s leads nowhere", c.what)
	}
	return owner.messages[i].body, nil
}

// sharedInHeap fetches a message from the file's table of shared messages.
func (f *File) sharedInHeap(kind int, id []byte) ([]byte, error) {
	const what = "shared message table"
	extension, err := f.object(f.extension)
	if err != nil {
		return nil, err
	}
	i := extension.find(msgSharedTable)
	if i < 0 {
		return nil, damaged("its %s is missing", what)
	}
	if kind == msgOldFill {
		kind = msgFill
	}
	c := f.parse(what, extension.messages[i].body)
	c.version(0, 0)
	address, indexes := c.address(), c.u8()
	table := f.read(what, address, uint64(8+indexes*(14+2*f.offsetSize)))
	table.expect("SMTB")
	for range indexes {
		table.skip(2)
		kinds := table.u16()
		table.skip(10 + f.offsetSize)
		if address := table.address(); kinds>>kind&1 != 0 {
			heap, err := f.fractalHeap(address)
			if err != nil {
				return nil, err
			}
			return heap.get(id)
		}
	}
	table.fail("lacks an index")
	return nil, table.err
}
