package hdf5

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
)

type linkKind int

const (
	hardLink linkKind = 0
	softLink linkKind = 1
)

type link struct {
	name    string
	kind    linkKind
	address uint64 // of a hard link
	target  string // of a soft link
}

// links returns the members of a group, sorted by name.
func (o *Object) links() ([]link, error) {
	var links []link
	var err error
	if o.has(msgSymbolTable) {
		links, err = o.symbolTableLinks()
	} else if o.has(msgLinkInfo) {
		links, err = o.messageLinks()
	}
	slices.SortStableFunc(links, func(a, b link) int { return cmp.Compare(a.name, b.name) })
	return links, err
}

func (o *Object) symbolTableLinks() ([]link, error) {
	const what = "symbol table"
	f := o.file
	table := o.message(msgSymbolTable, what)
	tree, heapAddress := table.address(), table.address()
	names, err := f.localHeap(heapAddress)
	if err != nil {
		return nil, err
	}
	var links []link
	nodes := f.traverse()
	err = nodes.btree1(tree, f.lengthSize, 0, func(_ []byte, address uint64) error {
		head := f.read(what, address, 8)
		head.expect("SNOD")
		head.skip(2)
		count := head.u16()
		if head.err != nil {
			return head.err
		}
		c := nodes.read(what, address+8, uint64(count*(f.lengthSize+f.offsetSize+24)))
		for c.left() > 0 {
			const cachedSoftLink = 2
			l := link{name: names.text(c, c.length()), address: c.address()}
			cached, _, scratch := c.uint(4), c.uint(4), c.uint(4)
			c.skip(12)
			if cached == cachedSoftLink {
				l.kind, l.target = softLink, names.text(c, scratch)
			}
			links = append(links, l)
		}
		return c.err
	})
	return links, err
}

func (o *Object) messageLinks() ([]link, error) {
	info := o.message(msgLinkInfo, "link information")
	info.version(0, 0)
	if info.u8()&1 != 0 {
		info.skip(8) // creation order
	}
	var links []link
	err := o.eachMessage(msgLink, info, func(m message) error {
		c := o.file.parse("link", m.body)
		c.version(1, 1)
		flags := c.u8()
		var l link
		if flags&0x08 != 0 {
			l.kind = linkKind(c.u8())
		}
		if flags&0x04 != 0 {
			c.skip(8) // creation order
		}
		if flags&0x10 != 0 {
			c.skip(1) // character set
		}
		l.name = string(c.bytes(c.int(1 << (flags & 3))))
		switch l.kind {
		case hardLink:
			l.address = c.address()
		case softLink:
			l.target = string(c.bytes(c.u16()))
		}
		links = append(links, l)
		return c.err
	})
	return links, err
}

// eachMessage visits an object's links or attributes: those in its header, and those in
// the dense storage whose heap and name index info is about to read.
func (o *Object) eachMessage(kind int, info *cursor, visit func(message) error) error {
	for _, m := range o.messages {
		if m.kind == kind {
			if err := visit(m); err != nil {
				return err
			}
		}
	}
	if info == nil {
		return nil
	}
	heapAddress, index := info.address(), info.address()
	if info.err != nil || heapAddress == undefined {
		return info.err
	}
	heap, err := o.file.fractalHeap(heapAddress)
	if err != nil {
		return err
	}
	return o.file.btree2(index, func(record *cursor) error {
		m := message{kind: kind}
		var id []byte
		if kind == msgLink {
			record.skip(4) // hash
			id = record.bytes(record.left())
		} else {
			id, m.shared = record.bytes(8), record.u8()&sharedFlag != 0
		}
		if m.shared {
			m.body, err = o.file.sharedInHeap(kind, id)
			m.shared = false
		} else {
			m.body, err = heap.get(id)
		}
		if err != nil {
			return err
		}
		return visit(m)
	})
}

// Lookup follows a path of names separated by slashes from the group o, or from the root if it
// starts with one. If nothing is there, the error wraps [fs.ErrNotExist].
func (o *Object) Lookup(path string) (*Object, error) {
	steps := 4 * MaxNesting
	return o.lookup(path, &steps)
}

func (o *Object) lookup(path string, steps *int) (*Object, error) {
	if strings.HasPrefix(path, "/") {
		o = o.file.Root
	}
	for name := range strings.SplitSeq(path, "/") {
		if name == "" || name == "." {
			continue
		}
		links, err := o.links()
		if err != nil {
			return nil, err
		}
		i := slices.IndexFunc(links, func(l link) bool { return l.name == name })
		if i < 0 {
			return nil, missingError(name)
		}
		if o, err = o.follow(links[i], steps); err != nil {
			return nil, err
		}
	}
	return o, nil
}

type missingError string

func (e missingError) Error() string { return fmt.Sprintf("the file has no %q", string(e)) }
func (missingError) Unwrap() error   { return fs.ErrNotExist }

func (o *Object) follow(l link, steps *int) (*Object, error) {
	if *steps--; *steps < 0 {
		return nil, damaged("its links form a cycle at %q", l.name)
	}
	switch l.kind {
	case hardLink:
		return o.file.object(l.address)
	case softLink:
		return o.lookup(l.target, steps)
	}
	// Following it would let a file choose which other files are read.
	return nil, unsupportedError{fmt.Sprintf("%q, a link into another file,", l.name), "open that file itself"}
}

// Entry is what Walk finds at one path. Object is nil if Err is not.
type Entry struct {
	// Path is relative to the group where the walk began, as in "scan/kspace".
	Path   string
	Object *Object
	// Alias reports a soft link, or a second hard link to an object.
	Alias bool
	// Err says why a soft or external link cannot be followed.
	Err error
}

// Walk visits everything beneath the group o, depth first and by name. It enters no group
// twice, none through a soft link, and none for which visit returns [fs.SkipDir].
func (o *Object) Walk(visit func(Entry) error) error {
	w := walker{visit: visit, seen: map[uint64]*Object{o.address: o}, steps: MaxObjects}
	return w.group(o, "", 0)
}

type walker struct {
	visit func(Entry) error
	seen  map[uint64]*Object
	steps int
}

func (w *walker) group(group *Object, prefix string, depth int) error {
	if depth > MaxNesting {
		return unsupportedError{fmt.Sprintf("nesting groups more than %d deep", MaxNesting), remedyResave}
	}
	links, err := group.links()
	if err != nil {
		return err
	}
	for _, l := range links {
		if w.steps--; w.steps < 0 {
			return unsupportedError{fmt.Sprintf("a file of more than %d objects", MaxObjects), remedyResave}
		}
		if len(prefix)+len(l.name) > MaxPathBytes {
			return unsupportedError{fmt.Sprintf("a path of more than %d bytes", MaxPathBytes), remedyResave}
		}
		entry := Entry{Path: prefix + l.name, Alias: true}
		if l.kind != hardLink {
			steps := MaxNesting
			entry.Object, entry.Err = group.follow(l, &steps)
		} else if entry.Object = w.seen[l.address]; entry.Object == nil {
			if entry.Object, err = group.file.object(l.address); err != nil {
				return err
			}
			entry.Alias, w.seen[l.address] = false, entry.Object
		}
		err := w.visit(entry)
		if err == nil && !entry.Alias && entry.Object.IsGroup() {
			err = w.group(entry.Object, entry.Path+"/", depth+1)
		}
		if err != nil && !errors.Is(err, fs.SkipDir) {
			return err
		}
	}
	return nil
}
