// Package mrdtest writes and reads ISMRMRD streams for tests. It goes by the byte offsets in
// the specification, and shares no code with the product's reader and writer.
package mrdtest

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
)

var little = binary.LittleEndian

// Close is the message that ends a stream.
const Close = "\x04\x00"

// Bytes returns numbers as a stream stores them.
func Bytes[T uint16 | uint32 | uint64 | float32 | complex64](numbers ...T) string {
	stored, _ := binary.Append(nil, little, numbers) // their sizes are fixed
	return string(stored)
}

// Text returns a message of text with an id: 2 for a configuration, 3 for the header or 5 for a remark.
func Text(id uint16, text string) string { return Bytes(id) + Bytes(uint32(len(text))) + text }

// Header returns that message for a Cartesian scan of n×n pixels of 2 mm, in slices of 5 mm. More goes before the encoding.
func Header(n int, more string) string {
	space := fmt.Sprintf("<matrixSize><x>%d</x><y>%[1]d</y><z>1</z></matrixSize><fieldOfView_mm><x>%d</x><y>%[2]d</y><z>5</z></fieldOfView_mm>", n, 2*n)
	return Text(3, `<ismrmrdHeader xmlns="http://www.ismrm.org/ISMRMRD">`+more+"<encoding><encodedSpace>"+space+"</encodedSpace><reconSpace>"+
		space+"</reconSpace><trajectory>cartesian</trajectory></encoding></ismrmrdHeader>")
}

// Counters are those that acquisitions and images share.
type Counters struct{ Average, Slice, Contrast, Phase, Repetition, Set uint16 }

// Stamp is the rest of what they share. Pose has the position, the three directions and the table's position.
type Stamp struct {
	Measurement, Time uint32
	Pose              [5][3]float32
}

// Acquisition is one readout.
type Acquisition struct {
	Counters
	Stamp
	Version, Line, Discard uint16
	// Flags are numbered from 1.
	Flags []int
	// Coils has the samples of each.
	Coils [][]complex64
}

// String returns the message.
func (a Acquisition) String() string {
	head, samples := make([]byte, 340), uint16(len(a.Coils[0]))
	var flags uint64
	for _, flag := range a.Flags {
		flags |= 1 << (flag - 1)
	}
	for at, field := range map[int]string{
		0: Bytes(a.Version) + Bytes(flags) + Bytes(a.Measurement, a.Time, a.Time), 34: Bytes(samples, 0, uint16(len(a.Coils))),
		168: Bytes(a.Discard, 0, samples/2), 182: Bytes(slices.Concat(a.Pose[0][:], a.Pose[1][:], a.Pose[2][:], a.Pose[3][:], a.Pose[4][:])...),
		242: Bytes(a.Line, 0, a.Average, a.Slice, a.Contrast, a.Phase, a.Repetition, a.Set),
	} {
		copy(head[at:], field)
	}
	return Bytes[uint16](1008) + string(head) + Bytes(slices.Concat(a.Coils...)...)
}

// Image is one that a stream holds.
type Image struct {
	Counters
	Stamp
	DataType, Type, Index, Series uint16
	// Size has the channels last.
	Size               [4]uint16
	Extent             [3]float32
	Attributes, Pixels string
}

// Images returns a stream's header and images, and whether the close message follows them and ends it.
func Images(stream string) (header string, images []Image, closed bool) {
	b := []byte(stream)
	if len(b) > 6 && little.Uint16(b) == 3 {
		end := 6 + little.Uint32(b[2:])
		header, b = string(b[6:end]), b[end:]
	}
	for len(b) > 208 && little.Uint16(b) == 1022 {
		h := b[2:]
		short := func(at int) uint16 { return little.Uint16(h[at:]) }
		float := func(at int) float32 { return math.Float32frombits(little.Uint32(h[at:])) }
		i := Image{DataType: short(2), Type: short(124), Index: short(126), Series: short(128), Size: [4]uint16{short(16), short(18), short(20), short(34)},
			Counters: Counters{short(96), short(98), short(100), short(102), short(104), short(106)}, Extent: [3]float32{float(22), float(26), float(30)},
			Stamp: Stamp{Measurement: little.Uint32(h[12:]), Time: little.Uint32(h[108:])}}
		for n := range 15 {
			i.Pose[n/3][n%3] = float(36 + 4*n)
		}
		size, start := []int{1: 2, 2, 4, 4, 4, 8, 8, 16}[i.DataType], 206+int(little.Uint64(h[198:]))
		for _, n := range i.Size {
			size *= int(n)
		}
		i.Attributes, i.Pixels, b = string(h[206:start]), string(h[start:][:size]), h[start+size:]
		images = append(images, i)
	}
	return header, images, string(b) == Close
}

// Scan is a generated one, of a square that brightens, in two coils. Its slices are interleaved.
type Scan struct {
	Size, Slices, Repetitions int
	// Flags gives those of a line, or false to leave it out. Nil keeps every line.
	Flags func(repetition, line int) ([]int, bool)
}

// StampOf returns that of the first line of an image.
func (s Scan) StampOf(slice, repetition int) Stamp {
	place := 2*slice - slice/((s.Slices+1)/2)*(s.Slices-1+s.Slices%2)
	return Stamp{42, uint32(1 + (repetition*s.Slices+slice)*s.Size), [5][3]float32{{6 * float32(place), 1, 2}, {0, 1, 0}, {0, 0, 1}, {1, 0, 0}, {0, 0, -7}}}
}

// Acquisitions returns their messages.
func (s Scan) Acquisitions() string {
	var all []byte
	spectrum := func(k int, shift float64) complex64 {
		x := math.Pi * (float64(k-s.Size/2) - shift) / 2
		return complex(float32(math.Sin(x)/x), 0)
	}
	for n := range s.Repetitions * s.Slices * s.Size {
		repetition, slice, line := n/s.Size/s.Slices, n/s.Size%s.Slices, n%s.Size
		a, kept := Acquisition{Version: 1, Line: uint16(line), Stamp: s.StampOf(slice, repetition), Coils: make([][]complex64, 2)}, true
		a.Slice, a.Repetition, a.Time = uint16(slice), uint16(repetition), a.Time+uint32(line)
		if s.Flags != nil {
			a.Flags, kept = s.Flags(repetition, line)
		}
		for i := range 2 * s.Size {
			coil, gain := i/s.Size, 1+float32(slice+2*repetition)/100
			a.Coils[coil] = append(a.Coils[coil], complex(gain, 0)*spectrum(i%s.Size, 0.2-0.4*float64(coil))*spectrum(line, 0.1))
		}
		if kept {
			all = append(all, a.String()...)
		}
	}
	return string(all)
}

// String returns the whole stream.
func (s Scan) String() string { return Header(s.Size, "") + s.Acquisitions() + Close }
