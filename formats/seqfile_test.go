package formats

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"
)

// seqFile writes a Pulseq sequence and simulates its scan, by stepping through time on its own.
// Every block lasts a millisecond, and lengths are in millimetres.
type seqFile struct {
	minor       int
	definitions string
	sections    map[string][]string
	shapes      []string
	k           [3]float64
	object      blobs
	scans       []twixScan
	gradients   int
	// segment is the most samples in a stored readout, or 0.
	segment int
	// tilt is a quaternion that turns every gradient, or zero. The object turns with them.
	tilt [4]float64
	// byExtension leaves that to the extension ROTATIONS.
	byExtension bool
	// spins is the phase of the signal, in the sense of Siemens's data. The data has it times 1 + otherSense.
	spins, otherSense float64
	// slice is the position at which the object lies along z.
	slice float64
}

// seqBlock has trapezoids of some area, with ramps of 200 µs.
type seqBlock struct {
	area [3]float64
	// degrees and hertz describe a pulse, which lies on the plateau.
	degrees, hertz float64
	// phase is the pulse's at its start, or the receiver's, which also has hertz.
	phase float64
	// perMegahertz adds to the phase in version 1.5, and modulation is the receiver's, which the data has yet to get.
	perMegahertz float64
	modulation   []float64
	// half is a pulse that ends at the end of the plateau, with its peak 100 µs before.
	half bool
	// samples are taken on the plateau, or through the ramps too.
	samples       int
	ramps, shaped bool
	// turn rotates the gradients about z.
	turn   float64
	labels []string // such as "LABELSET 1 NAV"
}

func newSequence(minor int) *seqFile {
	return &seqFile{minor: minor, definitions: "FOV 0.128 0.128 0.005", sections: map[string][]string{},
		// A hard pulse and its phase; the trapezoid on the raster; the same by its corners, and their times.
		shapes: []string{"400 1 0 0 397", "400 0 0 398", "100 0.025 0.05 0.05 17 0.025 0 0 57 -0.025 -0.05 -0.05 17", "4 0 1 1 0", "4 0 20 80 100"}}
}

func (q *seqFile) row(section, format string, args ...any) int {
	q.sections[section] = append(q.sections[section], fmt.Sprintf("%d "+format, append([]any{len(q.sections[section]) + 1}, args...)...))
	return len(q.sections[section])
}

// since picks the columns of this version, from those of 1.3, 1.4 and 1.5.
func (q *seqFile) since(columns ...string) string { return columns[q.minor-3] }

func (q *seqFile) gradient(area float64, shaped bool) int {
	if area == 0 {
		return 0
	}
	q.gradients++
	section, columns := "TRAP", "200 600 200 0"
	if shaped {
		section, columns = "GRADIENTS", q.since("3 0", "4 5 0", "0 0 3 0 0")
	}
	q.sections[section] = append(q.sections[section], fmt.Sprintf("%d %.7g %s", q.gradients, area*1000/800e-6, columns))
	return q.gradients
}

// fraction is how much of a trapezoid's area has passed after some microseconds.
func fraction(time float64) float64 {
	up, down := min(time, 200), max(time-800, 0)
	return (up*up/400 + max(time-200, 0) - down*down/400) / 800
}

func (q *seqFile) add(b seqBlock) {
	var rf, adc, extensions int
	for _, label := range b.labels {
		kind, rest, _ := strings.Cut(label, " ")
		extensions = q.row("EXTENSIONS", "%d %d %d", map[string]int{"LABELSET": 1, "LABELINC": 2}[kind], q.row(kind, "%s", rest), extensions)
	}
	area := b.area
	if b.turn != 0 {
		extensions = q.row("EXTENSIONS", "3 %d %d", q.row("ROTATIONS", "%.7g 0 0 %.7g", math.Cos(b.turn/2), math.Sin(b.turn/2)), extensions)
		area[0], area[1] = b.area[0]*math.Cos(b.turn)-b.area[1]*math.Sin(b.turn), b.area[0]*math.Sin(b.turn)+b.area[1]*math.Cos(b.turn)
	}
	if q.byExtension {
		extensions = q.row("EXTENSIONS", "3 %d %d", q.row("ROTATIONS", "%.6g %.6g %.6g %.6g", q.tilt[0], q.tilt[1], q.tilt[2], q.tilt[3]), extensions)
	} else {
		b.area = q.tilted(b.area)
	}
	if b.degrees != 0 {
		rf = q.pulse(b)
		for axis := range q.k {
			if q.k[axis] = -q.k[axis] - area[axis]; b.degrees <= 90 {
				q.k[axis] = -area[axis] * fraction(b.centre())
			}
		}
	}
	if b.samples > 0 {
		delay := map[bool]float64{false: 200, true: 20}[b.ramps]
		dwell := (1000 - 2*delay) / float64(b.samples)
		adc = q.receiver(b, dwell, delay)
		path := make([][3]float64, b.samples)
		for i := range path {
			for axis := range area {
				path[i][axis] = q.k[axis] + area[axis]*fraction(delay+(float64(i)+0.5)*dwell)
			}
		}
		q.record(len(path), func(i, coil int) complex128 {
			phase := q.spins + math.Pi/2 - b.phaseAfter((float64(i)+0.5)*dwell) + 2*math.Pi*path[i][2]*q.slice
			return q.object.at(path[i], coil) * cmplx.Rect(1, (1+q.otherSense)*phase)
		})
	}
	q.row("BLOCKS", q.since("0", "100", "100")+" %d %d %d %d %d %d",
		rf, q.gradient(b.area[0], b.shaped), q.gradient(b.area[1], b.shaped), q.gradient(b.area[2], b.shaped), adc, extensions)
	for axis := range area {
		q.k[axis] += area[axis]
	}
}

const seqMegahertz = 3 * 42.576

func (b seqBlock) phaseAfter(microseconds float64) float64 {
	return b.phase + b.perMegahertz*seqMegahertz + 2*math.Pi*b.hertz*microseconds*1e-6
}

// centre is the time at which a pulse acts.
func (b seqBlock) centre() float64 { return map[bool]float64{false: 500, true: 800}[b.half] }

// offsets are the columns for the frequency and the phase.
func (q *seqFile) offsets(b seqBlock) string {
	return q.since("", "", fmt.Sprintf("0 %.6g ", b.perMegahertz)) + fmt.Sprintf("%.6g %.6g", b.hertz, b.phase)
}

// pulse lasts 400 µs.
func (q *seqFile) pulse(b seqBlock) int {
	start, shape, stated := 300.0, 1, "200"
	if b.half {
		// Version 1.5 states a centre at which the gradient has gone.
		start, shape, stated = 400, q.shape("400 0.003 0.003 298 -0.009 -0.009 98"), "600"
	}
	phase := b.phaseAfter(b.centre() - start)
	if q.spins = 2*phase - q.spins; b.degrees <= 90 {
		q.spins = phase - math.Pi/2
	}
	return q.row("RF", "%.6g %d 2 "+q.since("%g %s", "0 %g %s", "0 "+stated+" %g %s u"), b.degrees/360/400e-6, shape, start, q.offsets(b))
}

func (q *seqFile) receiver(b seqBlock, dwell, delay float64) int {
	shape := 0
	if b.modulation != nil {
		shape = q.shape(fmt.Sprint(b.samples, " ", strings.Trim(fmt.Sprint(b.modulation), "[]")))
	}
	return q.row("ADC", "%d %g %g %s%s", b.samples, 1000*dwell, delay, q.offsets(b), q.since("", "", fmt.Sprint(" ", shape)))
}

// record stores a window's samples.
func (q *seqFile) record(samples int, signal func(sample, coil int) complex128) {
	for first := 0; first < samples; first += cmp.Or(q.segment, samples) {
		scan, n := twixScan{line: len(q.scans)}, min(cmp.Or(q.segment, samples), samples-first)
		for i := range 2 * n {
			scan.samples = append(scan.samples, complex64(signal(first+i%n, i/n)))
		}
		scan.centre = n / 2
		q.scans = append(q.scans, scan)
	}
}

// tiltBy turns what follows by some degrees about an axis.
func (q *seqFile) tiltBy(degrees float64, axis [3]float64) {
	sin, cos := math.Sincos(degrees * math.Pi / 360)
	sin /= math.Sqrt(axis[0]*axis[0] + axis[1]*axis[1] + axis[2]*axis[2])
	q.tilt = [4]float64{cos, sin * axis[0], sin * axis[1], sin * axis[2]}
}

func (q *seqFile) tilted(v [3]float64) [3]float64 {
	if q.tilt == [4]float64{} {
		return v
	}
	return r3Array(r3.Rotation{Real: q.tilt[0], Imag: q.tilt[1], Jmag: q.tilt[2], Kmag: q.tilt[3]}.Rotate(r3.Vec{X: v[0], Y: v[1], Z: v[2]}))
}

func r3Array(v r3.Vec) [3]float64 { return [3]float64{v.X, v.Y, v.Z} }

// seqLobe is a part of a train: a trapezoid along x or in the plane, and then a blip along y, both of some area.
type seqLobe struct {
	area   [2]float64
	blip   float64
	object blobs
	// short lobes last 400 µs, and others a millisecond.
	short bool
}

// train plays lobes under one window. A blip lasts 80 µs, and lies across the end of its lobe.
// The signal under a falling gradient is turned by a phase.
func (q *seqFile) train(lobes []seqLobe, dwell, falling float64) {
	const raster = 10
	var waves [][3]float64 // the area of each step of the raster
	var objects []blobs
	for _, lobe := range lobes {
		steps, ramp := map[bool]int{false: 100, true: 40}[lobe.short], 15.0
		for i := range steps {
			height := min(float64(i)+0.5, float64(steps-i)-0.5, ramp) / ramp / (float64(steps) - ramp)
			waves, objects = append(waves, [3]float64{height * lobe.area[0], height * lobe.area[1]}), append(objects, lobe.object)
		}
	}
	end := 0
	for _, lobe := range lobes[:len(lobes)-1] {
		end += map[bool]int{false: 100, true: 40}[lobe.short]
		for i, share := range []float64{1, 3, 5, 7, 7, 5, 3, 1} {
			waves[end-4+i][1] += lobe.blip * share / 32
		}
	}
	var ids [3]int
	for axis := range ids {
		shape := strconv.Itoa(len(waves))
		for _, area := range waves {
			shape += fmt.Sprintf(" %.7g", q.tilted(area)[axis]*1000/(raster*1e-6)/1e7)
		}
		q.gradients++
		ids[axis] = q.gradients
		q.sections["GRADIENTS"] = append(q.sections["GRADIENTS"], fmt.Sprintf("%d 1e7 "+q.since("%d 0", "%d 0 0", "0 0 %d 0 0"), ids[axis], q.shape(shape)))
	}
	reached := [][3]float64{q.k}
	for _, area := range waves {
		q.k = [3]float64{q.k[0] + area[0], q.k[1] + area[1], q.k[2]}
		reached = append(reached, q.k)
	}
	samples := int(raster * float64(len(waves)) / dwell)
	q.record(samples, func(i, coil int) complex128 {
		step, past := math.Modf((float64(i) + 0.5) * dwell / raster)
		k, area := reached[int(step)], waves[int(step)]
		signal := objects[int(step)].at([3]float64{k[0] + past*area[0], k[1] + past*area[1], k[2]}, coil)
		return signal * cmplx.Rect(1, map[bool]float64{true: falling}[area[0] < 0])
	})
	adc := q.row("ADC", "%d %g 0 "+q.since("0 0", "0 0", "0 0 0 0 0"), samples, 1000*dwell)
	q.row("BLOCKS", "%d 0 %d %d %d %d 0", len(waves), ids[0], ids[1], ids[2], adc)
}

// shape adds one, as its length and what is stored, and returns its id.
func (q *seqFile) shape(numbers string) int {
	q.shapes = append(q.shapes, numbers)
	return len(q.shapes)
}

// excite selects the slice at a position, and rephases it.
func (q *seqFile) excite(position float64, labels ...string) {
	const area = 0.8 // so a gradient of 1 kHz for each millimetre
	q.add(seqBlock{area: [3]float64{2: area}, degrees: 90, hertz: 1000 * position, labels: labels})
	q.moveTo([3]float64{})
}

func (q *seqFile) moveTo(k [3]float64) {
	q.add(seqBlock{area: [3]float64{k[0] - q.k[0], k[1] - q.k[1], k[2] - q.k[2]}})
}

// read plays a readout that spans k-space along a direction, with its middle at k.
func (q *seqFile) read(k, direction [3]float64, b seqBlock) {
	length := map[bool]float64{false: 0.25 * 800 / 600, true: 0.25}[b.ramps]
	for axis := range k {
		b.area[axis] = length * direction[axis]
		k[axis] -= b.area[axis] / 2
	}
	q.moveTo(k)
	q.add(b)
}

// line reads one along x, at so many steps from the centre.
func (q *seqFile) line(y int, sign float64, b seqBlock) {
	q.read([3]float64{1: float64(y) / 128}, [3]float64{sign}, b)
}

func (q *seqFile) String() string {
	text := fmt.Sprintf("# Pulseq sequence file\n[VERSION]\nmajor 1\nminor %d\nrevision 0\n\n[DEFINITIONS]\n%s\n", q.minor, q.definitions)
	for _, section := range []string{"BLOCKS", "RF", "GRADIENTS", "TRAP", "ADC", "EXTENSIONS"} {
		text += "\n[" + section + "]\n" + strings.Join(q.sections[section], "\n")
	}
	for i, name := range []string{"LABELSET", "LABELINC", "ROTATIONS"} {
		text += "\nextension " + name + " " + strconv.Itoa(i+1) + "\n" + strings.Join(q.sections[name], "\n")
	}
	text += "\n[SHAPES]"
	for i, shape := range q.shapes {
		text += fmt.Sprintf("\n\nshape_id %d\nnum_samples %s", i+1, strings.ReplaceAll(shape, " ", "\n"))
	}
	return text + "\n\n[SIGNATURE]\nType md5\nHash " + seqSignature + "\n"
}

const seqSignature = "0123456789abcdef0123456789abcdef"

func (q *seqFile) measurement() twixMeasurement {
	return twixMeasurement{assigned: "tSequenceFileName = \"%CustomerSeq%\\pulseq\"\nsKSpace.lBaseResolution = 8\nsKSpace.lPhaseEncodingLines = 8\nsProtConsistencyInfo.flNominalB0 = 3", scans: q.scans}
}

// write puts the data and the sequence side by side, and returns the data's path.
func (q *seqFile) write(t *testing.T) string {
	path := twixFile(t, q.measurement())
	if err := os.WriteFile(strings.TrimSuffix(path, "dat")+"seq", []byte(q.String()), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func (q *seqFile) open(t *testing.T) *File {
	t.Helper()
	return mustOpen(t, q.write(t), Options{})
}

func plainSequence() *seqFile {
	q := newSequence(4)
	for y := range 32 {
		q.excite(0)
		q.line(y-16, 1, seqBlock{samples: 32})
	}
	return q
}
