// Package pulseq reads a Pulseq sequence, of version 1.2 to 1.5, and tells from it where in k-space
// each readout of a scan lies. The scanner's own header knows nothing of that.
package pulseq

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

const maxFileSize = 1 << 30

// Find returns the sequence file for some data, or "": the one that the user names, the one with the
// data's stem, or else the one in its folder with the signature that the scanner recorded.
func Find(in *container.Input, signature string) string {
	if in.Sequence != "" {
		return in.Sequence
	}
	sibling := container.Sibling(in.Path, ".seq")
	if info, err := os.Stat(sibling); err == nil && info.Mode().IsRegular() && sibling != in.Path {
		return sibling
	}
	if signature == "" {
		return ""
	}
	folder := filepath.Dir(in.Path)
	entries, _ := os.ReadDir(folder) // then there is none to find
	for _, entry := range entries {
		if path := filepath.Join(folder, entry.Name()); strings.EqualFold(filepath.Ext(path), ".seq") && endsWith(in.Context, path, signature) {
			return path
		}
	}
	return ""
}

func endsWith(ctx context.Context, path, signature string) bool {
	in, err := container.OpenInput(ctx, path)
	if err != nil {
		return false
	}
	defer in.Close()
	tail := make([]byte, min(in.Size, 128))
	return !in.Folder && container.ReadAt(in, tail, in.Size-int64(len(tail))) == nil && bytes.Contains(tail, []byte(signature))
}

// Describe rewrites a scan, whose Readouts are in the order of acquisition, as the sequence at path says.
// The signature is the one that the scanner recorded, or "". Recon.Extent serves if the sequence defines no field of view.
func Describe(ctx context.Context, s *readouts.Scan, path, signature string) error {
	text, err := readText(ctx, path)
	if err == nil {
		err = DescribeFrom(ctx, s, text, signature)
	}
	if err != nil {
		return fmt.Errorf("its sequence %s: %w", path, err)
	}
	s.Notes = slices.Insert(s.Notes, 0, fmt.Sprintf("placed the readouts as the Pulseq sequence %.120q says", filepath.Base(path)))
	return nil
}

func readText(ctx context.Context, path string) (string, error) {
	in, err := container.OpenInput(ctx, path)
	if err != nil {
		if failure, ok := err.(*os.PathError); ok {
			err = failure.Err
		}
		return "", err
	}
	defer in.Close()
	if in.Folder || in.Size > maxFileSize {
		return "", container.Unsupported("it is a folder, or larger than any sequence; name the .seq file")
	}
	data := make([]byte, in.Size)
	if err := container.ReadAt(in, data, 0); err != nil {
		return "", err
	}
	return container.Text(data), nil
}

// DescribeFrom is Describe for the text of a sequence.
func DescribeFrom(ctx context.Context, s *readouts.Scan, text, signature string) error {
	q, err := parse(text)
	if err != nil {
		return err
	}
	windows, err := q.play(ctx, megahertz(s))
	if err != nil {
		return err
	}
	signed := signature != "" && q.signature != ""
	shots, own, err := match(s, windows, signed && signature == q.signature)
	if err != nil {
		return err
	}
	if signed && signature != q.signature {
		s.Warn("the signature of the Pulseq file is not the one that the scanner recorded, so it may describe another scan; " +
			"give the file that was run with --sequence")
	}
	q.reportUnused(s)
	return q.arrange(s, shots, own)
}

// megahertz is the frequency of protons in the scan's field, or 0 if that is unknown.
func megahertz(s *readouts.Scan) float64 {
	const perTesla = 42.576
	if field := container.ParseNumbers(s.Tags[container.FieldStrengthTag]); len(field) > 0 && field[0] > 0 && field[0] < 100 {
		return perTesla * field[0]
	}
	return 0
}

// DropOrientation forgets the directions of a Pulseq scan. The interpreter maps the sequence's axes to
// the slice's by a setting that differs between its releases, and a wrong guess would swap left and right.
func DropOrientation(s *readouts.Scan) {
	for _, a := range s.Readouts {
		a.Pose = readouts.Pose{}
	}
	s.Note("the orientation of a Pulseq scan depends on its interpreter, so outputs carry voxel sizes but no orientation")
}
