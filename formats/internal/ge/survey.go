package ge

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

// survey is what one coil's samples show of the things that the header leaves open.
type survey struct {
	// byView is the energy of each view after a baseline. Acceleration leaves zeros.
	byView []float32
	// The energy of the first echo along two axes, and the size of each view's product with the next.
	bySample, byLine, overlap []float64
}

func energy(v complex64) float64 {
	return float64(real(v))*float64(real(v)) + float64(imag(v))*float64(imag(v))
}

func strongest(energies []float64) int { return slices.Index(energies, slices.Max(energies)) }

func distance(a, b int) int { return max(a-b, b-a) }

func isPositive(x float64) bool { return x > 0 }

// hasGaps reports whether nothing was acquired somewhere between two places that were.
func hasGaps(energies []float64) bool {
	rest := energies[max(0, slices.IndexFunc(energies, isPositive)):]
	gap := slices.Index(rest, 0)
	return gap >= 0 && slices.ContainsFunc(rest[gap:], isPositive)
}

func (s *scan) takeSurvey() error {
	lines := s.views - 1
	s.survey = survey{make([]float32, s.passes*s.planes*s.echoes*lines), make([]float64, s.samples), make([]float64, lines), make([]float64, lines)}
	values := make([]complex64, lines*s.samples)
	for coil := range s.coils { // until one is not dead
		for i := range s.passes * s.planes * s.echoes {
			plane, echo := i/s.echoes%s.planes, i%s.echoes
			if err := container.ReadNumbers(values, s.in, s.offset(i/s.echoes/s.planes, coil, plane, echo), s.stored); err != nil {
				return err
			}
			for line := range lines {
				view := values[line*s.samples:][:s.samples]
				var total float64
				for _, v := range view {
					total += energy(v)
				}
				if s.byView[i*lines+line] = float32(total); echo != 0 {
					continue
				}
				var product complex128
				for x, v := range view {
					if s.bySample[x] += energy(v); line+1 < lines {
						product += complex128(v) * cmplx.Conj(complex128(values[(line+1)*s.samples+x]))
					}
				}
				s.byLine[line], s.overlap[line] = s.byLine[line]+total, s.overlap[line]+cmplx.Abs(product)
			}
		}
		if slices.Max(s.byView) > 0 {
			return nil
		}
	}
	return container.Unsupported("the P-file holds only zeros; the scan was stopped, or its raw data was not saved")
}

// energies returns those of the views of one echo. The planes of all passes are counted.
func (s *scan) energies(plane, echo int) []float32 {
	return s.byView[(plane*s.echoes+echo)*(s.views-1):][:s.views-1]
}

// byPlane returns the energy in the lines of each plane's first echo.
func (s *scan) byPlane() []float64 {
	sums := make([]float64, s.planes)
	for i := range s.passes * s.planes {
		for _, e := range s.energies(i, 0)[:s.lines] {
			sums[i%s.planes] += float64(e)
		}
	}
	return sums
}

// centreOf returns the index of k = 0 among n samples of which one side has the full half. Either side may be that one.
func centreOf(energies []float64, half int) int {
	n := len(energies)
	if peak := strongest(energies); (2*peak < n) != (2*half < n) {
		return n - half
	}
	return half
}

// scale returns the field of view along one axis, as a share of the prescribed one.
func (s *scan) scale(f field) float64 {
	if x := s.float(f); x > 0 && x <= 4 {
		return x
	}
	return 1
}

// setSpaces describes one axis, by the shares of the prescribed field of view that are encoded and shown.
func (s *scan) setSpaces(axis, size int, encoded, shown float64) {
	side := s.image.float(imageFieldOfView)
	s.Encoded.Size[axis], s.Encoded.Extent[axis] = size, side*encoded
	s.Recon.Size[axis], s.Recon.Extent[axis] = int(math.Round(float64(size)*shown/encoded)), side*shown
}

// findEcho sets the matrix and field of view along the readout, and returns the sample at kx = 0.
func (s *scan) findEcho() int {
	full, centre := s.samples, s.samples/2
	if columns := int(s.image.float(imageColumns)); columns > s.samples && columns < 2*s.samples {
		// The flag is set only for echoes that the scanner completes by their symmetry.
		if s.has(partialEcho) || 4*distance(strongest(s.bySample), centre) > columns-s.samples {
			full, centre = columns, centreOf(s.bySample, columns/2)
		}
	}
	s.setSpaces(0, full, s.scale(readoutScale), min(s.scale(readoutScale), 1))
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
	byPlane := s.byPlane()
	for _, e := range byPlane {
		total += e
	}
	peak := strongest(byPlane)
	pair := byPlane[peak] + max(byPlane[max(peak-1, 0)], byPlane[min(peak+1, s.planes-1)])
	peaked := pair > total*max(0.3, min(0.8, 4/float64(s.planes)))
	s.encoded = s.revision() >= 26 || peaked
	// K-space stands out from its mean at the centre. Slices seldom do, and then anywhere.
	contrast, central := byPlane[peak]*float64(s.planes)/total, distance(peak, s.planes/2) <= 1
	if s.encoded && contrast < 1.5 && !peaked || !s.encoded && central && contrast > 4 {
		s.Warn("neither the header nor the data shows for sure whether the volume is still encoded along z, " +
			"so its slices may be wrong; compare them with the scanner's own")
	}
	if !s.encoded {
		s.Note("the scanner has already transformed the volume into slices")
		return nil
	}
	full, centre := s.planes, s.planes/2
	if distance(peak, centre) > 2+s.planes/16 { // partial Fourier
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
