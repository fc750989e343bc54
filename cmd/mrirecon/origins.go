package main

import (
	"context"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
	"github.com/mrirecon/mrirecon/formats"
)

func mention(warnings []string, flag string) bool {
	return slices.ContainsFunc(warnings, func(warning string) bool { return strings.Contains(warning, flag) })
}

// originFlags returns the flags that answer a warning about where DC lies, each after a space.
// Such k-space mostly comes from a bare FFT, which leaves the image's origin in the corner as
// well, so it tries whether that flag is needed too.
func originFlags(ctx context.Context, path string, opts formats.Options, warnings []string) string {
	const kspaceFlag, imageFlag = " --kspace-origin corner", " --image-origin corner"
	if !mention(warnings, kspaceFlag) {
		return ""
	}
	scan, err := job.Open(ctx, job.Source{Path: path, Reading: opts, KSpaceCorner: true})
	if err != nil {
		return kspaceFlag // the command will say what else is wrong
	}
	defer scan.Close()
	slice, err := scan.Slice(ctx, scan.Slices()/2)
	if err != nil {
		return kspaceFlag
	}
	if plain, err := mrirecon.Reconstruct(ctx, slice.Data, mrirecon.Options{Model: "zero-fill"}); err == nil && mention(plain.Warnings, "--image-origin") {
		return kspaceFlag + imageFlag
	}
	return kspaceFlag
}
