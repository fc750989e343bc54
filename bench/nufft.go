package main

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/mrirecon/mrirecon/fourier"
	"github.com/mrirecon/mrirecon/trajectory"
)

// transformCommand is the argument that makes this program a counterpart of `bart nufft`,
// so that both pay for starting, planning and files.
const transformCommand = "transform-files"

const nufftSize = 256

// transformFiles takes a direction, an accuracy, and the stems of the trajectory, the input and the output.
func transformFiles(args []string) error {
	if len(args) != 5 {
		return errors.New(transformCommand + " is only for this program's own use")
	}
	accuracy, err1 := strconv.ParseFloat(args[1], 64)
	coordinates, err2 := readCFL(args[2])
	in, err3 := readCFL(args[3])
	if err := errors.Join(err1, err2, err3); err != nil {
		return err
	}
	points := make([]complex128, len(coordinates)/3)
	for i := range points {
		points[i] = complex(float64(real(coordinates[3*i]))/nufftSize, float64(real(coordinates[3*i+1]))/nufftSize)
	}
	nufft, err := fourier.NewNUFFT[complex64](points, nufftSize, nufftSize, fourier.NUFFTOptions{Accuracy: accuracy})
	if err != nil {
		return err
	}
	apply, to, from := nufft.Forward, len(points), nufftSize*nufftSize
	if args[0] == "adjoint" {
		apply, to, from = nufft.Adjoint, from, to
	}
	coils := len(in) / from
	out := make([]complex64, coils*to)
	for c := range coils {
		if err := apply(out[c*to:][:to], in[c*from:][:from]); err != nil {
			return err
		}
	}
	return writeCFL(args[4], out, to, coils)
}

func (s *session) raceNUFFT() error {
	version, err := s.bartVersion()
	if err != nil {
		return err
	}
	t := newTable(fmt.Sprintf("Non-uniform FFT of %dx%[1]d in single precision: whole processes, in ms. We are asked for the error that %s has.", nufftSize, version),
		slices.Concat([]string{"work", "BART's error", "ours", "BART"}, s.pathNames("%s"), s.pathNames("BART/%s"))...)
	slowest := slices.Repeat([]float64{math.Inf(1)}, len(s.paths))
	for _, c := range []nufftCase{{"forward", 402, 1}, {"adjoint", 402, 1}, {"forward", 64, 8}, {"adjoint", 64, 8}} {
		all, theirs, ours, err := c.race(s)
		if err != nil {
			return err
		}
		t.add(slices.Concat([]string{fmt.Sprintf("%s, %d spokes, %d-coil", c.direction, c.spokes, c.coils),
			fmt.Sprintf("%.1e", theirs), fmt.Sprintf("%.1e", ours)}, s.raceCells(all))...)
		for i, ratio := range speedUps(all) {
			slowest[i] = min(slowest[i], ratio)
		}
	}
	s.print(t)
	s.targets = append(s.targets, target{work: "non-uniform FFT, least speed-up over BART", atLeast: true, bound: 1, measured: slowest})
	return nil
}

type nufftCase struct {
	direction     string
	spokes, coils int
}

// race returns BART's times and ours on each path, and the error of each.
func (c nufftCase) race(s *session) (all []times, theirs, ours float64, err error) {
	spokes, err := trajectory.New(trajectory.Pattern{Shots: c.spokes}, nufftSize)
	if err != nil {
		return nil, 0, 0, err
	}
	// The points are what BART's single-precision file can hold.
	points := convert[complex128](convert[complex64](spokes.Data))
	var coordinates []complex64
	for _, k := range points {
		coordinates = append(coordinates, complex(float32(real(k)*nufftSize), 0), complex(float32(imag(k)*nufftSize), 0), 0)
	}
	samples, count := len(points)/c.spokes, nufftSize*nufftSize
	// Without -P, BART loses the samples at the edge of k-space, which would count as error.
	dims, command := []int{nufftSize, nufftSize, 1, c.coils}, "nufft -P t in theirs"
	if c.direction == "adjoint" {
		count, dims = len(points), []int{1, samples, c.spokes, c.coils}
		command = fmt.Sprintf("nufft -P -a -d %d:%[1]d:1 t in theirs", nufftSize)
	}
	in := make([]complex64, c.coils*count)
	fillRandom(in)
	self, err := os.Executable()
	if err := errors.Join(err, writeCFL(s.file("t"), coordinates, 3, samples, c.spokes), writeCFL(s.file("in"), in, dims...)); err != nil {
		return nil, 0, 0, err
	}
	at, want := c.exactSums(points, in[:count])
	if _, err := s.bart(command)(); err != nil {
		return nil, 0, 0, err
	}
	if theirs, err = misfit(s.file("theirs"), at, want); err != nil {
		return nil, 0, 0, err
	}
	if theirs > 0.1 {
		return nil, 0, 0, fmt.Errorf("BART's result is off by %.2g, so it is not the same transform", theirs)
	}
	var contestants []contestant
	for _, path := range s.paths {
		contestants = append(contestants, s.process(path, self, transformCommand, c.direction, fmt.Sprint(max(theirs, 1e-6)), "t", "in", "ours"))
	}
	if all, err = s.race(s.bart(command), contestants); err != nil {
		return nil, 0, 0, err
	}
	ours, err = misfit(s.file("ours"), at, want)
	return all, theirs, ours, err
}

// exactSums returns some places in the first coil's output, and the Fourier sum for each.
func (c nufftCase) exactSums(points []complex128, in []complex64) (at []int, sums []complex128) {
	outputs, sign := len(points), -1.0
	if c.direction == "adjoint" {
		outputs, sign = nufftSize*nufftSize, 1
	}
	const checked, largePrime = 100, 104729
	for j := range checked {
		out := j * largePrime % outputs
		var sum complex128
		for i, v := range in {
			point, pixel := out, i
			if sign > 0 {
				point, pixel = i, out
			}
			k := points[point]
			cycles := real(k)*float64(pixel%nufftSize-nufftSize/2) + imag(k)*float64(pixel/nufftSize-nufftSize/2)
			sum += complex128(v) * cmplx.Rect(1, sign*2*math.Pi*cycles)
		}
		at, sums = append(at, out), append(sums, sum)
	}
	return at, sums
}

// misfit returns the relative error of a file's values at some places, after the best
// scaling, so that a convention of scale does not count as error.
func misfit(stem string, at []int, want []complex128) (float64, error) {
	data, err := readCFL(stem)
	if err != nil {
		return 0, err
	}
	if len(data) <= slices.Max(at) {
		return 0, fmt.Errorf("%s has only %d values", stem, len(data))
	}
	got := make([]complex128, len(at))
	for i, index := range at {
		got[i] = complex128(data[index])
	}
	cmplxs.Scale(cmplxs.Dot(got, want)/cmplxs.Dot(got, got), got)
	return cmplxs.Distance(got, want, 2) / cmplxs.Norm(want, 2), nil
}
