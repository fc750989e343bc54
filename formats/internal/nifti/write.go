package nifti

import (
	"encoding/binary"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/klauspost/compress/gzip"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/internal/safetext"
)

func homes(axis array.Axis) []int {
	switch axis {
	case array.X, array.Y, array.Shot, array.Sample:
		return []int{0, 1, 2}
	case array.Z, array.Slice:
		return []int{2, 4, 5, 6}
	case array.Frame:
		return []int{3, 4, 5, 6}
	}
	return []int{4, 5, 6}
}

func write(out *container.Output, v *container.View) error {
	placed, err := container.Place(v, maxRank, out.Layout, homes)
	if err != nil {
		return err
	}
	t := v.Type()
	find := func(t container.Type) int {
		if t == container.Bool {
			t = container.Uint8
		}
		return slices.IndexFunc(datatypes, func(d datatype) bool { return d.Type == t })
	}
	if find(t) < 0 {
		t = t.Floating()
	}
	h := newHeader(placed.Shape, datatypes[find(t)])
	h.writeGeometry(out, placed.Axes)
	description := safetext.Line(out.Description)
	copy(h.bytes[h.description:], strings.ToValidUTF8(description[:min(len(description), 79)], ""))

	w, err := out.Create(out.Path)
	if err != nil {
		return err
	}
	store := func(w io.Writer) error {
		if _, err := w.Write(h.bytes); err != nil {
			return err
		}
		return container.Stream(w, placed.Reversed(), t)
	}
	if !strings.HasSuffix(strings.ToLower(out.Path), ".gz") {
		return store(w)
	}
	packer, err := gzip.NewWriterLevel(w, gzip.BestSpeed)
	if err != nil {
		return err
	}
	if err := store(packer); err != nil {
		return err
	}
	return packer.Close()
}

// newHeader uses version 1, which every tool reads, unless a length needs version 2.
func newHeader(shape []int, d datatype) header {
	h := header{layout: &version1, order: binary.LittleEndian}
	if slices.Max(shape) > math.MaxInt16 {
		h.layout = &version2
	}
	h.bytes = make([]byte, h.size+4) // four zeros say that no extension follows
	h.setInteger(0, 4, 0, int64(h.size))
	if h.version == 1 {
		copy(h.bytes[h.magic:], "n+1")
		h.setNumber(h.offset, 0, float64(len(h.bytes)))
	} else {
		copy(h.bytes[h.magic:], "n+2\x00\r\n\x1a\n")
		h.setInteger(h.offset, 8, 0, int64(len(h.bytes)))
	}
	h.setInteger(h.dim, h.index, 0, int64(len(shape)))
	for dim, n := range slices.Concat(shape, slices.Repeat([]int{1}, maxRank-len(shape))) {
		h.setInteger(h.dim, h.index, dim+1, int64(n))
	}
	h.setInteger(h.datatype, 2, 0, d.code)
	h.setInteger(h.datatype, 2, 1, int64(8*d.Size()))
	h.setNumber(h.slope, 0, 1)
	return h
}
