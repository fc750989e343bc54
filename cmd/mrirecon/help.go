package main

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/mrirecon/mrirecon"
)

const (
	pageWidth   = 80
	usageColumn = 26
)

func helpCommand() command {
	return command{
		name:     "help",
		summary:  "Describe every flag of a command, or list the models",
		operands: "[COMMAND|models]",
		examples: []string{"mrirecon help", "mrirecon help batch", "mrirecon help models"},
		words:    helpTopics,
		setup: func(*flagSet) action {
			return func(_ context.Context, c *console, args []string) error {
				cmd := mainCommand()
				if len(args) > 0 {
					if err := wantOperands(args, "COMMAND"); err != nil {
						return err
					}
					if err := oneOf("command", args[0], helpTopics()); err != nil {
						return err
					}
					if args[0] == "models" {
						c.printf("%s", modelsPage())
						return nil
					}
					cmd, _ = findCommand(args[0])
				}
				flags, _ := cmd.flags()
				c.printf("%s", helpPage(cmd, flags, true))
				return nil
			}
		},
	}
}

func helpTopics() []string { return append(commandNames(), "models") }

func modelsPage() string {
	var page strings.Builder
	page.WriteString("Models for --model:\n")
	for _, model := range mrirecon.Models() {
		writeEntry(&page, "  "+model.Name, 18, model.Summary)
	}
	return page.String()
}

// helpPage returns a command's help: one screen, or with every flag described if full.
func helpPage(cmd command, f *flagSet, full bool) string {
	var page strings.Builder
	fmt.Fprintf(&page, "%s.\n\n", cmd.summary)
	for _, example := range cmd.examples {
		fmt.Fprintf(&page, "  %s\n", example)
	}
	fmt.Fprintf(&page, "\nUsage: %s [flags]\n", strings.TrimSpace(cmd.title()+" "+cmd.operands))
	if full || len(f.featured) == 0 {
		writeAllFlags(&page, f)
	} else {
		writeFeaturedFlags(&page, f)
	}
	if cmd.name == "" {
		writeCommands(&page, full)
	}
	if cmd.details != "" {
		writeDetails(&page, strings.TrimSpace(cmd.details))
	}
	return page.String()
}

// writeDetails keeps the lines of text, and wraps those that are too long.
func writeDetails(page *strings.Builder, text string) {
	page.WriteString("\n")
	for line := range strings.SplitSeq(text, "\n") {
		if len([]rune(line)) <= pageWidth {
			page.WriteString(line + "\n")
		} else {
			writeEntry(page, "", len(line)-len(strings.TrimLeft(line, " ")), line)
		}
	}
}

// flagsUnder returns the flags of the section with the given index.
func (f *flagSet) flagsUnder(index int) []*pflag.Flag {
	flags := f.all()
	if index+1 < len(f.sections) {
		flags = flags[:f.sections[index+1].first]
	}
	return flags[f.sections[index].first:]
}

func writeAllFlags(page *strings.Builder, f *flagSet) {
	for i, section := range f.sections {
		flags := f.flagsUnder(i)
		if len(flags) > 0 {
			fmt.Fprintf(page, "\n%s:\n", section.title)
		}
		for _, flag := range flags {
			writeFlag(page, flag)
		}
	}
}

func writeFeaturedFlags(page *strings.Builder, f *flagSet) {
	page.WriteString("\n")
	for _, name := range f.featured {
		writeFlag(page, f.Lookup(name))
	}
	page.WriteString("\nMore flags, which --help-all describes:\n")
	for i, section := range f.sections {
		var names []string
		for _, flag := range f.flagsUnder(i) {
			if !slices.Contains(f.featured, flag.Name) {
				names = append(names, "--"+flag.Name)
			}
		}
		if len(names) > 0 {
			writeEntry(page, "  "+section.title, 12, strings.Join(names, " "))
		}
	}
}

func writeCommands(page *strings.Builder, full bool) {
	page.WriteString("\nCommands, each with its own --help:\n")
	if !full {
		writeEntry(page, "", 2, strings.Join(commandNames(), " "))
		return
	}
	for _, cmd := range subcommands() {
		writeEntry(page, "  "+cmd.name, 14, cmd.summary)
	}
}

func writeFlag(page *strings.Builder, flag *pflag.Flag) {
	value, usage := flagUsage(flag)
	label := "--" + flag.Name
	if flag.Shorthand != "" {
		label = "-" + flag.Shorthand + ", " + label
	}
	if !slices.Contains([]string{"", "0", "false", "[]"}, flag.DefValue) {
		usage += " (default " + flag.DefValue + ")"
	}
	writeEntry(page, strings.TrimRight("  "+label+" "+value, " "), usageColumn, usage)
}

// flagUsage returns the name of a flag's value, empty for a switch, and its description.
// A usage text of the form "`NAME` text" names the value without repeating it in the text.
func flagUsage(flag *pflag.Flag) (value, usage string) {
	value, usage = pflag.UnquoteUsage(flag)
	if strings.HasPrefix(flag.Usage, "`") {
		usage = strings.TrimLeft(strings.TrimPrefix(usage, value), " :")
	}
	return value, usage
}

// writeEntry writes a label, then text wrapped between the given column and the page's edge.
func writeEntry(page *strings.Builder, label string, column int, text string) {
	line := label
	if label != "" && len(label) > column-2 {
		page.WriteString(label + "\n")
		line = ""
	}
	line = fmt.Sprintf("%-*s", column, line)
	for i, word := range strings.Fields(text) {
		if i > 0 && len([]rune(line+word)) >= pageWidth {
			page.WriteString(line + "\n")
			line = strings.Repeat(" ", column)
		} else if i > 0 {
			line += " "
		}
		line += word
	}
	page.WriteString(line + "\n")
}
