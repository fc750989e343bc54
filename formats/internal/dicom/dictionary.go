package dicom

// tag is a group number followed by an element number.
type tag uint32

// The attributes that the reader or the writer has to name.
const (
	tagTransferSyntax    tag = 0x0002_0010
	tagCharacterSet      tag = 0x0008_0005
	tagImageType         tag = 0x0008_0008
	tagClass             tag = 0x0008_0016
	tagModality          tag = 0x0008_0060
	tagManufacturer      tag = 0x0008_0070
	tagComponent         tag = 0x0008_9208
	tagSliceThickness    tag = 0x0018_0050
	tagEchoTime          tag = 0x0018_0081
	tagEchoNumber        tag = 0x0018_0086
	tagSliceSpacing      tag = 0x0018_0088
	tagTriggerTime       tag = 0x0018_1060
	tagFrameTime         tag = 0x0018_1063
	tagEffectiveEchoTime tag = 0x0018_9082
	tagStudyUID          tag = 0x0020_000d
	tagSeriesUID         tag = 0x0020_000e
	tagSeriesNumber      tag = 0x0020_0011
	tagInstanceNumber    tag = 0x0020_0013
	tagPosition          tag = 0x0020_0032
	tagOrientation       tag = 0x0020_0037
	tagFrameOfReference  tag = 0x0020_0052
	tagTemporalPosition  tag = 0x0020_0100
	tagTemporalPositions tag = 0x0020_0105
	tagTemporalIndex     tag = 0x0020_9128
	tagSamplesPerPixel   tag = 0x0028_0002
	tagPhotometric       tag = 0x0028_0004
	tagPlanar            tag = 0x0028_0006
	tagNumberOfFrames    tag = 0x0028_0008
	tagRows              tag = 0x0028_0010
	tagColumns           tag = 0x0028_0011
	tagPixelSpacing      tag = 0x0028_0030
	tagBitsAllocated     tag = 0x0028_0100
	tagBitsStored        tag = 0x0028_0101
	tagHighBit           tag = 0x0028_0102
	tagSigned            tag = 0x0028_0103
	tagIntercept         tag = 0x0028_1052
	tagSlope             tag = 0x0028_1053
	tagLossy             tag = 0x0028_2110
	tagLookUpTable       tag = 0x0028_3000
	tagValueMapping      tag = 0x0040_9096
	tagMappingSlope      tag = 0x0040_9225
	tagSharedGroups      tag = 0x5200_9229
	tagPerFrameGroups    tag = 0x5200_9230
	tagFloatPixels       tag = 0x7fe0_0008
	tagDoubleFloatPixels tag = 0x7fe0_0009
	tagPixels            tag = 0x7fe0_0010
	tagItem              tag = 0xfffe_e000
	tagItemEnd           tag = 0xfffe_e00d
	tagSequenceEnd       tag = 0xfffe_e0dd
)

// isFunctionalGroup reports the sequences in which an enhanced image keeps what a classic one
// has at its top level: timing, echo, frame type and content, plane position and orientation,
// pixel measures, rescaling.
func isFunctionalGroup(t tag) bool {
	switch t {
	case 0x0018_9112, 0x0018_9114, 0x0018_9226, 0x0020_9111, 0x0020_9113, 0x0020_9116, 0x0028_9110, 0x0028_9145:
		return true
	}
	return false
}

// inherited is an attribute that a derived image can take from its source, through the
// variable's tag "dicom." + keyword.
type inherited struct {
	keyword string
	tag     tag
	vr      string
	// personal attributes identify the patient, and are copied only on request.
	personal bool
	// required attributes are written even if they are empty.
	required bool
}

func (a inherited) key() string { return "dicom." + a.keyword }

var inheritance = []inherited{
	{"SpecificCharacterSet", tagCharacterSet, "CS", true, false}, // describes only the personal text
	{"StudyDate", 0x0008_0020, "DA", true, true},
	{"StudyTime", 0x0008_0030, "TM", true, true},
	{"AccessionNumber", 0x0008_0050, "SH", true, true},
	{"ReferringPhysicianName", 0x0008_0090, "PN", true, true},
	{"PatientName", 0x0010_0010, "PN", true, true},
	{"PatientID", 0x0010_0020, "LO", true, true},
	{"PatientBirthDate", 0x0010_0030, "DA", true, true},
	{"PatientSex", 0x0010_0040, "CS", true, true},
	{"RepetitionTime", 0x0018_0080, "DS", false, true},
	{"MagneticFieldStrength", 0x0018_0087, "DS", false, false},
	{"FlipAngle", 0x0018_1314, "DS", false, false},
	{"PatientPosition", 0x0018_5100, "CS", false, true},
	{"StudyInstanceUID", tagStudyUID, "UI", true, true},
	{"StudyID", 0x0020_0010, "SH", true, true},
	{"FrameOfReferenceUID", tagFrameOfReference, "UI", true, true},
}

// The transfer syntaxes that are not compressed.
const (
	implicitLittleEndian = "1.2.840.10008.1.2"
	explicitLittleEndian = "1.2.840.10008.1.2.1"
	explicitBigEndian    = "1.2.840.10008.1.2.2"
)

// hasLongLength reports whether an explicit value representation is followed by four bytes of length and not two.
func hasLongLength(vr string) bool {
	switch vr {
	case "OB", "OD", "OF", "OL", "OV", "OW", "SQ", "SV", "UC", "UN", "UR", "UT", "UV":
		return true
	}
	return false
}
