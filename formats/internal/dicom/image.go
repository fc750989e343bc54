package dicom

import (
	"cmp"
	"encoding/binary"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/patient"
)

// layout is how the pixels of one image are stored. The images of a series share it.
type layout struct {
	rows, columns, samples int
	planar                 bool // each colour has a plane of its own
	photometric            string
	stored                 container.Type
	bits, lowBit           int // the part of an integer that holds the value
}

func (l layout) size() int64 {
	return int64(l.rows) * int64(l.columns) * int64(l.samples) * int64(l.stored.Width)
}

// image is one frame of a file.
type image struct {
	path             string // empty for the file that is already open
	offset           int64
	packed           packed // in place of offset
	slope, intercept float64

	// located says that position, across and down are known.
	located                bool
	position, across, down patient.Vector
	spacing                []float64 // between rows and between columns
	// step is the distance to the next slice as the header has it.
	step, thickness float64
	echoTime        float64
	// kind tells magnitude from phase, and acquired from derived.
	kind string
	// time orders the images at one position, and place those of a list.
	time  [3]float64
	place [2]float64
}

func (h *header) layout() (layout, error) {
	top := func(t tag, otherwise int) int { return h.unsigned(h.top, t, otherwise) }
	allocated := top(tagBitsAllocated, 0)
	l := layout{
		rows: top(tagRows, 0), columns: top(tagColumns, 0), samples: top(tagSamplesPerPixel, 1), planar: top(tagPlanar, 0) == 1,
		photometric: h.top.text(tagPhotometric), bits: top(tagBitsStored, allocated),
		stored: container.Type{Kind: container.Unsigned, Width: allocated / 8, BigEndian: h.order == binary.BigEndian},
	}
	l.lowBit = top(tagHighBit, l.bits-1) + 1 - l.bits
	if h.pixelTag != tagPixels {
		l.stored.Kind, l.bits, l.lowBit = container.Float, allocated, 0
	} else if top(tagSigned, 0) == 1 {
		l.stored.Kind = container.Signed
	}
	widths := map[tag][]int{tagPixels: {8, 16, 32}, tagFloatPixels: {32}, tagDoubleFloatPixels: {64}}[h.pixelTag]
	grey := l.samples == 1 && (l.photometric == "" || strings.HasPrefix(l.photometric, "MONOCHROME"))
	colour := l.samples == 3 && (l.photometric == "RGB" || l.photometric == "YBR_FULL")
	switch uid := h.top.text(tagTransferSyntax); {
	case decoders[uid] == nil && (h.isPacked() || !slices.Contains([]string{"", implicitLittleEndian, explicitLittleEndian, explicitBigEndian}, uid)):
		return l, unreadCompression(uid)
	case l.rows == 0 || l.columns == 0 || max(l.rows, l.columns) > math.MaxUint16 || l.bits == 0 || l.lowBit < 0 || l.lowBit+l.bits > allocated:
		return l, container.Malformed("its rows, columns or bits per pixel are missing or impossible; export the image again")
	case !grey && !colour, !slices.Contains(widths, allocated):
		return l, container.Unsupported("DICOM pixels of type %.20q with %d samples of %d bits cannot be read; convert it with `dcm2pnm +on IN OUT.png`",
			l.photometric, l.samples, allocated)
	case l.stored.BigEndian && allocated != 16 && h.pixelVR == "OW": // writers disagree on their order within the words
		return l, container.Unsupported("big-endian DICOM with %d-bit pixels cannot be read; convert it with `dcmconv +te IN OUT`", allocated)
	}
	return l, nil
}

// images lists the frames of a file.
func (h *header) images(path string, l layout) ([]image, error) {
	count := max(h.top.number(tagNumberOfFrames, 1), 1)
	if count > maxFrames {
		return nil, tooManyImages()
	}
	var frames []packed
	if h.isPacked() {
		var err error
		if frames, err = h.packedFrames(int(count), l); err != nil {
			return nil, err
		}
	} else if need := int64(count) * l.size(); need > h.pixelSize {
		return nil, container.Truncated("the pixel data", need, h.pixelSize)
	}
	images := make([]image, int(count))
	for i := range images {
		holder := func(t tag) attributes {
			if i < len(h.perFrame) && h.perFrame[i][t] != "" {
				return h.perFrame[i]
			}
			return h.top
		}
		number := func(t tag, otherwise float64) float64 { return holder(t).number(t, otherwise) }
		m := image{
			path: path, offset: h.pixelOffset + int64(i)*l.size(), slope: number(tagSlope, 1), intercept: number(tagIntercept, 0),
			spacing: holder(tagPixelSpacing).numbers(tagPixelSpacing, 2), thickness: math.Abs(number(tagSliceThickness, 0)),
			echoTime: h.double(holder(tagEffectiveEchoTime), tagEffectiveEchoTime, number(tagEchoTime, 0)),
			kind:     cmp.Or(holder(tagComponent).text(tagComponent), h.top.text(tagImageType)),
			place:    [2]float64{number(tagInstanceNumber, 0), float64(i)},
		}
		if frames != nil {
			m.packed = frames[i]
		}
		m.step = math.Abs(number(tagSliceSpacing, m.thickness))
		if h.top.text(tagSoftware) == software { // whose rescaling may be only for display
			m.slope = h.double(h.top, tagMappingSlope, m.slope)
		}
		if m.slope == 0 {
			m.slope = 1
		}
		step := float64(h.unsigned(holder(tagTemporalIndex), tagTemporalIndex, 0))
		m.time = [3]float64{number(tagEchoNumber, 0), number(tagTemporalPosition, step), number(tagTriggerTime, 0)}
		position, axes := holder(tagPosition).numbers(tagPosition, 3), holder(tagOrientation).numbers(tagOrientation, 6)
		// Frames without positions of their own lie in one place only if they are steps in time.
		ownPlace := count == 1 || i < len(h.perFrame) || h.isCine()
		if position != nil && axes != nil && ownPlace {
			m.position, m.across, m.down = patient.Vector(position), patient.Vector(axes), patient.Vector(axes[3:])
			m.located = patient.Orthonormal(m.across, m.down) && patient.Finite(m.position)
		}
		images[i] = m
	}
	return images, nil
}

func (h *header) isPacked() bool { return h.pixelSize == undefinedLength }

func (h *header) isCine() bool { return h.top.number(tagFrameTime, 0) > 0 }

func tooManyImages() error {
	return container.Unsupported("it holds more than %d images; split them over several folders or files", maxFrames)
}

// readRows returns the values of n whole rows of an image. Colours become their luminance.
func (l layout) readRows(r io.ReaderAt, m image, first, n int) ([]float64, error) {
	if m.packed.decode != nil {
		var err error
		if r, err = m.packed.expand(r, l); err != nil {
			return nil, err
		}
		m.offset, l.planar = 0, true
	}
	planes, pixelSize := 1, l.samples*l.stored.Width
	if l.planar {
		planes, pixelSize = l.samples, l.stored.Width
	}
	pixels := n * l.columns
	raw := make([]byte, planes*pixels*pixelSize)
	for plane := range planes {
		offset := m.offset + int64(plane*l.rows+first)*int64(l.columns*pixelSize)
		if err := container.ReadAt(r, raw[plane*pixels*pixelSize:][:pixels*pixelSize], offset); err != nil {
			return nil, err
		}
	}
	values := make([]float64, pixels*l.samples)
	if err := container.Decode(values, raw, l.stored); err != nil {
		return nil, err
	}
	if l.bits < 8*l.stored.Width { // the other bits may hold anything, such as an overlay
		for i, v := range values {
			top := int64(v) << (64 - l.bits - l.lowBit)
			if values[i] = float64(top >> (64 - l.bits)); l.stored.Kind == container.Unsigned {
				values[i] = float64(uint64(top) >> (64 - l.bits))
			}
		}
	}
	pixelStep, colourStep := l.samples, 1
	if l.planar {
		pixelStep, colourStep = 1, pixels
	}
	for i := range pixels {
		colours := values[i*pixelStep:]
		v := colours[0]
		if l.photometric == "RGB" {
			v = (299*v + 587*colours[colourStep] + 114*colours[2*colourStep]) / 1000
		}
		values[i] = float64(v*m.slope) + m.intercept
	}
	return values[:pixels], nil
}
