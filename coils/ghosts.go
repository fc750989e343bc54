package coils

import (
	"context"
	"math"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/arena"
	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/num"
)

// Flow and motion leave ghosts along the phase-encoded axes, and a ghost has the coil pattern of
// its source. Outside the object it is the only signal, so the eigenvectors take that pattern.
// No unfolding can then tell the two places apart, and the source's signal leaks into the ghost.

const (
	// objectShare is the least power of the object, over that of its usual bright parts.
	objectShare = 0.2
	// someSignal is the eigenvalue under which a vector was not shaped by any signal.
	someSignal = 0.6
	// Two vectors that differ in this share of their energy are hard to unfold.
	alike = 0.1
	// mapError is the share in which errors alone make them differ.
	mapError = 0.02
)

// ramp rises from 0 to 1 as x goes from one value to another.
func ramp(x, from, to float64) float64 { return min(max((x-from)/(to-from), 0), 1) }

// unlike returns the share of a unit vector's energy that lies outside another.
func unlike(a, b []complex128) float64 { return 1 - num.Power(linalg.Dot(a, b)) }

// ghostImage returns [Sensitivities.Ghosts], given the power of a blurred image at each node.
func (f *field) ghostImage(ctx context.Context, power []float64, full box, volume bool) (*array.Array[float64], error) {
	atNodes := f.findGhosts(power)
	if atNodes == nil {
		return nil, nil
	}
	image := &array.Array[float64]{Shape: full.shape(volume), Axes: spatialAxes(volume), Data: arena.Make[float64](arena.From(ctx), full.count())}
	return image, f.interpolate(ctx, atNodes, 1, func(start int, row pixelRow) {
		values, _ := row.entry(0)
		for x, v := range values[:row.width] {
			image.Data[start+x] = ramp(v, 0, 1)
		}
	})
}

// findGhosts returns how surely each node holds only a ghost, or nil if none does. Such a node is faint,
// and much more like a part of the object in line with it than like the part beside it. Faint
// tissue is not, since sensitivities are smooth. No test has a sharp edge, so the result has none.
func (f *field) findGhosts(power []float64) (ghosts []complex128) {
	var squares, total float64
	for _, p := range power {
		squares, total = squares+p*p, total+p
	}
	least := objectShare * squares / total
	// What folds over the image's edge lies beside the object on the other side.
	direct, wrapped := f.nearest(power, least, false), f.nearest(power, least, true)
	for node, p := range power {
		// Interpolation would carry the verdict on a node to the object next to it.
		apart := ramp(math.Sqrt(float64(wrapped[node].squared())), 1.5, 2.5)
		sure := apart * ramp(p, least, least/2) * ramp(f.values[node][0], someSignal, (1+someSignal)/2)
		if !(sure > 0) {
			continue
		}
		v, fromSource := f.vector(node, 0), f.unlikeSources(node, power, least)
		fromObject := min(unlike(v, f.vector(direct[node].node, 0)), unlike(v, f.vector(wrapped[node].node, 0)))
		if sure *= ramp(fromSource, 2*alike, alike) * ramp(fromObject/(fromSource+mapError), 1.5, 3); sure > 0 {
			if ghosts == nil {
				ghosts = make([]complex128, len(power))
			}
			ghosts[node] = complex(sure, 0)
		}
	}
	return ghosts
}

// unlikeSources returns how unlike a node's vector is to the best match among the object's nodes in line with it.
func (f *field) unlikeSources(node int, power []float64, least float64) float64 {
	nodes, best, stride := f.nodes(), 1.0, len(power)
	for axis, at := range num.Place(node, nodes) {
		stride /= nodes[axis]
		for k := range nodes[axis] {
			if source := node + (k-at)*stride; power[source] >= least {
				best = min(best, unlike(f.vector(node, 0), f.vector(source, 0)))
			}
		}
	}
	return best
}

// way leads to a node, in so many steps along each axis.
type way struct {
	node  int
	steps box
}

func (w way) squared() int {
	return w.steps[0]*w.steps[0] + w.steps[1]*w.steps[1] + w.steps[2]*w.steps[2]
}

// nearest returns the way from each node to the nearest one with the least power or more, perhaps across the image's edges.
func (l lattice) nearest(power []float64, least float64, wrap bool) []way {
	nodes, ways, queue := l.nodes(), make([]way, len(power)), make([]int, 0, len(power))
	for node, p := range power {
		if ways[node] = (way{node, nodes}); p >= least {
			ways[node].steps, queue = box{}, append(queue, node)
		}
	}
	for ; len(queue) > 0; queue = queue[1:] {
		from, stride := queue[0], len(power)
		for axis, at := range num.Place(from, nodes) {
			stride /= nodes[axis]
			onward, period := ways[from], int(math.Round(float64(l[axis].pixels)/l[axis].spacing))
			onward.steps[axis]++
			for i, step := range [...]int{-1, 1, period - 1, 1 - period} {
				if to := from + step*stride; (i < 2 || wrap) && 0 <= at+step && at+step < nodes[axis] && onward.squared() < ways[to].squared() {
					ways[to], queue = onward, append(queue, to)
				}
			}
		}
	}
	return ways
}
