package twix

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

func (p *protocol) fieldStrength() string {
	return container.FormatNumbers(p.number("flMagneticFieldStrength", "sProtConsistencyInfo.flNominalB0"))
}

func (p *protocol) software() string {
	return p.text("SoftwareVersions", "sProtConsistencyInfo.tBaselineString")
}

// tags returns what the DICOM writer can use. That writer decides what may be copied.
func (p *protocol) tags() map[string]string {
	return map[string]string{
		container.FieldStrengthTag:   p.fieldStrength(),
		container.PatientPositionTag: p.text("tPatientPosition", "PatientPosition"),
		container.PatientNameTag:     p.text("tPatientName", "PatientName", "PatientsName"),
		container.PatientIDTag:       p.text("PatientID"),
		container.BirthDateTag:       p.text("PatientBirthDay"),
		container.PatientSexTag:      map[int]string{1: "F", 2: "M", 3: "O"}[p.count("lPatientSex", "PatientSex")],
		"dicom.FrameOfReferenceUID":  p.text("tFrameOfReference", "FrameOfReference"),
	}
}

// facts describe the scanner and the sequence. The protocol's name is left out, since operators type it.
func (m *measurement) facts(measurements int) (facts container.Facts) {
	p := m.protocol
	facts.Add("scanner", "Siemens "+p.text("ManufacturersModelName"), "")
	facts.Add("software", p.software(), "")
	facts.Add("field", p.fieldStrength(), " T")
	facts.Add("sequence", p.sequence(), "")
	for _, path := range m.files {
		facts.Add("Pulseq file", filepath.Base(path), "")
	}
	if len(m.files) == 0 && !m.isPulseq() {
		facts.Add("TR", container.FormatNumbers(p.number("alTR[0]")/1000), " ms")
		facts.Add("TE", strings.ReplaceAll(container.FormatNumbers(p.echoTimes()...), `\`, ", "), " ms")
	}
	facts.Add("measurements", fmt.Sprint(measurements), "")
	var counts [readouts.Auxiliary + 1]int
	for _, r := range m.records {
		counts[r.Kind]++
	}
	facts.Add("readouts", fmt.Sprintf("%d of k-space, %d for reference, %d of noise, %d auxiliary", counts[readouts.Imaging]+counts[readouts.CalibrationAndImaging],
		counts[readouts.Calibration], counts[readouts.Noise], counts[readouts.PhaseCorrection]+counts[readouts.Auxiliary]), "")
	return facts
}

// echoTimes has one for each contrast, in milliseconds.
func (p *protocol) echoTimes() (times []float64) {
	for i := range max(p.count("lContrasts"), 1) {
		time := p.number(fmt.Sprintf("alTE[%d]", i))
		if time <= 0 {
			break
		}
		times = append(times, time/1000)
	}
	return times
}
