package batch

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestOptionsOfSbatchReplaceOurOwn(t *testing.T) {
	// Each word must be in the script or the error, unless it starts with "!".
	for options, want := range map[string]string{
		"--mem-per-cpu=1G":             "--mem-per-cpu=1G !--mem= --max-memory=400M",
		"--mem-per-cpu 107|-c4":        "--mem-per-cpu=107 --cpus-per-task=4 !--cpus-per-task=2 --max-memory=200M",
		"--mem=200M":                   "gives 200 needs 278",
		"--mem=0":                      "--mem=0 --max-memory=400M",
		"--mem=lots":                   "amount",
		"--mem-bind=local":             "--mem=728M --mem-bind=local",
		"--array=0-3":                  "--array=1-4 !0-3",
		"-a 0-3%2":                     "--array=1-4%2",
		"--arr=%3":                     "--array=1-4%3",
		"--array=1-3":                  "undone",
		"--array=0,2":                  "undone",
		"--output=logs/%a.out":         "--output=/my%%scans/logs/%a.out",
		"-p short -o o.txt -e /e.txt":  "short\n --output=/my%%scans/o.txt --error=/e.txt",
		"--time=5 --mem-per-cpu=1G":    "--time=5\n !--mem=",
		"--error=e.txt|--chdir=deeper": "--chdir=/my%scans/deeper --error=/my%%scans/deeper/e.txt",
		"--comment=a -o b":             `--comment="a b"`,
		"--output":                     "value",
	} {
		a := Array{Tasks: 4, Cores: 2, Memory: 400 << 20, least: 100 << 20, Folder: "/my%scans", Command: []string{"true"}}
		err := a.Adopt(strings.Split(options, "|"), 4)
		got := a.Script()
		if err != nil {
			got = err.Error()
		}
		for word := range strings.SplitSeq(want, " ") {
			if word, absent := strings.CutPrefix(word, "!"); strings.Contains(filepath.ToSlash(got), word) == absent {
				t.Errorf("%s: wrong about %q in:\n%s", options, word, got)
			}
		}
	}
}

func TestClusterLimits(t *testing.T) {
	for config, want := range map[string]Cluster{
		"MaxArraySize  = 1001\nSLURM_VERSION = 22.05.8\n":                                     {1000, "MaxArraySize of 1001", true},
		"MaxArraySize = 9000\nSchedulerParameters = a,max_array_tasks=50\nSLURM_VERSION = 24": {50, "max_array_tasks of 50", false},
	} {
		if got, err := parseCluster(config); err != nil || got != want {
			t.Errorf("got %v, %v; want %v", got, err, want)
		}
	}
	if _, err := parseCluster("MaxArraySize = 0"); err == nil || !strings.Contains(err.Error(), "MaxArraySize") {
		t.Errorf("without arrays: got %v", err)
	}
}

func TestFoldersOfLogs(t *testing.T) {
	folder, old := t.TempDir(), Cluster{needsFolders: true}
	if err := old.prepareLog(filepath.Join(folder, "100%%", "%a.out")); err != nil {
		t.Fatal(err)
	}
	if _, err := os.Stat(filepath.Join(folder, "100%")); err != nil {
		t.Error(err)
	}
	patterned := filepath.Join(folder, "%A", "%a.out")
	if old.prepareLog(patterned) == nil || old.prepareLog(folder) == nil || (Cluster{}).prepareLog(patterned) != nil {
		t.Error("a folder, and on an old cluster a pattern in a folder's name, must be refused, and nothing else")
	}
}
