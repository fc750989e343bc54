// Package retrace is a stage that only non-Cartesian scans need. It holds the trajectory against
// the samples: it corrects gradient delays, widens the grid until it holds the object, and warns
// if the trajectory still does not explain the data.
package retrace

import (
	"context"
	"math"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/operator"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Input is the samples, with what bears on their grid.
type Input struct {
	Samples scan.Samples
	// Delays are applied as they are. Nil estimates them.
	Delays *Delays
	// Allows reports whether the image may be solved on a larger grid, or why not. With a nil
	// function it never is, and nothing is said.
	Allows func(grid.Size) (refusal string)
	// Discount lets the solver trust the samples of a single frame less where its shots disagree.
	Discount bool
	// Level estimates the standard deviation of a sample's noise.
	Level func(scan.Samples) float64
}

// Retraced is the samples on their corrected trajectory, and perhaps on a larger grid.
type Retraced struct {
	Samples scan.Samples
	// Gain is the factor by which the k-space was multiplied, so that the image keeps its units.
	Gain float64
	// Unexplained says that there is a warning of a trajectory that does not fit.
	Unexplained bool
	scan.Remarks
}

// These are misfits, as shares of the energy around DC.
const (
	// noticeable is what a delay of a fiftieth of a sample causes. Less needs no explaining.
	noticeable = 3e-4
	// unexplained is several times what real scans have from motion, eddy currents and
	// off-resonance, and a third of what spokes at the wrong angles do.
	unexplained = 0.08
)

// Scan retraces a non-Cartesian scan, and returns any other as it is.
func Scan(ctx context.Context, in Input) (out Retraced, err error) {
	s := in.Samples
	out = Retraced{Samples: s, Gain: 1}
	r := readouts{s, s.Operator.Course()}
	if r.course == nil {
		if in.Delays != nil && *in.Delays != (Delays{}) {
			err = scan.BadOption("Delays", "delays move the samples of a trajectory, and this scan is Cartesian")
		}
		return out, err
	}
	field, straight, err := r.field()
	if err != nil {
		return out, err
	}
	delays, centre, err := r.settleDelays(ctx, field, in.Delays)
	if err == nil && !straight && centre.misfit > noticeable*centre.energy {
		if field, err = r.fieldOfCurves(ctx, delays); err == nil && field != s.Size {
			delays, centre, err = r.settleDelays(ctx, field, in.Delays)
		}
	}
	if err != nil {
		return out, err
	}
	if in.Delays == nil && delays != (Delays{}) {
		out.Note("gradient delays of %s samples were estimated and corrected", delays)
	}
	var variance, disagreement float64
	if centre.misfit > noticeable*centre.energy {
		variance = math.Pow(in.Level(s), 2)
		disagreement = (centre.misfit - variance*centre.noise) / centre.energy
	}
	if out.Unexplained = disagreement > unexplained; out.Unexplained {
		out.Warn("the trajectory does not explain the data: where the shots meet, %.0f%% of their energy disagrees; "+
			"check the order and direction of the shots and the delays, and if the object changed during the scan, cut it into frames",
			100*disagreement)
	}
	if field != s.Size && in.Allows != nil && disagreement <= unexplained {
		if refusal := in.Allows(field); refusal != "" {
			out.Warn("the object reaches beyond the field of view, which may give haze and bright edges; it needs a size of %s, but %s", formatSize(field), refusal)
		} else {
			out.Note("the object reaches beyond the field of view, so it was solved at %s and then cropped", formatSize(field))
			out.Gain = math.Sqrt(float64(s.Count()) / float64(field.Count()))
			out.Samples.Size, out.Samples.KSpace = field, array.Map(s.KSpace, func(v complex128) complex128 { return num.Scaled(v, out.Gain) })
		}
	}
	course := scan.Course{Points: r.delayed(delays), PerFrame: r.course.PerFrame}
	if in.Discount && s.Frames == 1 && disagreement > noticeable && variance > 0 {
		course.Discounts = discounts(out.Samples, course.Points, min(disagreement, unexplained), variance*out.Gain*out.Gain)
		out.Note("%.2g%% of the energy around DC disagrees from shot to shot, so the strongest samples count for less", 100*disagreement)
	}
	out.Samples.Operator = operator.NewPath(course, s.Frames)
	return out, nil
}

func formatSize(size grid.Size) string {
	if size.Z == 1 {
		return array.FormatShape([]int{size.Y, size.X})
	}
	return array.FormatShape([]int{size.Z, size.Y, size.X})
}

// readouts is a scan seen shot by shot.
type readouts struct {
	scan.Samples
	course *scan.Course
}

// shot is one readout of a frame.
type shot struct{ frame, index int }

func (r readouts) shots() int  { return r.KSpace.Shape[2] }
func (r readouts) length() int { return r.KSpace.Shape[3] }

func (r readouts) points(s shot) scan.Points {
	return r.course.Frame(s.frame).Part(s.index*r.length(), r.length())
}

func (r readouts) samples(s shot, coil int) []complex128 {
	return r.Of(s.frame*r.Coils + coil)[s.index*r.length():][:r.length()]
}

// scattered returns up to count of the numbers below n, spread evenly but in step with no
// pattern of angles or partitions.
func scattered(n, count int) []int {
	picks := make([]int, min(n, count))
	for i := range picks {
		from, to := i*n/len(picks), (i+1)*n/len(picks)
		_, share := math.Modf(float64(i*i) * math.Sqrt2)
		picks[i] = from + int(share*float64(to-from))
	}
	return picks
}

// velocity returns the step of a shot from one sample to the next, along z, y and x.
func velocity(shot scan.Points, at int) (v [3]float64) {
	before, after := max(at-1, 0), min(at+1, len(shot.XY)-1)
	from, to := shot.At(before), shot.At(after)
	for a := range v {
		v[a] = math.Remainder(to[a]-from[a], 1) / float64(max(after-before, 1)) // k-space wraps round
	}
	return v
}

func norm(v [3]float64) float64 { return math.Sqrt(v[0]*v[0] + v[1]*v[1] + v[2]*v[2]) }

func times(v, by [3]float64) [3]float64 { return [3]float64{v[0] * by[0], v[1] * by[1], v[2] * by[2]} }

func lengths(size grid.Size) [3]float64 {
	return [3]float64{float64(size.Z), float64(size.Y), float64(size.X)}
}
