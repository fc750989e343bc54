package batch

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// Shard is part Index of Count, counted from 1. The zero value is the whole.
type Shard struct{ Index, Count int }

// ParseShard reads the form I/N.
func ParseShard(text string) (Shard, error) {
	first, second, _ := strings.Cut(text, "/")
	index, indexErr := strconv.Atoi(first)
	count, countErr := strconv.Atoi(second)
	if indexErr != nil || countErr != nil || index < 1 || index > count {
		return Shard{}, errors.New("it must be I/N with I from 1 to N, such as 2/8")
	}
	return Shard{index, count}, nil
}

// SlurmShard returns the shard of the present task of a Slurm job array, or the whole
// outside one.
func SlurmShard(getenv func(string) string) (Shard, error) {
	if getenv("SLURM_ARRAY_TASK_ID") == "" {
		return Shard{}, nil
	}
	number := func(name string) int {
		n, err := strconv.Atoi(getenv("SLURM_ARRAY_TASK_" + name))
		if err != nil {
			return -1
		}
		return n
	}
	id, first, last, count := number("ID"), number("MIN"), number("MAX"), number("COUNT")
	step := max(1, number("STEP"))
	if first < 0 || id < first || id > last || (id-first)%step != 0 || (last-first)/step+1 != count {
		return Shard{}, errors.New("the tasks of this Slurm job array are not evenly numbered, " +
			"so their share of the work is unclear; add --shard I/N")
	}
	return Shard{(id-first)/step + 1, count}, nil
}

// String returns the form that ParseShard reads.
func (s Shard) String() string { return fmt.Sprintf("%d/%d", max(1, s.Index), max(1, s.Count)) }

// take deals the items out in turn, as neighbours by name tend to be alike in size.
func (s Shard) take(items []item) []item {
	var share []item
	for i := max(1, s.Index) - 1; i < len(items); i += min(max(1, s.Count), len(items)) {
		share = append(share, items[i])
	}
	return share
}

// qualify returns the name of a file that each shard has one of.
func (s Shard) qualify(name string) string {
	if s.Count > 1 {
		return fmt.Sprintf("%s-%d-of-%d", name, s.Index, s.Count)
	}
	return name
}
