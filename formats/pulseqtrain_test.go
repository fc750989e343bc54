package formats

import (
	"math"
	"testing"
)

const seqStep = 1.0 / 128 // between lines

// echoPlanar reads every so many lines under one window, from the given one.
func (q *seqFile) echoPlanar(first, every, navigators int) {
	q.excite(0)
	var lobes []seqLobe
	lobes = append(lobes, seqLobe{area: [2]float64{-0.127}, short: true})
	sign := 1.0
	for range navigators {
		lobes, sign = append(lobes, seqLobe{area: [2]float64{0.254 * sign}}), -sign
	}
	lobes = append(lobes, seqLobe{area: [2]float64{1: float64(first) * seqStep}, short: true})
	for y := first; y < 16; y += every {
		lobes, sign = append(lobes, seqLobe{area: [2]float64{0.254 * sign}, blip: float64(every) * seqStep}), -sign
	}
	q.train(append(lobes, seqLobe{area: [2]float64{0.1 * sign}, short: true}), 13.7, 0.7)
}

func TestPulseqTrainInOneReadout(t *testing.T) {
	for name, c := range map[string]struct {
		shots, navigators, segment int
		degrees                    float64
	}{"plain": {1, 0, 0, 0}, "navigators": {1, 3, 300, 0}, "three shots": {3, 3, 50, 0}, "tilted": {1, 3, 0, 35}} {
		t.Run(name, func(t *testing.T) {
			q := newSequence(4)
			q.segment = c.segment
			q.tiltBy(c.degrees, [3]float64{1, 2, 3})
			for shot := range c.shots {
				q.echoPlanar(shot-16, c.shots, c.navigators)
			}
			f := q.open(t)
			assertShows(t, f, "2x32x32 coil,y,x", 0.01, 0)
			assertNoted(t, f, map[int]string{0: "from the image", 3: "from the navigators"}[c.navigators])
			assertSound(t, f)
		})
	}
}

// threeEchoes reads them along a direction under one window, to and fro or flying back.
func (q *seqFile) threeEchoes(k [3]float64, angle float64, flyback bool) {
	y, x := math.Sincos(angle)
	q.excite(0)
	q.moveTo([3]float64{k[0] - 0.125*x, k[1] - 0.125*y})
	forth, back := [2]float64{0.25 * x, 0.25 * y}, [2]float64{-0.25 * x, -0.25 * y}
	lobes := []seqLobe{{area: forth}, {area: back, object: 1}, {area: forth, object: 2}}
	if flyback {
		lobes = []seqLobe{{area: forth}, {area: back, short: true}, {area: forth, object: 1}, {area: back, short: true}, {area: forth, object: 2}}
	}
	q.train(lobes, 13.7, 0)
}

func TestPulseqEchoesInOneReadout(t *testing.T) {
	for _, flyback := range []bool{false, true} {
		lines, spokes := newSequence(5), newSequence(5)
		for y := range 32 {
			lines.threeEchoes([3]float64{1: float64(y-16) * seqStep}, 0, flyback)
		}
		assertShows(t, lines.open(t), "3x2x32x32 frame,coil,y,x", 0.01, 0, 1, 2)
		for spoke := range 10 {
			spokes.threeEchoes([3]float64{}, 1.94*float64(spoke), flyback)
		}
		f := spokes.open(t)
		assertOnPath(t, f, "3x2x10x73 frame,coil,shot,sample", 0, 1, 2)
		assertSound(t, f)
	}
}

func TestPulseqZigzagKeepsItsGhost(t *testing.T) {
	q := newSequence(4)
	q.excite(0)
	q.moveTo([3]float64{-0.125, -0.125})
	var lobes []seqLobe
	for i := range 32 {
		lobes = append(lobes, seqLobe{area: [2]float64{0.25 * float64(1-i%2*2), seqStep}})
	}
	q.train(lobes, 20, 0)
	f := q.open(t)
	assertOnPath(t, f, "2x1600 coil,sample", 0)
	assertWarned(t, f, "ghost is not corrected")
}
