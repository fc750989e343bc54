package formats

import (
	"encoding/binary"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// shown returns the magnitude of blobs at a place in millimetres, as the scanner would show them.
func (b blobs) shown(at [3]float64, volume bool) (sum float64) {
	for i, centre := range [][3]float64{{-30, 12, 0}, {22, -20 + 6*float64(b), 4}, {5 - 7*float64(b), 18, -6}} {
		distance := math.Hypot(at[0]-centre[0], at[1]-centre[1])
		if volume {
			distance = math.Hypot(distance, at[2]-centre[2])
		}
		sum += (1 + float64(i)/2) * math.Exp(-distance*distance/2/4.5/4.5)
	}
	return sum
}

// withImage gives a scan of 128 mm a 2dseq of so many voxels along x, y and z, and frames within each slice.
func (b brukerScan) withImage(size [3]int, slices, frames int, value func(slice, frame int, at [3]float64) float64) brukerScan {
	var data []byte
	voxels := size[0] * size[1] * size[2]
	for i := range slices * frames * voxels {
		var at [3]float64
		for axis, rest := 0, i; axis < 3; axis, rest = axis+1, rest/size[axis] {
			at[axis] = float64(rest%size[axis]-size[axis]/2) * 128 / float64(size[axis])
		}
		data = appendNumbers(data, binary.LittleEndian, float32(77*value(i/voxels/frames, i/voxels%frames, at)))
	}
	b = maps.Clone(b)
	b[brukerImage] = string(data)
	dimensions := min(size[2], 2) + 1
	return b.set(brukerReco, "RECO_mode=USER_MODE").set(brukerVisu, fmt.Sprintf(`VisuCoreDim=%d; VisuCoreSize=%s; VisuCoreExtent=@%[1]d*(128); VisuCoreWordType=_32BIT_FLOAT;
		VisuCoreFrameCount=%[3]d; VisuFGOrderDesc=(%d, <FG_ECHO>) (%d, <FG_SLICE>)`, dimensions, listOf(size[:dimensions]), slices*frames, frames, slices))
}

// brukerEchoes has slices of blobs on a grid of 32x32, or a volume of 32 partitions. Each of 3 echoes is half as
// bright as the last. Its lines were acquired in the order of actual, and the method lists them as stated.
func brukerEchoes(slices int, volume bool, stated, actual []int) brukerScan {
	partitions, dimensions := []int{0}, 2
	if volume {
		partitions, dimensions = linesFrom(-16, 16, 1), 3
	}
	var data []byte
	for i := range len(partitions) * len(actual) * slices * 3 * 32 {
		x, echo, slice, line := i%32, i/32%3, i/96%slices, i/96/slices
		k := [3]float64{float64(x-16) / 128, float64(actual[line%len(actual)]) / 128, float64(partitions[line/len(actual)]) / 128}
		data = appendSample(data, blobs(slice).at(k, 0)*complex(float64(int(1e6)>>echo), 0))
	}
	return brukerScan{"fid": string(data)}.
		set("acqp", fmt.Sprintf("ACQ_dim=%d; ACQ_size=64 1; BYTORDA=little; GO_block_size=continuous; NI=%d; NSLICES=%d; ACQ_obj_order=%s",
			dimensions, 3*slices, slices, listOf(linesFrom(0, 3*slices, 1)))).
		set("method", fmt.Sprintf("Method=<Bruker:MGE>; PVM_Matrix=32 32 32; PVM_Fov=128 128 128; PVM_NEchoImages=3; PVM_EncSteps1=%s; PVM_EncSteps2=%s",
			listOf(stated), listOf(partitions)))
}

func linesFrom(first, end, step int) (lines []int) {
	for y := first; y < end; y += step {
		lines = append(lines, y)
	}
	return lines
}

func echoShown(slice, frame int, at [3]float64) float64 {
	return blobs(slice).shown(at, false) / float64(int(1)<<frame)
}

// moved returns what shows the echoes at other places.
func moved(to func(x, y float64) (float64, float64)) func(int, int, [3]float64) float64 {
	return func(slice, frame int, at [3]float64) float64 {
		at[0], at[1] = to(at[0], at[1])
		return echoShown(slice, frame, at)
	}
}

func assertAgrees(t *testing.T, scan brukerScan) {
	t.Helper()
	f := mustOpen(t, scan.write(t), Options{})
	assertSound(t, f)
	assertNoted(t, f, "agrees")
}

func TestBrukerWarnsIfTheScannersImageDisagrees(t *testing.T) {
	all, plane := linesFrom(-16, 16, 1), [3]int{32, 32, 1}
	scan := brukerEchoes(3, false, all, all)
	for want, value := range map[string]func(int, int, [3]float64) float64{
		"by 16 voxels along y": moved(func(x, y float64) (float64, float64) { return x, math.Mod(y+128, 128) - 64 }),
		"by 2 voxels along x":  moved(func(x, y float64) (float64, float64) { return x + 8, y }),
		"flipped along x":      moved(func(x, y float64) (float64, float64) { return -x, y }),
		"along x and y":        moved(func(x, y float64) (float64, float64) { return -x, -y }),
		"transposed":           moved(func(x, y float64) (float64, float64) { return y, x }),
		"is their slice 2":     func(slice, frame int, at [3]float64) float64 { return echoShown(2-slice, frame, at) },
		"frames are in":        func(slice, frame int, at [3]float64) float64 { return echoShown(slice, 2-frame, at) },
	} {
		assertWarned(t, mustOpen(t, scan.withImage(plane, 3, 3, value).write(t), Options{}), "2dseq", want)
	}
	interleaved := slices.Concat(linesFrom(-16, 16, 2), linesFrom(-15, 16, 2))
	assertWarned(t, mustOpen(t, brukerEchoes(3, false, all, interleaved).withImage(plane, 3, 3, echoShown).write(t), Options{}), "2dseq")

	ghosted := scan.withImage(plane, 3, 3, echoShown)
	data := []byte(ghosted["fid"])
	for i := 0; i < len(data); i += 4 {
		if line := i / (9 * 32 * 8); line%2 == 1 {
			binary.LittleEndian.PutUint32(data[i:], uint32(int32(binary.LittleEndian.Uint32(data[i:]))/2))
		}
	}
	ghosted["fid"] = string(data)
	assertWarned(t, mustOpen(t, ghosted.write(t), Options{}), "2dseq", "ghost along y")
}

func TestBrukerRaisesNoFalseAlarm(t *testing.T) {
	all, plane, random := linesFrom(-16, 16, 1), [3]int{32, 32, 1}, rand.New(rand.NewPCG(1, 2))
	scan, flipped := brukerEchoes(3, false, all, all), moved(func(x, y float64) (float64, float64) { return -x, y })
	accelerated, partial := slices.Concat(linesFrom(-16, -10, 2), linesFrom(-10, 10, 1), linesFrom(10, 16, 2)), all[10:]
	for _, sound := range []brukerScan{
		scan.withImage(plane, 3, 3, echoShown),
		scan.withImage([3]int{80, 64, 1}, 3, 3, echoShown),
		scan.withImage(plane, 3, 3, moved(func(x, y float64) (float64, float64) { return x + 2, y - 2 })),
		scan.withImage(plane, 3, 3, func(slice, frame int, at [3]float64) float64 { return echoShown(slice, frame, at) * (1 + at[1]/200) }),
		scan.withImage(plane, 3, 3, moved(func(x, y float64) (float64, float64) { return y, x })).set(brukerReco, "RECO_transposition=1"),
		brukerEchoes(3, false, accelerated, accelerated).withImage(plane, 3, 3, echoShown),
		brukerEchoes(3, false, partial, partial).withImage(plane, 3, 3, echoShown),
		brukerTrains{measured: true, phase: 1}.scan().withImage(plane, 2, 1, echoShown),
		brukerSpokes(2, 128, true).withImage(plane, 1, 1, echoShown),
	} {
		assertAgrees(t, sound)
	}
	aVoxelOff := scan.withImage(plane, 3, 3, moved(func(x, y float64) (float64, float64) { return x + 4, y - 4 }))
	assertSound(t, mustOpen(t, aVoxelOff.write(t), Options{}))
	noise := func(int, int, [3]float64) float64 { return random.Float64() }
	damaged, folded := scan.withImage(plane, 3, 3, flipped), linesFrom(-16, 16, 2)
	damaged[brukerImage] = damaged[brukerImage][:1000]
	for _, silent := range []brukerScan{
		scan.withImage(plane, 3, 1, echoShown),
		scan.withImage(plane, 3, 3, noise),
		scan.withImage(plane, 3, 3, func(int, int, [3]float64) float64 { return math.NaN() }),
		scan.withImage(plane, 3, 3, flipped).set(brukerVisu, "VisuCoreFrameType=PHASE_IMAGE"),
		scan.withImage(plane, 3, 3, flipped).set(brukerVisu, "VisuCoreDataUnits=<Hz>"),
		scan.withImage(plane, 3, 3, flipped).set(brukerVisu, "VisuCoreExtent=64 128"),
		brukerEchoes(3, false, folded, folded).withImage(plane, 3, 3, echoShown),
		damaged,
	} {
		f := mustOpen(t, silent.write(t), Options{})
		if assertSound(t, f); strings.Contains(fmt.Sprint(f.Notes), "agrees") {
			t.Errorf("claims agreement with %s", silent[brukerVisu])
		}
	}
}

func TestBrukerComparesVolumes(t *testing.T) {
	all, cube := linesFrom(-16, 16, 1), [3]int{32, 32, 32}
	seen := func(to func(at [3]float64) [3]float64) func(int, int, [3]float64) float64 {
		return func(_, frame int, at [3]float64) float64 {
			return blobs(0).shown(to(at), true) / float64(int(1)<<frame)
		}
	}
	same, upsideDown := seen(func(at [3]float64) [3]float64 { return at }), seen(func(at [3]float64) [3]float64 { return [3]float64{at[0], at[1], -at[2]} })
	cartesian := brukerEchoes(1, true, all, all)
	for frames, scan := range map[int]brukerScan{3: cartesian, 1: brukerSpokes(3, 4200, false)} {
		assertAgrees(t, scan.withImage(cube, 1, frames, same))
		assertWarned(t, mustOpen(t, scan.withImage(cube, 1, frames, upsideDown).write(t), Options{}), "flipped along z")
	}
	assertAgrees(t, cartesian.withImage(cube, 1, 3, seen(func(at [3]float64) [3]float64 { return [3]float64{at[0], at[2], at[1]} })).set(brukerReco, "RECO_transposition=2"))
}

func TestBrukerWarnsOfWhatItAssumesUnlessTheScannerAgrees(t *testing.T) {
	all := linesFrom(-16, 16, 1)
	for word, change := range map[string][2]string{
		"known versions":    {"acqp", "ACQ_sw_version=<PV 4.0>"},
		"GO_64BIT":          {"acqp", "GO_raw_data_format=GO_64BIT"},
		"byte order":        {"acqp", "BYTORDA=middle"},
		"GO_block_size":     {"acqp", "GO_block_size=other"},
		"ACQ_obj_order":     {"acqp", "ACQ_obj_order=0 1"},
		"RECO_ft_mode":      {brukerReco, "RECO_ft_mode=COMPLEX_IFFT COMPLEX_FFT"},
		"RECO_mode":         {brukerReco, "RECO_mode=BP_MODE"},
		"every other reado": {brukerReco, "RECO_inp_order=REV_ALT_ROWS"},
	} {
		scan := brukerEchoes(3, false, all, all).withImage([3]int{32, 32, 1}, 3, 3, echoShown).set(change[0], change[1])
		assertAgrees(t, scan)
		delete(scan, brukerImage)
		assertWarned(t, mustOpen(t, scan.write(t), Options{}), word)
	}
	scan := brukerRARE(true)
	scan[brukerVisu] = scan[brukerVisu][:50]
	assertWarned(t, mustOpen(t, scan.write(t), Options{}), "visu_pars")
}
