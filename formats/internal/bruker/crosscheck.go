package bruker

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/likeness"
	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

// Bounds on the work of a comparison, whatever the size of the scan.
const (
	mostSlices, mostFrames = 16, 32
	// mostPoints of k-space are transformed in all, and mostVoxels of the scanner's other slices are read.
	mostPoints, mostVoxels = 8 << 20, 16 << 20
)

// crossCheck compares our image with the scanner's, and warns if they disagree. Unless they are seen
// to agree, it also warns of what was in doubt. A 2dseq that cannot be read or compared is passed over.
func (r *raw) crossCheck(v *container.Variable) error {
	path := filepath.Join(r.processed, imageName)
	verdict, _ := r.compareWith(path, v)
	switch {
	case verdict.Fault != "":
		cause := "one of the two has misread the scan"
		if r.doubts != nil {
			cause = "the cause may be that " + strings.Join(r.doubts, ", or that ")
		}
		v.Warnings = append(v.Warnings, fmt.Sprintf("the image disagrees with the scanner's own: %s; %s; look at %s, which can be opened in its place",
			verdict.Fault, cause, path))
	case verdict.Agree:
		v.Notes = append(v.Notes, "a sample of the images agrees with the scanner's own")
	default:
		for _, doubt := range r.doubts {
			v.Warnings = append(v.Warnings, "the image may be wrong, since "+doubt+"; compare it with the scanner's own, 2dseq")
		}
	}
	return r.data.Context.Err()
}

func (r *raw) compareWith(path string, v *container.Variable) (none likeness.Verdict, err error) {
	if r.processed == "" || !has(r.processed, imageName) || !r.OnGrid() && r.path == nil {
		return none, nil
	}
	file, err := container.OpenInput(r.data.Context, path)
	if err != nil {
		return none, err
	}
	defer file.Close()
	theirs, err := newImage(r.visu, file)
	if err != nil || !theirs.showsSignal() || len(theirs.order) != v.Shape[0] || len(r.views) != v.Shape[0] || !r.hasSameField(theirs) {
		return none, err
	}
	ours, err := r.newPreview(v)
	if err != nil || ours == nil {
		return none, err
	}
	slicesHeld, frames := v.Shape[0], v.Shape[1]
	c := likeness.Comparison{Ours: map[likeness.Key]likeness.Image{}, Theirs: map[likeness.Key]likeness.Image{}, Voxels: ours.voxels}
	if len(theirs.order[0]) != frames { // averaged, combined or kept apart for each coil
		frames = 1
	} else {
		c.Alike = ours.complete && r.isPlain(theirs)
	}
	order := readouts.InSliceOrder(r.Readouts)
	add := func(key likeness.Key, both bool) (err error) {
		if _, done := c.Theirs[key]; !done {
			c.Theirs[key], err = r.thumbnailOf(theirs, order[key.Slice].Slice, key.Frame, ours.cells)
		}
		if err == nil && both {
			c.Ours[key], err = ours.thumbnail(key)
		}
		return err
	}
	for _, key := range chooseImages(slicesHeld, frames, mostPoints/ours.points()) {
		if err := add(key, true); err != nil {
			return none, err
		}
	}
	// A misplaced slice is known by finding it among all of theirs.
	for slice := range min(slicesHeld, mostVoxels/(theirs.size[0]*theirs.size[1]*theirs.size[2])) {
		if err := add(likeness.Key{Slice: slice}, false); err != nil {
			return none, err
		}
	}
	if r.path != nil { // the scanner blanks the corners
		for _, images := range []map[likeness.Key]likeness.Image{c.Ours, c.Theirs} {
			for key, m := range images {
				images[key] = m.Round()
			}
		}
	}
	return c.Verdict()
}

// chooseImages returns about so many: slices from across the first frame, and the first frames of the middle slice.
func chooseImages(slices, frames, budget int) (keys []likeness.Key) {
	later := min(frames-1, mostFrames-1, max(1, budget/2))
	across := min(slices, mostSlices, max(1, budget-later)) | 1 // an odd number includes the middle
	for i := range across {
		if key := (likeness.Key{Slice: (2*i + 1) * slices / (2 * across)}); i == 0 || key != keys[len(keys)-1] {
			keys = append(keys, key)
		}
	}
	for frame := range later {
		keys = append(keys, likeness.Key{Slice: slices / 2, Frame: 1 + frame})
	}
	return keys
}

// showsSignal reports whether the image is of the signal's strength, and not a phase or a fitted map.
func (m *image) showsSignal() bool {
	for unit := range m.tokens("VisuCoreDataUnits") {
		if unit != "" {
			return false
		}
	}
	kind := m.text("VisuCoreFrameType")
	return (kind == "" || kind == "MAGNITUDE_IMAGE" || kind == "REAL_IMAGE") && !strings.HasPrefix(m.text("VisuSeriesTypeId"), "DERIVED") &&
		!slices.ContainsFunc(m.groups, func(g group) bool { return g.id == "FG_ISA" || g.id == "FG_DTI" })
}

// isPlain reports whether the scanner made each image as we do: a root sum of squares of magnitudes, with no warping.
func (r *raw) isPlain(m *image) bool {
	for kind := range m.tokens("VisuCoreFrameType") {
		if kind != "MAGNITUDE_IMAGE" && m.parts == 1 {
			return false
		}
	}
	combination := r.reco.text("RecoCombineMode")
	return (r.coils == 1 || combination == "" || combination == "SumOfSquares") && r.reco.text("RecoGradientLinearityCorrection") != "Yes"
}

// hasSameField reports whether the scanner's image covers our field of view, in any order of the axes.
func (r *raw) hasSameField(m *image) bool {
	ours, theirs := slices.Sorted(slices.Values(r.Recon.Extent[:r.dimensions])), slices.Sorted(slices.Values(m.extent[:r.dimensions]))
	return m.count("VisuCoreDim", 0, 0) == r.dimensions && slices.EqualFunc(ours, theirs, func(a, b float64) bool { return math.Abs(a-b) < 0.02*a })
}

// thumbnailOf shrinks one of the scanner's images, with its axes in the order of ours.
func (r *raw) thumbnailOf(m *image, slice, frame int, cells [3]int) (likeness.Image, error) {
	const z, y, x, mostPlanes = 0, 1, 2, 64
	// Our image has the scanner's order of axes, except where that was not possible.
	view, swap := r.views[slice], [2]int{}
	switch {
	case view.exchange == 2:
		swap = [2]int{y, z}
	case view.exchange == 3:
		swap = [2]int{x, z}
	case (view.exchange == 1) != view.transposed != m.turned(slice):
		swap = [2]int{x, y}
	}
	cells[swap[0]], cells[swap[1]] = cells[swap[1]], cells[swap[0]]
	stride := (m.size[2] + mostPlanes - 1) / mostPlanes
	small, stored := likeness.Image{Size: [3]int{0, cells[y], cells[x]}}, make([]float64, m.size[0]*m.size[1]*m.parts)
	for plane := 0; plane < m.size[2]; plane += stride {
		if err := m.ReadBox(container.Bytes(stored), []int{slice, frame, plane, 0, 0}, []int{1, 1, 1, m.size[1], m.size[0]}); err != nil {
			return small, err
		}
		whole := likeness.Image{Size: [3]int{1, m.size[1], m.size[0]}, Values: stored[:len(stored)/m.parts]}
		for i := range whole.Values {
			if m.parts == 2 {
				stored[i] = math.Hypot(stored[2*i], stored[2*i+1])
			}
			stored[i] = math.Abs(stored[i])
		}
		small.Size[z], small.Values = small.Size[z]+1, append(small.Values, whole.Shrink([3]int{1, cells[y], cells[x]}).Values...)
	}
	spacing := likeness.Even(m.size[2])
	spacing.Step *= float64(stride)
	return small.Resample(z, spacing, cells[z]).Exchange(swap[0], swap[1]), nil
}
