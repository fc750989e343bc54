// Command mrirecon reconstructs MR images from undersampled k-space.
// Run "mrirecon --help" for examples.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/pflag"

	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/suggest"
)

func main() {
	tuneHeap()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// The first signal asks the work to stop and tidy up; a second one ends the process.
	context.AfterFunc(ctx, stop)
	os.Exit(run(ctx, newConsole(os.Stdout, os.Stderr), os.Args[1:]))
}

// run executes one command line and returns the exit status.
func run(ctx context.Context, c *console, args []string) int {
	cmd := mainCommand()
	if len(args) > 0 {
		if sub, ok := findCommand(args[0]); ok {
			cmd, args = sub, args[1:]
		} else if err := checkNotCommand(args); err != nil { // before its flags are found to be unknown
			return reportError(ctx, c, cmd, err)
		}
	}
	ctx, release := formats.KeepPipes(ctx)
	defer release()
	err := execute(ctx, c, cmd, args)
	if err == nil {
		err = c.outputError()
	}
	return reportError(ctx, c, cmd, err)
}

func execute(ctx context.Context, c *console, cmd command, args []string) error {
	flags, act := cmd.flags()
	if err := flags.parse(args); err != nil {
		return flags.explain(err)
	}
	if flags.help || flags.helpAll || (cmd.name == "" && len(args) == 0) {
		c.printf("%s", helpPage(cmd, flags, flags.helpAll))
		return nil
	}
	c.json, c.quiet = flags.json, flags.quiet
	return act(ctx, c, flags.Args())
}

// explain turns an error of the flag parser into a usage error.
func (f *flagSet) explain(err error) error {
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok {
		dashes, name := "--", unknown.GetSpecifiedName()
		if group := unknown.GetSpecifiedShortnames(); group != "" {
			dashes, name = "-", group
		}
		if near := suggest.Nearest("--"+name, f.names()); near != "" {
			return usagef("unknown flag %s%s; did you mean %s?", dashes, name, near)
		}
		return usagef("unknown flag %s%s", dashes, name)
	}
	if invalid, ok := errors.AsType[*pflag.InvalidValueError](err); ok {
		flag, reason := invalid.GetFlag(), fmt.Sprint(invalid.Unwrap())
		if flag.Value.Type() == "uint64" {
			reason = "it must be a whole number, 0 or more"
		}
		return usagef("--%s %q: %s", flag.Name, invalid.GetValue(), reason)
	}
	return usagef("%v", err)
}
