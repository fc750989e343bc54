// Package stdio tells the paths of pipes and of the standard streams from those of files.
package stdio

import (
	"io/fs"
	"os"
)

// Path is that of standard input, or of standard output.
const Path = "-"

// IsPipe reports whether path is [Path] or names a pipe.
func IsPipe(path string) bool {
	info, err := os.Stat(path)
	return path == Path || err == nil && info.Mode()&(fs.ModeNamedPipe|fs.ModeSocket) != 0
}

// IsOutput reports whether writing to path would write to standard output.
func IsOutput(path string) bool {
	if path == Path || path == "/dev/stdout" {
		return true
	}
	named, err := os.Stat(path)
	standard, standardErr := os.Stdout.Stat()
	return err == nil && standardErr == nil && named.Mode()&fs.ModeNamedPipe != 0 && os.SameFile(named, standard)
}
