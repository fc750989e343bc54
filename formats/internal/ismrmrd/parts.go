package ismrmrd

import (
	"cmp"
	"encoding/binary"
	"maps"
	"slices"

	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

const (
	// mostInOnePart is the number of lines whose index takes too little memory to matter.
	mostInOnePart = 4096
	// mostNoise acquisitions hold more samples than a noise scan is read for.
	mostNoise = 2048
)

// Parts is a long stream, divided into scans of one slice and one group of repetitions. Of each
// acquisition it holds only the offset, in two or three bytes.
type Parts struct {
	// Groups has the number of repetitions in each group. The parts are the first slice's groups, then the second's.
	Groups []int

	in     *container.Input
	stream *stream
	noise  offsets
	slices []*slicePlan
}

// slicePlan lists the acquisitions of one slice.
type slicePlan struct {
	first  *readouts.Readout
	groups []offsets
	// The calibration lines and the navigators of the first repetition that has any also serve the later groups.
	calibration, navigators lead
}

type lead struct {
	found      bool
	repetition uint16
	offsets    offsets
}

// offsets is a rising list, stored as its steps.
type offsets struct {
	steps []byte
	last  int64
	count int
}

func (o *offsets) add(at int64) {
	o.steps, o.last, o.count = binary.AppendUvarint(o.steps, uint64(at-o.last)), at, o.count+1
}

func (o *offsets) list() (all []int64) {
	for at, rest := int64(0), o.steps; len(rest) > 0; {
		step, n := binary.Uvarint(rest)
		at, rest = at+int64(step), rest[n:]
		all = append(all, at)
	}
	return all
}

// leadOf returns the lead that an acquisition may belong to, or nil.
func (p *slicePlan) leadOf(kind readouts.Kind) *lead {
	switch kind {
	case readouts.Calibration, readouts.CalibrationAndImaging:
		return &p.calibration
	case readouts.PhaseCorrection:
		return &p.navigators
	}
	return nil
}

// Divide returns nil for an input that is no stream, is short, or does not fall into like parts.
func Divide(in *container.Input) (*Parts, error) {
	if in.Folder || in.Sequence != "" || !Starts(in, in.Size) {
		return nil, nil
	}
	plans, encodings, repetitions, lines := map[uint16]*slicePlan{}, map[uint16]bool{}, map[uint16]bool{}, 0
	s, err := readStream(in, func(m *message) {
		h := m.acquisition
		if h == nil {
			return
		}
		plan, a := cmp.Or(plans[h.Slice], new(slicePlan)), h.acquisition(m.at)
		if plans[h.Slice] = plan; a.OfImage() && !a.empty() {
			plan.first, encodings[h.Encoding], repetitions[h.Repetition], lines = cmp.Or(plan.first, &a.Readout), true, true, lines+1
		}
		if l := plan.leadOf(a.Kind); l != nil && (!l.found || h.Repetition < l.repetition) {
			l.found, l.repetition = true, h.Repetition
		}
	})
	maps.DeleteFunc(plans, func(_ uint16, plan *slicePlan) bool { return plan.first == nil })
	if err != nil || s.header == nil || len(encodings) != 1 {
		return nil, err
	}
	encoding := int(slices.Collect(maps.Keys(encodings))[0])
	if encoding >= len(s.header.Encodings) {
		return nil, nil
	}
	p := &Parts{in: in, stream: s}
	counters := slices.Sorted(maps.Keys(repetitions))
	if p.Groups, err = p.group(counters, s.header.Encodings[encoding], len(plans)); err != nil {
		return nil, err
	}
	if len(p.Groups) == 1 && (len(plans) == 1 || lines <= mostInOnePart) || len(p.Groups)*len(plans) > lines {
		return nil, nil
	}
	var firsts []*readouts.Readout
	calibrated := map[bool]bool{}
	for _, plan := range plans {
		calibrated[plan.calibration.found] = true
		plan.groups, firsts = make([]offsets, len(p.Groups)), append(firsts, plan.first)
	}
	if len(calibrated) > 1 {
		return nil, nil // only the whole shows that some slices lack calibration lines
	}
	for _, first := range readouts.InSliceOrder(firsts) {
		p.slices = append(p.slices, plans[uint16(first.Slice)])
	}
	return p, p.list(plans, counters)
}

func (p *Parts) eachAcquisition(visit func(h *acquisitionHead, at int64)) error {
	_, err := p.stream.walk(p.in.Context, func(m *message) error {
		if m.acquisition != nil {
			visit(m.acquisition, m.at)
		}
		return nil
	})
	return err
}

// list gives each acquisition to its part. One in a repetition without an image goes with the next that has one.
func (p *Parts) list(plans map[uint16]*slicePlan, repetitions []uint16) error {
	var lasts []uint16
	end := 0
	for _, n := range p.Groups[:len(p.Groups)-1] {
		end += n
		lasts = append(lasts, repetitions[end-1])
	}
	return p.eachAcquisition(func(h *acquisitionHead, at int64) {
		kind, plan := kindOf(h.Flags), plans[h.Slice]
		switch {
		case kind == readouts.Noise && p.noise.count < mostNoise:
			p.noise.add(at)
		case kind != readouts.Noise && plan != nil:
			group, _ := slices.BinarySearch(lasts, h.Repetition)
			plan.groups[group].add(at)
			if l := plan.leadOf(kind); l != nil && l.repetition == h.Repetition {
				l.offsets.add(at)
			}
		}
	})
}

// Len is the number of parts.
func (p *Parts) Len() int { return len(p.slices) * len(p.Groups) }

// Open reads the headers of one part.
func (p *Parts) Open(index int) (*container.Contents, error) {
	plan := p.slices[index/len(p.Groups)]
	all, err := p.read(&p.noise, &plan.groups[index%len(p.Groups)])
	if err != nil {
		return nil, err
	}
	lacks := func(l *lead) bool {
		return l.found && !slices.ContainsFunc(all, func(a *acquisition) bool { return plan.leadOf(a.Kind) == l })
	}
	var lent []*offsets
	if lacks(&plan.calibration) {
		lent = append(lent, &plan.calibration.offsets)
	}
	// The calibration lines of EPI need the navigators that came with them.
	if lacks(&plan.navigators) || lent != nil && plan.navigators.repetition == plan.calibration.repetition {
		lent = append(lent, &plan.navigators.offsets)
	}
	borrowed, err := p.read(lent...)
	if err != nil {
		return nil, err
	}
	for _, a := range borrowed {
		if all = append(all, a); a.OfImage() {
			a.Kind = readouts.Calibration // its image is in another part
		}
	}
	slices.SortFunc(all, func(a, b *acquisition) int { return cmp.Compare(a.at, b.at) })
	return p.stream.contents(p.in, all, nil)
}

func (p *Parts) read(lists ...*offsets) (all []*acquisition, err error) {
	for _, list := range lists {
		for _, at := range list.list() {
			h, err := p.stream.headAt(at)
			if err != nil {
				return nil, err
			}
			all = append(all, h.acquisition(at))
		}
	}
	return all, nil
}
