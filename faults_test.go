package mrirecon

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/scan/scantest"
)

// receiverFaults spoil the measured samples of k-space whose last axis is the readout. The keys are the words that name them.
var receiverFaults = map[string]func(k *complexArray) *complexArray{
	"clip": func(k *complexArray) *complexArray {
		limit := 0.5 * max(slices.Max(num.Parts(k.Data)), -slices.Min(num.Parts(k.Data)))
		return array.Map(k, func(v complex128) complex128 {
			return complex(min(max(real(v), -limit), limit), min(max(imag(v), -limit), limit))
		})
	},
	"interference": func(k *complexArray) *complexArray {
		return withPickup(k, func(line, x int) float64 { return 1.1*float64(x) + math.Sqrt2*float64(line*line*line) })
	},
	"offset": func(k *complexArray) *complexArray { return withPickup(k, func(int, int) float64 { return 0 }) },
}

func withPickup(k *complexArray, phase func(line, x int) float64) *complexArray {
	coils, width, run := k.Len(array.Coil), k.Shape[len(k.Shape)-1], scan.Stride(k.Shape, slices.Index(k.Axes, array.Coil))
	pattern := scantest.Noise(5, coils)
	return filled(func(i int) complex128 {
		if k.Data[i] == 0 {
			return 0
		}
		return k.Data[i] + pattern[i/run%coils]*cmplx.Rect(0.3, phase((i/run/coils*run+i%run)/width, i%width))
	}, k.Shape, k.Axes...)
}

func TestReceiverFaultsAreMendedInEveryDivision(t *testing.T) {
	for _, d := range divisions {
		c := d.scan()
		c.MaxIterations = 10
		sound := ok(d.solve(c))
		for word, spoil := range receiverFaults {
			flawed := c
			flawed.KSpace = spoil(c.KSpace)
			mended := ok(d.solve(flawed))
			flawed.KeepSpikes = true
			kept := ok(d.solve(flawed))
			before, after := apart(kept.Image, sound.Image), apart(mended.Image, sound.Image)
			if after > before/4 || !says(mended.Notes, word) || says(slices.Concat(kept.Notes, sound.Notes, sound.Warnings), word) {
				t.Errorf("%s, %s: the error went from %.3g to %.3g, with %q", d.name, word, before, after, mended.Notes)
			}
		}
	}
}

func TestReceiverFaultsAreMendedInAReferenceScan(t *testing.T) {
	frame := scantest.New(6, 64).Noisy(0.01)
	reference := scan.Window(frame.KSpace, 1, 20, 24)
	data, options := Data{KSpace: scantest.Series(frame.Thinned(2, 0), frame.Thinned(2, 0), frame.Thinned(2, 0)).KSpace}, Options{Threads: 1, MaxIterations: 10}
	for _, share := range []float64{1, 0} {
		data.Calibration = reference
		options := limited(share, data, options)
		sound := reconstructed(t, data, options)
		for word, spoil := range receiverFaults {
			data.Calibration = spoil(reference)
			got := reconstructed(t, data, options)
			if off := apart(got.Image, sound.Image); off > 0.01 || !slices.ContainsFunc(got.Notes, func(note string) bool {
				return says([]string{note}, word) && says([]string{note}, "the reference scan")
			}) {
				t.Errorf("%s in %d slabs: off by %.3g, with %q", word, got.Slabs, off, got.Notes)
			}
		}
	}
}

func TestSpikesAndReceiverFaultsDoNotHideEachOther(t *testing.T) {
	frame := scantest.New(6, 64).Noisy(0.003).Thinned(2, 24)
	series := scantest.Series(frame, frame, frame).KSpace
	for word, size := range map[string]float64{"clip": 100, "interference": 0.7} {
		data := Data{KSpace: receiverFaults[word](series)}
		for coil := range 6 {
			data.KSpace.Data[(coil*64+6)*64+9] += cmplx.Rect(size, float64(coil))
		}
		for _, share := range []float64{1, 0} {
			got := reconstructed(t, data, limited(share, data, Options{Threads: 1, MaxIterations: 2}))
			if !says(got.Notes, word) || !says(got.Notes, "spikes spoilt 1 of") {
				t.Errorf("%s in %d slabs: %q", word, got.Slabs, got.Notes)
			}
		}
	}
}
