package batch

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Cluster is what Slurm's configuration allows. The zero Cluster is unknown, and allows anything.
type Cluster struct {
	// MostTasks is the size of the largest job array, or 0. Limit names the setting that says so.
	MostTasks int
	Limit     string
	// needsFolders says that a job fails if the folder of its log is missing, as before Slurm 23.02.
	needsFolders bool
}

// AskCluster reads the configuration with scontrol. If that fails, sbatch is left to judge.
func AskCluster(ctx context.Context) (Cluster, error) {
	ctx, cancel := context.WithTimeout(ctx, 20*time.Second)
	defer cancel()
	config, err := exec.CommandContext(ctx, "scontrol", "show", "config").Output()
	if err != nil {
		return Cluster{}, nil
	}
	return parseCluster(string(config))
}

func parseCluster(config string) (c Cluster, _ error) {
	setting := func(name string) int {
		if match := regexp.MustCompile(`\b` + name + ` *= *(\d{1,9})`).FindStringSubmatch(config); match != nil {
			n, _ := strconv.Atoi(match[1]) // it is all digits
			return n
		}
		return math.MaxInt32
	}
	// Task numbers must stay below MaxArraySize, and ours start at 1.
	size, tasks := setting("MaxArraySize"), setting("max_array_tasks")
	c = Cluster{size - 1, fmt.Sprint("MaxArraySize of ", size), setting("SLURM_VERSION") < 23}
	if tasks < c.MostTasks {
		c.MostTasks, c.Limit = tasks, fmt.Sprint("max_array_tasks of ", tasks)
	}
	if c.MostTasks < 1 {
		return c, errors.New("this cluster takes no job arrays, with its " + c.Limit + "; submit jobs of your own, each with --shard I/N")
	}
	return c, nil
}

// prepareLog makes the folder of a log, whose path may hold Slurm's patterns such as %a.
func (c Cluster) prepareLog(path string) error {
	folder := filepath.Dir(path)
	if strings.Contains(strings.ReplaceAll(folder, "%%", ""), "%") {
		if c.needsFolders {
			return fmt.Errorf("this version of Slurm does not make the folders of %s, so every task would fail; keep patterns such as %%a to the file's own name", path)
		}
		return nil
	}
	if info, err := os.Stat(strings.ReplaceAll(path, "%%", "%")); err == nil && info.IsDir() {
		return fmt.Errorf("the log %s is a folder, so every task would fail; name a file in it, such as %%A_%%a.out", path)
	}
	if err := os.MkdirAll(strings.ReplaceAll(folder, "%%", "%"), 0o777); err != nil {
		return fmt.Errorf("cannot make the folder for the logs: %w", err)
	}
	return nil
}
