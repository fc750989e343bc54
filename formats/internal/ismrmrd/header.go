package ismrmrd

import (
	"encoding/xml"
	"fmt"
	"io"
	"slices"
	"strings"

	"golang.org/x/text/encoding/charmap"

	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/readouts"
	"github.com/mrirecon/mrirecon/internal/hdf5"
)

// Header is the part of the XML header that reconstruction needs. It has at least one encoding.
type Header struct {
	text string

	Encodings []Encoding `xml:"encoding"`

	Vendor         string  `xml:"acquisitionSystemInformation>systemVendor"`
	Model          string  `xml:"acquisitionSystemInformation>systemModel"`
	FieldStrength  string  `xml:"acquisitionSystemInformation>systemFieldStrength_T"`
	NoiseBandwidth float64 `xml:"acquisitionSystemInformation>relativeReceiverNoiseBandwidth"`

	Longs []Parameter `xml:"userParameters>userParameterLong"`

	Sequence  string   `xml:"sequenceParameters>sequence_type"`
	TR        []string `xml:"sequenceParameters>TR"`
	TE        []string `xml:"sequenceParameters>TE"`
	FlipAngle []string `xml:"sequenceParameters>flipAngle_deg"`

	PatientPosition  string `xml:"measurementInformation>patientPosition"`
	FrameOfReference string `xml:"measurementInformation>frameOfReferenceUID"`
	StudyUID         string `xml:"studyInformation>studyInstanceUID"`
	StudyDate        string `xml:"studyInformation>studyDate"`
	StudyTime        string `xml:"studyInformation>studyTime"`
	PatientName      string `xml:"subjectInformation>patientName"`
	PatientID        string `xml:"subjectInformation>patientID"`
	PatientBirthDate string `xml:"subjectInformation>patientBirthdate"`
	PatientSex       string `xml:"subjectInformation>patientGender"`
}

// Encoding describes one k-space of a scan.
type Encoding struct {
	Encoded         Space  `xml:"encodedSpace"`
	Recon           Space  `xml:"reconSpace"`
	LineCentre      *int   `xml:"encodingLimits>kspace_encoding_step_1>center"`
	PartitionCentre *int   `xml:"encodingLimits>kspace_encoding_step_2>center"`
	Trajectory      string `xml:"trajectory"`
	Calibration     string `xml:"parallelImaging>calibrationMode"`
	LastLine        *int   `xml:"encodingLimits>kspace_encoding_step_1>maximum"`
	Multiband       string `xml:"parallelImaging>multiband>multiband_factor"`
	// Longs and Doubles describe the trajectory.
	Longs   []Parameter `xml:"trajectoryDescription>userParameterLong"`
	Doubles []Parameter `xml:"trajectoryDescription>userParameterDouble"`
}

// Parameter is a named number.
type Parameter struct {
	Name  string `xml:"name"`
	Value string `xml:"value"`
}

// Space is a matrix and the field of view that it covers.
type Space struct {
	SizeX   uint16  `xml:"matrixSize>x"`
	SizeY   uint16  `xml:"matrixSize>y"`
	SizeZ   uint16  `xml:"matrixSize>z"`
	ExtentX float64 `xml:"fieldOfView_mm>x"`
	ExtentY float64 `xml:"fieldOfView_mm>y"`
	ExtentZ float64 `xml:"fieldOfView_mm>z"`
}

// Along returns the matrix size and the field of view in millimetres along the readout (0),
// the lines (1) or the partitions (2). Either is 0 if it is unknown.
func (s Space) Along(axis int) (size int, extent float64) { return s.space().Along(axis) }

func (s Space) space() readouts.Space {
	return readouts.Space{Size: [3]int{int(s.SizeX), int(s.SizeY), int(s.SizeZ)}, Extent: [3]float64{s.ExtentX, s.ExtentY, s.ExtentZ}}
}

// ReadHeader parses the XML that a dataset holds.
func ReadHeader(d *hdf5.Dataset) (*Header, error) {
	text, err := d.Text()
	if err != nil {
		return nil, container.Malformed("the ISMRMRD header cannot be read: %w", err)
	}
	return parseHeader(text)
}

func newDecoder(text string) *xml.Decoder {
	decoder := xml.NewDecoder(strings.NewReader(text))
	decoder.Strict = false // converters copy protocol names without escaping them
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) {
		return charmap.ISO8859_1.NewDecoder().Reader(r), nil
	}
	return decoder
}

func parseHeader(text string) (*Header, error) {
	h := &Header{text: strings.TrimRight(text, "\x00")}
	if err := newDecoder(text).Decode(h); err != nil {
		return nil, container.Malformed("the ISMRMRD header is not valid (%.120s); convert the scan again", err.Error())
	}
	if len(h.Encodings) == 0 {
		return nil, container.Malformed("the ISMRMRD header has no <encoding>; convert the scan again")
	}
	return h, nil
}

// Facts describes the scanner and the sequence.
func (h *Header) Facts() (facts container.Facts) {
	facts.Add("scanner", h.Vendor+" "+h.Model, "")
	facts.Add("field", h.FieldStrength, " T")
	facts.Add("sequence", h.Sequence, "")
	facts.Add("TR", strings.Join(h.TR, ", "), " ms")
	facts.Add("TE", strings.Join(h.TE, ", "), " ms")
	e := h.Encodings[0]
	facts.Add("trajectory", e.Trajectory, "")
	facts.Add("encoded space", e.Encoded.String(), "")
	facts.Add("image space", e.Recon.String(), "")
	return facts
}

func (s Space) String() string {
	return fmt.Sprintf("%dx%dx%d over %gx%gx%g mm", s.SizeX, s.SizeY, s.SizeZ, s.ExtentX, s.ExtentY, s.ExtentZ)
}

// headerTag carries the header's text to a stream that is written.
const headerTag = "ismrmrd.header"

// Tags returns what the writers of DICOM and of streams can use. They decide what may be copied.
func (h *Header) Tags() map[string]string {
	only := func(values []string) string {
		if len(slices.Compact(slices.Clone(values))) != 1 {
			return ""
		}
		return values[0]
	}
	date := func(iso string) string { return strings.ReplaceAll(iso, "-", "") }
	return map[string]string{
		headerTag:                     h.text,
		"dicom.MagneticFieldStrength": h.FieldStrength,
		"dicom.RepetitionTime":        only(h.TR),
		"dicom.EchoTime":              only(h.TE),
		"dicom.FlipAngle":             only(h.FlipAngle),
		"dicom.PatientPosition":       h.PatientPosition,
		"dicom.FrameOfReferenceUID":   h.FrameOfReference,
		"dicom.StudyInstanceUID":      h.StudyUID,
		"dicom.StudyDate":             date(h.StudyDate),
		"dicom.StudyTime":             h.StudyTime,
		"dicom.PatientName":           h.PatientName,
		"dicom.PatientID":             h.PatientID,
		"dicom.PatientBirthDate":      date(h.PatientBirthDate),
		"dicom.PatientSex":            h.PatientSex,
	}
}
