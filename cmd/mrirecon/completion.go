package main

import (
	"context"
	"fmt"
	"strings"
)

func shells() []string { return []string{"bash", "zsh", "fish"} }

func completionCommand() command {
	return command{
		name:     "completion",
		summary:  "Print a completion script for bash, zsh or fish",
		operands: "SHELL",
		examples: []string{
			"source <(mrirecon completion bash)      # in ~/.bashrc",
			"source <(mrirecon completion zsh)       # in ~/.zshrc, after compinit",
			"mrirecon completion fish | source       # in ~/.config/fish/config.fish",
		},
		words: shells,
		setup: func(*flagSet) action {
			return func(_ context.Context, c *console, args []string) error {
				if err := wantOperands(args, "SHELL"); err != nil {
					return err
				}
				if err := oneOf("shell", args[0], shells()); err != nil {
					return err
				}
				write := map[string]func(*strings.Builder, []commandWords){"bash": writeBash, "zsh": writeZsh, "fish": writeFish}
				var script strings.Builder
				write[args[0]](&script, completionWords())
				c.printf("%s", &script)
				return nil
			}
		},
	}
}

// candidates are what may be typed at one place of a command line.
type candidates struct {
	words []string
	files bool
}

type flagWords struct {
	long, short, usage string
	takesValue         bool
	values             candidates
}

type commandWords struct {
	name     string
	flags    []flagWords
	operands candidates
}

// completionWords describes every command, with the main job last.
func completionWords() []commandWords {
	var all []commandWords
	for _, cmd := range append(subcommands(), mainCommand()) {
		words := commandWords{name: cmd.name, operands: candidates{files: cmd.words == nil}}
		if cmd.words != nil {
			words.operands.words = cmd.words()
		}
		f, _ := cmd.flags()
		for _, flag := range f.all() {
			value, usage := flagUsage(flag)
			values := candidates{f.choices[flag.Name], strings.Contains(value, "FILE") || strings.Contains(value, "DIR")}
			words.flags = append(words.flags, flagWords{flag.Name, flag.Shorthand, usage, flag.NoOptDefVal == "", values})
		}
		all = append(all, words)
	}
	return all
}

func (f flagWords) spellings() []string {
	if f.short == "" {
		return []string{"--" + f.long}
	}
	return []string{"--" + f.long, "-" + f.short}
}

// pattern is the command's label in a shell's case statement.
func (c commandWords) pattern() string {
	if c.name == "" {
		return "*"
	}
	return c.name
}

func writeBash(script *strings.Builder, commands []commandWords) {
	assign := func(c candidates) string {
		return fmt.Sprintf("words='%s' files=%t", strings.Join(c.words, " "), c.files)
	}
	script.WriteString(`_mrirecon() {
  local cur=${COMP_WORDS[COMP_CWORD]} prev=${COMP_WORDS[COMP_CWORD-1]} command= words= files=false
  if [[ $cur == = ]]; then cur=; elif [[ $prev == = ]]; then prev=${COMP_WORDS[COMP_CWORD-2]}; fi
  ((COMP_CWORD > 1)) && command=${COMP_WORDS[1]}
  case $command in
`)
	for _, cmd := range commands {
		fmt.Fprintf(script, "  %s)\n    case $prev in\n", cmd.pattern())
		var names []string
		for _, flag := range cmd.flags {
			names = append(names, "--"+flag.long)
			if flag.takesValue {
				fmt.Fprintf(script, "    %s) %s ;;\n", strings.Join(flag.spellings(), "|"), assign(flag.values))
			}
		}
		fmt.Fprintf(script, "    *) if [[ $cur == -* ]]; then words='%s'; else %s; fi ;;\n    esac ;;\n",
			strings.Join(names, " "), assign(cmd.operands))
	}
	fmt.Fprintf(script, `  esac
  ((COMP_CWORD == 1)) && words="$words %s"
  COMPREPLY=($(compgen -W "$words" -- "$cur"))
  if $files; then
    compopt -o filenames 2>/dev/null
    local file
    while IFS= read -r file; do COMPREPLY+=("$file"); done < <(compgen -f -- "$cur")
  fi
}
complete -F _mrirecon mrirecon
`, strings.Join(commandNames(), " "))
}

func writeZsh(script *strings.Builder, commands []commandWords) {
	escape := strings.NewReplacer(`'`, `'\''`, `[`, `\[`, `]`, `\]`, `:`, `\:`)
	offer := func(c candidates) string {
		words := "(" + strings.Join(c.words, " ") + ")"
		switch {
		case c.files && len(c.words) > 0:
			return "{compadd " + strings.Join(c.words, " ") + "; _files}"
		case c.files:
			return "_files"
		case len(c.words) > 0:
			return escape.Replace(words)
		}
		return " "
	}
	script.WriteString("#compdef mrirecon\n_mrirecon() {\n  local command=\n  ((CURRENT > 2)) && command=$words[2]\n  case $command in\n")
	for _, cmd := range commands {
		fmt.Fprintf(script, "  %s)\n", cmd.pattern())
		if cmd.name == "" {
			fmt.Fprintf(script, "    ((CURRENT == 2)) && compadd %s\n", strings.Join(commandNames(), " "))
		} else {
			script.WriteString("    shift words; ((CURRENT--))\n")
		}
		script.WriteString("    _arguments \\\n")
		for _, flag := range cmd.flags {
			for _, spelling := range flag.spellings() {
				spec := "*" + spelling + "[" + escape.Replace(flag.usage) + "]"
				if flag.takesValue {
					spec += ":" + flag.long + ":" + offer(flag.values)
				}
				fmt.Fprintf(script, "      '%s' \\\n", spec)
			}
		}
		fmt.Fprintf(script, "      '*:operand:%s' ;;\n", offer(cmd.operands))
	}
	script.WriteString("  esac\n}\nif [[ $funcstack[1] == _mrirecon ]]; then _mrirecon \"$@\"; else compdef _mrirecon mrirecon; fi\n")
}

func writeFish(script *strings.Builder, commands []commandWords) {
	quote := func(text string) string {
		return "'" + strings.NewReplacer(`\`, `\\`, `'`, `\'`).Replace(text) + "'"
	}
	offer := func(c candidates) string {
		text := " -f"
		if c.files {
			text = " -F"
		}
		if len(c.words) > 0 {
			text += " -a " + quote(strings.Join(c.words, " "))
		}
		return text
	}
	script.WriteString("function __mrirecon_is\n  contains -- (commandline -opc)[2] $argv\nend\n")
	for _, cmd := range subcommands() {
		fmt.Fprintf(script, "complete -c mrirecon -n 'test (count (commandline -opc)) = 1' -a %s -d %s\n", cmd.name, quote(cmd.summary))
	}
	for _, cmd := range commands {
		condition := "__mrirecon_is " + cmd.name
		if cmd.name == "" {
			condition = "not __mrirecon_is " + strings.Join(commandNames(), " ")
		}
		prefix := "complete -c mrirecon -n " + quote(condition)
		if !cmd.operands.files {
			script.WriteString(prefix + offer(cmd.operands) + "\n")
		}
		for _, flag := range cmd.flags {
			line := prefix + " -l " + flag.long
			if flag.short != "" {
				line += " -s " + flag.short
			}
			if flag.takesValue {
				line += " -r" + offer(flag.values)
			}
			script.WriteString(line + " -d " + quote(flag.usage) + "\n")
		}
	}
}
