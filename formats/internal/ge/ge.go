// Package ge reads the Cartesian scans in GE's P-files, of revisions 20 to 30.
//
// After the header come the views, each of which is one coil's readout. From the outermost loop
// in, they count the passes, the coils, the planes of a pass, the echoes and the lines. Each
// echo's lines follow a baseline view, and other views may come after them.
package ge

import (
	"fmt"
	"slices"

	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

// Format is known by the logo in its header.
var Format = container.Format{
	Name:  "GE P-file",
	Sniff: func(in *container.Input) bool { return hasLogo(in.Head, oldLogo) || hasLogo(in.Head, newLogo) },
	Open:  open,
}

// The bits of collectFlags.
const (
	chopped     = 0x0001 // the signs of alternate lines need no change
	cine        = 0x0002
	halfFourier = 0x0010
	volume      = 0x0040
	noPhaseWrap = 0x0100
	partialEcho = 0x0800
	threeFourth = 0x2000
	multiplanar = 0x4000
)

// scan is a P-file on its way to a list of readouts.
type scan struct {
	readouts.Scan
	*header
	stored container.Type
	// The lengths of the loops. Of an echo's views, lines hold k-space.
	passes, coils, planes, echoes, views, lines, samples int
	survey
	// encoded says that the planes are the partitions of a volume, and not slices.
	encoded bool
	// negateLines and negatePlanes say that every other one has the opposite sign.
	negateLines, negatePlanes bool
}

func open(in *container.Input) (*container.Contents, error) {
	h, err := readHeader(in)
	if err != nil {
		return nil, err
	}
	s, contents := &scan{header: h}, &container.Contents{}
	contents.Facts.Add("revision", fmt.Sprintf("%.5g", h.revision()), "")
	contents.Facts.Add("sequence", h.sequence(), "")
	if contents.Variables, err = s.variables(); err != nil {
		contents.Variables, err = s.Refused(err)
	}
	return contents, err
}

func (s *scan) variables() ([]*container.Variable, error) {
	if kind := s.otherKind(); kind != "" {
		return nil, s.refuse(kind)
	}
	s.Tags, s.ReadSamples = s.tags(), s.readSamples
	for _, step := range []func() error{s.readLoops, s.takeSurvey, s.findLines, s.findPartitions, s.list, s.findSigns, s.warnOfModes} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	if err := s.WarnUnlessPeaked("the sequence may order its lines in its own way, or not be Cartesian"); err != nil {
		return nil, err
	}
	return s.Variables()
}

func (s *scan) has(flag int) bool { return s.short(collectFlags)&flag != 0 }

// readLoops takes the loops' lengths from the header, and checks them against the file's size.
func (s *scan) readLoops() error {
	s.stored = container.Type{Kind: container.Signed, Width: s.short(pointSize), Complex: true}
	s.passes, s.coils, s.echoes = max(1, s.short(passCount)), s.header.coils(), s.short(echoCount)
	s.planes, s.views, s.samples = (s.short(sliceCount)+s.passes-1)/s.passes, s.short(storedViews), s.short(frameSize)
	if s.stored.Width > 0 && s.stored.Width != 2 && s.stored.Width != 4 {
		return s.refuse(fmt.Sprintf("numbers of %d bytes", s.stored.Width))
	}
	if min(s.stored.Width, s.coils, s.echoes, s.planes, s.samples, s.short(frameCount)) < 1 || s.views < 2 {
		return container.Malformed("its numbers of coils, slices, echoes, lines or samples are missing or impossible; copy the file again")
	}
	if s.samples < 2 || s.views == 2 {
		return s.refuse("single readouts")
	}
	held := s.in.Size - int64(s.word(dataOffset))
	pass := float64(s.coils) * float64(s.planes) * float64(s.echoes) * float64(s.views) * float64(s.viewSize())
	if pass > float64(held) {
		return container.Truncated("the raw data", int64(min(pass, 1<<62)), held)
	}
	switch whole := int(held / int64(pass)); {
	case whole < s.passes:
		s.Warn("the file holds only %d of the scan's %d passes; the rest are in other P-files, or this one is truncated and should be copied again", whole, s.passes)
		s.passes = whole
	case held-int64(s.passes)*int64(pass) >= int64(pass)/int64(s.coils):
		s.Warn("the file holds %d bytes of data where its header describes %d, so it may be laid out otherwise; compare the image with the scanner's own",
			held, int64(s.passes)*int64(pass))
	}
	return nil
}

func (s *scan) viewSize() int64 { return int64(s.samples * s.stored.Size()) }

// offset returns where the first line of an echo starts in the file.
func (s *scan) offset(pass, coil, plane, echo int) int64 {
	echoes := int64(((pass*s.coils+coil)*s.planes+plane)*s.echoes + echo)
	return int64(s.word(dataOffset)) + (echoes*int64(s.views)+1)*s.viewSize()
}

func (s *scan) readSamples(dst []complex64, a *readouts.Readout, firstCoil int) error {
	coilSize := s.offset(0, 1, 0, 0) - s.offset(0, 0, 0, 0)
	for i := range len(dst) / s.samples {
		if err := container.ReadNumbers(dst[i*s.samples:][:s.samples], s.in, a.Place+int64(firstCoil+i)*coilSize, s.stored); err != nil {
			return err
		}
	}
	if (s.negateLines && a.Line&1 == 1) != (s.negatePlanes && a.Partition&1 == 1) {
		for i, v := range dst {
			dst[i] = -v
		}
	}
	return nil
}

// list makes a readout of each line that holds samples.
func (s *scan) list() error {
	planes, err := s.placePlanes()
	if err != nil {
		return err
	}
	first, second := float64(s.word(firstEchoTime))/1000, float64(s.word(secondEchoTime))/1000
	const phaseContrast = 0x2
	if s.word(vascularFlags)&phaseContrast != 0 { // its flow encodings are stored as echoes
		s.EchoTimes = slices.Repeat([]float64{first}, s.echoes)
	} else if s.echoes <= 2 { // the header has no others
		s.EchoTimes = []float64{first, second}[:s.echoes]
	}
	centre := s.findEcho()
	for i, p := range planes {
		for echo := range s.echoes {
			// The header counts echoes from 1, and says which were played backwards along either axis.
			flips := s.short(playFlags) >> (2 - echo%2)
			for line := range s.lines {
				if p.absent || s.energies(i, echo)[line] == 0 {
					continue
				}
				a := &readouts.Readout{
					Number: len(s.Readouts), Place: s.offset(i/s.planes, 0, i%s.planes, echo) + int64(line)*s.viewSize(),
					Samples: s.samples, Coils: s.coils, Centre: centre, Reversed: flips&4 != 0,
					Line: line, Slice: p.slice, Repetition: p.repetition, Contrast: echo, Pose: p.pose,
				}
				if flips&1 != 0 {
					a.Line = 2**s.LineCentre - 1 - line
				}
				if a.Reversed {
					a.Centre = s.samples - centre
				}
				if s.encoded {
					a.Partition = i % s.planes
				}
				s.Readouts = append(s.Readouts, a)
			}
		}
	}
	return nil
}
