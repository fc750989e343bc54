package ismrmrd

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/patient"
	"github.com/mrirecon/mrirecon/formats/internal/pulseq"
	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

// measurement is a header with its acquisitions, or with those of one part of a stream.
type measurement struct {
	header *Header
	store  store
	all    []*acquisition
}

// addTo adds a k-space to the contents for each encoding that has acquisitions.
func (m *measurement) addTo(contents *container.Contents, in *container.Input, name string) error {
	for i, a := range m.all {
		a.Place = int64(i)
	}
	sequence := m.findSequence(in)
	if sequence != "" {
		contents.Files = []string{sequence}
	}
	found, facts, err := m.variables(in.Context, name, sequence)
	if contents.Variables = append(contents.Variables, found...); contents.Facts == nil {
		contents.Facts = append(m.header.Facts(), facts...)
	}
	return err
}

func (m *measurement) readSamples(dst []complex64, r *readouts.Readout, firstCoil int) error {
	return m.store.readSamples(dst, m.all[r.Place], firstCoil)
}

func (m *measurement) readPath(r *readouts.Readout) ([]float32, error) {
	return m.store.readPath(m.all[r.Place])
}

func (m *measurement) variables(ctx context.Context, name, sequence string) ([]*container.Variable, []container.Fact, error) {
	header := m.header
	var err error
	var noise, auxiliary []*readouts.Readout
	byEncoding, lines := map[int][]*readouts.Readout{}, 0
	for _, a := range m.all {
		switch {
		case a.empty():
		case a.Kind == readouts.Noise:
			noise = append(noise, &a.Readout)
		case a.Kind == readouts.Auxiliary || a.Kind == readouts.PhaseCorrection:
			auxiliary = append(auxiliary, &a.Readout)
		case int(a.encoding) >= len(header.Encodings):
			return nil, nil, container.Malformed("acquisition %d belongs to encoding %d, which the header lacks; convert the scan again", a.Place, a.encoding)
		default:
			byEncoding[int(a.encoding)], lines = append(byEncoding[int(a.encoding)], &a.Readout), lines+1
		}
	}
	if len(byEncoding) == 0 {
		return nil, nil, container.Unsupported("it is an ISMRMRD file with %d noise and %d auxiliary acquisitions but none of an image; "+
			"convert the imaging measurement, as with `siemens_to_ismrmrd -z 2`", len(noise), len(auxiliary))
	}

	var variables []*container.Variable
	numbers := slices.Sorted(maps.Keys(byEncoding))
	if sequence != "" {
		numbers = numbers[:1] // the sequence accounts for every acquisition
	}
	for i, number := range numbers {
		s := header.scan(header.Encodings[number])
		s.Readouts, s.ReadSamples, s.ReadPath = copies(byEncoding[number], noise, auxiliary), m.readSamples, m.readPath
		if s.Name = name; i > 0 {
			s.Name = fmt.Sprint(name, number)
		}
		if sequence != "" {
			s.Readouts = m.inOrder()
			err = pulseq.Describe(ctx, s, sequence, "")
		} else {
			s.SetAside()
			err = header.Encodings[number].settle(s, header)
		}
		if err != nil {
			return refused(s, err)
		}
		isReference := func(n int) bool { return !slices.ContainsFunc(byEncoding[n], (*readouts.Readout).OfImage) }
		if at := slices.IndexFunc(numbers, isReference); at >= 0 && !isReference(number) {
			borrowReference(s, copies(byEncoding[numbers[at]]), header.Encodings[numbers[at]])
		}
		if sequence == "" {
			s.Separate(func(a *readouts.Readout) readouts.UserCounters { return m.all[a.Place].users })
		}
		m.remark(s, number, sequence != "")
		found, err := s.Variables()
		if err != nil {
			return refused(s, err)
		}
		m.addRecords(found[0].Labels, byEncoding[number][0], sequence != "")
		variables = append(variables, found...)
	}
	count := fmt.Sprintf("%d of k-space, %d of noise, %d auxiliary", lines, len(noise), len(auxiliary))
	return variables, []container.Fact{{Name: "acquisitions", Value: count}}, nil
}

// addRecords completes each label from the header of the image's first acquisition. A Pulseq sequence
// makes new readouts and counters, so its images get the record of the scan's first line.
func (m *measurement) addRecords(labels *container.Labels, first *readouts.Readout, bySequence bool) {
	of := labels.Of
	labels.Of = func(slice, frame int) (container.Label, error) {
		label, err := of(slice, frame)
		if bySequence {
			label.Place = first.Place
		}
		head, headErr := m.store.readHead(m.all[label.Place])
		if err := cmp.Or(err, headErr); err != nil {
			return label, err
		}
		if label.Record = head.record(); !bySequence {
			label.Slice = int(head.Slice)
		}
		return label, nil
	}
}

// inOrder lists the readouts as they were acquired.
func (m *measurement) inOrder() []*readouts.Readout {
	all := make([]*readouts.Readout, len(m.all))
	for i, a := range m.all {
		all[i] = &a.Readout
	}
	slices.SortStableFunc(all, func(a, b *readouts.Readout) int { return cmp.Compare(a.Number, b.Number) })
	return all
}

// findSequence returns the Pulseq file to follow, or "". One that merely lies beside the data is
// followed only if the header is a placeholder, since a converter may have done that work already.
func (m *measurement) findSequence(in *container.Input) string {
	h := m.header
	s := h.scan(h.Encodings[0])
	if s.Readouts = m.inOrder(); in.Sequence == "" && !h.Encodings[0].hasPlaceholder(s) {
		return ""
	}
	return pulseq.Find(in, "")
}

// refused returns what stands for all encodings if one cannot be reconstructed.
func refused(s *readouts.Scan, reason error) ([]*container.Variable, []container.Fact, error) {
	variables, err := s.Refused(reason)
	return variables, nil, err
}

// copies lets each encoding change the readouts that it shares with others.
func copies(lists ...[]*readouts.Readout) []*readouts.Readout {
	all := slices.Concat(lists...)
	for i, a := range all {
		all[i] = new(*a)
	}
	return all
}

func word(text string) string { return strings.ToLower(strings.TrimSpace(text)) }

// number is 0 for text that is none.
func number(text string) float64 {
	x, _ := strconv.ParseFloat(strings.TrimSpace(text), 64)
	return x
}

// lookUp returns 0 if there is no parameter of that name.
func lookUp(name string, lists ...[]Parameter) float64 {
	for _, p := range slices.Concat(lists...) {
		if strings.EqualFold(strings.TrimSpace(p.Name), name) {
			return number(p.Value)
		}
	}
	return 0
}

// scan describes one encoding, but not yet its readouts.
func (h *Header) scan(e Encoding) *readouts.Scan {
	s := &readouts.Scan{
		Encoded: e.Encoded.space(), Recon: e.Recon.space(), LineCentre: e.LineCentre, PartitionCentre: e.PartitionCentre,
		SeparateReference: word(e.Calibration) == "separate" || word(e.Calibration) == "external",
		Mirrored:          strings.Contains(word(h.Vendor), "siemens"), NoiseBandwidth: h.NoiseBandwidth, Tags: h.Tags(),
	}
	for _, text := range h.TE {
		s.EchoTimes = append(s.EchoTimes, number(text))
	}
	if word(e.Trajectory) != "cartesian" {
		s.Trajectory = word(e.Trajectory)
	}
	return s
}

// settle fits what the header says of an encoding to its readouts.
func (e Encoding) settle(s *readouts.Scan, h *Header) error {
	if factor := max(number(e.Multiband), lookUp("MultiBandFactor", h.Longs)); factor > 1 {
		return readouts.RefuseMultiband(int(min(factor, math.MaxUint16)))
	}
	if e.hasPlaceholder(s) {
		s.MatrixFromLines()
		s.Warn("the header's matrix of %dx%d does not describe the lines, as after a Pulseq scan, "+
			"so their counters alone give the order and the matrix; if it is one, add --sequence FILE.seq", e.Encoded.SizeX, e.Encoded.SizeY)
	}
	return e.describeRamps(s)
}

// hasPlaceholder reports a Cartesian matrix that the sequence never set: the lines overflow it, or its limits allow only one.
func (e Encoding) hasPlaceholder(s *readouts.Scan) bool {
	low, high, samples := math.MaxInt, 0, 0
	for _, a := range s.Readouts {
		if a.OfImage() && a.Dimensions == 0 {
			low, high, samples = min(low, a.Line), max(high, a.Line), max(samples, a.Kept())
		}
	}
	if s.Trajectory != "" || high <= low || e.Encoded.SizeY == 0 {
		return false
	}
	lines, stated := high-low+1, int(e.Encoded.SizeY)
	if samples == int(e.Encoded.SizeX) && e.Encoded.SizeX != e.Recon.SizeX {
		return false // the readout is described, oversampling and all
	}
	return 4*lines > 5*stated || lines != stated && e.LastLine != nil && *e.LastLine == 0 && e.LineCentre != nil && *e.LineCentre > 0
}

// describeRamps reads the timing of EPI under the names that Gadgetron and the converters use.
func (e Encoding) describeRamps(s *readouts.Scan) error {
	value := func(name string) float64 { return lookUp(name, e.Longs, e.Doubles) }
	lobe := readouts.Lobe{Up: value("rampUpTime"), Flat: value("flatTopTime"), Down: value("rampDownTime"), Delay: value("acqDelayTime")}
	first := slices.IndexFunc(s.Readouts, (*readouts.Readout).OfImage)
	if !s.OnGrid() || lobe.Up+lobe.Down == 0 || first < 0 {
		return nil
	}
	lobe.Dwell = cmp.Or(value("dwellTime"), s.Readouts[first].Dwell)
	if lobe.Delay == 0 {
		lobe.Delay = max(0, (lobe.Up+lobe.Flat+lobe.Down-lobe.Dwell*float64(s.Readouts[first].Samples))/2)
	}
	for _, a := range s.Readouts {
		if offcentre := patient.Dot(a.Position, a.ReadDir); s.Mirrored && patient.Finite(patient.Vector{offcentre}) {
			a.Offcentre = offcentre
		}
	}
	s.Trajectory = ""
	return s.SampleDuring(lobe)
}

// borrowReference gives a scan the calibration lines of another encoding, unless it has its own.
func borrowReference(s *readouts.Scan, lines []*readouts.Readout, from Encoding) {
	if !s.OnGrid() ||
		slices.ContainsFunc(s.Readouts, func(a *readouts.Readout) bool { return a.Kind == readouts.Calibration }) {
		return
	}
	// ratio is the image's field of view over the reference's, and so the reference's step in k-space.
	ratio := func(axis int) float64 {
		_, own := s.Encoded.Along(axis)
		if _, other := from.Encoded.Along(axis); own > 0 && other > 0 && math.Abs(own/other-1) > 0.02 {
			return own / other
		}
		return 1
	}
	if ratio(1) != 1 || from.Encoded.SizeZ > 1 && ratio(2) != 1 {
		s.Warn("the reference scan in another encoding has another field of view and goes unused, so the coil maps may be poor; " +
			"resample it, and give it with --calibration")
		return
	}
	ramps := map[int]*readouts.Ramp{}
	for _, a := range lines {
		if n := a.Kept(); ratio(0) != 1 && ramps[n] == nil {
			ramps[n] = &readouts.Ramp{}
			for i := range n {
				ramps[n].K = append(ramps[n].K, float64(i-n/2)*ratio(0))
			}
		}
		a.Ramp = ramps[a.Kept()]
	}
	s.Readouts, s.SeparateReference = append(s.Readouts, lines...), true
}
