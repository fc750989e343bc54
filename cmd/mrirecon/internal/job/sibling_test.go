package job

import (
	"archive/zip"
	"bytes"
	"errors"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/trajectory"
)

// archived writes arrays to one NPZ file, which keeps no names of axes.
func archived(t *testing.T, arrays map[string]*array.Array[complex128]) string {
	t.Helper()
	var content bytes.Buffer
	folder, archive := t.TempDir(), zip.NewWriter(&content)
	for name, a := range arrays {
		path := filepath.Join(folder, name+".npy")
		written := formats.Write(t.Context(), path, a, formats.WriteOptions{})
		data, read := os.ReadFile(path)
		member, err := archive.Create(name + ".npy")
		if err == nil {
			_, err = member.Write(data)
		}
		if err := errors.Join(written, read, err); err != nil {
			t.Fatal(err)
		}
	}
	path := filepath.Join(folder, "scan.npz")
	if err := errors.Join(archive.Close(), os.WriteFile(path, content.Bytes(), 0o644)); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestATrajectoryBesideTheKSpaceIsPointedOut(t *testing.T) {
	spokes, err := trajectory.New(trajectory.Pattern{Name: "golden", Shots: 12, Samples: 32}, 0)
	if err != nil {
		t.Fatal(err)
	}
	kspace := &array.Array[complex128]{Shape: []int{4, 12, 32}, Data: make([]complex128, 4*12*32)}
	picture := array.Map(spokes, func(k complex128) complex128 { return cmplx.Rect(0.4*math.Cos(9*real(k)), 20*imag(k)) })
	for other, want := range map[*array.Array[complex128]]bool{spokes: true, picture: false} {
		path := archived(t, map[string]*array.Array[complex128]{"kspace": kspace, "other": other})
		if _, err := Open(t.Context(), Source{Path: path}); err == nil || strings.Contains(err.Error(), "--axes coil,shot,sample --trajectory") != want {
			t.Errorf("got %v", err)
		}
	}

	path := archived(t, map[string]*array.Array[complex128]{"kspace": kspace, "other": spokes})
	s, err := Open(t.Context(), Source{Path: path, Trajectory: path + ":other", SpokesPerFrame: 5,
		Reading: formats.Options{Axes: []array.Axis{array.Coil, array.Shot, array.Sample}}})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	if slice, err := s.Slice(t.Context(), 0); err != nil || s.Frames() != 2 || array.FormatShape(slice.Data.KSpace.Shape) != "4x2x5x32" {
		t.Errorf("12 spokes in frames of 5 give %d frames, and %v", s.Frames(), err)
	}
}
