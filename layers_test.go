package mrirecon

import (
	"go/build"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// layers lists the packages from the top down. A name covers the packages below it, unless those
// have a place of their own. A package may import only from its own layer or a lower one.
var layers = [][]string{
	{"cmd"},
	{"."},
	{"internal/pipeline", "internal/load"},
	{"formats", "internal/stage", "internal/slab", "internal/simulate", "internal/scan/scantest"},
	{"coils", "cs1d", "splitbregman", "internal/gridfit", "internal/nlinv", "internal/inspect", "internal/operator"},
	{"tv", "internal/engine/admm", "internal/engine/differences", "internal/engine/frames", "internal/scan", "internal/stacked"},
	{"masks", "trajectory", "phantom", "metrics", "dca"},
	{"penalties", "fourier"},
	{"array", "internal"},
}

func layerOf(t *testing.T, path string) int {
	best, longest := -1, -1
	for i, layer := range layers {
		for _, name := range layer {
			if (path == name || strings.HasPrefix(path, name+"/")) && len(name) > longest {
				best, longest = i, len(name)
			}
		}
	}
	if best < 0 {
		t.Fatalf("the package %s has no layer", path)
	}
	return best
}

func TestImportsPointDown(t *testing.T) {
	const module = "github.com/mrirecon/mrirecon"
	imports := 0
	err := filepath.WalkDir(".", func(dir string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.IsDir() {
			return err
		}
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); dir != "." && (err == nil || entry.Name() == "testdata" || entry.Name()[0] == '.') {
			return filepath.SkipDir
		}
		pkg, _ := build.ImportDir(dir, 0) // a folder without Go files has no imports
		from := filepath.ToSlash(dir)
		for _, path := range pkg.Imports {
			if !strings.HasPrefix(path, module) {
				continue
			}
			imports++
			to := filepath.ToSlash(filepath.Clean("." + strings.TrimPrefix(path, module)))
			if layerOf(t, to) < layerOf(t, from) {
				t.Errorf("%s imports %s, which is above it", from, to)
			}
			if strings.HasPrefix(from, "internal/stage/") && strings.HasPrefix(to, "internal/stage/") {
				t.Errorf("the stage %s imports the stage %s", from, to)
			}
			if from == "." && (to == "fourier" || to == "internal/operator" || strings.HasPrefix(to, "internal/engine/")) {
				t.Errorf("the root imports %s, but numerics belong in a stage", to)
			}
		}
		return nil
	})
	if err != nil || imports == 0 {
		t.Fatalf("found %d imports: %v", imports, err)
	}
}
