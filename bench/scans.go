package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/formats"
)

// toleratedLoss is how many dB our image may lie below BART's for a race to count.
const toleratedLoss = 0.3

// league is a race on every scan between some of our flags and one of BART's best settings.
type league struct {
	table  *table
	flags  []string
	rival  func(tuning) setting
	target target
	gain   float64 // mean, in dB
}

func (s *session) raceScans() error {
	version, err := s.bartVersion()
	if err != nil {
		return err
	}
	scans, err := s.loadScans()
	if err != nil {
		return err
	}
	newLeague := func(ours, theirs string, bound float64, rival func(tuning) setting, flags ...string) *league {
		return &league{flags: flags, rival: rival,
			table: newTable(fmt.Sprintf("Our %s beside %s at its %s for each scan: whole processes, in ms.", ours, version, theirs),
				slices.Concat([]string{"scan", "BART's setting", "BART's PSNR", "ours", "BART's SSIM", "ours", "BART"},
					s.pathNames("%s"), s.pathNames("BART/%s"))...),
			target: target{work: fmt.Sprintf("%s, geometric mean speed-up over BART's %s", ours, theirs),
				atLeast: true, bound: bound, measured: slices.Repeat([]float64{1}, len(s.paths))}}
	}
	leagues := []*league{
		newLeague("defaults", "best setting", 5, func(t tuning) setting { return t.Best }),
		newLeague("iso-tv", "best TV", 20, func(t tuning) setting { return t.BestTV }, "--model", "iso-tv"),
	}
	for _, sc := range scans {
		if err := errors.Join(writeCFL(s.file("k"), sc.kspace.Data, sc.width, sc.height, 1, sc.coils),
			writeUnitMaps(s.file("s"), sc.height, sc.width),
			formats.Write(context.Background(), s.file("k.npy"), sc.kspace, formats.WriteOptions{}),
			formats.Write(context.Background(), s.file("mask.npy"), sc.mask, formats.WriteOptions{})); err != nil {
			return err
		}
		tuned, err := s.tune(sc, version)
		if err != nil {
			return err
		}
		for _, l := range leagues {
			if err := l.race(s, sc, l.rival(tuned), 1/float64(len(scans))); err != nil {
				return err
			}
		}
	}
	for _, l := range leagues {
		s.print(l.table)
		fmt.Fprintf(s.out, "\n  Our mean gain is %+.2f dB.\n", l.gain)
		s.targets = append(s.targets, l.target)
	}
	return nil
}

// race runs one scan, whose files are in place and which has the given share in the means.
func (l *league) race(s *session, sc *scan, rival setting, share float64) error {
	ours, err := s.mrirecon(s.paths, slices.Concat([]string{"--kspace", "k.npy", "--mask", "mask.npy", "--axes", "coil,y,x"}, l.flags)...)
	if err != nil {
		return err
	}
	all, err := s.race(s.bart(rival.Calibrate, rival.Reconstruct), ours)
	if err != nil {
		return err
	}
	theirs, err1 := s.scoreBART(sc)
	scores, err2 := s.worstScores(sc.reference)
	if err := errors.Join(err1, err2); err != nil {
		return err
	}
	brief := strings.NewReplacer("ecalib ", "", "pics -S -e -i 100 -R", "", " k s u", "", " k s", "").Replace(rival.Calibrate + rival.Reconstruct)
	l.table.add(append([]string{sc.name, strings.TrimSpace(brief), fmt.Sprintf("%.2f", theirs.PSNR), fmt.Sprintf("%.2f", scores.PSNR),
		fmt.Sprintf("%.3f", theirs.SSIM), fmt.Sprintf("%.3f", scores.SSIM)}, s.raceCells(all)...)...)
	for i, ratio := range speedUps(all) {
		l.target.measured[i] *= math.Pow(ratio, share)
	}
	l.gain += share * (scores.PSNR - theirs.PSNR)
	if !(scores.PSNR >= theirs.PSNR-toleratedLoss) {
		l.target.flaw = fmt.Sprintf("an image is over %g dB worse than BART's", toleratedLoss)
	}
	return nil
}
