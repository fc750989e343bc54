package formats

import (
	"fmt"
	"math"
	"math/cmplx"
	"testing"
)

// brukerTrains is an EPI scan of blobs by two coils, on a grid of 32x32 in 128 mm. It has two
// slices, of which the second is acquired first, or else a volume of 8 partitions.
type brukerTrains struct {
	shots, skipped, repetitions                int
	measured, navigator, double, volume, is360 bool
	// late is the samples by which the receiver lags, and phase that of backward echoes.
	late, phase float64
	// offset is the millimetres by which the object lies off centre along x and y.
	offset float64
}

// An echo has 48 samples of 10 µs, and its ramps last 160 µs, so that it spans 32 steps.
const trainSamples, trainNavigator, trainIdle = 48, 40, 13

// position integrates the gradient in small steps, to a time in samples.
func (brukerTrains) position(time float64) (k float64) {
	const fine = 200
	for i := range fine {
		t := (float64(i) + 0.5) * time / fine
		k += min(1, t/16, (trainSamples-t)/16) * time / fine
	}
	return k
}

func (e brukerTrains) scan() brukerScan {
	shots, repetitions, objects, partitions, copies := max(e.shots, 1), max(e.repetitions, 1), 2, []int{0}, 1
	if e.volume {
		objects, partitions = 1, []int{0, -1, 1, -2, 2, -3, 3, -4}
	}
	if e.double {
		copies = 2
	}
	var steps []int
	var k, eddy, delays []float64
	for shot := range shots {
		for y := e.skipped + shot; y < 32; y += shots {
			steps = append(steps, y-16)
		}
		delays = append(delays, 0.48*float64(shot)/float64(shots))
	}
	for i := range trainSamples {
		k, eddy = append(k, e.position(float64(i)+0.5+e.late)), append(eddy, 0)
		if e.measured {
			eddy[i] = 1.7 * math.Sin(float64(i)/20)
		}
	}
	var data []byte
	echoes := len(steps) / shots * copies
	for block := range repetitions * len(partitions) * shots * objects {
		shot, z, repetition := block/objects%shots, partitions[block/objects/shots%len(partitions)], block/objects/shots/len(partitions)
		object, gain, drift := blobs(objects-1-block%objects+2*repetition), complex(1e6, 0), 0.0
		if e.navigator {
			gain, drift = cmplx.Rect(1e6*(1+0.2*float64(shot)), 1.3*float64(shot)), 0.02 // radians for each sample
		}
		for coil := range 2 {
			for i := 0; e.navigator && i < trainNavigator+trainIdle; i++ {
				data = appendSample(data, gain*object.at([3]float64{}, coil)*cmplx.Rect(1, drift*(float64(i)+delays[shot]*100)))
			}
			for i := range echoes * trainSamples {
				echo, sample := i/trainSamples, i%trainSamples
				x, y, phase := k[sample]-16, float64(steps[shot*echoes/copies+echo/copies]), eddy[sample]
				if echo%2 == 1 {
					x, phase = -x, eddy[trainSamples-1]-phase+e.phase
				}
				phase += 2 * math.Pi * e.offset / 128 * y
				if !e.is360 {
					phase += 2 * math.Pi * e.offset / 128 * x
				}
				data = appendSample(data, gain*object.at([3]float64{x / 128, y / 128, float64(z) / 32}, coil)*cmplx.Rect(1, phase))
			}
		}
	}
	numbers := len(data) / 4 / 2 / (repetitions * len(partitions) * shots * objects)
	b := brukerScan{}.
		set("acqp", fmt.Sprintf("ACQ_dim=2; NI=2; NSLICES=2; ACQ_obj_order=1 0; NR=%d; BYTORDA=little", repetitions)).
		set("method", fmt.Sprintf(`Method=EPI; PVM_Matrix=32 32 8; PVM_Fov=128 128 32; PVM_EncNReceivers=2; PVM_EncChanScaling=1 1; PVM_EpiMatrix=48 32 0 0;
			PVM_EpiNShots=%d; PVM_EpiNEchoes=%d; PVM_EncSteps1=%s; PVM_EpiRampTime=0.16; PVM_EpiPlateau=0.16; PVM_EpiRampForm=Line;
			PVM_EpiReadEvenGrad=0.5; PVM_GradCalConst=1562.5; PVM_EffReadOffset=%g; PVM_EffPhase1Offset=%[4]g; PVM_EpiPhaseCorrection=@8*(%g)`,
			shots, echoes, listOf(steps), e.offset, 0.3-e.phase))
	if e.is360 {
		b["rawdata.job0"] = string(data)
		b.set("acqp", fmt.Sprintf("ACQ_sw_version=<PV-360.3.6>; ACQ_size=1024 1; ACQ_jobs=(192, 1, <Drift>) (%d, 1, <job0>)", numbers))
	} else {
		b["fid"] = string(data)
		b.set("acqp", fmt.Sprintf("ACQ_sw_version=<PV 5.1>; ACQ_size=%d %d; GO_block_size=continuous; ACQ_spatial_phase_1=0 0.5", numbers, shots))
	}
	for list, wanted := range map[string]bool{
		fmt.Sprintf("PVM_EpiTrajAdjYesNo=Yes; PVM_EpiTrajAdjMeasured=Yes; PVM_EpiTrajAdjkx=%s; PVM_EpiTrajAdjb0=%s", listOf(k), listOf(eddy)):         e.measured,
		"PVM_EpiPrefixNavYes=Yes; PVM_EpiPrefixNavSize=40; PVM_EpiPrefixNavDur=0.4; PVM_EpiEchoTimeShifting=Yes; PVM_EpiEchoShiftA=" + listOf(delays): e.navigator,
		"PVM_EpiCombine=Yes":                  e.double,
		"PVM_EncSteps2=" + listOf(partitions): e.volume,
	} {
		if wanted {
			b.set("method", list)
		}
	}
	if e.volume {
		b.set("acqp", "ACQ_dim=3; NI=1; NSLICES=1; ACQ_obj_order=0")
	}
	return b
}

func TestBrukerEPI(t *testing.T) {
	for name, e := range map[string]brukerTrains{
		"the gradient's timing":       {},
		"a late receiver":             {late: 2.4, phase: 0.5},
		"a measured trajectory":       {measured: true, late: 1.5, is360: true},
		"half a turn, as adjusted":    {phase: 3},
		"partial Fourier":             {measured: true, skipped: 8, phase: -0.4},
		"off centre":                  {measured: true, offset: 14},
		"off centre in 360":           {offset: 14, is360: true},
		"three shots":                 {shots: 3, skipped: 2, phase: 1},
		"shots that drift apart":      {shots: 4, navigator: true, measured: true, is360: true},
		"double sampling":             {double: true, measured: true, phase: 2},
		"double sampling in segments": {double: true, shots: 2, navigator: true, late: -1},
	} {
		t.Run(name, func(t *testing.T) {
			f := mustOpen(t, e.scan().write(t), Options{})
			assertShows(t, f, "2x2x32x32 slice,coil,y,x", 0.02, 0, 1)
			assertSound(t, f)
			assertBoxesAgree(t, f)
		})
	}
	volume := mustOpen(t, brukerTrains{volume: true, shots: 2, navigator: true, phase: 1}.scan().write(t), Options{})
	assertShows(t, volume, "2x8x32x32 coil,z,y,x", 0.02, 0)
}

func TestBrukerEPIFollowsTheScannersWindow(t *testing.T) {
	// ParaVision 5 moves the window along x, and rolls along y.
	scan := brukerTrains{measured: true, offset: 12}.scan().set("method", "PVM_EffReadOffset=0; PVM_EffPhase1Offset=0").
		set(brukerReco, "RECO_qopts=CONJ_AND_QNEG NO_QOPTS; RECO_rotate=0 0 0.59375 0.59375; RECO_ft_size=32 32; RECO_size=32 32; RECO_offset=-3 -3 0 0").
		set(brukerVisu, "VisuCoreDim=2")
	assertShows(t, mustOpen(t, scan.write(t), Options{}), "2x2x32x32 slice,coil,y,x", 0.02, 0, 1)
}

func TestBrukerEPIRepetitionsShareTheirGhostsEstimate(t *testing.T) {
	e := brukerTrains{repetitions: 5, phase: 1}
	scan := e.scan().set("method", "PVM_EpiPhaseCorrection=0")
	assertShows(t, mustOpen(t, scan.write(t), Options{}), "2x5x2x32x32 slice,frame,coil,y,x", 0.02, 0, 2, 4, 6, 8, 1, 3)

	// The last repetition has only its backward echoes, which tell nothing of their phase.
	want, data := mustRead[complex128](t, mustOpen(t, scan.write(t), Options{})).Data, []byte(scan["fid"])
	for at := len(data) / 5 * 4; at < len(data); at += 2 * 8 * trainSamples {
		clear(data[at:][:8*trainSamples])
	}
	scan["fid"] = string(data)
	got := mustRead[complex128](t, mustOpen(t, scan.write(t), Options{})).Data
	if line := len(got) - 15*32; misfit(got[line:][:32], want[line:][:32]) > 1e-3 {
		t.Errorf("a backward echo is %v, want %v", got[line+16], want[line+16])
	}
}

func TestBrukerEPIRefusalsAndWarnings(t *testing.T) {
	for words, list := range map[string]string{
		"do not make":          "PVM_EpiNEchoes=31",
		"cannot be cut":        "PVM_EpiMatrix=40 32",
		"adjusts":              "PVM_EpiBlipsOff=Yes",
		"navigators of the":    "PVM_EpiNavigatorMode=Some",
		"neither a measured":   "PVM_EpiPlateau=none",
		"does not fit its mat": "PVM_GradCalConst=1e9",
	} {
		assertRefused(t, brukerTrains{}.scan().set("method", list).write(t), ErrUnsupported, "EPI", words, "2dseq")
	}
	for words, list := range map[string]string{
		"stays folded":       "PVM_EncPpi=1 2",
		"reversed":           "ReversePE=WholeExp",
		"PVM_EpiDynCorr":     "PVM_EpiDynCorr=Yes",
		"taken for straight": "PVM_EpiRampForm=Wave",
		"does not fit its e": "PVM_EpiTrajAdjYesNo=Yes; PVM_EpiTrajAdjMeasured=Yes",
	} {
		assertWarned(t, mustOpen(t, brukerTrains{}.scan().set("method", list).write(t), Options{}), words)
	}
	scan := brukerTrains{}.scan()
	scan["fid"] = scan["fid"][:len(scan["fid"])/2]
	assertRefused(t, scan.write(t), ErrMalformed, "truncated")
}
