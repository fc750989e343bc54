package main

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"github.com/mrirecon/mrirecon/array"
)

// protocol is a regular mask of whole columns, as scanners measure them.
type protocol struct {
	step        int // keeps every step-th line, counted from the centre
	calibration int // and so many lines around the centre
	eighths     int // of k-space that are reached: under 8 is partial Fourier
}

var protocols = []protocol{{2, 24, 8}, {4, 24, 8}, {3, 24, 6}, {3, 10, 8}}

func (p protocol) String() string {
	if p.eighths < 8 {
		return fmt.Sprintf("%dx+%d, %d/8", p.step, p.calibration, p.eighths)
	}
	return fmt.Sprintf("%dx+%d", p.step, p.calibration)
}

// calibrationLines returns the first calibration line, and the one after the last.
func (p protocol) calibrationLines(width int) (first, end int) {
	first = width/2 - p.calibration/2
	return first, first + p.calibration
}

func (p protocol) mask(height, width int) (*array.Array[bool], error) {
	first, end := p.calibrationLines(width)
	if 8*first < (8-p.eighths)*width {
		return nil, fmt.Errorf("%d lines are too few for the mask %v", width, p)
	}
	row := make([]bool, width)
	for x := range row {
		row[x] = ((x-width/2)%p.step == 0 || first <= x && x < end) && 8*x >= (8-p.eighths)*width
	}
	return array.From(slices.Repeat(row, height), []int{height, width}, array.Y, array.X)
}

// newProtocolScan thins out k-space of the axes coil, y and x.
func newProtocolScan(name string, p protocol, full *complexArray) (*scan, error) {
	mask, err := p.mask(full.Shape[1], full.Shape[2])
	if err != nil {
		return nil, err
	}
	sc, err := thinOut(fmt.Sprintf("%s, %s, %v", name, array.FormatShape(full.Shape), p), full, mask)
	if err != nil {
		return nil, err
	}
	sc.protocol, sc.object = &p, findObject(sc.reference)
	return sc, nil
}

// loadCoilSources returns each scan that has several coils once, turned so that its lines are columns.
func (s *session) loadCoilSources() ([]source, error) {
	sources, err := s.loadSources()
	if err != nil {
		return nil, err
	}
	var kept []source
	seen := map[scanSpec]bool{}
	for _, from := range sources {
		spec, full := scanSpec{file: from.file}, from.full
		if from.mask == "rows" {
			spec.mask = from.mask
			if full, err = full.Arrange(array.Coil, array.X, array.Y); err != nil {
				return nil, err
			}
			full.Axes = []array.Axis{array.Coil, array.Y, array.X}
		}
		if full.Shape[0] == 1 || seen[spec] {
			continue
		}
		seen[spec], kept = true, append(kept, source{spec, full})
	}
	return kept, nil
}

// loadProtocolScans puts every protocol on each scan that has several coils.
func (s *session) loadProtocolScans() ([]*scan, error) {
	sources, err := s.loadCoilSources()
	if err != nil {
		return nil, err
	}
	var scans []*scan
	for _, from := range sources {
		for _, p := range protocols {
			sc, err := newProtocolScan(filepath.Base(from.file), p, from.full)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", from.file, err)
			}
			scans = append(scans, sc)
		}
	}
	return scans, nil
}

// raceProtocols compares our defaults with tuned BART and tuned GRAPPA, and races them against BART.
func (s *session) raceProtocols() error {
	version, err := s.bartVersion()
	if err != nil {
		return err
	}
	scans, err := s.loadProtocolScans()
	if err != nil {
		return err
	}
	if len(scans) == 0 {
		fmt.Fprintln(s.out, "\nScanners' masks were not measured, since no scan has several coils.")
		return nil
	}
	t := newTable(fmt.Sprintf("Our defaults on scanners' masks, beside GRAPPA and %s at their best settings: PSNR inside the object, and whole processes in ms.", version),
		slices.Concat([]string{"scan", "ridge", "BART's setting", "GRAPPA's PSNR", "BART's", "ours", "gain", "BART"}, s.pathNames("%s"), s.pathNames("BART/%s"))...)
	speed := newSpeedTarget("defaults on scanners' masks, geometric mean speed-up over BART's best setting", 5, len(s.paths))
	share, mean, least := 1/float64(len(scans)), 0.0, math.Inf(1)
	for _, sc := range scans {
		filled, ridge, err := tuneGRAPPA(sc)
		if err != nil {
			return fmt.Errorf("%s: %w", sc.name, err)
		}
		tuned, err := s.prepare(sc, version)
		if err != nil {
			return err
		}
		result, err := s.duel(sc, tuned.Best)
		if err != nil {
			return err
		}
		gain := result.ours.PSNR - max(result.theirs.PSNR, filled)
		mean, least = mean+share*gain, min(least, gain)
		speed.count(result, share)
		t.add(append([]string{sc.name, fmt.Sprintf("%.0e", ridge), tuned.Best.brief(), fmt.Sprintf("%.2f", filled),
			fmt.Sprintf("%.2f", result.theirs.PSNR), fmt.Sprintf("%.2f", result.ours.PSNR), fmt.Sprintf("%+.2f", gain)}, s.raceCells(result.times)...)...)
	}
	s.print(t)
	fmt.Fprintf(s.out, "\n  Our gain over the better of the two is %+.2f dB on average, and %+.2f at least.\n", mean, least)
	s.targets = append(s.targets, speed)
	return nil
}
