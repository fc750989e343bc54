package atomicfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func expect(t *testing.T, path, content string, files int) {
	t.Helper()
	got, err := os.ReadFile(path)
	entries, _ := os.ReadDir(filepath.Dir(path))
	if err != nil || string(got) != content || len(entries) != files {
		t.Errorf("got %q, %v among %v; want %q among %d files", got, err, entries, content, files)
	}
}

func TestTheOldContentStaysUntilCommit(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.npy")
	if err := WriteFile(path, []byte("old")); err != nil {
		t.Fatal(err)
	}
	failure := errors.New("failure")
	err := Write(path, func(w io.Writer) error {
		io.WriteString(w, "new")
		expect(t, path, "old", 2)
		if results, _ := filepath.Glob(filepath.Join(filepath.Dir(path), "*.npy")); len(results) != 1 {
			t.Errorf("a temporary file looks like a result: %v", results)
		}
		return failure
	})
	if !errors.Is(err, failure) {
		t.Error(err)
	}
	expect(t, path, "old", 1)
}

func TestLinksAndPermissionsSurvive(t *testing.T) {
	target, link := filepath.Join(t.TempDir(), "private"), filepath.Join(t.TempDir(), "link")
	if err := errors.Join(os.WriteFile(target, nil, 0o600), os.Symlink(target, link)); err != nil {
		t.Skip(err)
	}
	before, _ := os.Stat(target)
	if err := WriteFile(link, []byte("new")); err != nil {
		t.Fatal(err)
	}
	expect(t, target, "new", 1)
	if after, _ := os.Stat(target); after.Mode() != before.Mode() {
		t.Errorf("mode %v became %v", before.Mode(), after.Mode())
	}
}

func TestErrorsNameTheFinalPath(t *testing.T) {
	folder := t.TempDir()
	for path, want := range map[string]string{folder: "is a folder", filepath.Join(folder, "missing", "a"): "create the folder"} {
		if _, err := Create(path); err == nil || !strings.Contains(err.Error(), path) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
