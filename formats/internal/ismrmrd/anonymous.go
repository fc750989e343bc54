package ismrmrd

import (
	"encoding/xml"
	"slices"
	"strings"
)

// element is a part of the header's XML.
type element struct {
	XMLName   xml.Name
	Namespace string     `xml:"xmlns,attr,omitempty"`
	Text      string     `xml:",chardata"`
	Children  []*element `xml:",any"`
}

// impersonal lists the children of an element that describe the scan alone. Dates, identifiers and
// free text are left out, since converters put the subject's name and the whole protocol there.
var impersonal = map[string][]string{
	"ismrmrdHeader": {"version", "measurementInformation", "acquisitionSystemInformation", "experimentalConditions",
		"encoding", "sequenceParameters", "userParameters", "waveformInformation"},
	"measurementInformation": {"patientPosition", "relativeTablePosition", "initialSeriesNumber", "protocolName", "sequenceName"},
	"acquisitionSystemInformation": {"systemVendor", "systemModel", "systemFieldStrength_T", "relativeReceiverNoiseBandwidth",
		"receiverChannels", "coilLabel"},
	"userParameters":        {"userParameterLong", "userParameterDouble"},
	"trajectoryDescription": {"identifier", "userParameterLong", "userParameterDouble"},
}

// anonymous returns a header's text without what could identify the subject.
func anonymous(text string) (string, error) {
	var root element
	if err := newDecoder(text).Decode(&root); err != nil {
		return "", err
	}
	root.XMLName, root.Namespace = xml.Name{Local: "ismrmrdHeader"}, "http://www.ismrm.org/ISMRMRD"
	root.prune()
	kept, err := xml.Marshal(&root)
	return xml.Header + string(kept), err
}

func (e *element) prune() {
	allowed, limited := impersonal[e.XMLName.Local]
	if limited || len(e.Children) > 0 {
		e.Text = ""
	}
	e.Children = slices.DeleteFunc(e.Children, func(child *element) bool {
		return limited && !slices.Contains(allowed, child.XMLName.Local) || slices.ContainsFunc(child.Children, (*element).namesSubject)
	})
	for _, child := range e.Children {
		child.XMLName.Space, child.Namespace = "", "" // so that it has the root's
		child.prune()
	}
}

// namesSubject reports the name of a parameter such as PatientAge.
func (e *element) namesSubject() bool {
	name := strings.ToLower(e.Text)
	return e.XMLName.Local == "name" && (strings.Contains(name, "patient") || strings.Contains(name, "subject"))
}
