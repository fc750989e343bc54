package batch

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
	"github.com/mrirecon/mrirecon/formats"
)

// notScans are the extensions of what is kept beside scans. Any other file in a folder is
// tried, so that a scan with an odd name fails aloud and is not passed over.
var notScans = []string{
	".txt", ".md", ".pdf", ".html", ".csv", ".tsv", ".xlsx", ".json", ".xml", ".yaml", ".yml", ".log", ".out",
	".seq", ".bval", ".bvec", ".py", ".ipynb", ".m", ".sh", ".md5", ".sha256", ".tmp",
	".lab", ".sin", ".idx", ".list", ".par", ".spar", // Philips' indices and headers
}

// finder collects the scans among files and folders.
type finder struct {
	outDir  string
	shared  []string // files that serve every scan, such as a mask
	entered []string // the folders that are being searched, outermost first
	seen    map[string]bool
	items   []item
	ignored int
}

func (f *finder) addArgument(ctx context.Context, argument string) error {
	path, _ := formats.SplitPath(argument)
	if !isFolder(path) {
		f.add(argument, "") // a missing file fails in its turn, without stopping the rest
		return nil
	}
	if job.SameFile(path, f.outDir) {
		return fmt.Errorf("%s is both an input and --out-dir, so results would be read as scans; choose another folder", path)
	}
	return f.addFolder(ctx, path, "")
}

// addFolder adds the scans in and below a folder. Their results go to subfolder.
func (f *finder) addFolder(ctx context.Context, folder, subfolder string) error {
	if slices.ContainsFunc(f.entered, func(outer string) bool { return job.SameFile(outer, folder) }) {
		return nil // a link leads back
	}
	if isBrukerScan(folder) {
		f.add(folder, filepath.Dir(subfolder))
		return nil
	}
	f.entered = append(f.entered, folder)
	defer func() { f.entered = f.entered[:len(f.entered)-1] }()
	entries, err := os.ReadDir(folder)
	if err != nil {
		return err
	}
	// Beside its scans, a Bruker study holds only the scanner's own records.
	isStudy := exists(filepath.Join(folder, "subject")) &&
		slices.ContainsFunc(entries, func(entry os.DirEntry) bool { return isBrukerScan(filepath.Join(folder, entry.Name())) })
	var files []string
	for _, entry := range entries {
		path := filepath.Join(folder, entry.Name())
		switch {
		case strings.HasPrefix(entry.Name(), "."), isStudy && isBrukerRecord(entry.Name()):
		case entry.IsDir() || entry.Type()&os.ModeSymlink != 0 && isFolder(path):
			if job.SameFile(path, f.outDir) || exists(filepath.Join(path, stateFolder)) {
				continue // it holds results
			}
			if err := f.addFolder(ctx, path, filepath.Join(subfolder, entry.Name())); err != nil {
				return err
			}
		case slices.Contains(notScans, extension(path)), isVarianRecord(path):
			f.ignored++
		case !slices.ContainsFunc(f.shared, func(shared string) bool { return job.SameFile(shared, path) }):
			files = append(files, path)
		}
	}
	series := seriesFiles(ctx, folder, files)
	if len(series) > 0 {
		f.add(folder, filepath.Dir(subfolder))
	}
	for _, path := range files {
		if !series[path] {
			f.add(path, subfolder)
		}
	}
	return nil
}

func isBrukerScan(folder string) bool {
	return exists(filepath.Join(folder, "acqp")) || exists(filepath.Join(folder, "visu_pars"))
}

func isBrukerRecord(name string) bool {
	return slices.ContainsFunc([]string{"subject", "Adj", "ResultState", "ScanProgram", "Mapshim", "study.MR"},
		func(start string) bool { return strings.HasPrefix(name, start) })
}

func isVarianRecord(path string) bool {
	return slices.Contains([]string{"procpar", "log", "text"}, filepath.Base(path)) && exists(filepath.Join(filepath.Dir(path), "procpar"))
}

// seriesFiles returns the files that make a folder one DICOM series, if it is one.
func seriesFiles(ctx context.Context, folder string, files []string) map[string]bool {
	mayBeDICOM := func(path string) bool {
		return slices.Contains([]string{".dcm", ".ima", ""}, strings.TrimRight(extension(path), ".0123456789"))
	}
	if len(files) < 2 || !slices.ContainsFunc(files, mayBeDICOM) {
		return nil
	}
	series, err := formats.Open(ctx, folder, formats.Options{})
	if err != nil {
		return nil
	}
	defer series.Close()
	members := map[string]bool{}
	for _, path := range series.Paths {
		members[filepath.Clean(path)] = true
	}
	return members
}

// add lists an input once, however often and by whichever half of a BART pair it is named.
func (f *finder) add(input, subfolder string) {
	path, variable := formats.SplitPath(input)
	if data := strings.TrimSuffix(path, ".hdr") + ".cfl"; extension(path) == ".hdr" && exists(data) {
		path = data
	}
	it := item{input: withVariable(path, variable), identity: withVariable(relativeTo(f.outDir, path), variable), subfolder: subfolder}
	if !f.seen[it.identity] {
		f.seen[it.identity] = true
		f.items = append(f.items, it)
	}
}

func withVariable(path, variable string) string {
	if variable == "" {
		return path
	}
	return path + ":" + variable
}

// relativeTo names a path as seen from a folder. That name is the same from any working
// folder, and on any machine that has the two side by side.
func relativeTo(folder, path string) string {
	absFolder, _ := filepath.Abs(folder)
	absPath, _ := filepath.Abs(path)
	if relative, err := filepath.Rel(absFolder, absPath); err == nil {
		return filepath.ToSlash(relative)
	}
	return filepath.ToSlash(absPath)
}

// locate is the inverse of relativeTo.
func locate(folder, name string) string {
	if name = filepath.FromSlash(name); filepath.IsAbs(name) {
		return name
	}
	absFolder, _ := filepath.Abs(folder)
	return filepath.Join(absFolder, name)
}

func extension(path string) string { return strings.ToLower(filepath.Ext(path)) }

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}
