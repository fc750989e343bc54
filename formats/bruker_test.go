package formats

import (
	"encoding/binary"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mrirecon/mrirecon/array"
)

// brukerScan holds the files of a scan's folder.
type brukerScan map[string]string

const (
	brukerReco  = "pdata/1/reco"
	brukerVisu  = "pdata/1/visu_pars"
	brukerImage = "pdata/1/2dseq"
)

// set adds parameters, which are separated by semicolons, in place of any of those names.
func (b brukerScan) set(file, list string) brukerScan {
	text := strings.TrimSuffix(b[file], "##END=\n")
	for parameter := range strings.SplitSeq(list, ";") {
		name, value, _ := strings.Cut(strings.TrimSpace(parameter), "=")
		if n := len(strings.Fields(value)); n > 1 || strings.ContainsAny(value, "<@") {
			value = fmt.Sprintf("( %d )\n%s", n, strings.Replace(value, " ", " \n", 1))
		}
		text = strings.ReplaceAll(text, "##$"+name+"=", "##$Former=") + "##$" + name + "=" + value + "\n$$ @vis= " + name + "\n"
	}
	b[file] = text + "##END=\n"
	return b
}

func (b brukerScan) write(t testing.TB) string {
	folder := t.TempDir()
	if err := os.MkdirAll(filepath.Join(folder, "pdata", "1"), 0o777); err != nil {
		t.Fatal(err)
	}
	for name, content := range b {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(content), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return folder
}

func appendNumbers[T int16 | int32 | float32 | float64](data []byte, order binary.ByteOrder, numbers ...T) []byte {
	data, _ = binary.Append(data, order, numbers) // these types cannot fail
	return data
}

func appendSample(data []byte, v complex128) []byte {
	return appendNumbers(data, binary.LittleEndian, int32(math.Round(real(v))), int32(math.Round(imag(v))))
}

func numberedSpot(slice, frame, coil int) spot {
	return spot{float64(9000 + 1000*slice + 300*frame + 70*coil), [3]float64{2, -1, 0}}
}

// brukerRARE has 3 interleaved slices, 2 echoes, 2 repetitions and 2 coils. It lacks one line of 6x5,
// and lies 0.6 voxels off centre.
func brukerRARE(is360 bool) brukerScan {
	steps, order := []int{0, -2, 1, -1}, []int{0, 1, 4, 5, 2, 3}
	b := brukerScan{}.
		set("acqp", "ACQ_dim=2; ACQ_dim_desc=Spatial Spatial; NI=6; NR=2; NSLICES=3; ACQ_obj_order=0 1 4 5 2 3; ACQ_rare_factor=2; BYTORDA=little; ACQ_echo_time=10 30").
		set("method", `Method=<Bruker:RARE>; PVM_Matrix=6 5; PVM_Fov=3 10; PVM_SliceThick=1; PVM_NEchoImages=2; PVM_EncNReceivers=2; PVM_EncChanScaling=1 0.5;
			PVM_EncSteps1=0 -2 1 -1; PVM_EffPhase1Offset=@3*(1.2); PVM_RepetitionTime=2000`).
		set(brukerReco, "RECO_rotate=@6*(0.5) @6*(0.52); RECO_transposition=@6*(0)").
		set(brukerVisu, `VisuCoreDim=2; VisuCoreSize=6 5; VisuCoreExtent=3 10; VisuCoreFrameCount=12; VisuCoreFrameThickness=1; VisuAcqEchoTime=10 30;
			VisuFGOrderDesc=(2, <FG_ECHO>, <a, (b\>>, 0, 1) (3, <FG_SLICE>, <>, 1, 2) (2, <FG_CYCLE>, <>, 0, 0);
			VisuCoreOrientation=0 1 0 0 0 -1 -1 0 0; VisuCorePosition=1 2 3 -3 2 3 -7 2 3; VisuCoreWordType=_16BIT_SGN_INT; VisuCoreByteOrder=bigEndian;
			VisuCoreDataSlope=@11*(2) 4; VisuCoreDataOffs=@12*(1); VisuSubjectName=<Secret^Mouse>; VisuStudyDate=<2001-02-03T14:05:06,789+0100>`)
	var data, image []byte
	for i := range 2 * len(steps) * len(order) {
		object := order[i/2%6]
		for coil := range 2 {
			s := numberedSpot(object/2, object%2*2+i/24, coil)
			s.strength, s.at[1] = s.strength*float64(1+coil), s.at[1]-0.6
			for x := range 6 {
				data = appendSample(data, s.sample([3]float64{float64(x - 3), float64(steps[i%24/12*2+i%2])}, [3]int{6, 5}))
			}
		}
		if !is360 {
			data = append(data, make([]byte, 1024-len(data)%1024)...)
		}
	}
	for i := range 12 * 30 {
		image = appendNumbers(image, binary.BigEndian, int16(i))
	}
	if b[brukerImage] = string(image); is360 {
		b["rawdata.job0"] = string(data)
		return b.set("acqp", "ACQ_size=1024 1; ACQ_phase_factor=1; ACQ_jobs=(12, 12, 0, 96, 101, 50000, 48, 1, <job0>)")
	}
	b["fid"] = string(data)
	return b.set("acqp", "ACQ_size=12 4; ACQ_phase_factor=2; GO_block_size=Standard_KBlock_Format; GO_raw_data_format=GO_32BIT_SGN_INT")
}

const brukerGeometry = "[slice:4 x:0.5 y:2] [slice:[-1 0 0] x:[0 1 0] y:[0 0 -1]] [1 2 3]"

func TestBrukerRARE(t *testing.T) {
	for name, is360 := range map[string]bool{"fid": false, "rawdata.job0": true} {
		scan := brukerRARE(is360)
		folder := scan.write(t)
		for _, path := range []string{folder, filepath.Join(folder, name)} {
			f := mustOpen(t, path, Options{})
			assertShape(t, f, "3x4x2x5x6")
			assertSpots(t, f, 24, numberedSpot)
			assertGeometry(t, f, brukerGeometry)
		}
		maps.DeleteFunc(scan, func(name, _ string) bool { return strings.HasPrefix(name, "pdata") })
		f := mustOpen(t, scan.write(t), Options{})
		assertSpots(t, f, 24, numberedSpot)
		assertNoted(t, f, "no orientation")
	}
}

func TestBrukerIsTransposedAsTheScannerDoes(t *testing.T) {
	scan := brukerRARE(true).set(brukerReco, "RECO_transposition=@6*(1)").set(brukerVisu, "VisuCoreSize=5 6; VisuCoreExtent=10 3")
	f := mustOpen(t, scan.write(t), Options{})
	assertShape(t, f, "3x4x2x6x5")
	assertSpots(t, f, 24, func(slice, frame, coil int) spot {
		return spot{numberedSpot(slice, frame, coil).strength, [3]float64{-1, 2}}
	})
	assertGeometry(t, f, strings.Replace(brukerGeometry, "x:0.5 y:2", "x:2 y:0.5", 1))
}

// brukerSingle makes a scan of one slice and coil on a grid of 8x20x4. Each readout is a list of k.
func brukerSingle(acqp, method string, readouts [][][3]float64, s func(readout int) spot) brukerScan {
	var data []byte
	for i, readout := range readouts {
		for _, k := range readout {
			v := s(i).sample(k, [3]int{8, 20, 4})
			data = appendNumbers(data, binary.BigEndian, float32(real(v)), float32(imag(v)))
		}
	}
	return brukerScan{"fid": string(data)}.
		set("acqp", fmt.Sprintf("ACQ_dim=2; ACQ_size=%d 1; BYTORDA=big; GO_raw_data_format=GO_32BIT_FLOAT; GO_block_size=continuous; %s", 2*len(readouts[0]), acqp)).
		set("method", "Method=<User:own>; PVM_Matrix=8 20 4; PVM_Fov=8 20 8; "+method)
}

func lineFrom(first, last, y, z int) (line [][3]float64) {
	for x := first; x <= last; x++ {
		line = append(line, [3]float64{float64(x), float64(y), float64(z)})
	}
	return line
}

func listOf[T int | float64](numbers []T) string { return strings.Trim(fmt.Sprint(numbers), "[]") }

func TestBrukerVolume(t *testing.T) {
	// A partial echo, and lines and partitions that are listed pair by pair.
	lines, partitions := []int{0, 3, -10, 0, 9}, []int{0, -2, 1, 1, -1}
	var readouts [][][3]float64
	for i := range lines {
		readouts = append(readouts, lineFrom(-2, 3, lines[i], partitions[i]))
	}
	scan := brukerSingle("ACQ_dim=3", fmt.Sprintf("PVM_EncPft=1.3 1 1; PVM_EncPftOverscans=2 10 2; PVM_EncGenSteps1=%s; PVM_EncGenSteps2=%s", listOf(lines), listOf(partitions)),
		readouts, func(int) spot { return spot{5000, [3]float64{1, 2, 0}} }).
		set(brukerReco, "RECO_rotate=0.75 0.5 0.625").
		set(brukerVisu, `VisuCoreDim=3; VisuCoreSize=8 20 4; VisuCoreExtent=8 20 8; VisuCoreOrientation=1 0 0 0 1 0 0 0 1; VisuCorePosition=-4 -10 -3;
			VisuCoreDiskSliceOrder=disk_reverse_slice_order; VisuCoreWordType=_8BIT_UNSGN_INT`)
	scan[brukerImage] = strings.Repeat("a", 8*20*4)
	folder := scan.write(t)
	f := mustOpen(t, folder, Options{})
	assertShape(t, f, "4x20x8")
	assertSpots(t, f, 30, func(_, _, _ int) spot { return spot{5000, [3]float64{3, 2, 1}} })
	// The scanner has the spot half a voxel sooner, at index 2.5, which is the same place.
	const axes = "[x:1 y:1 z:2] [x:[1 0 0] y:[0 1 0] z:[0 0 -1]] "
	assertGeometry(t, f, axes+"[-4 -10 4]")
	assertGeometry(t, mustOpen(t, filepath.Join(folder, brukerImage), Options{}), axes+"[-4 -10 3]")
}

func TestBrukerIsCentredByTheMeaningOfItsParameters(t *testing.T) {
	const old = "RECO_mode=FT_MODE; RECO_qopts=CONJ_AND_QNEG NO_QOPTS NO_QOPTS; "
	var readouts [][][3]float64
	for i := range 80 {
		readouts = append(readouts, lineFrom(-4, 3, i%20-10, i/20-2))
	}
	for reco, want := range map[string][3]float64{
		old + "RECO_rotate=0 0.5":                                           {1, 2},
		old + "RECO_rotate=0 0.65":                                          {1, 5},
		old + "RECO_rotate=0.875 0.4 0.625":                                 {0, 0, 1},
		"RECO_qopts=CONJ_AND_QNEG QUAD_NEGATION; RECO_rotate=0 0.05":        {1, 3},
		"RECO_qopts=CONJ_AND_QNEG; RecoStageNodes=<a>; RECO_rotate=0.5 0.5": {1, 2},
		// A window that is moved, on an interpolated grid, and one that is cropped.
		"RECO_rotate=0.5 0.5; RECO_ft_size=16 40; RECO_size=16 40; RECO_offset=-4 0": {3, 2},
		"RECO_rotate=0.5 0.5; RECO_ft_size=8 20; RECO_size=4 20; RECO_offset=3 0":    {1, 2},
		"": {1, 6},
	} {
		dimensions, lines := 2, readouts[40:60]
		if want[2] != 0 {
			dimensions, lines = 3, readouts
		}
		scan := brukerSingle(fmt.Sprint("ACQ_sw_version=<PV 5.1>; ACQ_phase1_offset=4; ACQ_dim=", dimensions),
			"Method=FLASH; PVM_EncSteps2=-2 -1 0 1; PVM_EncSteps1="+listOf(linesFrom(-10, 10, 1)), lines, func(int) spot { return spot{5000, [3]float64{1, 2}} })
		if reco != "" {
			scan.set(brukerReco, reco).set(brukerVisu, "VisuCoreDim=2")
		}
		f := mustOpen(t, scan.write(t), Options{})
		assertSound(t, f)
		assertSpots(t, f, 8*len(lines), func(_, _, _ int) spot { return spot{5000, want} })
	}
}

func TestBrukerOrdersOfLines(t *testing.T) {
	var table []int
	var amplitudes []float64
	var shuffled, bipolar, movie [][][3]float64
	for i := range 20 {
		y := i*7%20 - 10
		table, amplitudes = append(table, i-10), append(amplitudes, float64(y)/10)
		back := lineFrom(-4, 3, i-10, 0)
		slices.Reverse(back)
		shuffled, bipolar = append(shuffled, lineFrom(-4, 3, y, 0)), append(bipolar, lineFrom(-4, 3, i-10, 0), back)
		movie = append(movie, lineFrom(-4, 3, i-10, 0), lineFrom(-4, 3, y, 0))
	}
	steps, one := "PVM_EncSteps1="+listOf(table), func(int) spot { return numberedSpot(0, 0, 0) }
	two := func(i int) spot { return numberedSpot(0, i%2, 0) }
	var listed []float64
	for _, line := range movie {
		listed = append(listed, line[0][1])
	}
	for want, scans := range map[string][]brukerScan{
		"20x8": {brukerSingle("ACQ_spatial_phase_1="+listOf(amplitudes), steps, shuffled, one)},
		"2x20x8": {
			brukerSingle("NI=2", steps+"; PVM_NEchoImages=2; EchoAcqMode=allEchoes", bipolar, two),
			brukerSingle("NI=2", "PVM_NMovieFrames=2; PVM_EncGenSteps1="+listOf(listed), movie, two),
		},
	} {
		for _, scan := range scans {
			f := mustOpen(t, scan.write(t), Options{})
			assertShape(t, f, want)
			assertSpots(t, f, 160, numberedSpot)
		}
	}
	slices.Reverse(shuffled[:10])
	assertWarned(t, mustOpen(t, brukerSingle("NI=1", steps, append(shuffled[5:], shuffled[:5]...), one).write(t), Options{}), "no stronger")
}

func brukerSpiral() (brukerScan, [][][3]float64) {
	var shots [][][3]float64
	var path []byte
	for shot := range 3 {
		shots = append(shots, [][3]float64{{}})
		for i := range 8 {
			y, x := math.Sincos(float64(i + 2*shot))
			x, y = x*float64(i)/16, y*float64(i)/16
			shots[shot], path = append(shots[shot], [3]float64{8 * x, 20 * y}), appendNumbers(path, binary.BigEndian, x, y)
		}
		shots[shot] = append(shots[shot], [3]float64{}, [3]float64{})
	}
	scan := brukerSingle("NI=1", "PVM_SpiralNbOfInterleaves=3; PVM_SpiralPostSize=2", shots, func(int) spot { return spot{1, [3]float64{1, 2}} }).
		set(brukerReco, "RECO_rotate=0.5 0.6; RecoRegridNFtSize=16 40").set(brukerVisu, "VisuCoreDim=2")
	scan["traj"] = string(path)
	return scan, shots
}

func TestBrukerSpiral(t *testing.T) {
	scan, shots := brukerSpiral()
	for _, transposed := range []bool{false, true} {
		if transposed {
			scan.set(brukerReco, "RECO_transposition=1")
		}
		f := mustOpen(t, scan.write(t), Options{})
		assertShape(t, f, "3x8")
		path := mustRead[complex128](t, f.Trajectory)
		for i, got := range mustRead[complex128](t, f).Data {
			k := shots[i/8][1+i%8]
			point, columns := complex(k[0]/8, k[1]/20), 8
			if transposed {
				point, columns = complex(imag(point), real(point)), 20
			}
			near := func(a, b complex128) bool { return math.Hypot(real(a-b), imag(a-b)) < 1e-5 }
			if want := (spot{1, [3]float64{1, 6}}).sample(k, [3]int{8, 20}); !near(got, want) || !near(path.Data[i], point) || f.ImageSize[array.X] != columns {
				t.Fatalf("sample %d is %v at %v for %v, want %v at %v", i, got, path.Data[i], f.ImageSize, want, point)
			}
		}
	}
	scan["traj"] = scan["traj"][8:]
	assertRefused(t, scan.write(t), ErrUnsupported, "traj", "does not fit")
}

func TestBrukerImage(t *testing.T) {
	scan := brukerRARE(false)
	want := realPart(rampOf("slice,frame,y,x", 3, 4, 5, 6))
	for i := range want.Data {
		slice, echo, repetition := i/120, i/60%2, i/30%2
		stored := echo + 2*slice + 6*repetition
		want.Data[i] = float64((stored*30+i%30)*(2+stored/11*2) + 1)
	}
	delete(scan, "fid")
	folder := scan.write(t)
	for _, name := range []string{brukerImage, "pdata/1", ""} {
		f := mustOpen(t, filepath.Join(folder, name), Options{})
		assertSame(t, mustRead[float64](t, f), want)
		assertBoxesAgree(t, f)
		assertGeometry(t, f, brukerGeometry)
		if name == "" {
			assertWarned(t, f, "no raw data")
		}
	}

	scan.set(brukerVisu, "VisuCoreFrameType=REAL_IMAGE IMAGINARY_IMAGE; VisuCoreTransposition=0 1 0")
	f := mustOpen(t, filepath.Join(scan.write(t), brukerImage), Options{})
	assertShape(t, f, "3x2x5x6")
	if got := mustRead[complex128](t, f).Data; f.Role != Image || got[1] != 3+363i || got[61] != 131+491i {
		t.Errorf("as complex images, of which the second is transposed: got a %s with %v and %v", f.Role, got[1], got[61])
	}
	scan[brukerImage] += "ab"
	assertRefused(t, scan.write(t), ErrMalformed, "describes 720 bytes")
}

func TestBrukerRefusals(t *testing.T) {
	for word, scan := range map[string]brukerScan{
		"are real":     brukerRARE(false).set("acqp", "AQ_mod=qf"),
		"multiband":    brukerRARE(true).set("method", "PVM_MbEncNBands=2"),
		"self-gated":   brukerRARE(true).set("method", "Method=<Bruker:IgFLASH>"),
		"48 readouts":  brukerRARE(false).set("acqp", "NR=1"),
		"do not fit":   brukerRARE(false).set("method", "PVM_EncSteps1=0 1 2 30"),
		"not lie on":   brukerRARE(false).set("acqp", "ACQ_spatial_phase_1=0 0.1 0.3 0.35").set("method", "Method=<User:own>"),
		"neither a":    brukerRARE(false).set("method", "PVM_EncSteps1=@999999999*(1)"),
		"neither 2-D ": brukerRARE(false).set("acqp", "ACQ_dim=1"),
	} {
		assertRefused(t, scan.write(t), ErrUnsupported, word, "2dseq")
	}
	assertRefused(t, brukerRARE(false).set("acqp", "ACQ_dim_desc=Spectroscopic Spatial").write(t), ErrUnsupported, "spectroscopy")
	assertRefused(t, brukerRARE(false).set("acqp", "ACQ_obj_order=0 0 1 2 3 4").write(t), ErrMalformed, "ACQ_obj_order")
	assertRefused(t, brukerRARE(false).set("acqp", "NI=900000000").write(t), ErrMalformed, "truncated")

	scan := brukerRARE(false)
	scan["fid"] = scan["fid"][:30<<10]
	stopped := mustOpen(t, scan.write(t), Options{})
	assertWarned(t, stopped, "1 of 2 repetitions")
	assertSpots(t, stopped, 24, func(slice, frame, coil int) spot { return numberedSpot(slice, 2*frame, coil) })
	scan["fid"] = scan["fid"][:20<<10]
	assertRefused(t, scan.write(t), ErrMalformed, "truncated")
	scan["method"] = scan["method"][:100]
	assertRefused(t, scan.write(t), ErrMalformed, "method is truncated")
	delete(scan, "method")
	assertRefused(t, scan.write(t), ErrMalformed, `"method"`)
	assertRefused(t, fileOf(t, "fid", scan["fid"]), ErrUnsupported, "Bruker", "acqp")
}

// assertPrivate checks that details of the subject are in no fact, and in a DICOM output only on request.
func assertPrivate(t *testing.T, path string, details ...string) {
	t.Helper()
	description, err := Describe(t.Context(), path, Options{})
	if err != nil {
		t.Fatal(err)
	}
	for _, keep := range []bool{false, true} {
		written := contentOf(t, mustWrite(t, "out.dcm", rampOf("y,x", 3, 4), WriteOptions{Source: mustOpen(t, path, Options{}), KeepPatient: keep}))
		for _, detail := range details {
			if strings.Contains(written, detail) != keep || strings.Contains(fmt.Sprint(description), detail) {
				t.Errorf("with KeepPatient %v: wrong about %q", keep, detail)
			}
		}
	}
}

func TestBrukerKeepsTheSubjectOnlyOnRequest(t *testing.T) {
	assertPrivate(t, brukerRARE(true).write(t), "Secret^Mouse", "20010203", "140506")
}

// tryReading may fail to read, but must not panic.
func (b brukerScan) tryReading(t *testing.T) {
	folder := b.write(t)
	for _, name := range []string{"fid", "rawdata.job0", brukerImage} {
		if o, err := recognise(t.Context(), filepath.Join(folder, name), Options{}); err == nil {
			readFew(t.Context(), o.Variables)
			o.close()
		}
	}
}

func TestBrukerSurvivesAnyOneWrongParameter(t *testing.T) {
	if testing.Short() {
		t.Skip("it writes several hundred scans")
	}
	spiral, _ := brukerSpiral()
	trains := brukerTrains{shots: 2, navigator: true, skipped: 14}.scan().withImage([3]int{16, 16, 1}, 2, 1, echoShown)
	for _, scan := range []brukerScan{brukerRARE(true).set(brukerReco, "RECO_transposition=1 0 1; RecoSortSegment=2 0"), spiral, trains} {
		for _, file := range []string{"acqp", "method", brukerReco, brukerVisu} {
			for name := range strings.SplitSeq(scan[file], "##$") {
				name, _, _ = strings.Cut(name, "=")
				for _, value := range []string{"@3*(0)", "@3*(-1)", "3", "@3*(1e300)"} {
					maps.Clone(scan).set(file, name+"="+value).tryReading(t)
				}
			}
		}
	}
}

func TestBrukerRadialVolume(t *testing.T) {
	var shots [][][3]float64
	var path []byte
	for _, towards := range [][3]float64{{1, 0, 0}, {0, 0.6, -0.8}, {0, 0, 1}} {
		var shot [][3]float64
		for _, r := range []float64{0, 0.25, 0.5} {
			shot = append(shot, [3]float64{8 * r * towards[0], 20 * r * towards[1], 4 * r * towards[2]})
			path = appendNumbers(path, binary.BigEndian, r*towards[0], r*towards[1], r*towards[2])
		}
		shots = append(shots, shot)
	}
	scan := brukerSingle("ACQ_dim=3", "NPro=3", shots, func(int) spot { return spot{strength: 1} })
	scan["traj"] = string(path)
	f := mustOpen(t, scan.write(t), Options{})
	assertShape(t, f, "3x3")
	if kz := mustRead[float32](t, f.TrajectoryZ).Data; !slices.Equal(kz, []float32{0, 0, 0, 0, -0.2, -0.4, 0, 0.25, 0.5}) || f.ImageSize[array.Z] != 4 {
		t.Errorf("got kz of %v for an image of %v", kz, f.ImageSize)
	}
}

func FuzzBruker(f *testing.F) {
	spiral, _ := brukerSpiral()
	scan := brukerRARE(true)
	scan["fid"], scan["traj"] = spiral["fid"], spiral["traj"]
	for _, seed := range []brukerScan{scan, spiral, brukerTrains{shots: 2, navigator: true}.scan()} {
		f.Add(seed["acqp"], seed["method"], seed[brukerReco], seed[brukerVisu], seed["rawdata.job0"] == "")
	}
	f.Fuzz(func(t *testing.T, acqp, method, reco, visu string, hasPath bool) {
		files, before := maps.Clone(scan), allocated()
		files["acqp"], files["method"], files[brukerReco], files[brukerVisu] = acqp, method, reco, visu
		if !hasPath {
			delete(files, "traj")
		}
		files.tryReading(t)
		if used := allocated() - before; used > 2<<30 {
			t.Fatalf("allocated %d bytes", used)
		}
	})
}
