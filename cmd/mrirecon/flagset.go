package main

import (
	"errors"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/mrirecon/mrirecon/array"
)

// flagSet is a pflag.FlagSet with what help pages and completion need. In a flag's usage
// text, a `WORD` in backquotes names its value; completion offers files for FILE and DIR.
type flagSet struct {
	*pflag.FlagSet
	help, helpAll bool
	sections      []section
	choices       map[string]func() []string
	featured      []string
	given         []givenFlag
}

// givenFlag is a flag as it was typed.
type givenFlag struct{ name, value string }

// section is a heading of the help page, over the flags from the index first onwards.
type section struct {
	title string
	first int
}

func newFlagSet(name string) *flagSet {
	f := &flagSet{FlagSet: pflag.NewFlagSet(name, pflag.ContinueOnError), choices: map[string]func() []string{}}
	f.SortFlags = false
	f.SetOutput(io.Discard)
	f.BoolVarP(&f.help, "help", "h", false, "show examples and the main flags")
	f.BoolVar(&f.helpAll, "help-all", false, "describe every flag")
	f.section("Flags")
	return f
}

func (f *flagSet) parse(args []string) error {
	return f.ParseAll(args, func(flag *pflag.Flag, value string) error {
		f.given = append(f.given, givenFlag{flag.Name, value})
		return f.Set(flag.Name, value)
	})
}

// section puts the flags that are declared next under a heading.
func (f *flagSet) section(title string) {
	f.sections = append(f.sections, section{title, len(f.all())})
}

// feature names the flags that --help describes. It then lists the others by name only,
// which keeps a command with many flags to one screen.
func (f *flagSet) feature(names ...string) { f.featured = append(f.featured, names...) }

// offer gives completion the values of a flag.
func (f *flagSet) offer(name string, values func() []string) { f.choices[name] = values }

func (f *flagSet) all() []*pflag.Flag {
	var flags []*pflag.Flag
	f.VisitAll(func(flag *pflag.Flag) { flags = append(flags, flag) })
	return flags
}

func (f *flagSet) names() []string {
	var names []string
	for _, flag := range f.all() {
		names = append(names, "--"+flag.Name)
	}
	return names
}

// choiceVar declares a flag whose value is one of a fixed list.
func (f *flagSet) choiceVar(p *string, name, usage string, values ...string) {
	f.offer(name, func() []string { return values })
	f.Func(name, usage, func(text string) error {
		*p = text
		return oneOf("value", text, values)
	})
}

// numberVar declares a flag for a finite number, and leaves *p nil if it is not given.
func (f *flagSet) numberVar(p **float64, name, usage string) {
	f.Func(name, usage, func(text string) (err error) {
		*p, err = parseNumber(text)
		return err
	})
}

// autoNumberVar is numberVar for a flag that also takes "auto", meaning nil.
func (f *flagSet) autoNumberVar(p **float64, name, usage string) {
	f.offer(name, func() []string { return []string{"auto"} })
	f.Func(name, usage, func(text string) (err error) {
		if *p = nil; text == "auto" {
			return nil
		}
		if *p, err = parseNumber(text); err != nil {
			return errors.New("it must be a number or auto")
		}
		return nil
	})
}

// countVar declares a flag for a whole number of at least 1.
func (f *flagSet) countVar(p *int, name, usage string) {
	f.Func(name, usage, func(text string) (err error) {
		if *p, err = strconv.Atoi(text); err != nil || *p < 1 {
			return errors.New("it must be a whole number, 1 or more")
		}
		return nil
	})
}

// shapeVar declares a flag for lengths such as 256 or 8x230x180.
func (f *flagSet) shapeVar(p *[]int, name, usage string) {
	f.Func(name, usage, func(text string) (err error) {
		*p, err = parseShape(text)
		return err
	})
}

// reportFlags are --json and --quiet.
type reportFlags struct{ json, quiet bool }

// addReportFlags declares --json and --quiet. The action copies quiet to its console.
func addReportFlags(f *flagSet) *reportFlags {
	r := new(reportFlags)
	f.BoolVar(&r.json, "json", false, "print the report as JSON")
	f.BoolVarP(&r.quiet, "quiet", "q", false, "print only warnings and errors")
	return r
}

func parseNumber(text string) (*float64, error) {
	x, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
		return nil, errors.New("it must be a finite number")
	}
	return &x, nil
}

func parseShape(text string) ([]int, error) {
	var shape []int
	for field := range strings.SplitSeq(strings.NewReplacer("X", "x", "×", "x", ",", "x").Replace(text), "x") {
		n, err := strconv.Atoi(strings.TrimSpace(field))
		if err != nil {
			return nil, errors.New("it must be whole numbers joined by x, such as 256x192")
		}
		shape = append(shape, n)
	}
	_, err := array.Count(shape)
	return shape, err
}
