// Package nifti reads and writes NIfTI 1 and 2, plain or compressed, and reads the pairs of
// .hdr and .img files that NIfTI shares with Analyze 7.5.
package nifti

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/klauspost/compress/gzip"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/container"
)

const maxRank = 7

// Format is NIfTI.
var Format = container.Format{
	Name:          "NIfTI",
	Sniff:         sniff,
	Open:          open,
	Extensions:    []string{".nii", ".nii.gz"},
	Write:         write,
	KeepsGeometry: true,
}

type datatype struct {
	code int64
	container.Type
}

var datatypes = []datatype{
	{2, container.Uint8}, {4, container.Int16}, {8, container.Int32}, {16, container.Float32},
	{32, container.Complex64}, {64, container.Float64}, {256, container.Int8}, {512, container.Uint16},
	{768, container.Uint32}, {1024, container.Int64}, {1280, container.Uint64}, {1792, container.Complex128},
}

func compressed(in *container.Input) bool { return bytes.HasPrefix(in.Head, []byte("\x1f\x8b\x08")) }

func inflate(in *container.Input, buffer int) (io.Reader, error) {
	return gzip.NewReader(bufio.NewReaderSize(io.NewSectionReader(in, 0, in.Size), buffer))
}

// head returns the start of the input, expanded if it is compressed.
func head(in *container.Input) []byte {
	if !compressed(in) {
		return in.Head
	}
	r, err := inflate(in, container.HeadSize)
	if err != nil {
		return nil
	}
	data := make([]byte, version2.size)
	n, _ := io.ReadFull(r, data) // the caller sees that it is short
	return data[:n]
}

// otherHalf returns the path with the extension to in place of from, before any ".gz",
// or "" if it does not have that one.
func otherHalf(path, from, to string) string {
	stem := strings.TrimSuffix(path, ".gz")
	if !strings.HasSuffix(strings.ToLower(stem), from) {
		return ""
	}
	return container.Sibling(stem, to) + path[len(stem):]
}

func sniff(in *container.Input) bool {
	if h, ok := findHeader(head(in)); ok {
		return len(h.bytes) < h.size || h.storage() != 0 || otherHalf(in.Path, ".hdr", ".img") != ""
	}
	header, err := container.OpenInput(in.Context, otherHalf(in.Path, ".img", ".hdr"))
	if err != nil {
		return false
	}
	defer header.Close()
	_, ok := findHeader(head(header))
	return ok
}

func open(in *container.Input) (_ *container.Contents, err error) {
	contents, header, data := &container.Contents{}, in, in
	if path := otherHalf(in.Path, ".img", ".hdr"); path != "" {
		if other, err := container.OpenInput(in.Context, path); err == nil {
			defer other.Close()
			header, contents.Files = other, []string{path}
		}
	}
	h, ok := findHeader(head(header))
	if !ok {
		return nil, container.Malformed("%s is no NIfTI header", header.Path)
	}
	if len(h.bytes) < h.size {
		return nil, container.Truncated("the header", int64(h.size), int64(len(h.bytes)))
	}
	v, err := h.variable()
	if err != nil {
		return nil, err
	}
	if h.storage() != '+' && header == in {
		path := otherHalf(in.Path, ".hdr", ".img")
		if path == "" {
			return nil, container.Malformed("it is the header of a NIfTI pair; name the two files STEM.hdr and STEM.img")
		}
		if data, err = container.OpenInput(in.Context, path); err != nil {
			return nil, fmt.Errorf("the header needs its data beside it: %w", err)
		}
		contents.Files, contents.Close = []string{path}, data.Close
	}
	if err = h.attach(v, data); err != nil && data != in {
		data.Close()
	}
	version := fmt.Sprint("NIfTI-", h.version)
	if h.storage() == 0 {
		version = "Analyze 7.5"
	}
	contents.Variables, contents.Facts = []*container.Variable{v}, []container.Fact{{Name: "version", Value: version}}
	return contents, err
}

// attach tells v where its data lies.
func (h header) attach(v *container.Variable, data *container.Input) error {
	offset := h.dataOffset()
	if !(offset >= 0 && offset <= math.MaxInt32) || data.Folder {
		return container.Malformed("the header's data offset is %g; export the file again", offset)
	}
	if h.storage() == '+' {
		offset = max(offset, float64(h.size+4)) // the standard's reading of a smaller one
	}
	// The data of a pair has no signature, and may start as gzip does by chance.
	if compressed(data) && (h.storage() == '+' || data.Extension() == ".gz") {
		return v.SetInflated(func() (io.Reader, error) { return inflate(data, 64<<10) }, int64(offset), data.Size)
	}
	return v.SetDense(data, int64(offset), data.Size)
}

func (h header) variable() (*container.Variable, error) {
	v := &container.Variable{ColumnMajor: true}
	rank := h.integer(h.dim, h.index, 0)
	if rank < 1 || rank > maxRank {
		return nil, container.Malformed("the header claims %d dimensions, and NIfTI has 1 to %d; export the file again", rank, maxRank)
	}
	for dim := range int(rank) {
		v.Shape = append(v.Shape, int(max(0, min(h.integer(h.dim, h.index, dim+1), math.MaxInt))))
	}
	code := h.integer(h.datatype, 2, 0)
	at := slices.IndexFunc(datatypes, func(d datatype) bool { return d.code == code })
	if at < 0 {
		return nil, container.Unsupported("its NIfTI datatype %d holds colours, bits or 128-bit numbers, or is unknown; save it as float32", code)
	}
	v.Type = datatypes[at].Type
	v.Type.BigEndian = h.order.Uint16([]byte{0, 1}) == 1
	if slope := h.number(h.slope, 0); positive(math.Abs(slope)) {
		v.Slope = slope
		if intercept := h.number(h.slope, 1); positive(math.Abs(intercept)) {
			v.Intercept = intercept
		}
	}

	// The plane is that of the first two dimensions, unless one of those has length 1.
	spatial := [3]array.Axis{array.Y, array.X, array.Slice}
	if rank > 2 && v.Shape[2] > 1 && v.Shape[0] == 1 {
		spatial = [3]array.Axis{array.Slice, array.Y, array.X}
	} else if rank > 2 && v.Shape[2] > 1 && v.Shape[1] == 1 {
		spatial = [3]array.Axis{array.Y, array.Slice, array.X}
	}
	v.Axes = make([]array.Axis, rank)
	copy(v.Axes, append(spatial[:], array.Frame))
	h.readGeometry(v, spatial)
	if bytes.HasPrefix(h.bytes[h.intentName:], []byte("mrs_v")) {
		v.Warnings = append(v.Warnings, "the file is NIfTI-MRS, which holds spectra and no k-space or image; open it with a tool for spectroscopy, such as FSL-MRS")
	}
	return v, nil
}
