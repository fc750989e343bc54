package pipeline

import (
	"github.com/mrirecon/mrirecon/internal/engine/arena"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/stage/arrange"
	"github.com/mrirecon/mrirecon/internal/stage/clean"
)

// removesSpikes reports whether spikes are sought. Zero filling shows the samples as they are.
func (r *run) removesSpikes() bool { return r.plan.Penalised() && !r.options.KeepSpikes }

// arrange takes data that is in memory through the first stage, and removes its spikes.
func (r *run) arrange(data scan.Data, space *arena.Arena) (out arrange.Arranged, err error) {
	if out, err = arrange.Scan(arrange.Input{Data: data, Space: space, Threads: r.plan.Threads}); err != nil {
		return out, err
	}
	if r.result.Samples = out.Samples.Operator.Measured(); r.removesSpikes() {
		var remarks scan.Remarks
		out.Samples, remarks = clean.WithoutSpikes(out.Samples)
		out.Add(remarks)
	}
	return out, nil
}
