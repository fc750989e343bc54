package ismrmrd

import (
	"encoding/xml"
	"strconv"

	"github.com/mrirecon/mrirecon/formats/internal/container"
)

// attributes are the named values that go with an image.
type attributes struct {
	XMLName xml.Name    `xml:"ismrmrdMeta"`
	All     []attribute `xml:"meta"`
}

type attribute struct {
	Name   string   `xml:"name"`
	Values []string `xml:"value"`
}

// pixelDirections name the directions of the pixels' x, y and z, which count for more than the header's.
var pixelDirections = [3]string{"ImageRowDir", "ImageColumnDir", "ImageSliceDir"}

func (a *attributes) add(name string, values ...string) {
	if len(values) > 0 && values[0] != "" {
		a.All = append(a.All, attribute{name, values})
	}
}

func (a *attributes) addNumbers(name string, numbers ...float64) {
	var values []string
	for _, x := range numbers {
		values = append(values, strconv.FormatFloat(x+0, 'f', -1, 32)) // the sum turns -0 into 0
	}
	a.add(name, values...)
}

// numbers returns nil if there is no attribute of that name.
func (a *attributes) numbers(name string) (numbers []float64) {
	for _, found := range a.All {
		for i := 0; found.Name == name && i < len(found.Values); i++ {
			numbers = append(numbers, number(found.Values[i]))
		}
	}
	return numbers
}

func (s *stream) readAttributes(m *message) (*attributes, error) {
	a := new(attributes)
	text, err := s.text(m.body, int64(m.image.Attributes))
	if err == nil && len(text) > 1 && newDecoder(text).Decode(a) != nil {
		return nil, container.Malformed("the attributes of the image at byte %d are not ISMRMRD's XML", m.at)
	}
	return a, err
}
