package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
)

// flagSet is a pflag.FlagSet with what help pages and completion need. In a flag's usage
// text, a `WORD` in backquotes names its value; completion offers files for FILE and DIR.
type flagSet struct {
	*pflag.FlagSet
	help, helpAll bool
	json, quiet   bool
	sections      []section
	choices       map[string][]string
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
	f := &flagSet{FlagSet: pflag.NewFlagSet(name, pflag.ContinueOnError), choices: map[string][]string{}}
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

// typed names each flag that was given, once.
func (f *flagSet) typed() job.Given {
	return appendNew(nil, mapped(f.given, func(flag givenFlag) string { return flag.name })...)
}

// section puts the flags that are declared next under a heading.
func (f *flagSet) section(title string) {
	f.sections = append(f.sections, section{title, len(f.all())})
}

// feature names the flags that --help describes. It then lists the others by name only,
// which keeps a command with many flags to one screen.
func (f *flagSet) feature(names ...string) { f.featured = append(f.featured, names...) }

// offer gives completion the values of a flag.
func (f *flagSet) offer(name string, values ...string) { f.choices[name] = values }

func (f *flagSet) all() []*pflag.Flag {
	var flags []*pflag.Flag
	f.VisitAll(func(flag *pflag.Flag) { flags = append(flags, flag) })
	return flags
}

func (f *flagSet) names() []string {
	return mapped(f.all(), func(flag *pflag.Flag) string { return "--" + flag.Name })
}

// parsedVar declares a flag whose value parse reads.
func parsedVar[T any](f *flagSet, p *T, name, usage string, parse func(string) (T, error)) {
	f.Func(name, usage, func(text string) (err error) {
		*p, err = parse(text)
		return err
	})
}

// choiceVar declares a flag whose value is one of a fixed list.
func choiceVar[T ~string](f *flagSet, p *T, name, usage string, values ...string) {
	f.offer(name, values...)
	parsedVar(f, p, name, usage, func(text string) (T, error) { return T(text), oneOf("value", text, values) })
}

// eitherVar declares a flag that takes one of two words, of which the second sets *p.
func (f *flagSet) eitherVar(p *bool, name, usage, off, on string) {
	f.offer(name, off, on)
	parsedVar(f, p, name, usage, func(text string) (bool, error) { return text == on, oneOf("value", text, []string{off, on}) })
}

// numberVar declares a flag for a finite number, and leaves *p nil if it is not given.
func (f *flagSet) numberVar(p **float64, name, usage string) {
	parsedVar(f, p, name, usage, optional(parseNumber))
}

// autoNumberVar is numberVar for a flag that also takes "auto", meaning nil.
func (f *flagSet) autoNumberVar(p **float64, name, usage string) {
	f.offer(name, "auto")
	parsedVar(f, p, name, usage, func(text string) (*float64, error) {
		if text == "auto" {
			return nil, nil
		}
		x, err := parseNumber(text)
		return &x, must(err == nil, "a number or auto")
	})
}

// countVar declares a flag for a whole number of at least 1.
func (f *flagSet) countVar(p *int, name, usage string) { parsedVar(f, p, name, usage, wholeFrom(1)) }

// addReportFlags declares --json and --quiet, which reach the action through its console.
func addReportFlags(f *flagSet) {
	f.BoolVar(&f.json, "json", false, "print the report as JSON")
	f.BoolVarP(&f.quiet, "quiet", "q", false, "print only warnings and errors")
}

// must returns an error that says what a flag's value has to be, unless it is valid.
func must(valid bool, what string) error {
	if valid {
		return nil
	}
	return errors.New("it must be " + what)
}

// optional turns a parser into one for a field that is nil until its flag is given.
func optional[T any](parse func(string) (T, error)) func(string) (*T, error) {
	return func(text string) (*T, error) {
		value, err := parse(text)
		return &value, err
	}
}

func parseNumber(text string) (float64, error) {
	x, err := strconv.ParseFloat(text, 64)
	return x, must(err == nil && !math.IsNaN(x) && !math.IsInf(x, 0), "a finite number")
}

// wholeFrom returns a parser of whole numbers that are no smaller than least.
func wholeFrom[T int | int64](least T) func(string) (T, error) {
	return func(text string) (T, error) {
		n, err := strconv.Atoi(text)
		return T(n), must(err == nil && T(n) >= least, fmt.Sprintf("a whole number, %d or more", least))
	}
}

// parseShape reads lengths such as 256 or 8x230x180.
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
