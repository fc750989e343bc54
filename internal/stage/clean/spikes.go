package clean

import "github.com/mrirecon/mrirecon/internal/scan"

// Spikes returns, for each frame, the samples that a discharge has spoilt, and their number.
func Spikes(s scan.Samples) (spikes [][]int, count int) {
	for frame := range s.Frames {
		spikes = append(spikes, s.Operator.Spikes(s, frame))
		count += len(spikes[frame])
	}
	return spikes, count
}

// WithoutSpikes returns the samples without any spikes. That comes before all that judges the samples.
func WithoutSpikes(s scan.Samples) (_ scan.Samples, remarks scan.Remarks) {
	spikes, count := Spikes(s)
	if count == 0 {
		return s, remarks
	}
	remarks.Note("spikes spoilt %d of the samples, which were left out; --keep-spikes keeps them", count)
	return s.Operator.Without(s, spikes), remarks
}
