package ge

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"strings"

	"github.com/mrirecon/mrirecon/formats/internal/container"
)

// A P-file starts with a record that describes the raw data, and gives the offsets of the other sections.
const (
	recordSize = 4096
	// Revision 26 moved the table of offsets to the front, and dropped obsolete fields in between.
	oldLogo, newLogo = 34, 110
)

// field is a place in the record, before revision 26 and since.
type field struct{ old, current int }

// The first fields have moved down by 76 bytes, and the later ones up by 64.
func early(offset int) field { return field{offset, offset + 76} }
func late(offset int) field  { return field{offset, offset - 64} }

var (
	scanDate       = early(16)
	scanTime       = early(26)
	playFlags      = early(48) // rdb_hdr_dacq_ctrl
	reconFlags     = early(50)
	collectFlags   = early(56)
	formatFlags    = early(58)
	passCount      = early(64)
	sliceCount     = early(68)
	echoCount      = early(70)
	frameCount     = early(74)
	overscans      = early(78)
	frameSize      = early(80)
	pointSize      = early(82)
	storedViews    = early(104) // rdb_hdr_da_yres
	scrollX        = field{152, 216}
	scrollY        = field{156, 220}
	blankSlices    = field{182, 246}
	receivers      = field{200, 264}
	vascularFlags  = field{296, 360}
	moreFlags      = late(860) // rdb_hdr_data_collect_type1
	readoutScale   = late(864)
	phaseScale     = late(868)
	rampFilter     = late(944)
	viewSharing    = late(1138) // rdb_hdr_vvsmode
	firstEchoTime  = late(1212)
	secondEchoTime = late(1216)
	gridding       = late(1256)
	acceleration   = late(1312) // rdb_hdr_asset
	lineFraction   = late(1320)
	tablePosition  = late(1332)
	posture        = late(1336)
	entry          = late(1340)
	sliceFraction  = late(1352)
	echoCorrection = late(1444) // rdb_hdr_retro_control
	trainLength    = late(1446)
	viewsBefore    = late(1454) // rdb_hdr_extra_frames_top
	phaseCount     = late(1460)
	dataOffset     = field{1468, 4}
	tableOffset    = field{1480, 16}
	averagesOffset = field{1484, 20} // rdb_hdr_off_nex_tab
	examOffset     = field{1496, 32}
	imageOffset    = field{1504, 40}
)

// Offsets in the section that describes the image.
const (
	imageSize           = 2448
	imageFieldOfView    = 304
	imageThickness      = 316
	imageColumns        = 680
	imageCentre         = 696
	imageRepetitionTime = 1056
	imageFlipAngle      = 1412
	imageSequence       = 1632
)

// Offsets in the section that describes the examination. From its end they are those of revision 20.007.
const (
	examSize          = 1960
	examFieldStrength = 572
	examName          = 1524
	examID            = 1589
	examBirthDate     = 1671
)

// section is a part of the header. What lies beyond its end reads as zero.
type section []byte

func (s section) word(offset int) uint32 {
	if offset+4 > len(s) {
		return 0
	}
	return binary.LittleEndian.Uint32(s[offset:])
}

func (s section) short(offset int) int {
	if offset+2 > len(s) {
		return 0
	}
	return int(binary.LittleEndian.Uint16(s[offset:]))
}

func (s section) float(offset int) float64 {
	if x := float64(math.Float32frombits(s.word(offset))); math.Abs(x) < 1e12 {
		return x
	}
	return 0
}

func (s section) vector(offset int) [3]float64 {
	return [3]float64{s.float(offset), s.float(offset + 4), s.float(offset + 8)}
}

func (s section) text(offset, size int) string {
	if offset+size > len(s) {
		return ""
	}
	text, _, _ := bytes.Cut(s[offset:][:size], []byte{0})
	return strings.TrimSpace(container.Text(text))
}

type header struct {
	in                  *container.Input
	record, image, exam section
	current             bool
}

func hasLogo(head []byte, offset int) bool {
	logo := section(head).text(offset, 10)
	return logo == "GE_MED_NMR" || logo == "INVALIDNMR"
}

func readHeader(in *container.Input) (*header, error) {
	h := &header{in: in, record: in.Head, current: hasLogo(in.Head, newLogo)}
	if len(in.Head) < recordSize {
		return nil, container.Truncated("the P-file's header", recordSize, in.Size)
	}
	if revision := h.revision(); revision < 20 || revision >= 31 {
		name := fmt.Sprintf("of revision %.5g", revision)
		if revision < 1 || revision > 100 {
			name = "from before revision 9"
		}
		return nil, container.Unsupported("it is a GE P-file %s, and only revisions 20 to 30 are read; convert it to ISMRMRD with ge_to_ismrmrd", name)
	}
	if start := int64(h.word(dataOffset)); start < recordSize {
		return nil, container.Malformed("the P-file's header does not say where its data starts; copy the file again")
	} else if start > in.Size {
		return nil, container.Truncated("the P-file's header", start, in.Size)
	}
	var err error
	if h.image, err = h.section(imageOffset, imageSize); err != nil {
		return nil, err
	}
	h.exam, err = h.section(examOffset, examSize)
	return h, err
}

// section reads up to size bytes from the offset in a field. It is empty if that lies outside the header.
func (h *header) section(offset field, size int) (section, error) {
	start, end := int64(h.word(offset)), int64(h.word(dataOffset))
	if start < recordSize || start >= end {
		return nil, nil
	}
	s := make(section, min(int64(size), end-start))
	return s, container.ReadAt(h.in, s, start)
}

func (h *header) place(f field) int {
	if h.current {
		return f.current
	}
	return f.old
}

func (h *header) short(f field) int     { return h.record.short(h.place(f)) }
func (h *header) word(f field) uint32   { return h.record.word(h.place(f)) }
func (h *header) float(f field) float64 { return h.record.float(h.place(f)) }
func (h *header) revision() float64     { return h.record.float(0) }
func (h *header) sequence() string      { return h.image.text(imageSequence, 33) }

// coils adds up the ranges of receivers. Only the first is always in use.
func (h *header) coils() (n int) {
	for board := range 4 {
		first, last := h.record.short(h.place(receivers)+4*board), h.record.short(h.place(receivers)+4*board+2)
		if last >= first && (board == 0 || last > 0) {
			n += last - first + 1
		}
	}
	return n
}

// tags returns the details of the subject and the acquisition, for the writers.
func (h *header) tags() map[string]string {
	shift := 0
	if h.revision() < 20.0065 {
		shift = -8
	}
	tags := map[string]string{
		container.RepetitionTimeTag:  container.FormatNumbers(float64(h.image.word(imageRepetitionTime)) / 1000),
		container.FlipAngleTag:       container.FormatNumbers(float64(h.image.short(imageFlipAngle))),
		container.FieldStrengthTag:   container.FormatNumbers(float64(h.exam.word(examFieldStrength)) / 10000),
		container.PatientPositionTag: h.patientPosition(),
		container.PatientNameTag:     h.exam.text(examName+shift, 65),
		container.PatientIDTag:       h.exam.text(examID+shift, 65),
		container.BirthDateTag:       h.exam.text(examBirthDate+shift, 9),
	}
	var month, day, year, hour, minute int
	if _, err := fmt.Sscanf(h.record.text(h.place(scanDate), 10), "%d/%d/%d", &month, &day, &year); err == nil {
		tags[container.StudyDateTag] = fmt.Sprintf("%04d%02d%02d", 1900+year, month, day)
	}
	if _, err := fmt.Sscanf(h.record.text(h.place(scanTime), 8), "%d:%d", &hour, &minute); err == nil {
		tags[container.StudyTimeTag] = fmt.Sprintf("%02d%02d00", hour, minute)
	}
	return tags
}

// patientPosition returns DICOM's code, or "".
func (h *header) patientPosition() string {
	first, lying := map[uint32]string{1: "HF", 2: "FF"}[h.word(entry)], map[uint32]string{1: "S", 2: "P", 4: "DL", 8: "DR"}[h.word(posture)]
	if first == "" || lying == "" {
		return ""
	}
	return first + lying
}
