//go:build deps

// Package deps keeps the module's planned dependencies in go.mod until code imports them.
package deps

import (
	_ "codeberg.org/sbinet/npyio"
	_ "github.com/klauspost/compress/zlib"
	_ "github.com/mjibson/go-dsp/fft"
	_ "github.com/rogpeppe/go-internal/testscript"
	_ "github.com/schollz/progressbar/v3"
	_ "github.com/spf13/pflag"
	_ "golang.org/x/image/tiff"
	_ "golang.org/x/sync/errgroup"
	_ "golang.org/x/sys/cpu"
	_ "golang.org/x/term"
	_ "golang.org/x/text/encoding/unicode"
	_ "gonum.org/v1/gonum/mat"
	_ "gonum.org/v1/plot/plotter"
	_ "gonum.org/v1/plot/vg/vgimg"
	_ "pgregory.net/rapid"
)
