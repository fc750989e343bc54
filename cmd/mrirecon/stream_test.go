//go:build unix

package main

import (
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
	"github.com/mrirecon/mrirecon/internal/mrdtest"
)

// pipe runs the command on an input, with the workspace as its temporary folder.
func (w workspace) pipe(input io.Reader, args ...string) (stdout, stderr string, status int) {
	var out, complaint strings.Builder
	cmd := w.command("mrirecon", args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr, cmd.Env = input, &out, &complaint, append(cmd.Environ(), "TMPDIR="+w.folder)
	_ = cmd.Run() // the status tells
	return out.String(), complaint.String(), cmd.ProcessState.ExitCode()
}

func (w workspace) save(name, content string) {
	if err := os.WriteFile(filepath.Join(w.folder, name), []byte(content), 0o666); err != nil {
		w.Fatal(err)
	}
}

func TestLongStreamGivesTheImagesOfTheWholeScan(t *testing.T) {
	for _, c := range []struct {
		scan mrdtest.Scan
		note string
	}{
		{mrdtest.Scan{Size: 16, Slices: 259, Repetitions: 1}, "in 259 parts"},
		{mrdtest.Scan{Size: 8, Slices: 3, Repetitions: 33}, "2 groups of up to 17"},
	} {
		w := newWorkspace(t)
		stream, said, status := w.pipe(strings.NewReader(c.scan.String()), "-", "-o", "-", "--save-mask", "mask.mrd", "--model", "zero-fill", "--json")
		var parts, whole job.Report
		if err := json.Unmarshal([]byte(said), &parts); err != nil || status != 0 || !strings.Contains(said, c.note) || len(w.files("*")) != 1 {
			t.Fatalf("status %d: %s", status, said)
		}
		w.save("scan", c.scan.String())
		if err := json.Unmarshal([]byte(w.run("mrirecon", "./scan", "-o", "whole.mrd", "-o", "whole.npy", "--model", "zero-fill", "--json")), &whole); err != nil {
			t.Fatal(err)
		}
		if !slices.Equal(parts.Shape, whole.Shape) || parts.Slices != whole.Slices || parts.Samples != whole.Samples || parts.Fraction != whole.Fraction {
			t.Errorf("got the report %+v\nwant %+v", parts, whole)
		}
		if _, images, closed := mrdtest.Images(stream); !closed || len(images) != c.scan.Slices*c.scan.Repetitions || stream != w.files("whole.mrd")["whole.mrd"] {
			t.Errorf("%s: the %d images differ from those of the whole scan", c.note, len(images))
		}
	}
}

func TestStreamThatFailsPartWayIsNotClosed(t *testing.T) {
	w, scan := newWorkspace(t), mrdtest.Scan{Size: 8, Slices: 3, Repetitions: 1}
	whole := scan.String()
	const nan = "\x00\x00\xc0\x7f" // in the last sample of slice 2, which lies in the middle
	broken := whole[:len(whole)-6] + nan + mrdtest.Close
	stream, said, status := w.pipe(strings.NewReader(broken), "-", "-o", "-", "-o", "also.mrd", "--model", "zero-fill")
	if _, images, closed := mrdtest.Images(stream); status != exitBadData || closed || len(images) != 1 || len(w.files("*")) > 0 {
		t.Errorf("status %d, %d images, files %v: %s", status, len(images), w.files("*"), said)
	}
	for input, word := range map[string]string{whole[:len(whole)-2]: "close message", whole[:900]: "truncated", "": "nothing came"} {
		if stream, said, status := w.pipe(strings.NewReader(input), "-", "-o", "-"); status != exitBadData || stream != "" || !strings.Contains(said, word) {
			t.Errorf("status %d: %s", status, said)
		}
	}
	for _, args := range [][]string{{"-o", "-", "--save-noise", "-"}, {"-o", "-", "-o", "/dev/stdout"}, {"--save-kspace", "k.mrd"}} {
		if _, said, status := w.pipe(strings.NewReader(whole), append(args, "-")...); status != exitBadUsage {
			t.Errorf("%v: status %d: %s", args, status, said)
		}
	}
}

func TestClosedPipeLeavesNoFiles(t *testing.T) {
	w := newWorkspace(t)
	w.save("scan.mrd", mrdtest.Scan{Size: 8, Slices: 3, Repetitions: 1}.String())
	reader, writer, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer writer.Close()
	reader.Close()
	cmd := w.command("mrirecon", "scan.mrd", "-o", "out.npy", "-o", "-", "--model", "zero-fill")
	cmd.Stdout = writer
	if _ = cmd.Run(); cmd.ProcessState.ExitCode() != exitBadData || len(w.files("*")) != 1 {
		t.Errorf("ended as %v, with %d files", cmd.ProcessState, len(w.files("*")))
	}
}

func TestStreamEndsAtItsCloseMessageThoughItsPipeStaysOpen(t *testing.T) {
	w := newWorkspace(t)
	path := filepath.Join(w.folder, "pipe")
	if err := syscall.Mkfifo(path, 0o666); err != nil {
		t.Fatal(err)
	}
	pipe, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer pipe.Close()
	if _, err := pipe.WriteString(mrdtest.Scan{Size: 4, Slices: 2, Repetitions: 1}.String()); err != nil {
		t.Fatal(err)
	}
	// info opens its file twice.
	if said := w.run("mrirecon", "info", "./pipe"); !strings.Contains(said, "2x2x4x4") {
		t.Errorf("got %s", said)
	}
}

func TestAFileCalledDashIsReadUnlessAStreamComes(t *testing.T) {
	w := newWorkspace(t)
	w.save("-", mrdtest.Scan{Size: 4, Slices: 3, Repetitions: 1}.String())
	piped := strings.NewReader(mrdtest.Scan{Size: 4, Slices: 5, Repetitions: 1}.String())
	for input, shape := range map[io.Reader]string{nil: "3x2x4x4", strings.NewReader(""): "3x2x4x4", piped: "5x2x4x4"} {
		if said, complaint, _ := w.pipe(input, "info", "-"); !strings.Contains(said, shape) {
			t.Errorf("want %s in %s%s", shape, said, complaint)
		}
	}
}
