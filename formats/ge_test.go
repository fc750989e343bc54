package formats

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"
	"testing"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/ge"
)

// pfile describes a P-file of 2 coils and 2 echoes, on a grid of 8x20 that covers 40 mm each way.
type pfile struct {
	revision       float32
	passes, planes int
	// flags is rdb_hdr_data_collect_type.
	flags int16
	// order has the stored number of each slice, in the order of their positions.
	order []int
	// xs and ys are the k of the stored samples and views. A line beyond the grid is left as zeros.
	xs, ys []float64
	// encoded makes the planes partitions.
	encoded bool
	// shorts are further fields, by their offsets before revision 26.
	shorts map[int]int16
	// adjust may change a sample's k, or its spot.
	adjust func(echo int, k *[3]float64, s *spot)
}

func upTo(first, last float64) (ks []float64) {
	for k := first; k <= last; k++ {
		ks = append(ks, k)
	}
	return ks
}

func plainPFile(revision float32) pfile {
	return pfile{revision: revision, passes: 2, planes: 2, order: []int{0, 2, 1, 3}, xs: upTo(-4, 3), ys: upTo(-10, 9), shorts: map[int]int16{}}
}

func (p pfile) bytes() []byte {
	const table, exam, image, start = 4096, 6000, 8000, 10500
	data, le := make([]byte, start), binary.LittleEndian
	current, entrySize, width := p.revision >= 26, 48, int16(4)
	if current {
		entrySize, width = 72, 2
	}
	at := func(offset int) []byte {
		switch {
		case !current:
		case offset >= 1468:
			offset -= 1464
		case offset >= 860:
			offset -= 64
		case offset >= 128:
			offset += 64
		default:
			offset += 76
		}
		return data[offset:offset]
	}
	appendNumbers(data[:0], le, p.revision)
	_ = append(at(16), "02/03/101\x0014:05\x00\x00\x00GE_MED_NMR"...)
	appendNumbers(at(56), le, p.flags, 0, 0, 0, int16(p.passes), 1, int16(p.passes*p.planes), 2, 1, int16(len(p.ys)), 0, 0, int16(len(p.xs)), width)
	appendNumbers(at(104), le, int16(len(p.ys)+2))
	appendNumbers(at(200), le, int16(4), 5)
	appendNumbers(at(1212), le, int32(5000), 9000)
	appendNumbers(at(1332), le, float32(-10))
	appendNumbers(at(1336), le, int32(1), 1)
	appendNumbers(at(1468), le, int32(start), 0, 0, table, 0, 0, 0, exam, 0, image)
	for offset, value := range p.shorts {
		appendNumbers(at(offset), le, value)
	}
	for i, stored := range p.order {
		y := float32(6 * i)
		entry := appendNumbers(data[table+i*entrySize:][:0], le, int16(stored/p.planes), int16(stored%p.planes+1))
		appendNumbers(entry, le, 20, y, -20, 20, y, 20, -20, y, -20)
	}
	copy(data[exam+1524:], "Secret^Name")
	copy(data[image+1632:], "2dfast")
	appendNumbers(data[image+304:][:0], le, float32(40), 40, 0, 5)
	appendNumbers(data[image+680:][:0], le, float32(8), 20, 0, 0, 0, 0, 10)

	for i := range p.passes * 2 * p.planes * 2 {
		echo, plane, coil, pass := i%2, i/2%p.planes, i/2/p.planes%2, i/4/p.planes
		for view, y := range slices.Concat([]float64{0}, p.ys, []float64{99}) { // a baseline comes first
			for _, x := range p.xs {
				k, s := [3]float64{x, y}, numberedSpot(max(0, slices.Index(p.order, pass*p.planes+plane)), echo, coil)
				if p.encoded {
					k[2], s = float64(plane-p.planes/2), numberedSpot(0, echo, coil)
					s.at[2] = 1 + float64(p.planes)/2
				}
				if p.adjust != nil {
					p.adjust(echo, &k, &s)
				}
				v := s.sample(k, [3]int{8, 20, p.planes})
				if y == 99 && len(p.order) > 0 && p.shorts[74] == 0 {
					v = 777
				} else if y > 10 {
					v = 0
				} else if p.flags&1 == 0 && view%2 == 0 {
					v = -v
				}
				if current {
					data = appendNumbers(data, le, int16(math.Round(real(v))), int16(math.Round(imag(v))))
				} else {
					data = appendSample(data, v)
				}
			}
		}
	}
	return data
}

func (p pfile) write(t *testing.T) string { return fileOf(t, "P12345.7", string(p.bytes())) }

func TestPFileOfEachRevision(t *testing.T) {
	for _, revision := range []float32{20.007, 24, 25.002, 26.002, 27, 28.003, 30.1} {
		p := plainPFile(revision)
		p.flags = int16(revision) % 2 // chopped or not
		path := p.write(t)
		f := mustOpen(t, path, Options{})
		assertShape(t, f, "4x2x2x20x8")
		assertSpots(t, f, 160, numberedSpot)
		assertGeometry(t, f, "[slice:6 x:5 y:2] [slice:[0 -1 0] x:[0 0 1] y:[1 0 0]] [-20 0 -10]")
		assertPrivate(t, path, "Secret^Name", "20010203", "140500")
	}
}

func TestPFileSampling(t *testing.T) {
	for name, change := range map[string]func(p *pfile) (measured int){
		"half Fourier": func(p *pfile) int {
			p.flags, p.ys, p.shorts[74], p.shorts[78] = 0x10, upTo(-10, 2), 10, 3
			return 8 * 13
		},
		"half Fourier from the other side": func(p *pfile) int {
			p.flags, p.ys, p.shorts[74], p.shorts[78] = 0x10, upTo(-3, 9), 10, 3
			return 8 * 13
		},
		"three quarters": func(p *pfile) int {
			p.flags, p.ys = 0x2000, upTo(-10, 4)
			return 8 * 15
		},
		"partial echo": func(p *pfile) int {
			p.flags, p.xs = 0x800, upTo(-2, 3)
			return 6 * 20
		},
		"ARC": func(p *pfile) int {
			p.ys[1], p.ys[3], p.ys[17], p.shorts[74], p.shorts[1312], p.shorts[1322] = 11, 11, 11, 17, 7, 0x3f00
			return 8 * 17
		},
		"second echo backwards": func(p *pfile) int {
			p.shorts[48] = 0x8
			p.adjust = func(echo int, k *[3]float64, _ *spot) { k[0] = []float64{k[0], -1 - k[0]}[echo] }
			return 160
		},
		"signs against the header": func(p *pfile) int {
			p.adjust = func(_ int, _ *[3]float64, s *spot) { s.at[1] += 10 }
			return 160
		},
	} {
		t.Run(name, func(t *testing.T) {
			p := plainPFile(26.002)
			measured := change(&p)
			f := mustOpen(t, p.write(t), Options{})
			assertShape(t, f, "4x2x2x20x8")
			assertSpots(t, f, measured, numberedSpot)
		})
	}
}

// A train of 4 echoes without phase encoding follows the lines, and the header counts it with them.
func TestPFileReferenceViews(t *testing.T) {
	train := []float64{0, 0, 0, 0}
	for name, change := range map[string]func(p *pfile) (lines int){
		"all lines":            func(*pfile) int { return 20 },
		"counted as overscans": func(p *pfile) int { p.shorts[74], p.shorts[78] = 20, 4; return 20 },
		"not counted":          func(p *pfile) int { p.shorts[74] = 20; return 20 },
		"not announced":        func(p *pfile) int { p.shorts[862], p.shorts[1444] = 0, 0; return 20 },
		"half of a train":      func(p *pfile) int { p.shorts[1446] = 8; return 20 },
		"half Fourier": func(p *pfile) int {
			p.flags, p.ys, p.shorts[74], p.shorts[78] = 0x11, upTo(-10, 6), 14, 7
			return 17
		},
		"half Fourier, counted as overscans": func(p *pfile) int {
			p.flags, p.ys, p.shorts[74], p.shorts[78] = 0x11, upTo(-10, 6), 10, 11
			return 17
		},
		"few overscans": func(p *pfile) int {
			p.flags, p.ys, p.shorts[74], p.shorts[78] = 0x11, upTo(-10, 2), 14, 3
			return 13
		},
		"half Fourier from the other side": func(p *pfile) int {
			p.flags, p.ys, p.shorts[74], p.shorts[78] = 0x11, upTo(-3, 9), 14, 3
			return 13
		},
		"ARC": func(p *pfile) int {
			p.ys[1], p.ys[3], p.ys[17], p.shorts[74], p.shorts[1312], p.shorts[1322] = 11, 11, 11, 21, 7, 0x3f00
			return 17
		},
	} {
		t.Run(name, func(t *testing.T) {
			p := plainPFile(20.006)
			p.flags, p.shorts = 1, map[int]int16{74: 24, 862: 2, 1444: 29, 1446: 4}
			lines := change(&p)
			p.ys = append(p.ys, train...)
			f := mustOpen(t, p.write(t), Options{})
			assertShape(t, f, "4x2x2x20x8")
			assertSpots(t, f, 8*lines, numberedSpot)
			assertNoted(t, f, "4 reference views")
		})
	}
	p := plainPFile(28)
	p.shorts = map[int]int16{74: 20, 1444: 29, 1446: 4}
	assertShape(t, mustOpen(t, p.write(t), Options{}), "4x2x2x20x8") // announced, but not there
	p.ys, p.shorts[74] = append(p.ys, -10, 9, -9, 8), 24
	assertWarned(t, mustOpen(t, p.write(t), Options{}), "do not look like")
	p.ys, p.shorts = append(p.ys[:20], train...), map[int]int16{74: 24}
	f := mustOpen(t, p.write(t), Options{})
	assertWarned(t, f, "no phase encoding")
	assertSpots(t, f, 160, numberedSpot)
}

func TestPFileModesThatAreNotKnown(t *testing.T) {
	for word, shorts := range map[string]map[int]int16{
		"as they were acquired": {48: 1}, "along x": {56: 0x200}, "along y": {56: 0x20}, "off centre": {158: 0x4100},
		"slabs": {860: 0x10}, "before the lines": {1454: 2}, "share views": {1138: 1},
	} {
		p := plainPFile(27)
		p.shorts = shorts
		assertWarned(t, mustOpen(t, p.write(t), Options{}), word)
	}
	p := plainPFile(24)
	p.shorts[1484] = 5000
	data := p.bytes()
	appendNumbers(data[5000:][:0], binary.LittleEndian, int16(3), 3, 4, 4)
	assertWarned(t, mustOpen(t, fileOf(t, "odd.7", string(data)), Options{}), "averaged more often")

	p = plainPFile(27)
	p.flags, p.passes, p.planes, p.order = 0x40, 1, 4, []int{3, 2, 1, 0}
	p.adjust = func(_ int, _ *[3]float64, s *spot) { s.strength = 1000 }
	assertWarned(t, mustOpen(t, p.write(t), Options{}), "encoded along z")
}

func TestPFileOfPhaseContrastHasOneEchoTime(t *testing.T) {
	p := plainPFile(24)
	p.shorts[296] = 3
	if got := mustOpen(t, p.write(t), Options{}).tags[container.EchoTimeTag]; got != "5" {
		t.Errorf("got the echo times %s", got)
	}
}

func TestPFileWithAWiderReadoutIsCropped(t *testing.T) {
	p := plainPFile(24)
	p.shorts[866] = 0x4000 // twice the field of view
	if f := mustOpen(t, p.write(t), Options{}); f.ImageSize[array.X] != 4 || f.Geometry.VoxelSize[array.X] != 10 {
		t.Errorf("got an image of %v, with voxels of %v", f.ImageSize, f.Geometry.VoxelSize)
	}
}

func TestPFileWithoutPhaseWrapIsCropped(t *testing.T) {
	p := plainPFile(24)
	p.flags = 0x100
	if f := mustOpen(t, p.write(t), Options{}); f.ImageSize[array.Y] != 10 || f.Geometry.VoxelSize[array.Y] != 4 {
		t.Errorf("got an image of %v, with voxels of %v", f.ImageSize, f.Geometry.VoxelSize)
	}
}

func TestPFileVolumes(t *testing.T) {
	for _, revision := range []float32{24, 27} {
		p := plainPFile(revision)
		p.flags, p.passes, p.planes, p.order, p.encoded, p.shorts[182] = 0x40, 1, 12, nil, true, 2
		f := mustOpen(t, p.write(t), Options{})
		assertShape(t, f, "2x2x12x20x8")
		assertSpots(t, f, 12*160, func(_, frame, coil int) spot {
			return spot{numberedSpot(0, frame, coil).strength, [3]float64{2, -1, 1}}
		})
		if f.ImageSize[array.Z] != 8 || f.Geometry.VoxelSize[array.Z] != 5 {
			t.Errorf("got an image of %v, with voxels of %v", f.ImageSize, f.Geometry.VoxelSize)
		}
	}
	p := plainPFile(24)
	p.flags, p.passes, p.planes, p.order = 0x40, 1, 4, []int{3, 2, 1, 0}
	f := mustOpen(t, p.write(t), Options{})
	assertNoted(t, f, "already transformed")
	assertSpots(t, f, 160, numberedSpot)
}

func TestPFileRefusals(t *testing.T) {
	for word, shorts := range map[string]map[int]int16{
		"spectroscopy": {58: 0x80}, "EPI": {944: 1}, "spiral": {860: 0x400}, "cine": {56: 2},
		"ASSET": {1312: 2, 1322: 0x3f00}, "fewer views": {74: 40}, "8 bytes": {82: 8},
	} {
		p := plainPFile(27)
		p.shorts = shorts
		assertRefused(t, p.write(t), ErrUnsupported, word, "2dfast")
	}
	assertRefused(t, plainPFile(14.3).write(t), ErrUnsupported, "revision 14.3")
	p := plainPFile(24)
	whole := string(p.bytes())
	assertRefused(t, fileOf(t, "cut.7", whole[:12000]), ErrMalformed, "truncated")
	assertWarned(t, mustOpen(t, fileOf(t, "cut.7", whole[:len(whole)-1]), Options{}), "1 of the scan's 2 passes")
	assertWarned(t, mustOpen(t, fileOf(t, "long.7", whole+whole), Options{}), "laid out otherwise")
	p.adjust = func(_ int, k *[3]float64, _ *spot) { k[1] = math.Mod(k[1]+20, 20) - 10 }
	assertWarned(t, mustOpen(t, p.write(t), Options{}), "no stronger")
	p.order, p.adjust = nil, nil
	assertWarned(t, mustOpen(t, p.write(t), Options{}), "no table of slices")
}

func FuzzPFile(f *testing.F) {
	for _, revision := range []float32{24, 27} {
		p := plainPFile(revision)
		p.flags, p.xs, p.ys = int16(revision-24)*0x15, upTo(-1, 0), upTo(-2, 1)
		f.Add(p.bytes())
	}
	f.Fuzz(tryPFile)
}

func TestPFileSurvivesAnyOneWrongField(t *testing.T) {
	for _, flags := range []int16{0, 0x2950} {
		for _, offset := range []int{48, 64, 68, 70, 74, 78, 80, 82, 104, 182, 200, 202, 870, 1444, 1446, 1460, 1468, 1480, 1484, 1496, 1504} {
			for _, value := range []int16{0, 1, 3, 21, -1} {
				p := plainPFile(27)
				p.flags, p.shorts[offset] = flags, value
				tryPFile(t, p.bytes())
			}
		}
	}
}

// tryPFile may fail to read, but must not panic or allocate much.
func tryPFile(t *testing.T, data []byte) {
	before := allocated()
	in := &container.Input{ReaderAt: bytes.NewReader(data), Context: t.Context(), Size: int64(len(data)), Head: data[:min(len(data), container.HeadSize)]}
	if contents, err := ge.Format.Open(in); err == nil {
		readFew(t.Context(), contents.Variables)
	}
	if used := allocated() - before; used > 128<<20+1024*uint64(len(data)) {
		t.Fatalf("%d bytes of input allocated %d", len(data), used)
	}
}
