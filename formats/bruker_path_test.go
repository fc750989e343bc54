package formats

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"
)

// brukerSpokes is a UTE scan of blobs on a grid of 32 in 128 mm, in an oblique plane or a volume. If it is
// measured, each of the three gradient coils has its own lag and eddy currents. The folder lacks a b0 file.
func brukerSpokes(dimensions, shots int, measured bool) brukerScan {
	const points = 19
	orientation := [3][3]float64{{0, 0.6, 0.8}, {0, -0.8, 0.6}, {1, 0, 0}} // of the coils, for each logical axis
	var k, eddy [3][]float64
	for coil := range k {
		for i := range points {
			t, lag := float64(i), 0.0
			if measured {
				lag = 0.2 * float64(coil)
			}
			t = max(0, t-lag)
			k[coil], eddy[coil] = append(k[coil], max(t-2, t*t/8*min(1, 4/max(t, 1))/2)/128), append(eddy[coil], lag*math.Sqrt(t))
		}
	}
	var data, path, factors []byte
	for shot := range shots {
		var towards [3]float64
		if towards[1], towards[0] = math.Sincos(2.39996 * float64(shot)); dimensions == 3 {
			z := 1 - (2*float64(shot)+1)/float64(shots)
			towards = [3]float64{towards[0] * math.Sqrt(1-z*z), towards[1] * math.Sqrt(1-z*z), z}
		}
		var samples [2][]byte
		for i := range points {
			var at [3]float64
			var phase float64
			for coil := range k {
				var weight float64
				for axis, row := range orientation {
					weight += towards[axis] * row[coil]
				}
				for axis, row := range orientation {
					at[axis] += row[coil] * weight * k[coil][i]
				}
				phase += weight * eddy[coil][i]
			}
			for _, x := range at[:dimensions] {
				path = appendNumbers(path, binary.LittleEndian, 4*x)
			}
			factors = appendNumbers(factors, binary.LittleEndian, math.Cos(phase), -math.Sin(phase))
			for coil := range samples {
				samples[coil] = appendSample(samples[coil], blobs(0).at(at, coil)*cmplx.Rect(1e6, phase))
			}
		}
		data = append(append(data, samples[0]...), samples[1]...)
	}
	b := brukerScan{"fid": string(data), "traj": string(path), "b0.kept": string(factors)}.
		set("acqp", fmt.Sprintf("ACQ_dim=%d; ACQ_size=%d 1; BYTORDA=little; GO_block_size=continuous", dimensions, 2*points)).
		set("method", fmt.Sprintf("Method=<Bruker:UTE>; NPro=%d; PVM_Matrix=32 32 32; PVM_Fov=128 128 128; PVM_EncNReceivers=2", shots))
	if measured {
		b.set("method", fmt.Sprintf(`PVM_TrajSamples=%d; PVM_TrajKScale=4 4 4; PVM_TrajGradOrient=0 0.6 0.8 0 -0.8 0.6 1 0 0; PVM_TrajAxis=1 2 %d;
			PVM_TrajKx=%s; PVM_TrajBx=%s; PVM_TrajKy=%s; PVM_TrajBy=%s; PVM_TrajKz=%s; PVM_TrajBz=%s`,
			points, dimensions-3, listOf(k[1]), listOf(eddy[1]), listOf(k[2]), listOf(eddy[2]), listOf(k[0]), listOf(eddy[0])))
	}
	return b
}

func TestBrukerLosesThePhaseOfEddyCurrents(t *testing.T) {
	const corrected = `RecoStageNodes=(<compute>, 0, <RecoMultFilter TRAJ_B0CORR_MULT0>)`
	for _, dimensions := range []int{2, 3} {
		scan := brukerSpokes(dimensions, 20, true).set("method", "PVM_ReadOffset=3; PVM_EffReadOffset=3")
		f := mustOpen(t, scan.write(t), Options{})
		assertOnPath(t, f, "2x20x19 coil,shot,sample", 0)
		assertSound(t, f)

		// Without the measurement, only the scanner's file has the phase.
		scan.set("method", "PVM_TrajKx=@19*(1)").set(brukerReco, corrected).set(brukerVisu, "VisuCoreDim=2")
		assertWarned(t, mustOpen(t, scan.write(t), Options{}), "b0")
		scan["b0"] = scan["b0.kept"]
		assertOnPath(t, mustOpen(t, scan.write(t), Options{}), "2x20x19 coil,shot,sample", 0)
	}
}

func TestBrukerSpiralIsMadeOfTwoMeasuredWaveforms(t *testing.T) {
	scan, shots := brukerSpiral()
	plain := mustRead[complex128](t, mustOpen(t, scan.write(t), Options{})).Data
	// Each coil has played the cosine and the sine of the first shot. Their phase is a multiple of k.
	var waves []float64
	for axis, size := range []float64{8, 20} {
		for _, k := range shots[0] {
			waves = append(waves, k[axis]/size)
		}
	}
	scan.set("method", fmt.Sprintf(`PVM_TrajSamples=11; PVM_TrajKScale=1 1; PVM_TrajGradOrient=1 0 0 0 1 0 0 0 1; PVM_TrajAxis=0 1 -1;
		PVM_TrajKx=%s; PVM_TrajBx=%[1]s; PVM_TrajKy=%[1]s; PVM_TrajBy=@22*(0)`, listOf(waves)))
	for i, got := range mustRead[complex128](t, mustOpen(t, scan.write(t), Options{})).Data {
		if want := plain[i] * cmplx.Rect(1, -shots[i/8][1+i%8][0]/8); cmplx.Abs(got-want) > 1e-5 {
			t.Fatalf("sample %d is %v, want %v", i, got, want)
		}
	}
}

func TestBrukerDropsTheSamplesBeforeThePath(t *testing.T) {
	scan, _ := brukerSpiral()
	want := mustRead[complex128](t, mustOpen(t, scan.write(t), Options{}))
	scan.set("method", "PVM_SpiralPostSize=3").set(brukerReco, "RecoStageNodes=(<compute>, 0, <RecoStabCorrFilter NAV0{navSize = 0@ junkSize = 1@ echoSize = 8}>)")
	scan[brukerReco] = strings.NewReplacer("0@", "0;", "1@", "1;").Replace(scan[brukerReco])
	assertSame(t, mustRead[complex128](t, mustOpen(t, scan.write(t), Options{})), want)
}

func TestBrukerMasksASampleThatHadNotSettled(t *testing.T) {
	scan := brukerSpokes(2, 20, false)
	if f := mustOpen(t, scan.write(t), Options{}); f.Mask != nil {
		t.Error("a scan whose first samples are whole has a mask")
	}
	data := []byte(scan["fid"])
	for shot := range slices.Chunk(data, 19*8) {
		for part := range slices.Chunk(shot[:8], 4) {
			binary.LittleEndian.PutUint32(part, uint32(int32(binary.LittleEndian.Uint32(part))/2))
		}
	}
	scan["fid"] = string(data)
	if mask := mustRead[bool](t, mustOpen(t, scan.write(t), Options{}).Mask).Data; len(mask) != 19 || slices.Index(mask, true) != 1 || slices.Contains(mask[1:], false) {
		t.Errorf("got the mask %v", mask)
	}
}
