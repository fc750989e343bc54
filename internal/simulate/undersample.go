package simulate

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/inspect"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/masks"
)

// Undersample thins out a copy of a scan, and adds noise to it.
func Undersample(data scan.Data, sampling Sampling) (scan.Data, error) {
	if err := sampling.check(); err != nil {
		return scan.Data{}, err
	}
	if sampling.Trajectory != nil {
		return scan.Data{}, scan.BadOption("Trajectory", "measured k-space cannot be moved onto another trajectory")
	}
	if sampling.NoiseSNR != nil {
		data.Noise = nil // a noise scan no longer describes the data
	}
	if data.Trajectory != nil {
		if sampling.Mask != nil || sampling.hasPattern() {
			return scan.Data{}, scan.BadOption("Mask", "a mask applies to Cartesian k-space, not to data with a trajectory")
		}
		if err := data.KSpace.Validate(); err != nil {
			return scan.Data{}, fmt.Errorf("k-space: %w", err)
		}
		data.KSpace = data.KSpace.Clone()
		return data, sampling.measure(data.KSpace, nil)
	}
	kspace, err := simulationInput(data.KSpace, "k-space")
	if err != nil {
		return scan.Data{}, err
	}
	mask, err := sampling.maskFor(kspace)
	if err != nil {
		return scan.Data{}, err
	}
	if data.Mask, err = keepMeasured(mask, kspace, data.Mask); err != nil {
		return scan.Data{}, err
	}
	data.KSpace = kspace.Clone()
	return data, sampling.measure(data.KSpace, data.Mask)
}

// keepMeasured returns the part of a mask that a scan has measured, by its own mask if it has one.
func keepMeasured(mask *array.Array[bool], kspace *array.Array[complex128], own *array.Array[bool]) (*array.Array[bool], error) {
	axes := []array.Axis{array.Slice, array.Frame, array.Z, array.Y, array.X}
	arranged, err := kspace.Arrange(array.Slice, array.Frame, array.Coil, array.Z, array.Y, array.X)
	if err != nil {
		return nil, err
	}
	shape := slices.Delete(slices.Clone(arranged.Shape), 2, 3)
	// To the inspection, slices are only more frames.
	arranged.Shape, arranged.Axes = append([]int{shape[0] * shape[1]}, arranged.Shape[2:]...), arranged.Axes[1:]
	if own == nil {
		own, _ = inspect.InferMask(arranged)
	} else {
		if own, err = nameMask(own, kspace); err != nil {
			return nil, err
		}
		if own, err = own.Broadcast(shape, axes...); err != nil {
			return nil, fmt.Errorf("the scan's mask differs between coils: %w", err)
		}
		own, _ = inspect.DropPadding(arranged, own)
	}
	wanted, err := mask.Broadcast(shape, axes...)
	if err != nil {
		return nil, fmt.Errorf("the mask differs between coils: %w", err)
	}
	both := wanted.Clone()
	for i, measured := range own.Data {
		both.Data[i] = both.Data[i] && measured
	}
	switch masks.Count(both) {
	case 0:
		return nil, errors.New("the mask keeps none of the samples that were measured")
	case masks.Count(wanted):
		return mask, nil
	}
	return both.Arrange(axesAmong(kspace, axes...)...)
}

func (s Sampling) hasPattern() bool {
	return s.Pattern.Name != "" || s.Pattern.Lines != 0 || s.Pattern.Accel != 0
}

func (s Sampling) check() error {
	const widestSNR = 300
	switch {
	case s.NoiseSNR != nil && !(math.Abs(*s.NoiseSNR) <= widestSNR):
		return scan.BadOption("NoiseSNR", "%g dB is not within ±%d", *s.NoiseSNR, widestSNR)
	case s.Mask != nil && s.hasPattern(), s.Trajectory != nil && (s.Mask != nil || s.hasPattern()):
		return scan.BadOption("Mask", "give only one of a generated mask, a mask of your own and a trajectory")
	}
	return nil
}

// maskFor returns the mask to measure with, which has named axes that fit those of a.
func (s Sampling) maskFor(a *array.Array[complex128]) (*array.Array[bool], error) {
	if s.Mask != nil {
		return nameMask(s.Mask, a)
	}
	mask, err := masks.New(s.Pattern, a.Shape, a.Axes...)
	if bad, ok := errors.AsType[*masks.PatternError](err); ok {
		if bad.Field == "Name" {
			return nil, scan.BadOption("Mask", "%s", bad.Reason)
		}
		return nil, scan.BadOption(bad.Field, "%s", bad.Reason)
	}
	return mask, err
}

// nameMask checks a user's mask against an array, and returns it with named axes.
func nameMask(mask *array.Array[bool], a *array.Array[complex128]) (*array.Array[bool], error) {
	if err := mask.Validate(); err != nil {
		return nil, fmt.Errorf("mask: %w", err)
	}
	if masks.Count(mask) == 0 {
		return nil, errors.New("the mask is empty; it must be true where k-space is measured")
	}
	candidates := [][]array.Axis{mask.Axes}
	if n := len(mask.Shape); len(mask.Axes) == 0 {
		for _, axes := range [][]array.Axis{axesAmong(a, array.Slice, array.Frame, array.Z, array.Y, array.X), a.Axes, {array.Y}} {
			candidates = append(candidates, axes[max(len(axes)-n, 0):])
		}
	}
	for _, axes := range candidates {
		named := &array.Array[bool]{Shape: mask.Shape, Axes: axes, Data: mask.Data}
		if _, err := named.Broadcast(a.Shape, a.Axes...); err == nil {
			return named, nil
		}
	}
	return nil, fmt.Errorf("the mask has shape %s, which does not fit k-space of shape %s (%s)",
		array.FormatShape(mask.Shape), array.FormatShape(a.Shape), array.FormatAxes(a.Axes))
}

// measure zeroes the k-space outside a mask, if there is one, and adds noise to the rest.
func (s Sampling) measure(kspace *array.Array[complex128], mask *array.Array[bool]) (err error) {
	measured := len(kspace.Data)
	if mask != nil {
		if mask, err = mask.Broadcast(kspace.Shape, kspace.Axes...); err != nil {
			return err
		}
		for i, on := range mask.Data {
			if !on {
				kspace.Data[i] = 0
				measured--
			}
		}
	}
	if s.NoiseSNR == nil {
		return nil
	}
	// Dividing by the peak keeps the squares of any finite data finite.
	peak, energy := math.SmallestNonzeroFloat64, 0.0
	for _, v := range kspace.Data {
		peak = max(peak, math.Abs(real(v)), math.Abs(imag(v)))
	}
	for _, v := range kspace.Data {
		re, im := real(v)/peak, imag(v)/peak
		energy += re*re + im*im
	}
	deviation := peak * math.Sqrt(energy/float64(2*measured)) * math.Pow(10, -*s.NoiseSNR/20)
	const stream = 0x6e6f697365 // apart from the streams of masks and phantoms with the same seed
	random := rand.New(rand.NewPCG(s.Seed, stream))
	for i := range kspace.Data {
		if mask == nil || mask.Data[i] {
			kspace.Data[i] += complex(deviation*random.NormFloat64(), deviation*random.NormFloat64())
		}
	}
	return nil
}
