package readouts

import (
	"math"
	"math/cmplx"
	"slices"
	"sync"
)

// leastTrain is the fewest lines in each direction that make an image echo-planar.
const leastTrain = 4

// repetitionCounter is the place of Readout.Repetition in a frameKey.
const repetitionCounter = 2

// mismatch is the phase by which forward lines lead reversed ones after the transform along the
// readout: offset in the middle, and slope more at each pixel. It puts a ghost half a field of view away.
type mismatch struct{ offset, slope float64 }

// estimate finds a mismatch when it is first needed.
type estimate func() (mismatch, error)

// imageKey is a slice and a frame.
type imageKey [2]int

// planGhosts gives an estimate to each line of the images that have lines in both directions.
// Echoes that each keep one direction, as in a bipolar gradient echo, have no ghost.
func (g *grid) planGhosts() (fromNavigators, fromImage int) {
	directions := map[[3]int][2]int{}
	for at, there := range g.rows {
		counts := directions[[3]int(at[:3])]
		for _, a := range there {
			counts[a.direction()]++
		}
		directions[[3]int(at[:3])] = counts
	}
	central := map[imageKey]int{} // the partition with the most signal
	middle := g.variable.Shape[3] / 2
	distance := func(z int) int { return max(2*(z-middle), 2*(middle-z)+1) }
	for at, counts := range directions {
		if z, seen := central[imageKey(at[:2])]; min(counts[0], counts[1]) >= leastTrain && (!seen || distance(at[2]) < distance(z)) {
			central[imageKey(at[:2])] = at[2]
		}
	}
	g.mismatches = map[*Readout]estimate{}
	if len(central) == 0 {
		return 0, 0
	}
	navigators, searches := g.groupNavigators(), map[imageKey]estimate{}
	pools := g.poolFrames()
	for at, there := range g.rows {
		image := imageKey(at[:2])
		if _, echoPlanar := central[image]; !echoPlanar {
			continue
		}
		for _, a := range there {
			if group := navigators.serving(a); group != nil {
				g.mismatches[a], fromNavigators = group.estimate, fromNavigators+1
				continue
			}
			frames := pools[image[1]]
			first := imageKey{image[0], frames[0]}
			if searches[first] == nil {
				z := central[first]
				searches[first] = sync.OnceValues(func() (mismatch, error) { return g.searchImage(first[0], frames, z) })
			}
			g.mismatches[a], fromImage = searches[first], fromImage+1
		}
	}
	return fromNavigators, fromImage
}

// poolFrames returns, for each frame, the frames that its ghost is estimated from.
func (g *grid) poolFrames() [][]int {
	const mostPooled = 4
	keys, pools := make([]frameKey, len(g.frameAt)), make([][]int, len(g.frameAt))
	for key, frame := range g.frameAt {
		if keys[frame] = key; g.SteadyGhost {
			keys[frame][repetitionCounter] = 0
		}
	}
	alike := map[frameKey][]int{}
	for frame, key := range keys {
		if len(alike[key]) < mostPooled {
			alike[key] = append(alike[key], frame)
		}
	}
	for frame, key := range keys {
		pools[frame] = alike[key]
	}
	return pools
}

// correctGhosts plans the correction of the image's lines, and reports it.
func (g *grid) correctGhosts() {
	fromNavigators, fromImage := g.planGhosts()
	if fromNavigators > 0 {
		g.Note("corrected the EPI ghost from the navigators")
	}
	if fromImage == 0 {
		return
	}
	g.Note("corrected the EPI ghost from the image itself")
	measured := map[int]bool{}
	low, high := math.MaxInt, 0
	for at := range g.rows {
		measured[at[3]], low, high = true, min(low, at[3]), max(high, at[3])
	}
	if 4*len(measured) < 3*(high-low+1) {
		g.Warn("this accelerated EPI scan has no navigators, so its ghost was estimated from a folded image and some may remain; " +
			"acquire three navigator lines before each echo train")
	}
}

func (a *Readout) direction() int {
	if a.Reversed {
		return 1
	}
	return 0
}

// addCorrected is addLines with the mismatch taken out. Each direction gets half of the slope,
// which leaves the echo where it was on average.
func (g *grid) addCorrected(lines []complex64, w *workspace, a *Readout, firstCoil, coils int, found estimate) error {
	m, err := found()
	if err != nil {
		return err
	}
	w.spare = slices.Grow(w.spare[:0], (coils+1)*g.wide)[:(coils+1)*g.wide]
	turn, own := w.spare[:g.wide], w.spare[g.wide:]
	if err := g.profiles(own, w, a, firstCoil, coils); err != nil {
		return err
	}
	for x := range turn {
		phase := -m.slope * float64(x-g.wide/2) / 2
		if a.Reversed {
			phase = m.offset - phase
		}
		turn[x] = complex64(cmplx.Rect(1, phase))
	}
	for line := range slices.Chunk(own, g.wide) {
		for x := range line {
			line[x] *= turn[x]
		}
	}
	g.alongWide.forward(own)
	first, count := g.columnsOf(a)
	for c := range coils {
		for i := c*g.wide + first; i < c*g.wide+first+count; i++ {
			lines[i] += own[i]
		}
	}
	return nil
}

// profiles sets dst to a readout's lines, transformed along x.
func (g *grid) profiles(dst []complex64, w *workspace, a *Readout, firstCoil, coils int) error {
	clear(dst)
	err := g.addLines(dst, w, a, firstCoil, coils)
	g.alongWide.inverse(dst)
	return err
}
