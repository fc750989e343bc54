// Package dicom reads DICOM images, plain or compressed without loss, alone or as a folder with a
// series, and writes derived MR series. It follows parts 3, 5 and 10 of the standard.
package dicom

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/formats/internal/container"
)

// Format is DICOM.
var Format = container.Format{
	Name: "DICOM", Sniff: sniff, Open: open, Folders: true,
	Extensions: []string{".dcm"}, Write: write, Loss: loss, KeepsGeometry: true,
}

func sniff(in *container.Input) bool {
	if !in.Folder {
		return isDICOM(in.Head)
	}
	paths, _ := filesIn(in.Path) // an unreadable folder is not recognised
	return slices.ContainsFunc(paths, func(path string) bool {
		h, err := readFile(in.Context, path)
		return h != nil || err != nil
	})
}

// isDICOM also knows old files without a preamble, by two well-formed elements at their start.
func isDICOM(head []byte) bool {
	if hasMagic(head) {
		return true
	}
	var previous tag
	for range 2 {
		if len(head) < 12 {
			return false
		}
		group, element := binary.LittleEndian.Uint16(head), binary.LittleEndian.Uint16(head[2:])
		length := int64(binary.LittleEndian.Uint32(head[4:]))
		if isVR(head[4:]) && !hasLongLength(string(head[4:6])) {
			length >>= 16
		} else if isVR(head[4:]) {
			length = 4 + int64(binary.LittleEndian.Uint32(head[8:]))
		}
		t := tag(group)<<16 | tag(element)
		if group != 2 && group != 8 || element > 0x70 || t <= previous || length > maxValueSize || length%2 != 0 {
			return false
		}
		previous, head = t, head[min(8+length, int64(len(head))):]
	}
	return true
}

// filesIn lists a folder's regular files by name, without the hidden ones.
func filesIn(folder string) ([]string, error) {
	entries, err := os.ReadDir(folder)
	var paths []string
	for _, entry := range entries {
		path := filepath.Join(folder, entry.Name())
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && !strings.HasPrefix(entry.Name(), ".") {
			paths = append(paths, path)
		}
	}
	return paths, err
}

// readFile returns the header of a file, or nil if it is not DICOM.
func readFile(ctx context.Context, path string) (*header, error) {
	in, err := container.OpenInput(ctx, path)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	if !isDICOM(in.Head) {
		return nil, nil
	}
	return parseHeader(in, in.Size)
}

func noImage() error {
	return container.Unsupported("it is DICOM without an image, such as a DICOMDIR, a report or a spectrum; open the folder that holds a series' images")
}

func open(in *container.Input) (*container.Contents, error) {
	if in.Folder {
		return openFolder(in.Context, in.Path)
	}
	h, err := parseHeader(in, in.Size)
	if err != nil {
		return nil, err
	}
	if h.pixelTag == 0 {
		// Siemens keeps its spectra in a class of its own, among other things.
		if class := h.top.text(tagClass); class == "1.2.840.10008.5.1.4.1.1.4.2" || class == "1.3.12.2.1107.5.9.1" {
			return nil, container.Unsupported("it is DICOM without an image, most likely spectroscopy; convert spectra with spec2nii")
		}
		return nil, noImage()
	}
	s := &series{first: h, open: in}
	if s.layout, err = h.layout(); err != nil {
		return nil, err
	}
	if s.images, err = h.images("", s.layout); err != nil {
		return nil, err
	}
	return &container.Contents{Variables: []*container.Variable{s.variable(in.Context)}, Facts: s.facts()}, nil
}

// folder gathers the files of a folder into series.
type folder struct {
	series []*series
	byKey  map[seriesKey]*series
	// refusals holds, by series UID, why one of its files cannot be read.
	refusals map[string]error
	refusal  error
	images   int
}

type seriesKey struct {
	uid string
	layout
}

func openFolder(ctx context.Context, path string) (*container.Contents, error) {
	paths, err := filesIn(path)
	if err != nil {
		return nil, err
	}
	f, contents := folder{byKey: map[seriesKey]*series{}, refusals: map[string]error{}}, &container.Contents{}
	for _, path := range paths {
		h, err := readFile(ctx, path)
		if err == nil && h != nil && h.pixelTag != 0 {
			contents.Files, err = append(contents.Files, path), f.add(path, h)
		}
		if err != nil {
			return nil, inMember(path, err)
		}
	}
	// A series with a gap would be misread, but an odd screenshot need not stand in the way of the others.
	readable := slices.DeleteFunc(f.series, func(s *series) bool { return f.refusals[s.first.top.text(tagSeriesUID)] != nil })
	if len(readable) == 0 {
		return nil, cmp.Or(f.refusal, noImage())
	}
	number := func(s *series) float64 { return s.first.top.number(tagSeriesNumber, 0) }
	slices.SortStableFunc(readable, func(a, b *series) int { return cmp.Compare(number(a), number(b)) })
	used := map[float64]int{}
	for _, s := range readable {
		v := s.variable(ctx)
		v.Name = fmt.Sprintf("series%.0f", number(s))
		if used[number(s)]++; used[number(s)] > 1 {
			v.Name += fmt.Sprint("-", used[number(s)])
		}
		if f.refusal != nil {
			v.Notes = append(v.Notes, fmt.Sprintf("left out %d series that cannot be read: %v", len(f.refusals), f.refusal))
		}
		contents.Variables = append(contents.Variables, v)
	}
	contents.Facts = readable[0].facts()
	return contents, nil
}

func inMember(path string, err error) error { return fmt.Errorf("%q: %w", filepath.Base(path), err) }

func (f *folder) add(path string, h *header) error {
	uid := h.top.text(tagSeriesUID)
	l, err := h.layout()
	if err != nil {
		f.refusals[uid] = inMember(path, err)
		f.refusal = cmp.Or(f.refusal, f.refusals[uid])
		return nil
	}
	images, err := h.images(path, l)
	if err != nil {
		return err
	}
	s := f.byKey[seriesKey{uid, l}]
	if s == nil {
		s = &series{first: h, layout: l}
		f.byKey[seriesKey{uid, l}], f.series = s, append(f.series, s)
	}
	if s.images, f.images = append(s.images, images...), f.images+len(images); f.images > maxFrames {
		return tooManyImages()
	}
	return nil
}
