package batch

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/mrirecon/mrirecon/internal/safetext"
)

// sbatchOption is one of the user's options. Those that bear on the job script have a name.
type sbatchOption struct{ text, name, value string }

// knownOptions have a letter, or none, and may be cut down to so many characters.
var knownOptions = []struct {
	name, letter string
	shortest     int
}{
	{"array", "a", 2}, {"chdir", "D", 2}, {"cpus-per-task", "c", 10}, {"error", "e", 2}, {"input", "i", 2}, {"output", "o", 2},
	{"mem", "", 3}, {"mem-per-cpu", "", 9}, {"mem-per-gpu", "", 9},
}

func parseOptions(texts []string) ([]sbatchOption, error) {
	var options []sbatchOption
	for _, text := range texts {
		if !strings.HasPrefix(text, "-") || safetext.Line(text) != text {
			return nil, fmt.Errorf("--sbatch %q is not an option of sbatch; write it as in --sbatch=--partition=short", text)
		}
		// Several options may come in one, as on an #SBATCH line, unless a value could hold the dash.
		parts := strings.Split(text[1:], " -")
		if strings.ContainsAny(text, `"'\`) || strings.HasPrefix(text, "--comment") {
			parts = []string{text[1:]}
		}
		for len(parts) > 0 {
			n := 1
			for n < len(parts) && !startsOption.MatchString(parts[n]) {
				n++
			}
			options, parts = append(options, parseOption("-"+strings.Join(parts[:n], " -"))), parts[n:]
		}
	}
	return options, nil
}

var startsOption = regexp.MustCompile(`^-?[A-Za-z]`)

func parseOption(text string) sbatchOption {
	long, value := "", text[min(2, len(text)):]
	if strings.HasPrefix(text, "--") {
		end := strings.IndexAny(value+"=", "= ")
		long, value = value[:end], value[min(end+1, len(value)):]
	}
	if value = strings.TrimSpace(value); !strings.HasPrefix(text, "--"+long+"=") {
		value = strings.Trim(value, `"'`)
	}
	for _, known := range knownOptions {
		if len(long) >= known.shortest && strings.HasPrefix(known.name, long) || known.letter != "" && strings.HasPrefix(text, "-"+known.letter) {
			return sbatchOption{text, known.name, value}
		}
	}
	return sbatchOption{text: text}
}

// Adopt takes the user's options of sbatch into an array that was asked to have so many tasks.
// Each replaces the array's own choice. Paths are taken from Folder, where the user is.
func (a *Array) Adopt(texts []string, asked int) error {
	options, err := parseOptions(texts)
	if err != nil {
		return err
	}
	base := a.Folder
	var memory sbatchOption
	for _, o := range options {
		if o.name == "chdir" {
			base = absolute(a.Folder, o.value)
		}
	}
	for _, o := range options {
		switch {
		case o.name == "":
			a.Options = append(a.Options, o.text)
		case o.value == "":
			return fmt.Errorf("--sbatch %q has no value; write it as in --sbatch=--%s=VALUE", o.text, o.name)
		case o.name == "array":
			err = a.adoptRange(o, asked)
		case o.name == "cpus-per-task":
			if a.Cores, err = strconv.Atoi(o.value); err != nil || a.Cores < 1 {
				err = fmt.Errorf("--sbatch %q needs a number of cores", o.text)
			}
		case o.name == "chdir":
			a.Options = append(a.Options, "--chdir="+base)
		case strings.HasPrefix(o.name, "mem"):
			memory = o
		default:
			err = a.adoptFile(o, base)
		}
		if err != nil {
			return err
		}
	}
	if memory.name == "" {
		return nil
	}
	return a.adoptMemory(memory)
}

func absolute(folder, path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(folder, path)
}

var taskRange = regexp.MustCompile(`^(?:(\d{1,9})-(\d{1,9}))?(?:%(\d{1,9}))?$`)

// adoptRange accepts any range with one task for each shard, and keeps its limit on tasks at once.
func (a *Array) adoptRange(o sbatchOption, asked int) error {
	number := func(digits string) int {
		n, _ := strconv.Atoi(digits) // 0 if there are none
		return n
	}
	match := taskRange.FindStringSubmatch(o.value)
	if match == nil || match[1] != "" && !slices.Contains([]int{asked, a.Tasks}, number(match[2])-number(match[1])+1) {
		return fmt.Errorf("--sbatch %q would leave inputs undone, since --slurm %d sets the tasks; leave it out, or use --sbatch=--array=%%5 to run five at a time", o.text, asked)
	}
	a.atOnce = number(match[3])
	return nil
}

// adoptFile makes the path of a log or an input absolute, as the job is submitted from another folder.
func (a *Array) adoptFile(o sbatchOption, base string) error {
	path := o.value
	if !filepath.IsAbs(path) && path != "none" {
		if strings.Contains(base, `\`) || safetext.Line(base) != base {
			return fmt.Errorf("--sbatch %q is in a folder whose name Slurm cannot take; give an absolute path", o.text)
		}
		path = filepath.Join(strings.ReplaceAll(base, "%", "%%"), path)
	}
	if a.Options = append(a.Options, "--"+o.name+"="+path); o.name != "input" && path != "none" {
		a.logs = append(a.logs, path)
	}
	return nil
}

var memorySize = regexp.MustCompile(`^(?i)(\d{1,7})([KMGT]?)B?$`)

// adoptMemory lets the user's request replace ours, and keeps the work within it.
func (a *Array) adoptMemory(o sbatchOption) error {
	match := memorySize.FindStringSubmatch(o.value)
	if match == nil {
		return fmt.Errorf("--sbatch %q needs an amount of memory, such as 4G", o.text)
	}
	a.memoryOption = "--" + o.name + "=" + o.value
	size, _ := strconv.ParseFloat(match[1], 64) // it is all digits
	size *= map[string]float64{"K": 1 << 10, "": 1 << 20, "M": 1 << 20, "G": 1 << 30, "T": 1 << 40}[strings.ToUpper(match[2])]
	if size == 0 || o.name == "mem-per-gpu" { // a whole node's, or an amount that only Slurm knows
		return nil
	}
	if o.name == "mem-per-cpu" {
		size *= float64(a.Cores)
	}
	a.granted = int64(min(size, 1<<60))
	if a.Memory = min(a.Memory, int64(float64(a.granted-processMemory)/memoryHeadroom)); a.Memory < max(1, a.least) {
		return fmt.Errorf("--sbatch %q gives a task %d MiB, but the largest input needs %d MiB; ask for more, or leave it out",
			o.text, mebibytes(a.granted), requestMiB(a.least))
	}
	return nil
}

// directive quotes an option for an #SBATCH line.
func directive(option string) string {
	name, value, ok := strings.Cut(option, "=")
	if !ok || !strings.HasPrefix(name, "--") || !strings.ContainsAny(value, ` "'\#`) {
		return option
	}
	return name + `="` + strings.NewReplacer(`\`, `\\`, `"`, `\"`, `#`, `\#`).Replace(value) + `"`
}
