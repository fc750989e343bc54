package dicom

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/mrirecon/mrirecon/formats/internal/container"
)

// imagePaths names the files of n images, and makes their folder if they need one. The rest
// of a longer series that we wrote there becomes stale.
func imagePaths(out *container.Output, n int) (paths []string, created bool, err error) {
	info, statErr := os.Stat(out.Path)
	isFolder := statErr == nil && info.IsDir()
	switch {
	case n == 1 && !isFolder:
		return []string{out.Path}, false, nil
	case statErr == nil && !isFolder:
		return nil, false, fmt.Errorf("a series of %d images is written as a folder, but a file has that name; remove it or choose another name", n)
	}
	for i := 1; ; i++ {
		path := filepath.Join(out.Path, fmt.Sprintf("%05d.dcm", i))
		_, err := os.Lstat(path)
		switch exists := err == nil; {
		case exists && !isOurs(out.Context, path):
			return nil, false, fmt.Errorf("the folder holds %s from another program, which would be lost or mixed with these images; "+
				"remove it or choose another name", filepath.Base(path))
		case i <= n:
			paths = append(paths, path)
		case exists:
			out.Stale = append(out.Stale, path)
		case isFolder:
			return paths, false, nil
		default:
			return paths, true, os.Mkdir(out.Path, 0o777)
		}
	}
}

// isOurs reports whether a file has the software version that write gives it.
func isOurs(ctx context.Context, path string) bool {
	in, err := container.OpenInput(ctx, path)
	if err != nil {
		return false
	}
	defer in.Close()
	mark := dataSet{}
	mark.setText(tagSoftware, "LO", software)
	return bytes.Contains(in.Head, mark.appendTo(nil))
}
