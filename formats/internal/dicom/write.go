package dicom

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/container"
)

const (
	software           = "mrirecon"
	mrImageStorage     = "1.2.840.10008.5.1.4.1.1.4"
	tagSoftware    tag = 0x0018_1020
	utf8Set            = "ISO_IR 192"
)

func loss(v *container.View) string {
	switch t := v.Type(); {
	case t.Complex:
		return "the phase, and all but 16 bits of the magnitude"
	case t.Kind == container.Float || t.Width > 2:
		return "all but 16 bits of each value"
	}
	return ""
}

// volume is what is written, with axes for time, then for depth, then rows and columns.
type volume struct {
	*container.View
	rows, columns  int
	frames, depth  int
	slope          float64 // turns stored integers into values
	low, high      float64
	contentsDigest []byte
}

func isDepth(axis array.Axis) bool { return axis == array.Slice || axis == array.Z }

func newVolume(v *container.View) (*volume, error) {
	y, x := slices.Index(v.Axes, array.Y), slices.Index(v.Axes, array.X)
	if y < 0 && x < 0 {
		v = v.Squeezed()
		y, x = max(len(v.Shape)-2, -1), len(v.Shape)-1
	}
	// Without names, a stack of pictures is taken for slices.
	deep := func(i int) bool { return isDepth(v.Axes[i]) || v.Axes[i] == "" }
	times := v.Positions(func(i int) bool { return i != y && i != x && !deep(i) })
	depths := v.Positions(func(i int) bool { return i != y && i != x && deep(i) })
	vol := &volume{View: v.Select(slices.Concat(times, depths, []int{y, x})...), frames: 1, depth: 1}
	for _, i := range times {
		vol.frames *= v.Shape[i]
	}
	for _, i := range depths {
		vol.depth *= v.Shape[i]
	}
	vol.rows, vol.columns = vol.Shape[len(vol.Shape)-2], vol.Shape[len(vol.Shape)-1]
	if max(vol.rows, vol.columns) > math.MaxUint16 || int64(vol.rows)*int64(vol.columns) > math.MaxInt32 || vol.frames*vol.depth > maxFrames {
		return nil, container.Unsupported("an array of %s is too large for DICOM; write NIfTI or .npy", array.FormatShape(v.Shape))
	}
	return vol, nil
}

// start returns the index of an image's first pixel.
func (v *volume) start(image int) []int {
	start := make([]int, len(v.Shape))
	for i := len(start) - 3; i >= 0; i-- {
		start[i], image = image%v.Shape[i], image/v.Shape[i]
	}
	return start
}

// values returns one image: real values as they are, and the magnitudes of complex ones.
func (v *volume) values(image int) ([]float64, error) {
	count := append(slices.Repeat([]int{1}, len(v.Shape)-2), v.rows, v.columns)
	if !v.Type().Complex {
		return container.Read[float64](v.View, v.start(image), count)
	}
	data, err := container.Read[complex128](v.View, v.start(image), count)
	values := make([]float64, len(data))
	for i, z := range data {
		values[i] = cmplx.Abs(z)
	}
	return values, err
}

// write stores one image as the file out.Path, and several as files in a folder of that name.
func write(out *container.Output, view *container.View) (err error) {
	v, err := newVolume(view)
	if err == nil {
		err = v.survey()
	}
	if err != nil {
		return err
	}
	paths, created, err := imagePaths(out, v.frames*v.depth)
	if err != nil {
		return err
	}
	defer func() {
		if err != nil && created {
			out.Abort()
			os.Remove(out.Path)
		}
	}()

	d, place := v.seriesAttributes(out), newPlacement(out.Geometry, v.Axes)
	place.describe(d, container.ParseNumbers(out.Tags[container.ThicknessTag]))
	times := v.times(container.ParseNumbers(out.Tags[container.EchoTimeTag]))
	// The UIDs follow from everything that is written, so the same result gives the same files.
	seed := fmt.Sprint(v.contentsDigest, v.Shape, d.appendTo(nil), place.of(v.start(len(paths)-1)), times)
	for _, a := range inheritance {
		if a.vr == "UI" && len(d[a.tag].data) == 0 {
			// Series from one source stay together, without revealing its UID.
			d.setText(a.tag, "UI", newUID(a.keyword, cmp.Or(out.Tags[a.key()], out.Study, seed)))
		}
	}
	series := newUID("series", seed+string(d[tagStudyUID].data))
	d.setText(tagSeriesUID, "UI", series)
	for image, path := range paths {
		position := place.of(v.start(image))
		d.setDecimals(tagPosition, position[:]...)
		d.setText(tagInstanceNumber, "IS", strconv.Itoa(image+1))
		times[image/v.depth].describe(d)
		pixels, err := v.pixels(image)
		if err != nil {
			return err
		}
		d[tagPixels] = value{"OW", pixels}
		w, err := out.Create(path)
		if err == nil {
			_, err = w.Write(d.file(mrImageStorage, newUID(strconv.Itoa(image), series)))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// seriesAttributes returns what the MR Image IOD asks of every image, but for its place and its UIDs.
func (v *volume) seriesAttributes(out *container.Output) dataSet {
	d := dataSet{}
	for _, a := range inheritance {
		text := ""
		if !a.personal || out.KeepPatient {
			text = conform(a.vr, out.Tags[a.key()])
		}
		if text != "" || a.required {
			d.setText(a.tag, a.vr, text)
		}
	}
	description, series := strings.ToValidUTF8(out.Description, "?"), strings.ToValidUTF8(software+" "+out.Label, "?")
	if set := strings.TrimSpace(string(d[tagCharacterSet].data)); set == "" || set == utf8Set {
		d.setText(tagCharacterSet, "CS", utf8Set)
	} else {
		ascii := func(r rune) rune {
			if r > unicode.MaxASCII {
				return '?'
			}
			return r
		}
		description, series = strings.Map(ascii, description), strings.Map(ascii, series)
	}
	d.setText(tagImageType, "CS", "DERIVED", "SECONDARY", "OTHER")
	d.setText(tagModality, "CS", "MR")
	d.setText(tagManufacturer, "LO")
	d.setText(0x0008_103e, "LO", conform("LO", strings.TrimSpace(series))) // series description
	d.setText(0x0008_2111, "ST", conform("ST", description))               // derivation description
	d.setText(0x0018_0020, "CS", "RM")                                     // scanning sequence: research mode
	d.setText(0x0018_0021, "CS", "NONE")                                   // sequence variant
	d.setText(0x0018_0022, "CS")                                           // scan options
	d.setText(0x0018_0023, "CS")                                           // acquisition type
	d.setText(0x0018_0091, "IS")                                           // echo train length
	d.setText(tagSoftware, "LO", software)
	d.setText(tagSeriesNumber, "IS", "1000") // after those of the scanner
	d.setText(0x0020_0060, "CS")             // laterality
	d.setText(0x0020_1040, "LO")             // position reference indicator

	d.setText(tagPhotometric, "CS", "MONOCHROME2")
	for t, n := range map[tag]int{
		tagSamplesPerPixel: 1, tagRows: v.rows, tagColumns: v.columns, tagBitsAllocated: 16, tagBitsStored: 16, tagHighBit: 15, tagSigned: 0,
	} {
		d.setUint16(t, n)
	}
	if v.low < 0 {
		d.setUint16(tagSigned, 1)
	}
	v.describeScale(d)
	return d
}
