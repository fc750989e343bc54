// Command bench measures mrirecon beside FFTW, gonum, go-dsp, GRAPPA and BART, and prints the
// figures with a table of the project's speed targets. Run it in this folder, on an idle machine:
//
//	go run .
//	go run . -only fft,iteration -kernels avx2
//	go run . -only scans head.mat,accel=4,mask=points coils.cfl,accel=3,mask=columns
//	go run . -only protocols coils.cfl more-coils.npy,mask=rows
//	go run . -only trade -step 2 coils.cfl
//
// The arguments are fully sampled 2-D scans, as k-space or as images, which it undersamples.
// The section scans uses the random mask that follows a name. The section protocols puts four
// regular masks on each scan with several coils; they keep columns, or rows with mask=rows.
// The section trade scans those again with added noise, and measures each method's noise and detail.
// Without any scan, it generates stand-ins. It needs cgo and FFTW's headers (Debian's
// libfftw3-dev), and BART on the PATH for the sections nufft, headline, scans, protocols and trade.
//
// Rivals take turns within each round. A time is the median over the rounds, and a ratio is
// the median of each round's ratio. Races are between whole processes, from start to written
// file, each free to use every core.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/internal/engine/kernel"
)

// session holds the settings of a run, and gathers its results.
type session struct {
	ctx     context.Context
	out     io.Writer
	paths   []kernel.Path
	rounds  int
	step    int     // between the lines of the section trade
	noise   float64 // that it adds, over the image's peak
	scans   []string
	cache   string // folder for BART's best settings
	folder  string // for the files of the races
	command string // the mrirecon binary, built on first use
	targets []target
}

type section struct {
	name      string
	needsBART bool
	run       func(*session) error
}

var sections = []section{
	{"fft", false, (*session).compareFFTs},
	{"iteration", false, (*session).timeIteration},
	{"portable", false, (*session).timePortable},
	{"nufft", true, (*session).raceNUFFT},
	{"headline", true, (*session).raceHeadline},
	{"scans", true, (*session).raceScans},
	{"protocols", true, (*session).raceProtocols},
	{"trade", true, (*session).measureTrade},
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, os.Args[1:], os.Stdout)
	stop()
	if err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string, out io.Writer) error {
	if len(args) > 0 && args[0] == transformCommand {
		return transformFiles(args[1:])
	}
	s := &session{ctx: ctx, out: out}
	chosen, err := s.parse(args)
	if err != nil {
		return err
	}
	if s.folder, err = os.MkdirTemp("", "mrirecon-bench"); err != nil {
		return err
	}
	defer os.RemoveAll(s.folder)
	defer kernel.Use(kernel.Current())
	fmt.Fprintf(out, "%s/%s, %d cores, %s, %d rounds\n", runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), runtime.Version(), s.rounds)
	var failures []error
	for _, section := range chosen {
		if _, err := exec.LookPath("bart"); section.needsBART && err != nil {
			failures = append(failures, fmt.Errorf("%s: not measured, since bart is not on the PATH", section.name))
		} else if err := section.run(s); err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", section.name, err))
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
	}
	s.printTargets()
	return errors.Join(failures...)
}

// parse reads the flags into s, and returns the sections to run.
func (s *session) parse(args []string) ([]section, error) {
	var names, paths []string
	for _, section := range sections {
		names = append(names, section.name)
	}
	for _, path := range slices.Backward(kernel.Paths()) {
		if path != kernel.Go || len(paths) == 0 {
			paths = append(paths, string(path))
		}
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		cache = os.TempDir()
	}
	flags := flag.NewFlagSet("bench", flag.ContinueOnError)
	flags.Usage = func() {
		fmt.Fprintln(flags.Output(), "usage: go run . [flags] [FILE[:NAME][,accel=R][,mask=points|rows|columns] ...]")
		flags.PrintDefaults()
	}
	only := flags.String("only", strings.Join(names, ","), "the `sections` to run")
	kernels := flags.String("kernels", strings.Join(paths, ","), "the kernel `paths` to measure")
	flags.IntVar(&s.rounds, "rounds", 5, "rounds of each comparison")
	flags.IntVar(&s.step, "step", 4, "the section trade keeps one line in `N`")
	flags.Float64Var(&s.noise, "noise", 0.02, "the noise that the section trade adds to each sample, as a `share` of the image's peak")
	flags.StringVar(&s.cache, "cache", filepath.Join(cache, "mrirecon-bench"), "`folder` that keeps BART's best settings")
	flags.StringVar(&s.command, "mrirecon", "", "the `binary` to race (default: built from this checkout)")
	if err := flags.Parse(args); err != nil {
		return nil, err
	}
	if s.scans = flags.Args(); s.rounds < 1 {
		return nil, errors.New("-rounds must be at least 1")
	}
	if s.step < 2 || s.step > 8 || !(s.noise > 0) {
		return nil, errors.New("-step must be from 2 to 8, and -noise above 0")
	}
	for name := range strings.SplitSeq(*kernels, ",") {
		if !slices.Contains(kernel.Paths(), kernel.Path(name)) {
			return nil, fmt.Errorf("-kernels: this machine has %v, not %q", kernel.Paths(), name)
		}
		s.paths = append(s.paths, kernel.Path(name))
	}
	var chosen []section
	for name := range strings.SplitSeq(*only, ",") {
		i := slices.Index(names, name)
		if i < 0 {
			return nil, fmt.Errorf("-only: no section %q; choose from %s", name, strings.Join(names, ", "))
		}
		chosen = append(chosen, sections[i])
	}
	return chosen, nil
}
