package team

import (
	"sync/atomic"
	"testing"
)

func TestEveryTaskRunsOnceAndMembersNeverOverlap(t *testing.T) {
	for size := range 5 {
		team := New(size)
		inside := make([]atomic.Int32, team.Size())
		for round := range 300 {
			runs := make([]int, round%11)
			team.Do(len(runs), func(member, task int) {
				if inside[member].Add(1) != 1 {
					t.Errorf("member %d runs two tasks at once", member)
				}
				runs[task]++
				inside[member].Add(-1)
			})
			for task, count := range runs {
				if count != 1 {
					t.Fatalf("size %d: task %d ran %d times", size, task, count)
				}
			}
		}
		team.Close()
	}
}
