package twix

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/pulseq"
	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

// Values of the protocol's enumerations.
const (
	threeDimensional   = 4 // sKSpace.ucDimension
	referenceInPlace   = 2 // sPat.ucRefScanMode
	noRamps            = 1 // alRegridMode
	straightRamps      = 2
	sineRamps          = 4
	cartesian          = 1 // sKSpace.ucTrajectory
	radial, spiral     = 2, 4
	blade              = 8
	receiverNoiseWidth = 0.793 // over the nominal bandwidth
)

// variables returns the measurement's k-space, or what stands for it if it is refused.
func (m *measurement) variables(earlier []*measurement, last bool) ([]*container.Variable, error) {
	s := m.scan()
	var variables []*container.Variable
	err := m.describe(s, earlier, last)
	if err == nil {
		variables, err = s.Variables()
	}
	if err == nil {
		return variables, nil
	}
	if last && m.in.Sequence != "" {
		m.files = []string{m.in.Sequence}
	}
	return m.scan().Refused(err)
}

// describe completes the scan. Only the last measurement can have been run from the user's Pulseq file.
func (m *measurement) describe(s *readouts.Scan, earlier []*measurement, last bool) error {
	usual := s.Usual()
	if usual == nil {
		return nil // Variables says what there is
	}
	first := m.records[usual.Place]
	m.undoLowGain(s, first.Coils)
	m.warnOfUnknown(s)
	var err error
	if last && (m.in.Sequence != "" || m.isPulseq()) {
		err = m.followPulseq(s, first)
	} else {
		err = m.followProtocol(s, first)
	}
	if err != nil {
		return err
	}
	borrowNoise(s, first.Coils, earlier)
	if last && len(earlier) > 0 {
		s.Note("read the last of %d measurements; --dataset chooses another", m.number)
	}
	return nil
}

// scan describes what holds for any sequence.
func (m *measurement) scan() *readouts.Scan {
	p := m.protocol
	s := &readouts.Scan{Name: m.name(), ReadSamples: m.readSamples, Mirrored: true, NoiseBandwidth: receiverNoiseWidth, Tags: p.tags()}
	s.Recon.Extent = [3]float64{
		p.number("sSliceArray.asSlice[0].dReadoutFOV"), p.number("sSliceArray.asSlice[0].dPhaseFOV"), p.number("sSliceArray.asSlice[0].dThickness")}
	dwell, noiseDwell := p.number("sRXSPEC.alDwellTime[0]")/1000, p.noiseDwell()
	for _, r := range m.records {
		if r.Dwell = dwell; r.Kind == readouts.Noise {
			r.Dwell = noiseDwell(r.Samples)
		}
		s.Readouts = append(s.Readouts, &r.Readout)
	}
	if !m.ended {
		s.Warn("the measurement has no end, so it was stopped or the file is cut short, and lines or slices may be missing; " +
			"copy or export the file again")
	}
	return s
}

func (m *measurement) followProtocol(s *readouts.Scan, first *record) error {
	p := m.protocol
	if err := m.refuse(first); err != nil {
		return err
	}
	m.setMatrix(s, first)
	if code := p.count("sKSpace.ucTrajectory"); code > cartesian {
		s.Trajectory = cmp.Or(map[int]string{radial: "radial", spiral: "spiral"}[code], "non-Cartesian")
	}
	s.SetAside()
	s.SeparateReference = p.count("sPat.ucRefScanMode") > referenceInPlace
	s.EchoTimes = p.echoTimes()
	s.Tags[container.RepetitionTimeTag] = container.FormatNumbers(p.number("alTR[0]") / 1000)
	s.Tags[container.FlipAngleTag] = container.FormatNumbers(p.number("adFlipAngleDegree[0]"))
	m.separate(s)
	m.warnOfGaps(s)
	if s.Trajectory != "" {
		return nil
	}
	if err := m.describeRamps(s, first); err != nil {
		return err
	}
	m.warnOfMatrix(s, first)
	return s.WarnUnlessPeaked("the sequence may be radial or spiral though its protocol says Cartesian, or count its lines in its own way")
}

// setMatrix works out the encoded space and the image's. The numbers of lines and partitions
// in the protocol include their oversampling, and the readout is sampled twice as finely as needed.
func (m *measurement) setMatrix(s *readouts.Scan, first *record) {
	p, extent := m.protocol, s.Recon.Extent
	base := p.count("sKSpace.lBaseResolution")
	oversampling := cmp.Or(p.number("flReadoutOSFactor", "ReadoutOSFactor"), 2)
	if first.Samples == base && (first.Centre == base/2 || first.Centre == 0) {
		oversampling = 1
	}
	whole := func(x float64) int {
		if x > 0 && x < 1<<20 {
			return int(math.Round(x))
		}
		return 0
	}
	// widening is the oversampling that is stated, or else that which explains the count.
	widening := func(stated float64, count, image int, resolution float64) float64 {
		if implied := float64(count) / (float64(image) * cmp.Or(resolution, 1)); stated == 0 && image > 0 && implied > 1.04+2/float64(image) {
			return implied
		}
		return 1 + stated
	}
	lines, rows := p.count("sKSpace.lPhaseEncodingLines"), whole(float64(base)*extent[1]/extent[0])
	s.Recon.Size = [3]int{base, rows}
	s.Encoded = readouts.Space{Size: [3]int{whole(oversampling * float64(base)), lines}, Extent: extent}
	s.Encoded.Extent[0] *= oversampling
	s.Encoded.Extent[1] *= widening(p.number("sKSpace.dPhaseOversamplingForDialog", "phaseOversampling"), lines, rows, p.number("sKSpace.dPhaseResolution"))
	if first.centreLine > 0 {
		s.LineCentre = new(int(first.centreLine))
	}
	if first.centrePartition > 0 {
		s.PartitionCentre = new(int(first.centrePartition))
	}
	if p.count("sKSpace.ucDimension") == threeDimensional {
		partitions := p.count("sKSpace.lPartitions")
		s.Encoded.Size[2], s.Recon.Size[2] = partitions, p.count("sKSpace.lImagesPerSlab")
		s.Encoded.Extent[2] *= widening(p.number("sKSpace.dSliceOversamplingForDialog"), partitions, s.Recon.Size[2], p.number("sKSpace.dSliceResolution"))
	}
}

// separate keeps images apart that only a free counter tells apart. The averages of a diffusion
// scan are kept apart too, since motion gives each its own phase and their sum would cancel.
func (m *measurement) separate(s *readouts.Scan) {
	if m.protocol.number("sDiffusion.alBValue[0]")+m.protocol.number("sDiffusion.alBValue[1]") > 0 {
		for _, r := range m.records {
			r.users[len(r.users)-1], r.Average = uint16(r.Average), 0
		}
	}
	s.Separate(func(a *readouts.Readout) readouts.UserCounters { return m.records[a.Place].users })
}

func (m *measurement) describeRamps(s *readouts.Scan, first *record) error {
	p := m.protocol
	if m.flags&reflected != 0 && p.count("sFastImaging.lEPIFactor") > 1 && p.count("sFastImaging.lSegments") <= 1 && p.count("sKSpace.ucDimension") != threeDimensional {
		s.RepetitionStep = p.number("alTR[0]") / 1e6 * float64(max(p.count("sSliceArray.lConc"), 1))
	}
	mode := p.count("alRegridMode", "RegridMode")
	if mode <= noRamps {
		return nil
	}
	if mode != straightRamps && mode != sineRamps || m.flags&reflected == 0 {
		s.Warn("the protocol asks for the readout to be regridded in a way that is not known (mode %d), "+
			"so the image may be blurred along it; %s", mode, compare)
		return nil
	}
	return s.SampleDuring(readouts.Lobe{
		Up: p.number("alRegridRampupTime", "RampupTime"), Flat: p.number("alRegridFlattopTime", "FlattopTime"),
		Down:  p.number("alRegridRampdownTime", "RampdownTime", "alRegridRampupTime", "RampupTime"),
		Delay: p.number("alRegridDelaySamplesTime", "DelaySamplesTime"), Sine: mode == sineRamps,
		Dwell: cmp.Or(p.number("aflRegridADCDuration", "ADCDuration")/float64(first.Samples), first.Dwell),
	})
}

// undoLowGain finds the factors for readouts that were received at a lower gain, as the centre of a spin echo can be.
func (m *measurement) undoLowGain(s *readouts.Scan, coils int) {
	if m.flags&lowGain == 0 {
		return
	}
	m.gains = m.protocol.gains(coils)
	if m.gains == nil && slices.ContainsFunc(m.records, func(r *record) bool { return r.OfImage() && r.flags&lowGain == 0 }) {
		s.Warn("some lines were received at a lower gain, and the protocol lacks the factors to undo that, " +
			"so edges may be too bright; export the file again with its whole header")
	}
}

// signature is the hash of the Pulseq file that the interpreter ran, or "".
func (m *measurement) signature() string {
	if hash := m.protocol.text("tSequenceVariant"); len(hash) == 32 && strings.Trim(hash, "0123456789abcdef") == "" {
		return hash
	}
	return ""
}

// isPulseq also knows the interpreter under another name.
func (m *measurement) isPulseq() bool {
	return strings.Contains(m.protocol.sequence(), "pulseq") || m.signature() != "" || strings.HasSuffix(m.protocol.text("sWipMemBlock.tFree"), ".seq")
}

// followPulseq describes a scan whose protocol is a placeholder, but for the field of view.
func (m *measurement) followPulseq(s *readouts.Scan, first *record) error {
	if path := pulseq.Find(m.in, m.signature()); path != "" {
		m.files = []string{path}
		return pulseq.Describe(m.in.Context, s, path, m.signature())
	}
	s.SeparateReference = m.flags&referenceAndImage == 0 && m.protocol.count("sPat.ucRefScanMode") > referenceInPlace
	source, labelled := "the order of acquisition is taken for that of the lines", first.centreLine > 0
	if labelled {
		source = "the lines are placed by their labels"
	}
	s.SetAside()
	s.MatrixFromLines()
	if labelled { // which allows for partial Fourier
		s.LineCentre = new(int(first.centreLine))
		if lines := 2 * int(first.centreLine); lines > s.Encoded.Size[1] {
			s.Encoded.Size[1], s.Recon.Size[1] = lines, lines
		}
	}
	pulseq.DropOrientation(s)
	s.Warn("it is a Pulseq scan without its .seq file, so %s"+
		", which is right only for a plain Cartesian scan; add --sequence FILE.seq", source)
	return nil
}
