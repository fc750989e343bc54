package main

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/mrirecon/mrirecon/metrics"
)

// setting is one way to run BART on the file k: a calibration, if there are coils, and a reconstruction.
type setting struct{ Calibrate, Reconstruct string }

// tuning holds BART's best settings for a scan, among all and among those with total variation.
type tuning struct {
	Version      int
	Best, BestTV setting
}

// tuningVersion changes with the settings that are searched, and with how they are scored.
const tuningVersion = 1

// settings lists what a patient user would try with one penalty, W for wavelets or T for TV.
func settings(penalty string, coils int) []setting {
	calibrations := []string{"ecalib -m1 -c0 k s", "ecalib -m1 k s", "ecalib -m2 k s"}
	if coils == 1 {
		calibrations = []string{""}
	} else if penalty == "T" {
		calibrations = calibrations[:1]
	}
	var all []setting
	for _, calibration := range calibrations {
		for _, weight := range []float64{0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1} {
			all = append(all, setting{calibration, fmt.Sprintf("pics -S -e -i 100 -R %s:3:0:%g k s u", penalty, weight)})
		}
	}
	return all
}

// fingerprint identifies a scan by its mask and a coarse copy of its image, which the rounding
// of another FFT leaves the same. An irrational count of levels keeps whole numbers off their edges.
func (sc *scan) fingerprint() []byte {
	text, peak := fmt.Append(nil, sc.kspace.Shape, sc.mask.Data), cmplx.Abs(cmplxs.MaxAbs(sc.reference.Data))
	for _, v := range sc.reference.Data {
		text = append(text, byte(real(v)/peak*80*math.Pi))
	}
	return text
}

// tune finds the settings with the highest PSNR, which takes minutes unless they are in the cache.
func (s *session) tune(sc *scan, version string) (tuning, error) {
	key := sha256.Sum256(append([]byte(version), sc.fingerprint()...))
	path := filepath.Join(s.cache, fmt.Sprintf("%x.json", key[:12]))
	wavelets, tv := settings("W", sc.coils), settings("T", sc.coils)
	all := slices.Concat(wavelets, tv)
	var found tuning
	if text, err := os.ReadFile(path); err == nil && json.Unmarshal(text, &found) == nil &&
		found.Version == tuningVersion && slices.Contains(all, found.Best) && slices.Contains(tv, found.BestTV) {
		return found, nil
	}
	fmt.Fprintf(os.Stderr, "searching %d settings of BART for %s\n", len(all), sc.name)
	psnr, calibrated := make([]float64, len(all)), ""
	for i, option := range all {
		if option.Calibrate == calibrated {
			option.Calibrate = ""
		} else {
			calibrated = option.Calibrate
		}
		if _, err := s.bart(option.Calibrate, option.Reconstruct)(); err != nil {
			return tuning{}, err
		}
		scores, err := s.scoreBART(sc)
		if err != nil {
			return tuning{}, err
		}
		psnr[i] = scores.PSNR
	}
	best := func(psnr []float64) int { return slices.Index(psnr, slices.Max(psnr)) }
	found = tuning{tuningVersion, all[best(psnr)], tv[best(psnr[len(wavelets):])]}
	text, err := json.Marshal(found)
	return found, errors.Join(err, os.MkdirAll(s.cache, 0o755), os.WriteFile(path, text, 0o644))
}

// scoreBART scores the maps s and the image u. BART gets the better of its own image and that
// image with the measured samples put back, since ours may have them put back too.
func (s *session) scoreBART(sc *scan) (metrics.Scores, error) {
	maps, err1 := readCFL(s.file("s"))
	images, err2 := readCFL(s.file("u"))
	if err := errors.Join(err1, err2); err != nil {
		return metrics.Scores{}, err
	}
	pixels, measured := sc.height*sc.width, convert[complex128](sc.kspace.Data)
	if len(maps) != sc.coils*len(images) || len(images)%pixels != 0 {
		return metrics.Scores{}, fmt.Errorf("BART wrote %d values of maps and %d of images for %s", len(maps), len(images), sc.name)
	}
	predicted := make([]complex128, len(measured))
	for i, m := range maps {
		predicted[i%len(predicted)] += complex128(m) * complex128(images[i/len(predicted)*pixels+i%pixels])
	}
	for coil := range slices.Chunk(predicted, pixels) {
		if err := sc.plan.Forward(coil, coil); err != nil {
			return metrics.Scores{}, err
		}
	}
	// At some sizes, BART's centred FFT differs from ours by a constant phase.
	cmplxs.Scale(cmplx.Rect(1, cmplx.Phase(cmplxs.Dot(predicted, measured))), predicted)
	consistent := slices.Clone(predicted)
	for i, v := range measured {
		if sc.mask.Data[i%pixels] {
			consistent[i] = v
		}
	}
	var best metrics.Scores
	for i, kspace := range [][]complex128{predicted, consistent} {
		image, err := sc.rootSumOfSquares(kspace)
		if err != nil {
			return best, err
		}
		scores, err := metrics.Compare(image, sc.reference)
		if err != nil {
			return best, err
		}
		if i == 0 || scores.PSNR > best.PSNR {
			best = scores
		}
	}
	return best, nil
}
