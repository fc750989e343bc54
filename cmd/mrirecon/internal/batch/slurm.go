package batch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
	"github.com/mrirecon/mrirecon/internal/atomicfile"
	"github.com/mrirecon/mrirecon/internal/pool"
	"github.com/mrirecon/mrirecon/internal/safetext"
)

const (
	// mostCores keeps tasks small enough to be scheduled soon. More tasks give more speed.
	mostCores = 4
	// memoryHeadroom and processMemory allow for the garbage collector and the program.
	memoryHeadroom = 1.5
	processMemory  = 128 << 20
	scriptName     = "slurm-job.sh"
	logFolder      = "slurm-logs"
)

// Array is a Slurm job array with one shard for each task.
type Array struct {
	// Tasks counts the tasks. Each has Cores, and works within Memory bytes.
	Tasks, Cores int
	Memory       int64
	// Command is the batch's command line without --shard, --threads and --max-memory. It is
	// run in Folder, and its operands come last, after "--".
	Command []string
	Folder  string
	// Options are further options of sbatch, such as --partition=short.
	Options []string

	// least is the Memory in which the largest input can be reconstructed.
	least int64
	// The rest is set by Adopt. memoryOption replaces our request, and grants so many bytes if that is known.
	memoryOption string
	granted      int64
	atOnce       int      // the most tasks that run together, or 0
	logs         []string // the paths of logs outside our own folder
}

// Estimate sizes an array of up to the given number of tasks from the inputs' headers.
// Threads and MaxMemory are kept if the batch's options set them. It calls progress with
// the number of inputs looked at.
func (b *Batch) Estimate(ctx context.Context, tasks int, progress func(done int)) (Array, error) {
	type demand struct {
		slices int
		bytes  int64 // for each core
		err    error
	}
	options := b.spec.Options
	options.Threads = 1
	measure := func(_ context.Context, index int) (d demand, _ error) {
		scan, err := b.open(ctx, b.items[index])
		if err != nil {
			return demand{err: err}, nil
		}
		defer scan.Close()
		d.slices = scan.Slices()
		d.bytes, d.err = scan.Memory(options)
		return d, nil
	}
	var total demand
	err := pool.Ordered(ctx, len(b.items), mostCores, measure, func(index int, d demand) error {
		// A file that cannot be read fails in its task, like any other.
		total = demand{total.slices + d.slices, max(total.bytes, d.bytes), cmp.Or(total.err, d.err)}
		progress(index + 1)
		return nil
	})
	if err != nil {
		return Array{}, err
	}
	if total.bytes == 0 {
		return Array{}, fmt.Errorf("no input can be reconstructed, so nothing was submitted: %w", total.err)
	}
	a := Array{Tasks: min(tasks, len(b.items)), Cores: b.spec.Options.Threads, Memory: b.spec.Options.MaxMemory, least: total.bytes}
	if a.Cores == 0 {
		a.Cores = max(1, min(mostCores, total.slices/a.Tasks))
	}
	if a.Memory == 0 {
		// A second slice's worth covers the results that wait their turn to be written.
		a.Memory = int64(a.Cores+1) * total.bytes
	}
	if a.Memory < total.bytes {
		return Array{}, job.TooLarge(total.bytes, a.Memory)
	}
	return a, nil
}

// RequestMiB returns the memory that each task asks Slurm for.
func (a Array) RequestMiB() int64 {
	return cmp.Or(mebibytes(a.granted), requestMiB(a.Memory))
}

func requestMiB(work int64) int64 {
	return mebibytes(int64(memoryHeadroom*float64(work)) + processMemory)
}

func mebibytes(bytes int64) int64 { return (bytes + 1<<20 - 1) >> 20 }

// Script returns the job script. Its logs go to the folder from which it is submitted.
func (a Array) Script() string {
	var script strings.Builder
	tasks := fmt.Sprint("1-", a.Tasks)
	if a.atOnce > 0 {
		tasks += fmt.Sprint("%", a.atOnce)
	}
	fmt.Fprintf(&script, `#!/bin/sh
#SBATCH --job-name=mrirecon
#SBATCH --array=%s
#SBATCH --cpus-per-task=%d
#SBATCH %s
#SBATCH --requeue
#SBATCH --open-mode=append
`, tasks, a.Cores, cmp.Or(a.memoryOption, fmt.Sprintf("--mem=%dM", a.RequestMiB())))
	for _, option := range a.Options {
		fmt.Fprintf(&script, "#SBATCH %s\n", directive(option))
	}
	operands := slices.Index(a.Command, "--")
	if operands < 0 {
		operands = len(a.Command)
	}
	fmt.Fprintf(&script, `
# A task skips what is finished. To run task 1 again: sbatch --array=1 %s
cd %s || exit
exec %s \
  --shard="$SLURM_ARRAY_TASK_ID/%d" --threads="${SLURM_CPUS_PER_TASK:-%d}" --max-memory=%dM \
  %s
`, scriptName, shellWords(a.Folder), shellWords(a.Command[:operands]...), a.Tasks, a.Cores, mebibytes(a.Memory), shellWords(a.Command[operands:]...))
	return script.String()
}

// shellWords quotes words for sh. Control characters are spelt out for printf, so that the
// script can be shown on a terminal, and no line of a file's name can pass for a directive.
func shellWords(words ...string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		if quoted[i] = safetext.ShellWord(word); safetext.Line(word) == word {
			continue
		}
		var octal strings.Builder
		text := strings.TrimRight(word, "\n")
		for _, b := range []byte(text) {
			fmt.Fprintf(&octal, `\%03o`, b)
		}
		quoted[i] = `"$(printf '` + octal.String() + `')"`
		if ending := word[len(text):]; ending != "" { // which the substitution would drop
			quoted[i] += "'" + ending + "'"
		}
	}
	return strings.Join(quoted, " ")
}

// Submission is a job array that Slurm has accepted.
type Submission struct {
	JobID  string `json:"job_id"`
	Script string `json:"script"`
	Logs   string `json:"logs"`
}

// Submit saves the array's script in the output folder and gives it to sbatch.
func (b *Batch) Submit(ctx context.Context, a Array, cluster Cluster) (*Submission, error) {
	sbatch, err := exec.LookPath("sbatch")
	if err != nil {
		return nil, errors.New("sbatch was not found; run this on a Slurm cluster, or add --dry-run to print the script")
	}
	s := &Submission{Script: filepath.Join(b.spec.OutDir, scriptName), Logs: filepath.Join(b.spec.OutDir, logFolder)}
	if err := cmp.Or(b.prepareOutDir(), b.makeFolder(s.Logs)); err != nil {
		return nil, err
	}
	for _, log := range a.logs {
		if err := cluster.prepareLog(log); err != nil {
			return nil, err
		}
	}
	script := a.Script()
	if err := atomicfile.WriteFile(s.Script, []byte(script)); err != nil {
		return nil, err
	}
	command := exec.CommandContext(ctx, sbatch, "--parsable")
	var complaint strings.Builder
	command.Dir, command.Stdin, command.Stderr = s.Logs, strings.NewReader(script), &complaint
	answer, err := command.Output()
	if err != nil {
		if strings.Contains(complaint.String(), "job array specification") {
			fmt.Fprintf(&complaint, "; %d tasks may be more than the cluster's MaxArraySize allows, so lower --slurm", a.Tasks)
		}
		return nil, fmt.Errorf("sbatch refused %s (%w): %s", s.Script, err, strings.ReplaceAll(strings.TrimSpace(complaint.String()), "\n;", ";"))
	}
	if len(a.logs) > 0 {
		s.Logs = strings.ReplaceAll(filepath.Dir(a.logs[0]), "%%", "%")
	}
	s.JobID, _, _ = strings.Cut(strings.TrimSpace(string(answer)), ";")
	return s, nil
}
