package ge

import (
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

// survey is what one coil's samples show of the things that the header leaves open.
type survey struct {
	// filled tells for each view after a baseline whether it was acquired. Acceleration leaves zeros.
	filled []bool
	// The energy of the first echo, along each axis.
	bySample, byLine, byPlane []float64
}

func energy(v complex64) float64 {
	return float64(real(v))*float64(real(v)) + float64(imag(v))*float64(imag(v))
}

func strongest(energies []float64) int { return slices.Index(energies, slices.Max(energies)) }

func isPositive(x float64) bool { return x > 0 }

// hasGaps reports whether nothing was acquired somewhere between two places that were.
func hasGaps(energies []float64) bool {
	rest := energies[max(0, slices.IndexFunc(energies, isPositive)):]
	gap := slices.Index(rest, 0)
	return gap >= 0 && slices.ContainsFunc(rest[gap:], isPositive)
}

func (s *scan) takeSurvey() error {
	lines := s.views - 1
	s.survey = survey{make([]bool, s.passes*s.planes*s.echoes*lines), make([]float64, s.samples), make([]float64, lines), make([]float64, s.planes)}
	values := make([]complex64, lines*s.samples)
	for coil := range s.coils { // until one is not dead
		for i := range s.passes * s.planes * s.echoes {
			plane, echo := i/s.echoes%s.planes, i%s.echoes
			if err := container.ReadNumbers(values, s.in, s.offset(i/s.echoes/s.planes, coil, plane, echo), s.stored); err != nil {
				return err
			}
			for line := range lines {
				view := values[line*s.samples:][:s.samples]
				s.filled[i*lines+line] = slices.ContainsFunc(view, func(v complex64) bool { return v != 0 })
				for x := 0; echo == 0 && x < len(view); x++ {
					e := energy(view[x])
					s.bySample[x], s.byLine[line], s.byPlane[plane] = s.bySample[x]+e, s.byLine[line]+e, s.byPlane[plane]+e
				}
			}
		}
		if slices.Contains(s.filled, true) {
			return nil
		}
	}
	return container.Unsupported("the P-file holds only zeros; the scan was stopped, or its raw data was not saved")
}

// centreOf returns the index of k = 0 among n samples of which one side has the full half. Either side may be that one.
func centreOf(energies []float64, half int) int {
	n := len(energies)
	if peak := strongest(energies); (2*peak < n) != (2*half < n) {
		return n - half
	}
	return half
}

// findLines sets the number of lines, their centre, and the matrix and field of view along them.
func (s *scan) findLines() error {
	const calibration, regionalCalibration = 1, 5
	extra := s.short(overscans)
	s.lines = s.short(frameCount) + extra
	// ARC counts only the lines that it acquires, but stores each in its place.
	gaps := hasGaps(s.byLine[:min(s.lines, len(s.byLine))])
	if gaps && (s.lines > len(s.byLine) || slices.ContainsFunc(s.byLine[s.lines:], isPositive)) {
		if s.lines = len(s.byLine); extra == 0 {
			s.lines -= s.lines % 2
		}
	}
	reduced := func(f field) bool { return s.float(f) > 0 && s.float(f) < 0.99 }
	switch method := s.word(acceleration); {
	case method != 0 && method != calibration && method != regionalCalibration && (reduced(lineFraction) || reduced(sliceFraction)) && !gaps && !hasGaps(s.byPlane):
		return s.refuse("an ASSET or ARC scan whose lines are stored without their places")
	case s.lines > len(s.byLine) || s.lines <= extra:
		return s.refuse("a scan that stores fewer views than it has lines")
	}
	full, centre := s.lines, s.lines/2
	switch {
	case extra > 0 || s.has(halfFourier):
		full = max(s.lines, 2*(s.lines-extra))
	case s.has(threeFourth):
		full = (s.lines*4/3 + 1) / 2 * 2
	}
	if full > s.lines {
		centre = centreOf(s.byLine[:s.lines], full/2)
	}
	s.LineCentre = &centre

	side, scale := s.image.float(imageFieldOfView), s.float(phaseScale)
	if scale <= 0 || scale > 4 {
		scale = 1
	}
	shown := min(scale, 1)
	if s.has(noPhaseWrap) && scale <= 1 {
		scale *= 2
	}
	s.Encoded.Size[1], s.Encoded.Extent[1] = full, side*scale
	s.Recon.Size[1], s.Recon.Extent[1] = int(math.Round(float64(full)*shown/scale)), side*shown
	return nil
}

// findEcho sets the matrix and field of view along the readout, and returns the sample at kx = 0.
func (s *scan) findEcho() int {
	full, centre := s.samples, s.samples/2
	if columns := int(s.image.float(imageColumns)); columns > s.samples && columns < 2*s.samples {
		// The flag is set only for echoes that the scanner completes by their symmetry.
		if off := strongest(s.bySample) - centre; s.has(partialEcho) || 4*max(off, -off) > columns-s.samples {
			full, centre = columns, centreOf(s.bySample, columns/2)
		}
	}
	side := s.image.float(imageFieldOfView)
	s.Encoded.Size[0], s.Encoded.Extent[0], s.Recon.Size[0], s.Recon.Extent[0] = full, side, full, side
	return centre
}

// findPartitions decides whether a volume's planes are still encoded. Before revision 26, the
// scanner usually stores them transformed into slices, and the header does not tell.
func (s *scan) findPartitions() error {
	thickness := s.image.float(imageThickness)
	s.Recon.Extent[2] = thickness
	if !s.has(volume) || s.planes == 1 {
		return nil
	}
	var total float64
	for _, e := range s.byPlane {
		total += e
	}
	peak := strongest(s.byPlane)
	pair := s.byPlane[peak] + max(s.byPlane[max(peak-1, 0)], s.byPlane[min(peak+1, s.planes-1)])
	peaked := pair > total*max(0.3, min(0.8, 4/float64(s.planes)))
	if s.encoded = s.revision() >= 26 || peaked; !s.encoded {
		s.Note("the scanner has already transformed the volume into slices")
		return nil
	}
	full, centre := s.planes, s.planes/2
	if off := peak - centre; max(off, -off) > 2+s.planes/16 { // partial Fourier
		full, centre = 2*max(peak, s.planes-peak), peak
	}
	s.PartitionCentre = &centre
	s.Encoded.Size[2], s.Encoded.Extent[2] = full, thickness*float64(full)
	shown := full
	if blank := s.short(blankSlices); 2*blank < full {
		shown -= 2 * blank
	}
	s.Recon.Size[2], s.Recon.Extent[2] = shown, thickness*float64(shown)
	return nil
}

// findSigns decides whether alternate lines and partitions must be negated, each of which would
// shift the image by half of its field of view.
func (s *scan) findSigns() error {
	if len(s.Readouts) == 0 {
		return nil
	}
	first := s.Readouts[len(s.Readouts)/2]
	image := slices.DeleteFunc(slices.Clone(s.Readouts), func(a *readouts.Readout) bool {
		return a.Slice != first.Slice || a.Repetition != first.Repetition || a.Contrast != first.Contrast
	})
	through := func(keep func(*readouts.Readout) bool) []*readouts.Readout {
		return slices.DeleteFunc(slices.Clone(image), func(a *readouts.Readout) bool { return !keep(a) })
	}
	lines := through(func(a *readouts.Readout) bool { return !s.encoded || a.Partition == *s.PartitionCentre })
	middle, edge, mean, err := s.brightness(lines, func(a *readouts.Readout) int { return a.Line })
	if err != nil {
		return err
	}
	negateLines := !s.has(chopped)
	if negateLines {
		middle, edge = edge, middle
	}
	if middle < mean/20 && edge > mean {
		negateLines = !negateLines
		s.Note("shifted the image by half of its field of view, against the header, since the object lay across its edge")
	}
	if s.encoded { // a slab is always dimmer at its edges
		partitions := through(func(a *readouts.Readout) bool { return a.Line == *s.LineCentre })
		if middle, edge, _, err = s.brightness(partitions, func(a *readouts.Readout) int { return a.Partition }); err != nil {
			return err
		}
		s.negatePlanes = edge > middle
	}
	s.negateLines = negateLines
	return nil
}

// brightness returns the image's energy at the middle of the axis that counter runs along, at its edge, and on average.
func (s *scan) brightness(list []*readouts.Readout, counter func(*readouts.Readout) int) (middle, edge, mean float64, err error) {
	n := s.coils * s.samples
	values, sums := make([]complex64, n), [2][]complex64{make([]complex64, n), make([]complex64, n)}
	for _, a := range list {
		if err := s.readSamples(values, a, 0); err != nil {
			return 0, 0, 0, err
		}
		for i, v := range values {
			sums[counter(a)&1][i] += v
			mean += energy(v)
		}
	}
	for i, even := range sums[0] {
		middle, edge = middle+energy(even+sums[1][i]), edge+energy(even-sums[1][i])
	}
	return middle, edge, mean, nil
}
