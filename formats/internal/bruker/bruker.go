// Package bruker reads the scans of Bruker's ParaVision 5, 6, 7 and 360: the raw data as k-space, and
// the scanner's own reconstruction, 2dseq, as an image.
//
// Neither has a header. They are described by the parameter files beside them: acqp and method for
// the raw data, and reco and visu_pars for each reconstruction in the folder pdata.
package bruker

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

// Format takes a scan's folder or its data file, and a reconstruction's folder or its 2dseq.
var Format = container.Format{Name: "Bruker ParaVision", Sniff: sniff, Open: open, Folders: true}

const imageName = "2dseq"

// rawNames are the files of raw data. Where there are both, fid has the averaged readouts.
var rawNames = []string{"fid", "rawdata.job0"}

func has(folder, name string) bool {
	info, err := os.Stat(filepath.Join(folder, name))
	return err == nil && info.Mode().IsRegular() && info.Size() > 0
}

func sniff(in *container.Input) bool {
	folder, name := filepath.Split(in.Path)
	if in.Folder {
		return has(in.Path, "acqp") || has(in.Path, "visu_pars") && (has(in.Path, imageName) || reconstruction(in.Path, imageName) != "")
	}
	return slices.Contains(rawNames, name) && has(folder, "acqp") || name == imageName && has(folder, "visu_pars")
}

// reconstruction returns the folder of a scan's first reconstruction that has the named file, or "".
func reconstruction(scan, name string) string {
	entries, _ := os.ReadDir(filepath.Join(scan, "pdata")) // a scan may have none
	slices.SortStableFunc(entries, func(a, b fs.DirEntry) int { return len(a.Name()) - len(b.Name()) })
	for _, entry := range entries {
		if folder := filepath.Join(scan, "pdata", entry.Name()); has(folder, name) && has(folder, "visu_pars") {
			return folder
		}
	}
	return ""
}

// files opens the files of one scan, and keeps the list of them.
type files struct {
	*container.Contents
	given  *container.Input
	inputs []*container.Input
}

func (f *files) open(path string) (*container.Input, error) {
	in, err := container.OpenInput(f.given.Context, path)
	if err != nil {
		return nil, err
	}
	if f.inputs = append(f.inputs, in); in.Folder {
		return nil, container.Malformed("%s is a folder; copy the scan again", path)
	}
	f.Files = append(f.Files, path)
	return in, nil
}

func (f *files) parameters(folder, name string) (parameters, error) {
	path := filepath.Join(folder, name)
	p, err := readParameters(f.given.Context, path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, container.Malformed("it is a Bruker scan without its file %q; copy the scan's whole folder", name)
	}
	f.Files = append(f.Files, path)
	return p, err
}

func (f *files) close() (err error) {
	for _, in := range f.inputs {
		err = errors.Join(err, in.Close())
	}
	return err
}

func open(in *container.Input) (*container.Contents, error) {
	f := &files{Contents: &container.Contents{}, given: in}
	f.Close = f.close
	err := f.read()
	if err != nil {
		f.Variables, err = new(readouts.Scan).Refused(err)
	}
	if err != nil {
		f.close()
		return nil, err
	}
	return f.Contents, nil
}

func (f *files) read() error {
	if folder, name := filepath.Split(f.given.Path); !f.given.Folder {
		if name == imageName {
			return f.readImage(folder, f.given)
		}
		return f.readRaw(folder, f.given)
	}
	folder := f.given.Path
	for _, name := range rawNames {
		if has(folder, name) {
			data, err := f.open(filepath.Join(folder, name))
			if err != nil {
				return err
			}
			return f.readRaw(folder, data)
		}
	}
	if !has(folder, imageName) {
		if folder = reconstruction(folder, imageName); folder == "" {
			return container.Unsupported("it is a Bruker scan with no %s or %s; it was not acquired, or its data was not copied", strings.Join(rawNames, ", "), imageName)
		}
	}
	data, err := f.open(filepath.Join(folder, imageName))
	if err != nil {
		return err
	}
	if err := f.readImage(folder, data); err != nil || folder == f.given.Path {
		return err
	}
	v := f.Variables[0]
	v.Warnings = append(v.Warnings, "the scan has no raw data, so this is the scanner's own image; to reconstruct it anew, copy its fid or rawdata.job0 too")
	return nil
}
