package hdf5

// btree1 visits the leaves of a version 1 B-tree, each with the key before it.
func (t *traversal) btree1(address uint64, keySize, depth int, visit func(key []byte, child uint64) error) error {
	const what = "B-tree"
	f := t.file
	head := f.read(what, address, 8)
	head.expect("TREE")
	head.skip(1)
	level, count := head.u8(), head.u16()
	if depth > MaxNesting {
		head.fail("is too deep")
	}
	if head.err != nil {
		return head.err
	}
	c := t.read(what, address+8, uint64(2*f.offsetSize+count*(keySize+f.offsetSize)))
	c.skip(2 * f.offsetSize) // siblings
	for c.left() > 0 {
		key, child := c.bytes(keySize), c.address()
		if level > 0 {
			c.failWith(t.btree1(child, keySize, depth+1, visit))
		} else {
			c.failWith(visit(key, child))
		}
	}
	return c.err
}

// btree2Walk holds what is needed to decode the nodes of a version 2 B-tree.
type btree2Walk struct {
	nodes      *traversal
	recordSize int
	countSize  int   // width of a child's number of records
	totalSizes []int // width of the number of records beneath a node, by its depth
	visit      func(record *cursor) error
}

// btree2Overhead is a node's signature, version, type and checksum.
const btree2Overhead = 10

// btree2 visits the records of a version 2 B-tree in no particular order.
func (f *File) btree2(address uint64, visit func(record *cursor) error) error {
	c := f.peek("B-tree", address, 38)
	c.expect("BTHD")
	c.version(0, 0)
	c.skip(1)
	nodeSize, recordSize, depth := c.u32(), c.u16(), c.u16()
	c.skip(2)
	root, count := c.address(), c.uint(2)
	c.length()
	c.checksum()
	if recordSize == 0 || nodeSize < btree2Overhead+recordSize || depth > MaxNesting {
		c.fail("has an impossible geometry")
	}
	if c.err != nil || root == undefined {
		return c.err
	}
	// Field widths are not stored: they follow from how many records can fit at each depth.
	beneath := uint64((nodeSize - btree2Overhead) / recordSize)
	w := btree2Walk{f.traverse(), recordSize, bytesToHold(beneath), []int{0}, visit}
	for d := 1; d < depth; d++ {
		pointer := w.pointerSize(d)
		most := uint64(max(nodeSize-btree2Overhead-pointer, 0) / (recordSize + pointer))
		beneath = times(most+1, beneath) + most
		w.totalSizes = append(w.totalSizes, bytesToHold(beneath))
	}
	return w.node(root, count, depth)
}

func (w *btree2Walk) pointerSize(depth int) int {
	return w.nodes.file.offsetSize + w.countSize + w.totalSizes[depth-1]
}

func (w *btree2Walk) node(address, count uint64, depth int) error {
	mark, pointers := "BTLF", uint64(0)
	if depth > 0 {
		mark, pointers = "BTIN", (count+1)*uint64(w.pointerSize(depth))
	}
	f := w.nodes.file
	c := w.nodes.read("B-tree", address, btree2Overhead+count*uint64(w.recordSize)+pointers)
	c.expect(mark)
	c.skip(2)
	records, children := f.parse(c.what, c.bytes(int(count)*w.recordSize)), f.parse(c.what, c.bytes(int(pointers)))
	c.checksum()
	c.failWith(children.err)
	for c.err == nil && records.left() > 0 {
		c.failWith(w.visit(f.parse("B-tree record", records.bytes(w.recordSize))))
	}
	for c.err == nil && children.left() > 0 {
		child, count := children.address(), children.uint(w.countSize)
		children.skip(w.totalSizes[depth-1])
		c.failWith(w.node(child, count, depth-1))
	}
	return c.err
}
