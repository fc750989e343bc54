package main

import (
	"context"
	"os"
	"slices"

	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/batch"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
	"github.com/mrirecon/mrirecon/internal/safetext"
)

// submit runs "batch --slurm".
func (b *batchJob) submit(ctx context.Context, c *console, plan *batch.Batch) error {
	if b.spec.Force {
		return usagef("with --force a requeued task would start over; remove the old results, or choose another --out-dir")
	}
	var cluster batch.Cluster
	tasks := b.tasks
	if !b.dryRun {
		var err error
		if cluster, err = batch.AskCluster(ctx); err != nil {
			return err
		}
		if most := cluster.MostTasks; most > 0 && min(tasks, plan.Len()) > most {
			c.warnf("sharing the inputs among %d tasks, not %d, which is all that the cluster's %s allows", most, tasks, cluster.Limit)
			tasks = most
		}
	}
	bar := c.startProgress("sizing", true)
	array, err := plan.Estimate(ctx, tasks, func(done int) { bar.update(done, plan.Len()) })
	bar.finish()
	if err != nil {
		return err
	}
	if array.Command, err = b.taskCommand(); err != nil {
		return err
	}
	if array.Folder, err = os.Getwd(); err != nil {
		return err
	}
	if err := array.Adopt(b.sbatch, b.tasks); err != nil {
		return usagef("%v", err)
	}
	if b.dryRun {
		for _, note := range b.spec.Source.Given.Notes(job.Idle(true, "--dry-run prints the job script", "json")) {
			c.notef("%s", note)
		}
		c.result(array.Script())
		return nil
	}
	submission, err := plan.Submit(ctx, array, cluster)
	if err != nil {
		return err
	}
	if c.json {
		return c.printJSON(struct {
			*batch.Submission
			Inputs int   `json:"inputs"`
			Tasks  int   `json:"tasks"`
			Cores  int   `json:"cores"`
			Memory int64 `json:"memory_mib"`
		}{submission, plan.Len(), array.Tasks, array.Cores, array.RequestMiB()})
	}
	c.printf("Submitted job %s: %d inputs in %d tasks, each with %d cores and %d MiB\nScript    %s\nLogs      %s\n",
		submission.JobID, plan.Len(), array.Tasks, array.Cores, array.RequestMiB(), safetext.Line(submission.Script), safetext.Line(submission.Logs))
	return nil
}

// taskCommand returns this command line without the flags that the job script sets or serves.
func (b *batchJob) taskCommand() ([]string, error) {
	program, err := os.Executable()
	if err != nil {
		return nil, err
	}
	words := []string{program, "batch"}
	for _, flag := range b.set.given {
		if !slices.Contains([]string{"slurm", "sbatch", "dry-run", "threads", "max-memory", "json", "quiet"}, flag.name) {
			words = append(words, "--"+flag.name+"="+flag.value)
		}
	}
	return slices.Concat(words, []string{"--"}, b.spec.Inputs), nil
}
