package likeness

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/mrirecon/mrirecon/fourier"
	"github.com/mrirecon/mrirecon/internal/num"
)

// FewestCells along y and x make a thumbnail worth comparing. A cell should be at least two voxels
// wide, so that half a voxel makes no difference.
const FewestCells = 8

// Key is a slice and a frame.
type Key struct{ Slice, Frame int }

// Comparison holds thumbnails of one size from two reconstructions.
type Comparison struct {
	// Theirs has a thumbnail for each of Ours, and may have more.
	Ours, Theirs map[Key]Image
	// Voxels is the size of our whole image.
	Voxels [3]int
	// Alike says that both were made in much the same way. Otherwise only a rearrangement that fits very well counts.
	Alike bool
}

// Verdict is the outcome of a Comparison. It is zero if the images hold too little to tell.
type Verdict struct {
	// Fault says what is the matter with our image, as in "slice 3 is flipped along x", or is empty.
	Fault string
	// Agree says that there is no fault, and that most of the images are much alike.
	Agree bool
}

const (
	// good is the correlation of two images that show the same thing, and veryGood of two that are hard to tell apart.
	good, veryGood = 0.8, 0.95
	// A rearrangement is believed if it leaves under a third of the misfit, and removes more than trifle.
	clearly, trifle = 3, 0.003
	// slack is the voxels by which conventions about a grid's middle may differ.
	slack = 1.5
)

// judge is a Comparison at work. Its thumbnails have no mean and a norm of 1, so their products are correlations.
type judge struct {
	*Comparison
	plan   *fourier.Plan[complex128]
	theirs map[Key]Image
	keys   []Key // of theirs
}

// Verdict compares the images.
func (c *Comparison) Verdict() (Verdict, error) {
	j := judge{Comparison: c, theirs: map[Key]Image{}}
	for _, key := range sortedKeys(c.Theirs) {
		if m, ok := standardise(c.Theirs[key]); ok {
			j.theirs[key], j.keys = m, append(j.keys, key)
		}
	}
	if len(j.keys) == 0 {
		return Verdict{}, nil
	}
	var err error
	size := j.theirs[j.keys[0]].Size
	if j.plan, err = fourier.NewPlan[complex128](size[:]...); err != nil {
		return Verdict{}, err
	}
	var compared, agreeing int
	var flaws []string
	for _, key := range sortedKeys(c.Ours) {
		ours, ok := standardise(c.Ours[key])
		theirs, known := j.theirs[key]
		if !ok || !known {
			continue
		}
		fit, how := j.rearrange(ours, key)
		if how != "" {
			return Verdict{Fault: j.name(key) + " " + how}, nil
		}
		if flaw := flaw(ours, theirs, fit); flaw != "" && c.Alike {
			flaws = append(flaws, j.name(key)+" "+flaw)
		}
		if compared++; fit > veryGood {
			agreeing++
		}
	}
	// One image may be spoilt by a spike that the other reconstruction removed, but a misreading spoils many.
	if len(flaws) > 0 && 4*len(flaws) >= compared {
		return Verdict{Fault: flaws[0]}, nil
	}
	if c.Alike && c.framesAreShuffled() {
		return Verdict{Fault: "the frames are in another order, to judge by their brightness"}, nil
	}
	return Verdict{Agree: c.Alike && 2*agreeing > compared}, nil
}

func sortedKeys(images map[Key]Image) []Key {
	return slices.SortedFunc(maps.Keys(images), func(a, b Key) int { return cmp.Or(a.Frame-b.Frame, a.Slice-b.Slice) })
}

// name names only the axes along which there is a choice.
func (j *judge) name(key Key) string {
	var parts []string
	if slices.ContainsFunc(j.keys, func(k Key) bool { return k.Slice != key.Slice }) {
		parts = append(parts, fmt.Sprint("slice ", key.Slice))
	}
	if slices.ContainsFunc(j.keys, func(k Key) bool { return k.Frame != key.Frame }) {
		parts = append(parts, fmt.Sprint("frame ", key.Frame))
	}
	return cmp.Or(strings.Join(parts, " of "), "it")
}

// standardise fails for an image that is flat or not finite.
func standardise(m Image) (Image, bool) {
	m.Values = slices.Clone(m.Values)
	mean := floats.Sum(m.Values) / float64(len(m.Values))
	floats.AddConst(-mean, m.Values)
	norm := floats.Norm(m.Values, 2)
	floats.Scale(1/norm, m.Values)
	return m, norm > 1e-6*math.Abs(mean) && !math.IsInf(norm, 0)
}

func correlation(a, b Image) float64 { return floats.Dot(a.Values, b.Values) }

// rearrange returns how well an image fits its counterpart. If it fits clearly better when
// it is shifted, flipped or transposed, or fits another image so, it also says how.
func (j *judge) rearrange(ours Image, key Key) (fit float64, how string) {
	theirs := j.theirs[key]
	if fit = correlation(ours, theirs); 1-fit < trifle {
		return fit, ""
	}
	spectrum := j.transform(theirs)
	best, shift := j.bestShift(ours, spectrum)
	if how = j.describeShift(shift, ours.Size); how == "" {
		fit = best
	}
	// The plainest account is kept, unless another is much better.
	consider := func(value float64, account string) {
		if 1-value < (1-best)/2 {
			best, how = value, account
		}
	}
	for _, other := range j.keys {
		if other != key {
			consider(correlation(ours, j.theirs[other]), "is their "+j.name(other))
		}
	}
	for _, v := range variants(ours) {
		value, _ := j.bestShift(v.Image, spectrum)
		consider(value, v.name)
	}
	if best < good || best < veryGood && !j.Alike || 1-fit < max(clearly*(1-best), 1-best+trifle) {
		return fit, ""
	}
	return fit, how
}

// variant is an image that is flipped or transposed.
type variant struct {
	Image
	name string
}

func variants(m Image) []variant {
	all := []variant{{Image: m}}
	for axis := 2; axis >= 0; axis-- {
		for _, v := range all {
			name := "is flipped along "
			if v.name != "" {
				name = v.name + " and "
			}
			if m.Size[axis] > 1 {
				all = append(all, variant{v.flip(axis), name + axisNames[axis]})
			}
		}
	}
	for _, v := range all {
		if turned, ok := standardise(v.Exchange(1, 2).Shrink(m.Size)); ok {
			all = append(all, variant{turned, "is transposed or turned"})
		}
	}
	return all[1:]
}

var axisNames = [3]string{"z", "y", "x"}

func (j *judge) transform(m Image) []complex128 {
	values := make([]complex128, len(m.Values))
	for i, v := range m.Values {
		values[i] = complex(v, 0)
	}
	_ = j.plan.Forward(values, values) // the plan has this size
	return values
}

// bestShift returns the highest correlation of m with the image of a spectrum over all cyclic
// shifts, and by how many cells m then lies ahead. Both are interpolated between cells.
func (j *judge) bestShift(m Image, spectrum []complex128) (value float64, shift [3]float64) {
	product := j.transform(m)
	for i := range product {
		product[i] *= cmplx.Conj(spectrum[i])
	}
	_ = j.plan.Inverse(product, product)
	surface := Image{m.Size, make([]float64, len(product))}
	for i, v := range product {
		surface.Values[i] = real(v) * math.Sqrt(float64(len(product)))
	}
	top := floats.MaxIdx(surface.Values)
	value = surface.Values[top]
	for axis, at := range num.Place(top, m.Size) {
		before, after := num.Place(top, m.Size), num.Place(top, m.Size)
		before[axis], after[axis] = at-1, at+1
		offset, gain := num.Summit(surface.Values[m.index(before)], surface.Values[top], surface.Values[m.index(after)])
		value, shift[axis] = value+gain, float64(at-m.Size[axis]/2)+offset
	}
	return min(value, 1), shift
}

// describeShift returns "" for a shift within the slack.
func (j *judge) describeShift(shift [3]float64, cells [3]int) string {
	var parts []string
	for axis := 2; axis >= 0; axis-- {
		if voxels := math.Abs(shift[axis]) * float64(j.Voxels[axis]) / float64(cells[axis]); voxels > slack {
			parts = append(parts, fmt.Sprintf("%.0f voxels along %s", voxels, axisNames[axis]))
		}
	}
	if parts == nil {
		return ""
	}
	return "is shifted by " + strings.Join(parts, " and ")
}

// flaw says what is wrong with an image that no rearrangement mends, or returns "".
func flaw(ours, theirs Image, fit float64) string {
	// Misplaced lines roughen ours along one axis, so its smoothest is taken.
	ourLeast, theirMost := math.Inf(1), 0.0
	for axis, n := range ours.Size {
		if n < FewestCells {
			continue
		}
		for _, by := range []int{n / 2, n / 3, n - n/3, n / 4, n - n/4} {
			if showsGhost(ours, theirs, theirs.roll(axis, by)) {
				return "has a ghost along " + axisNames[axis]
			}
		}
		ourLeast, theirMost = min(ourLeast, allowance(ours, axis)), max(theirMost, allowance(theirs, axis))
	}
	if 1-fit > max(ourLeast, theirMost, 2*(1-veryGood)) {
		return fmt.Sprintf("has a correlation of only %.2f with theirs", fit)
	}
	return ""
}

// allowance is the correlation that an image may lose against another of the same object. That is
// what it loses against itself one cell further on, for its detail, and the share of it that is noise.
func allowance(m Image, axis int) float64 {
	next := m.roll(axis, 1)
	var steps []float64
	for i, v := range m.Values {
		if v != next.Values[i] { // blanked parts tell nothing of the noise
			steps = append(steps, math.Abs(v-next.Values[i]))
		}
	}
	var noise float64
	if steps != nil {
		// In a thumbnail of noise, the median step is about 0.8 standard deviations. Edges are too few to move it.
		noise = num.Quantile(steps, 0.5) / 0.8
	}
	return 1 - correlation(m, next) + min(1, noise*noise*float64(len(m.Values)))
}

// showsGhost reports whether ours has a plain copy of the object that theirs lacks. It looks only
// where theirs is dark, since a difference in shading does not show there.
func showsGhost(ours, theirs, copied Image) bool {
	const faintest, leastShare = 0.12, 0.5 // of the object's brightness, and of the difference's variance
	fit := correlation(ours, theirs)
	var extra, ghost []float64
	for i, v := range theirs.Values {
		if v < 0 {
			extra, ghost = append(extra, ours.Values[i]-fit*v), append(ghost, copied.Values[i])
		}
	}
	_, strength := stat.LinearRegression(ghost, extra, nil, false)
	return fit > 0.5 && strength > faintest*fit && stat.Correlation(ghost, extra, nil) > math.Sqrt(leastShare)
}

// framesAreShuffled reports whether the frames' brightness fits clearly better once both are sorted.
// Echoes and diffusion weightings differ in little else.
func (c *Comparison) framesAreShuffled() bool {
	keys := sortedKeys(c.Ours)
	var ours, theirs []float64
	for _, key := range keys {
		if key.Slice == keys[len(keys)-1].Slice {
			ours, theirs = append(ours, floats.Norm(c.Ours[key].Values, 2)), append(theirs, floats.Norm(c.Theirs[key].Values, 2))
		}
	}
	floats.Scale(1/floats.Norm(ours, 2), ours)
	floats.Scale(1/floats.Norm(theirs, 2), theirs)
	asGiven := floats.Distance(ours, theirs, 2)
	slices.Sort(ours)
	slices.Sort(theirs)
	return asGiven > max(1-veryGood, clearly*floats.Distance(ours, theirs, 2))
}
