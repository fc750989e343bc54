package main

import (
	"fmt"
	"math"
	"math/cmplx"
	"path/filepath"
	"strings"

	"github.com/mrirecon/mrirecon"
)

// measureTrade sets what each method does to the noise beside what it does to faint detail.
func (s *session) measureTrade() error {
	version, err := s.bartVersion()
	if err != nil {
		return err
	}
	sources, err := s.loadCoilSources()
	if err != nil {
		return err
	}
	if len(sources) == 0 {
		fmt.Fprintln(s.out, "\nNoise and detail were not measured, since no scan has several coils.")
	}
	for _, from := range sources {
		r, err := newRepeats(filepath.Base(from.file), protocol{s.step, 24, 8}, from.full, s.noise)
		if err != nil {
			return fmt.Errorf("%s: %w", from.file, err)
		}
		t := &trade{session: s, repeats: r, table: newTable(
			fmt.Sprintf("%s, with added noise of %g%% of the peak. Noise is over the full scan's, and detail is the share kept of 2x2 spots of %g%%.",
				r.plain[0].name, 100*s.noise, 100*spotContrast),
			"method", "weight", "noise", "detail", "PSNR", "stated noise", "stated detail")}
		for _, rows := range []func() error{t.addOurs, t.addGRAPPA, func() error { return t.addBART(version) }} {
			if err := rows(); err != nil {
				return fmt.Errorf("%s: %w", from.file, err)
			}
		}
		s.print(t.table)
	}
	return nil
}

// trade fills the table of one scan.
type trade struct {
	*session
	*repeats
	table *table
}

func (t *trade) add(name string, weight float64, reconstruct method, stated ...string) error {
	v, err := t.judge(reconstruct)
	t.table.add(append([]string{name, fmt.Sprintf("%.3g", weight), fmt.Sprintf("%.2f", v.noise), fmt.Sprintf("%.2f", v.detail), fmt.Sprintf("%.2f", v.psnr)}, stated...)...)
	return err
}

func (t *trade) addOurs() error {
	lambda, err := t.addModel("default", mrirecon.Options{})
	for _, row := range []struct {
		name    string
		options mrirecon.Options
	}{
		{"default, half its lambda", mrirecon.Options{Lambda: new(lambda / 2)}},
		{"default, twice its lambda", mrirecon.Options{Lambda: new(lambda * 2)}},
		{"default, --denoise", mrirecon.Options{Denoise: true}},
		{"sense", mrirecon.Options{Model: "sense"}},
		{"sense, lambda 0", mrirecon.Options{Model: "sense", Lambda: new(0.0)}},
	} {
		if err == nil {
			_, err = t.addModel(row.name, row.options)
		}
	}
	return err
}

// addModel adds a row of ours, with what the maps of one scan state, and returns that scan's lambda.
func (t *trade) addModel(name string, options mrirecon.Options) (float64, error) {
	reconstruct := func(sc *scan, options mrirecon.Options) (*mrirecon.Result, error) {
		kspace := &complexArray{Shape: sc.kspace.Shape, Axes: sc.kspace.Axes, Data: convert[complex128](sc.kspace.Data)}
		return mrirecon.Reconstruct(t.ctx, mrirecon.Data{KSpace: kspace, Mask: sc.mask}, options)
	}
	measuring := options
	measuring.MeasureNoise, measuring.MeasureDetail = true, true
	stated, err := reconstruct(t.plain[0], measuring)
	if err != nil {
		return 0, err
	}
	// The map is of all the scan's noise, and the repeats differ only in the part that was added.
	addedShare := t.sigma / stated.Noise
	if options.Model == "" && options.Lambda == nil && !options.Denoise {
		t.table.title += fmt.Sprintf("\nWe report %.2f times the added noise, the scan's own included. The stated noise is divided by that.", 1/addedShare)
	}
	return stated.Lambda, t.add(name, stated.Lambda, func(sc *scan) ([]float64, error) {
		result, err := reconstruct(sc, options)
		if err != nil {
			return nil, err
		}
		return magnitudes(result.Image.Data), nil
	}, fmt.Sprintf("%.2f", addedShare*stated.MedianNoise/t.fullSpread), fmt.Sprintf("%.2f", stated.MedianDetail))
}

// addAroundBest adds a rival at the weight of its best PSNR, and a step to either side.
func (t *trade) addAroundBest(name string, start, factor float64, with func(weight float64) method) error {
	best, err := t.bestWeight(start, factor, with)
	for i, suffix := range []string{"", ", best PSNR", ""} {
		if weight := best * math.Pow(factor, float64(i-1)); err == nil {
			err = t.add(name+suffix, weight, with(weight))
		}
	}
	return err
}

func (t *trade) addGRAPPA() error {
	return t.addAroundBest("GRAPPA", 0.01, 4, func(ridge float64) method {
		return func(sc *scan) ([]float64, error) {
			filled, err := newGRAPPA(sc).fill(ridge)
			if err != nil {
				return nil, err
			}
			image, err := sc.rootSumOfSquares(filled)
			if err != nil {
				return nil, err
			}
			return magnitudes(image.Data), nil
		}
	})
}

func (t *trade) addBART(version string) error {
	first := t.plain[0]
	if err := writeCFL(t.file("k"), first.kspace.Data, first.width, first.height, 1, first.coils); err != nil {
		return err
	}
	best, _, err := t.bestOf(first, settings(first.calibrations(), "W", 0.01))
	if err != nil {
		return err
	}
	calibrate := strings.TrimSuffix(best.Calibrate, " k s")
	t.table.title += fmt.Sprintf("\n%s has its maps from %s.", version, calibrate)
	files := map[*scan]int{}
	pics := func(flags string) func(float64) method {
		return func(weight float64) method {
			return func(sc *scan) ([]float64, error) {
				if files[sc] == 0 {
					files[sc] = len(files) + 1
					if err := writeCFL(t.file(fmt.Sprint("k", files[sc])), sc.kspace.Data, sc.width, sc.height, 1, sc.coils); err != nil {
						return nil, err
					}
					if _, err := t.bart(fmt.Sprintf("%s k%d s%[2]d", calibrate, files[sc]))(); err != nil {
						return nil, err
					}
				}
				if _, err := t.bart(fmt.Sprintf("pics -S %s%g k%d s%[3]d u", flags, weight, files[sc]))(); err != nil {
					return nil, err
				}
				return readSets(t.file("u"), sc.height*sc.width)
			}
		}
	}
	if err := t.addAroundBest("BART l2", 0.04, 2, pics("-l2 -r ")); err != nil {
		return err
	}
	return t.addAroundBest("BART l1-wavelet", 0.01, 2, pics("-e -i 100 -R W:3:0:"))
}

// readSets returns the root sum of squares of BART's images, of which there is one for each set of maps.
func readSets(stem string, pixels int) ([]float64, error) {
	sets, err := readCFL(stem)
	image := make([]float64, pixels)
	for i, v := range sets {
		image[i%pixels] = math.Hypot(image[i%pixels], cmplx.Abs(complex128(v)))
	}
	return image, err
}
