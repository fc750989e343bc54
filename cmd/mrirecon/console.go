package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"sync"
	"syscall"

	"golang.org/x/term"

	"github.com/mrirecon/mrirecon/internal/safetext"
	"github.com/mrirecon/mrirecon/internal/stdio"
)

// console is where a command speaks: results on standard output, and all else on standard
// error. It escapes control characters, as text from a file may hold them. It is safe for
// concurrent use.
type console struct {
	// quiet silences printf, notef and the progress bar, but not JSON, warnings or errors.
	quiet bool
	// json asks for the report as JSON.
	json bool

	mu             sync.Mutex
	stdout, stderr io.Writer
	terminal       bool // whether stderr is one
	progressLines  bool // asks for progress as lines, for a log or a wrapper
	bar            *progress
	failed         error // the first failure to write a result
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

func newConsole(stdout, stderr io.Writer) *console {
	terminal := isTerminal(stderr) && os.Getenv("TERM") != "dumb"
	return &console{stdout: stdout, stderr: stderr, terminal: terminal, progressLines: os.Getenv("MRIRECON_PROGRESS") == "lines"}
}

// makeWay moves the results to standard error if one of the outputs takes standard output.
func (c *console) makeWay(outputs []string) error {
	switch taking := slices.DeleteFunc(slices.Clone(outputs), func(path string) bool { return !stdio.IsOutput(path) }); {
	case len(taking) == 0:
		return nil
	case len(taking) > 1:
		return usagef("two outputs go to standard output, which takes one stream; give the other a file")
	case isTerminal(c.stdout):
		return usagef("%s is a binary stream, and standard output is a terminal; pipe it into a program, or name a file such as out.mrd", taking[0])
	}
	// A closed pipe is then an error like any other, after which temporary files are removed.
	signal.Ignore(syscall.SIGPIPE)
	c.stdout = c.stderr
	return nil
}

// Write prints a result, so that a console can stand under a tabwriter.
func (c *console) Write(p []byte) (int, error) {
	if !c.quiet {
		c.result(safetext.Lines(string(p)))
	}
	return len(p), nil
}

// printf prints a result.
func (c *console) printf(format string, args ...any) { fmt.Fprintf(c, format, args...) }

// printJSON prints v as one JSON value. Use job.Number for a field that may not be finite.
func (c *console) printJSON(v any) error {
	text, err := json.MarshalIndent(v, "", "  ")
	if err != nil {
		return err
	}
	c.result(string(text) + "\n")
	return nil
}

// notef prints a line about the progress of the work.
func (c *console) notef(format string, args ...any) {
	if !c.quiet {
		c.errorf(format, args...)
	}
}

// warnf prints a line about something that the user should look into.
func (c *console) warnf(format string, args ...any) { c.errorf("warning: "+format, args...) }

func (c *console) errorf(format string, args ...any) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.bar.erase()
	fmt.Fprintln(c.stderr, safetext.Lines(fmt.Sprintf(format, args...)))
}

func (c *console) result(text string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.bar.erase()
	if _, err := io.WriteString(c.stdout, text); err != nil && c.failed == nil {
		c.failed = err
	}
}

// outputError reports whether any result was lost, as on a full disk.
func (c *console) outputError() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.failed
}
