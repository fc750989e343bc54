package bruker

import (
	"math/cmplx"
	"slices"
	"sync"

	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

// trains is what an EPI scan adds. A block of its file is one shot: perhaps a navigator and some idle
// samples, and then a train of echoes. The first echo runs forwards. The steps are listed shot by shot.
type trains struct {
	perBlock, shots int
	// lobes has the forward and the backward echo.
	lobes [2]lobe
	// ghostPhases has the scanner's phase for the backward echoes of each object, in the order of acquisition, or is nil.
	ghostPhases []float64
	// navigator is the number of samples in it, or 0 if the shots are not to be matched.
	navigator int
	// delays has the start of each shot, in samples.
	delays []float64
	// matches holds each block's factor from its navigator.
	matches sync.Map
}

func (r *raw) isEPI() bool {
	return r.method.text("PVM_IsEpiScan") == "Yes" || r.method["PVM_EpiNShots"] != "" || r.method["PVM_EpiEchoSpacing"] != ""
}

// readTrains cuts the blocks into echoes, and finds the line and the partition of each.
func (r *raw) readTrains() error {
	if err := r.refuseOtherEPI(); err != nil {
		return err
	}
	lines, shots, copies := len(r.method.numbers("PVM_EncSteps1")), r.method.count("PVM_EpiNShots", 0, 0), 1
	if r.method.text("PVM_EpiCombine") == "Yes" {
		copies = 2 // double sampling: each line is read forwards and then backwards
	}
	if echoes := r.method.count("PVM_EpiNEchoes", 0, 0); shots < 1 || echoes < 1 || lines%shots != 0 || echoes != lines/shots && echoes != lines/shots*copies {
		return r.refuse("of EPI whose %d shots of %d echoes do not make its %d lines", shots, echoes, lines)
	}
	r.perBlock = lines / shots * copies
	if r.samples = r.echoLength(); r.samples == 0 {
		return r.refuse("of EPI whose shots of %d samples cannot be cut into %d echoes", r.recorded, r.perBlock)
	}
	r.Trajectory, r.SteadyGhost, r.template.Samples = readouts.EPI, true, r.samples
	r.epi = &trains{perBlock: r.perBlock, shots: shots}
	if err := r.readSteps(); err != nil {
		return err
	}
	if len(r.steps)%lines != 0 || r.listedFrames > 1 {
		return r.refuse("of EPI whose %d steps are not whole planes of %d lines", len(r.steps), lines)
	}
	var steps []step
	for _, s := range r.steps {
		steps = append(steps, slices.Repeat([]step{s}, copies)...)
	}
	if r.steps, r.perRepetition = steps, len(steps); r.perRepetition*r.objects > r.held() {
		return r.truncated(r.perRepetition * r.objects)
	}
	// A single shot looks as sharp with its object and its ghost exchanged. The scanner's phase tells them apart.
	if fits := r.method.numbers("PVM_EpiPhaseCorrection"); shots == 1 && copies == 1 && len(fits) == 2*r.objects*r.coils {
		for i := range r.objects {
			r.epi.ghostPhases = append(r.epi.ghostPhases, fits[2*i])
		}
	}
	r.planNavigators()
	r.reportEPI(copies)
	return r.readLobes()
}

func (r *raw) refuseOtherEPI() error {
	switch mode := r.method.text("PVM_EpiNavigatorMode"); {
	case r.method.text("PVM_EpiBlipsOff") == "Yes" || r.method.count("PVM_EpiAdjustMode", 0, 0) != 0:
		return r.refuse("of EPI that lacks phase encoding or only adjusts the scanner")
	case mode != "" && mode != "No_navigators":
		return r.refuse("of EPI with navigators of the kind %.40q, whose place in the file is unknown", mode)
	case r.reco.stage(trimStage).count("innerSegments", 0, 1) != 1:
		return r.refuse("of EPI with several segments for each excitation")
	}
	return nil
}

// echoLength returns the samples in an echo, or 0. They outnumber the matrix if the ramps are
// compensated. What is left of a block must be nothing, or else hold the navigator.
func (r *raw) echoLength() int {
	navigator := 0
	if r.method.text("PVM_EpiPrefixNavYes") == "Yes" {
		navigator = max(1, r.method.count("PVM_EpiPrefixNavSize", 0, 0))
	}
	for _, n := range []int{
		r.reco.stage(trimStage).count("echoSize", 0, 0), r.method.count("PVM_EpiMatrix", 0, 0),
		len(r.method.numbers("PVM_EpiTrajAdjkx")), r.method.count("PVM_EncMatrix", 0, 0),
	} {
		if left := r.recorded - n*r.perBlock; n > 1 && left >= navigator && (left == 0 || navigator > 0 || r.method.text("PVM_EpiDynCorr") == "Yes") {
			return n
		}
	}
	return 0
}

// reportEPI says what the scanner would do and we do not, and what has not been seen in a real file.
func (r *raw) reportEPI(copies int) {
	if factor := max(r.method.count("PVM_EncPpi", 1, 1), r.method.count("PVM_EncPpiAccel1", 0, 1)); factor > 1 {
		r.Warn("this EPI scan is accelerated %d times and its file has no calibration lines, so the image stays folded "+
			"unless --maps or --calibration brings them from another scan; the scanner's 2dseq is unfolded", factor)
	}
	if r.method.text("PVM_EpiDriftCorr") == "Yes" && r.repetitions > 1 {
		r.Note("the field's drift between repetitions is not corrected, as it is in the scanner's own image")
	}
	if r.method.text("ReversePE") == "WholeExp" {
		r.doubt("its phase encoding is reversed, which may flip the image")
	}
	if r.method.count("PVM_EpiEchoMode", 0, 0) != 0 || r.method.text("PVM_EpiDynCorr") == "Yes" || r.method.text("PVM_EpiSingleNav") == "Yes" {
		r.doubt("PVM_EpiEchoMode, PVM_EpiDynCorr or PVM_EpiSingleNav is set, which may move the echoes within a shot")
	}
	even, odd := r.method.number("PVM_EpiBlipEvenGrad", 0, 0), r.method.number("PVM_EpiBlipOddGrad", 0, 0)
	if r.method.number("PVM_EpiReadEvenGrad", 0, 0) < 0 || min(even, odd) < 0 && copies == 1 {
		r.doubt("its EPI gradients have unusual signs, which may flip the image")
	}
}

// orient gives a readout the direction of its place in the train.
func (t *trains) orient(a *readouts.Readout) {
	direction := a.Number % t.perBlock % 2
	a.Reversed, a.Ramp = direction == 1, t.lobes[direction].ramp
}

// correctEcho multiplies factors by what shifts the image along the readout, and what takes out the measured phases.
func (r *raw) correctEcho(factors []complex128, a *readouts.Readout) error {
	block := a.Number / r.perBlock
	common, err := r.matchShot(block)
	if a.Reversed {
		common *= cmplx.Rect(1, at(r.epi.ghostPhases, block%r.objects, 0))
	}
	l, shift := r.epi.lobes[a.Number%r.perBlock%2], r.views[a.Slice].shift[0]
	for i := range factors {
		if factors[i] *= common * l.undo[i]; shift != 0 {
			factors[i] *= turn(shift * l.k[i] / float64(r.grid[0]))
		}
	}
	return err
}
