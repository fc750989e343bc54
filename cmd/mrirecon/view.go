package main

import (
	"context"
	"slices"

	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/viewer"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/atomicfile"
)

func viewCommand() command {
	return command{
		name:     "view",
		summary:  "Write a page for a browser, to scroll and window images side by side",
		operands: "FILE...",
		examples: []string{"mrirecon view image.nii.gz", "mrirecon view ours.npy theirs.cfl -o both.html"},
		details:  "The page needs no server and no network. To see a scan's result, run mrirecon SCAN --figure FILE.html.",
		setup: func(f *flagSet) action {
			output := f.StringP("output", "o", "", "`FILE` the page (default NAME-view.html)")
			f.alias("figure", "output")
			addReportFlags(f)
			reading := new(formats.Options)
			addReadingFlags(f, reading)
			return func(ctx context.Context, c *console, args []string) error {
				switch {
				case len(args) == 0:
					return usagef("missing FILE; see --help")
				case *output == "":
					*output = job.Unused(job.Stem(args[0]) + "-view.html")[0]
				case !job.IsPage(*output):
					return usagef("-o %s: the name must end in .html; for a picture, use mrirecon convert --lossy", *output)
				}
				if err := writeView(ctx, c, *output, args, *reading); err != nil {
					return err
				}
				notes := f.typed().Notes(job.ReadingRules(*reading, args...)...)
				if c.json {
					return c.printJSON(struct {
						Outputs []string `json:"outputs"`
						Notes   []string `json:"notes,omitempty"`
					}{[]string{*output}, notes})
				}
				c.notes(notes)
				c.field("Wrote", "%s", *output)
				return nil
			}
		},
	}
}

func writeView(ctx context.Context, c *console, output string, paths []string, opts formats.Options) error {
	var files []*formats.File
	var inputs []string
	for _, path := range paths {
		f, err := viewer.Open(ctx, path, opts)
		if err != nil {
			return err
		}
		defer f.Close()
		for _, note := range f.Notes {
			c.notef("%s: %s", f.Path, note)
		}
		files, inputs = append(files, f), append(inputs, f.Paths...)
	}
	if err := job.CheckWritable([]string{output}, inputs); err != nil {
		return err
	}
	page, err := viewer.PageOf(ctx, files)
	if err != nil {
		return err
	}
	for _, warning := range slices.Concat(page.Warnings, page.Omissions()) {
		c.warnf("%s", warning)
	}
	return atomicfile.Write(output, page.Write)
}
