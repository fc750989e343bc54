package pulseq

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/patient"
)

// addTiming finds the time of each echo from the sample that is nearest to the centre of k-space.
func (l *layout) addTiming() {
	const mostEchoes = 1024
	type nearest struct{ distance, time float64 }
	echoes := map[int]nearest{}
	first := l.lines[0]
	var repetitionTime float64
	for _, h := range l.lines {
		if h.Slice != first.Slice || h.Repetition != first.Repetition || h.Partition != l.centralPartition(h) {
			continue
		}
		if repetitionTime == 0 && h.source != first.source {
			repetitionTime = h.source.time - first.source.time
		}
		for i := range h.samples {
			distance := patient.Distance(h.k(i), vector{})
			if best, seen := echoes[h.Contrast]; !seen || distance < best.distance-1e-6 {
				echoes[h.Contrast] = nearest{distance, h.start + h.time(i) - h.source.time}
			}
		}
	}
	l.EchoTimes, l.RepetitionStep = nil, 0
	for contrast := range min(len(echoes), mostEchoes) {
		l.EchoTimes = append(l.EchoTimes, math.Round(echoes[contrast].time*1e5)/100)
	}
	if next := slices.IndexFunc(l.lines, func(h *shot) bool { return h.Repetition != first.Repetition }); next >= 0 && l.lines[next].run == 0 {
		l.RepetitionStep = l.lines[next].source.time - first.source.time
	}
	l.Tags = maps.Clone(l.Tags)
	if l.Tags == nil {
		l.Tags = map[string]string{}
	}
	l.Tags[container.EchoTimeTag] = ""
	l.Tags[container.RepetitionTimeTag] = container.FormatNumbers(1000 * cmp.Or(repetitionTime, l.RepetitionStep))
	l.Tags[container.FlipAngleTag] = container.FormatNumbers(math.Round(10*first.source.degrees) / 10)
}

// centralPartition is the one at kz = 0, or else the shot's own.
func (l *layout) centralPartition(h *shot) int {
	if l.PartitionCentre == nil {
		return h.Partition
	}
	return *l.PartitionCentre
}
