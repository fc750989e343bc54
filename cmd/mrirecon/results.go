package main

import (
	"fmt"
	"image"
	"io"

	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/figure"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/atomicfile"
	"github.com/mrirecon/mrirecon/internal/safetext"
)

// field prints one labelled line of a report.
func (c *console) field(label, format string, args ...any) {
	c.printf("%-9s %s\n", label, safetext.Line(fmt.Sprintf(format, args...)))
}

// notes prints the notes of a report.
func (c *console) notes(notes []string) {
	for _, note := range notes {
		c.field("Note", "%s", note)
	}
}

func isPNG(path string) bool { return job.HasExtension(path, ".png") }

// arrayPaths lists the files that writing arrays to the paths would make, and makes way for them.
func (c *console) arrayPaths(paths []string) (all []string, err error) {
	for _, path := range paths {
		made, err := formats.OutputPaths(path)
		if err != nil {
			return nil, usagef("%v", err)
		}
		all = append(all, made...)
	}
	return all, c.makeWay(all)
}

func writeFigure(path string, sheet image.Image) error {
	return atomicfile.Write(path, func(w io.Writer) error { return figure.WritePNG(w, sheet) })
}
