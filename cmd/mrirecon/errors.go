package main

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
	"github.com/mrirecon/mrirecon/cs1d"
	"github.com/mrirecon/mrirecon/internal/suggest"
	"github.com/mrirecon/mrirecon/masks"
)

// The exit statuses.
const (
	exitOK          = 0
	exitBadData     = 1
	exitBadUsage    = 2
	exitInterrupted = 130
)

// usagef returns an error that ends the command with exitBadUsage.
func usagef(format string, args ...any) error { return job.Usagef(format, args...) }

// optionFlags maps the fields of the libraries' options to their flags.
var optionFlags = map[string]string{
	"Model": "--model", "Constraint": "--constraint", "Lambda": "--lambda", "Alpha": "--alpha", "Gamma": "--gamma",
	"TimeWeight": "--time-weight", "WrapTime": "--wrap-time", "MaxIterations": "--max-iter", "Tolerance": "--tol",
	"Precision": "--precision", "Threads": "--threads", "MaxMemory": "--max-memory",
	"NoiseSNR": "--noise-snr", "Delays": "--delays", "Combine": "--combine",
	"ColdStart": "--cold-start", "Count": "--folds", "NonNegative": "--constraint",
}

// describe words an error for the command line, and gives its exit status.
func describe(err error) (string, int) {
	if option, ok := errors.AsType[*mrirecon.OptionError](err); ok {
		if flag, ok := optionFlags[option.Option]; ok {
			return strings.Replace(err.Error(), option.Error(), flag+": "+option.Reason, 1), exitBadUsage
		}
		return err.Error(), exitBadUsage
	}
	if option, ok := errors.AsType[*cs1d.OptionError](err); ok {
		return cmp.Or(optionFlags[option.Option], "--"+strings.ToLower(option.Option)) + ": " + option.Reason, exitBadUsage
	}
	if pattern, ok := errors.AsType[*masks.PatternError](err); ok {
		flag := "--" + strings.ToLower(strings.Replace(pattern.Field, "Name", "mask", 1))
		return strings.Replace(err.Error(), pattern.Error(), flag+": "+pattern.Reason, 1), exitBadUsage
	}
	if _, ok := errors.AsType[*job.UsageError](err); ok {
		return err.Error(), exitBadUsage
	}
	return err.Error(), exitBadData
}

// reportError prints err, if there is one, and returns the exit status.
func reportError(ctx context.Context, c *console, cmd command, err error) int {
	switch {
	case err == nil:
		return exitOK
	case ctx.Err() != nil:
		c.errorf("%s: interrupted", cmd.title())
		return exitInterrupted
	}
	message, status := describe(err)
	c.errorf("%s: %s", cmd.title(), message)
	return status
}

// oneOf returns a usage error unless name is among choices. What names the kind of thing,
// as in "model".
func oneOf(what, name string, choices []string) error {
	if slices.Contains(choices, name) {
		return nil
	}
	return usagef("%s", suggest.Unknown(what, name, choices))
}

// wantOperands returns a usage error unless there is one argument for each name.
func wantOperands(args []string, names ...string) error {
	switch {
	case len(args) < len(names):
		return usagef("missing %s; see --help", strings.Join(names[len(args):], " and "))
	case len(args) > len(names):
		return usagef("unexpected argument %q; see --help", args[len(names)])
	}
	return nil
}
