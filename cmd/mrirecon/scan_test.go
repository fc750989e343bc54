package main

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/masks"
	"github.com/mrirecon/mrirecon/phantom"
)

// scriptScan is "scan FILE SHAPE SEED [nan]": it writes k-space as writeScan does.
func scriptScan(ts *testscript.TestScript, negated bool, args []string) {
	if negated || len(args) < 3 {
		ts.Fatalf("usage: scan FILE SHAPE SEED [nan]")
	}
	shape, err := parseShape(args[1])
	ts.Check(err)
	seed, err := strconv.Atoi(args[2])
	ts.Check(err)
	ts.Check(writeScan(ts.MkAbs(args[0]), shape, seed, slices.Contains(args[3:], "nan")))
}

// writeScan saves half of the k-space of random phantoms, with the axes y,x or slice,y,x.
// It can spoil the last sample.
func writeScan(path string, shape []int, seed int, spoil bool) error {
	plane := shape[len(shape)-2:]
	images, err := array.New[complex128](shape, []array.Axis{array.Slice, array.Y, array.X}[3-len(shape):]...)
	if err != nil {
		return err
	}
	for i := range images.Len(array.Slice) {
		image, err := phantom.Phantom{Name: "random", Size: plane, Seed: uint64(seed + i)}.Image()
		if err != nil {
			return err
		}
		copy(images.Data[i*len(image.Data):], image.Data)
	}
	data, err := mrirecon.Simulate(context.Background(), images, mrirecon.Sampling{Pattern: masks.Pattern{Name: "random", Accel: 2}})
	if err != nil {
		return err
	}
	if spoil {
		data.KSpace.Data[len(images.Data)-1] = complex(math.NaN(), 0)
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	return formats.Write(context.Background(), path, data.KSpace, formats.WriteOptions{Name: "kspace"})
}
