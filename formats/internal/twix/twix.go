// Package twix reads Siemens raw data, from software VB to XA.
//
// A file holds one measurement (VB) or a table of several (VD and later). Each is a text header with
// the protocol, and then scans: a binary header and every coil's samples for one readout.
package twix

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/mrirecon/mrirecon/formats/internal/container"
)

// Format is Siemens raw data.
var Format = container.Format{Name: "Siemens twix", Sniff: sniff, Open: open}

// The table of measurements.
const (
	tableStart      = 8
	entrySize       = 152
	maxMeasurements = 64
	usualStart      = 10240
)

var little = binary.LittleEndian

// startsHeader reports whether the bytes begin as a measurement does, with a length, a count and the name of a buffer.
func startsHeader(head []byte) bool {
	return len(head) >= 20 && slices.ContainsFunc([]string{"Config\x00", "Dicom\x00", "Meas\x00", "MeasYaps\x00", "Phoenix\x00"},
		func(name string) bool { return bytes.HasPrefix(head[8:], []byte(name)) })
}

func sniff(in *container.Input) bool {
	if len(in.Head) < 32 || startsHeader(in.Head) {
		return len(in.Head) >= 32
	}
	count, first := little.Uint32(in.Head[4:]), little.Uint64(in.Head[tableStart+8:])
	if little.Uint32(in.Head) >= 10000 || count < 1 || count > maxMeasurements {
		return false
	}
	head := make([]byte, 20)
	return first == usualStart && little.Uint32(in.Head) == 0 || first < uint64(in.Size) && container.ReadAt(in, head, int64(first)) == nil && startsHeader(head)
}

// locate lists the measurements. The table's lengths are often 0, so each may reach to the next.
func locate(in *container.Input) ([]*measurement, error) {
	if startsHeader(in.Head) {
		return []*measurement{{in: in, layout: vb, end: in.Size}}, nil
	}
	table := make([]byte, entrySize*int(little.Uint32(in.Head[4:])))
	if need := tableStart + int64(len(table)); need > in.Size {
		return nil, container.Truncated("its table of measurements", need, in.Size)
	}
	if err := container.ReadAt(in, table, tableStart); err != nil {
		return nil, err
	}
	var all []*measurement
	for entry := range slices.Chunk(table, entrySize) {
		start := int64(little.Uint64(entry[8:]))
		if start >= in.Size {
			return nil, container.Truncated(fmt.Sprint("measurement ", len(all)+1), start+1, in.Size)
		}
		if start < tableStart+int64(len(table)) || len(all) > 0 && start <= all[len(all)-1].start {
			return nil, container.Malformed("its table of measurements is damaged; copy or export the file again")
		}
		if len(all) > 0 {
			all[len(all)-1].end = start
		}
		all = append(all, &measurement{in: in, layout: vd, start: start, end: in.Size})
	}
	return all, nil
}

// open gives each measurement a variable. The last is the scan that was asked for, and those
// before it are the scanner's adjustments.
func open(in *container.Input) (*container.Contents, error) {
	all, err := locate(in)
	if err != nil {
		return nil, err
	}
	contents := &container.Contents{}
	for i, m := range all {
		m.number = i + 1
		last := m.number == len(all)
		var variables []*container.Variable
		err := m.index()
		if err == nil {
			variables, err = m.variables(all[:i], last)
		}
		switch {
		case err == nil:
		case last || !errors.Is(err, container.ErrMalformed):
			return nil, err
		default:
			variables = []*container.Variable{{Name: m.name(), Unreadable: "no image that can be read"}}
		}
		if last {
			contents.Facts, contents.Files = m.facts(len(all)), m.files
		} else {
			variables[0].Role = ""
		}
		contents.Variables = append(contents.Variables, variables...)
	}
	return contents, nil
}
