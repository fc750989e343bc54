package batch

import (
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/mrirecon/mrirecon/internal/property"
)

func namesFor(inputs []string) map[string]string {
	items := make([]item, len(inputs))
	for i, input := range inputs {
		items[i] = item{input: input, identity: "../" + input}
	}
	nameResults(items)
	names := map[string]string{}
	for _, it := range items {
		names[it.input] = it.name
	}
	return names
}

func TestNamesAreAsShortAsTheyCanBe(t *testing.T) {
	want := map[string]string{
		"in/knee.nii.gz": "knee", "in/scan.npy": "scan-npy", "in/scan.mat": "scan-mat",
		"in/p1/t1.h5": "p1-t1-h5", "in/p2/t1.h5": "p2-t1-h5",
	}
	var inputs []string
	for input := range want {
		inputs = append(inputs, input)
	}
	for input, name := range namesFor(inputs) {
		if name != want[input] {
			t.Errorf("%s is named %s, want %s", input, name, want[input])
		}
	}
}

func TestNamesAreDistinctInAnyOrder(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		path := rapid.StringMatching(`(p/|q/|p-q/|p/q/)?(a|A|a-npy|p-a-npy|summary)\.(npy|mat)`)
		inputs := rapid.SliceOfNDistinct(path, 1, 12, rapid.ID).Draw(t, "inputs")
		names, shuffled := namesFor(inputs), namesFor(rapid.Permutation(inputs).Draw(t, "shuffled"))
		taken := map[string]bool{summaryName: true}
		for input, name := range names {
			if taken[strings.ToLower(name)] || shuffled[input] != name {
				t.Fatalf("%s is named %s and %s, among %v", input, name, shuffled[input], names)
			}
			taken[strings.ToLower(name)] = true
		}
	})
}

func TestShardsShareTheItemsEvenly(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		items := make([]item, rapid.IntRange(1, 40).Draw(t, "items"))
		for i := range items {
			items[i].name = string(rune('A' + i))
		}
		count := rapid.IntRange(1, 50).Draw(t, "shards")
		var all []item
		for index := 1; index <= count; index++ {
			share := Shard{index, count}.take(items)
			if least := len(items) / count; len(share) < least || len(share) > least+1 {
				t.Fatalf("shard %d has %d items", index, len(share))
			}
			all = append(all, share...)
		}
		if slices.SortFunc(all, func(a, b item) int { return strings.Compare(a.name, b.name) }); !slices.Equal(all, items) {
			t.Fatalf("the shards hold %v", all)
		}
	})
}

func TestShardOfASlurmTask(t *testing.T) {
	for environment, want := range map[string]string{
		"":                                 "1/1",
		"ID=0 MIN=0 MAX=9 COUNT=10 STEP=1": "1/10",
		"ID=8 MIN=1 MAX=8 COUNT=8":         "8/8",
		"ID=4 MIN=0 MAX=12 COUNT=4 STEP=4": "2/4",
		"ID=3 MIN=1 MAX=7 COUNT=3 STEP=1":  "error",
		"ID=3":                             "error",
	} {
		shard, err := SlurmShard(func(name string) string {
			for setting := range strings.FieldsSeq(environment) {
				if value, ok := strings.CutPrefix("SLURM_ARRAY_TASK_"+setting, name+"="); ok {
					return value
				}
			}
			return ""
		})
		if (err != nil) != (want == "error") || err == nil && shard.String() != want {
			t.Errorf("%s: got %v, %v; want %s", environment, shard, err, want)
		}
	}
}

func TestScriptPassesAnyNameOnUnchanged(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip("no sh")
	}
	names := []string{"two words", `it's "quoted"`, "$HOME `date` $(date) *", "-n", "a=b", "", "Säg\x1b[0m\xff", "a\n#SBATCH --time=1\n\n", `back\slash%s`}
	script := Array{Tasks: 3, Cores: 2, Memory: 1 << 20, Folder: filepath.Clean(t.TempDir()),
		Command: append([]string{"printf", `%s\0`, "--"}, names...)}.Script()
	if strings.Contains(script, "\n#SBATCH --time") || strings.Contains(script, "\x1b") {
		t.Errorf("a name is not plain text in:\n%s", script)
	}
	shell := exec.Command("sh", "-c", script)
	shell.Env = append(shell.Environ(), "SLURM_ARRAY_TASK_ID=2", "SLURM_CPUS_PER_TASK=")
	output, err := shell.Output()
	want := append([]string{"--shard=2/3", "--threads=2", "--max-memory=1M", "--"}, names...)
	if got := string(output); err != nil || got != strings.Join(want, "\x00")+"\x00" {
		t.Errorf("got %q, %v from:\n%s", got, err, script)
	}
}
