package main

import "context"

// subcommands is the table of subcommands, in the order of the help page.
func subcommands() []command {
	return []command{
		compareCommand(),
		csCommand(),
		reproduceCommand(),
		batchCommand(),
		infoCommand(),
		viewCommand(),
		convertCommand(),
		maskCommand(),
		phantomCommand(),
		metricsCommand(),
		completionCommand(),
		versionCommand(),
		helpCommand(),
	}
}

// command describes the main job or one subcommand.
type command struct {
	name     string   // empty for the main job
	summary  string   // one line, without a full stop
	operands string   // as in "IN OUT"
	examples []string // whole command lines
	details  string   // optional text that ends the help page
	// words lists the operands that shell completion offers. If nil, it offers files.
	words func() []string
	// setup declares the flags and returns the action that reads them. It does no other
	// work, as help and completion call it too.
	setup func(f *flagSet) action
}

// action runs a command on its operands. An error from usagef means exit status 2,
// and any other means 1.
type action func(ctx context.Context, c *console, args []string) error

// title is the command as the user types it.
func (cmd command) title() string {
	if cmd.name == "" {
		return "mrirecon"
	}
	return "mrirecon " + cmd.name
}

func (cmd command) flags() (*flagSet, action) {
	f := newFlagSet(cmd.title())
	return f, cmd.setup(f)
}

func findCommand(name string) (command, bool) {
	for _, cmd := range subcommands() {
		if cmd.name == name {
			return cmd, true
		}
	}
	return command{}, false
}

func commandNames() []string {
	return mapped(subcommands(), func(cmd command) string { return cmd.name })
}

// mapped returns one text for each item.
func mapped[T any](items []T, text func(T) string) (texts []string) {
	for _, item := range items {
		texts = append(texts, text(item))
	}
	return texts
}
