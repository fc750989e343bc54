package fourier

import (
	"cmp"
	"math"
	"runtime"
	"sync"
	"unsafe"

	"github.com/mrirecon/mrirecon/internal/engine/fft"
	"github.com/mrirecon/mrirecon/internal/engine/kernel"
)

// chooseGrid trades the size of the grid against that of the window. A wide window on a tight
// grid needs large corrections, which magnify rounding by the product of their ranges.
func chooseGrid[F Real](points scattered, accuracy float64) (best [3]gridAxis) {
	const cellCost = 3 // of a grid cell in the FFT, over that of one block of one point's window
	rounding := 0x1p-53
	if unsafe.Sizeof(F(0)) == 4 {
		rounding = 0x1p-24
	}
	cartesian, least := points.cartesian(gridTolerance(accuracy)), math.Inf(1)
	for _, factor := range [...]float64{2, 1.5, 1.25} {
		w := newWindow(windowWidth(accuracy, factor), factor)
		var axes [3]gridAxis
		cells, growth := 1.0, 1.0
		for a, pixels := range points.pixels {
			if axes[a] = (gridAxis{onGrid, pixels, pixels}); !cartesian[a] {
				axes[a] = gridAxis{w, pixels, fft.FastMultiple(max(int(math.Ceil(factor*float64(pixels))), w.width), 8)}
				growth *= math.Exp(math.Pi * float64(w.width) * (1 - 0.5/factor - math.Sqrt(1-1/factor)))
			}
			cells *= float64(axes[a].size)
		}
		blocks := axes[0].width * axes[1].width * roundUp(2*axes[2].width, kernel.Lanes[F]()) / kernel.Lanes[F]()
		cost := float64(len(points.xy))*float64(blocks) + cellCost*cells
		if cost < least && (factor == 2 || (w.width <= maxWidth && growth*rounding < accuracy)) {
			best, least = axes, cost
		}
	}
	return best
}

// gridTolerance is how far off the grid a point may be and count as on it, in steps of the grid.
func gridTolerance(accuracy float64) float64 { return accuracy / 4 }

// gridding is the transform in one precision: correct for the window, pad, transform, and
// interpolate with the window. The axes are transformed one by one, each while those before it
// are still as short as the image's, so no time goes into zeros.
type gridding[C Complex, F Real] struct {
	*spreader[F]
	corrections  [3][]F // the last holds each twice, for both parts of a pixel
	acrossPlanes axes[C]
	acrossRows   axes[C]
	alongRows    axes[C]
	// group counts the planes whose rows are transformed together.
	group int
	// slabs holds, for each row of the image, that row of every plane of the grid.
	slabs, lines buffers[F]
}

func planGridding[C Complex](points scattered, options NUFFTOptions) (forward, adjoint func(dst, src []C)) {
	if unsafe.Sizeof(C(0)) == 8 {
		g := newGridding[C, float32](points, options)
		return g.forward, g.adjoint
	}
	g := newGridding[C, float64](points, options)
	return g.forward, g.adjoint
}

func newGridding[C Complex, F Real](points scattered, options NUFFTOptions) *gridding[C, F] {
	a := chooseGrid[F](points, options.Accuracy)
	g := &gridding[C, F]{spreader: newSpreader[F](points, a, cmp.Or(options.Threads, runtime.GOMAXPROCS(0))),
		group: max(kernel.Lanes[F]()/a[1].pixels, 1)}
	for i, axis := range a {
		for _, c := range axis.corrections(axis.pixels, axis.size, math.Sqrt(float64(axis.size)/float64(axis.pixels))) {
			for range 1 + i/2 {
				g.corrections[i] = append(g.corrections[i], F(c))
			}
		}
	}
	g.acrossPlanes = planAxes[C]([]int{a[0].size, a[2].pixels}, 0, 1)
	g.acrossRows = planAxes[C]([]int{a[1].size, g.rowLen / 2}, 0, 1)
	g.alongRows = planAxes[C]([]int{g.group * a[1].pixels, a[2].size}, 1, 2)
	return g
}

// floats views complex numbers as pairs of their parts.
func floats[F Real, C Complex](z []C) []F {
	return unsafe.Slice((*F)(unsafe.Pointer(unsafe.SliceData(z))), 2*len(z))
}

// inPlace transforms complex numbers that are held as pairs.
func inPlace[C Complex, F Real](transform axes[C], pairs []F, inverse bool) {
	z := unsafe.Slice((*C)(unsafe.Pointer(unsafe.SliceData(pairs))), len(pairs)/2)
	transform(z, z, inverse)
}

// margin returns the grid points that lie before the image.
func (a gridAxis) margin() int { return a.size/2 - a.pixels/2 }

func (g *gridding[C, F]) slabLen() int { return 2 * g.axes[0].size * g.axes[2].pixels }

// eachSlab shares the slabs among the threads.
func (g *gridding[C, F]) eachSlab(slabs []F, work func(y int, slab []F)) {
	share := func(thread int) {
		for y := thread; y < g.axes[1].pixels; y += g.threads {
			work(y, slabs[y*g.slabLen():][:g.slabLen()])
		}
	}
	var group sync.WaitGroup
	for thread := 1; thread < min(g.threads, g.axes[1].pixels); thread++ {
		group.Go(func() { share(thread) })
	}
	share(0)
	group.Wait()
}

// eachImageRow visits the rows that a slab shares with the image, with their corrections.
func (g *gridding[C, F]) eachImageRow(y int, slab, image []F, visit func(inSlab, inImage []F, correction F)) {
	n := len(g.corrections[2])
	for z, c := range g.corrections[0] {
		visit(slab[(z+g.axes[0].margin())*n:][:n], image[(z*g.axes[1].pixels+y)*n:][:n], c*g.corrections[1][y])
	}
}

func (g *gridding[C, F]) correct(dst, src []F, by F) {
	kernel.Multiply(len(dst), dst, src, g.corrections[2])
	kernel.Scale(len(dst), dst, dst, by)
}

// eachLine visits the rows of a group of planes that hold the image: in the planes, as whole
// lines without margins, the part of those that the image has, and that part in the slabs.
func (g *gridding[C, F]) eachLine(first int, planes, lines, slabs []F, visit func(row, line, part, inSlab []F)) {
	height, n, length := g.axes[1].pixels, len(g.corrections[2]), 2*g.axes[2].size
	for z := range len(planes) / g.planeLen {
		for y := range height {
			line := lines[(z*height+y)*length:][:length]
			visit(planes[z*g.planeLen+(y+g.axes[1].margin())*g.rowLen:], line, line[2*g.axes[2].margin():][:n], slabs[y*g.slabLen()+(first+z)*n:][:n])
		}
	}
}

// eachGroup cuts a run of planes into groups, and lends each the room for its lines.
func (g *gridding[C, F]) eachGroup(first int, planes []F, work func(first int, planes, lines []F)) {
	lines := g.lines.get(2 * g.group * g.axes[1].pixels * g.axes[2].size)
	defer g.lines.put(lines)
	for at := 0; at < len(planes); at += g.group * g.planeLen {
		work(first+at/g.planeLen, planes[at:min(at+g.group*g.planeLen, len(planes))], *lines)
	}
}

func (g *gridding[C, F]) transformRows(planes []F, inverse bool) {
	for at := 0; at < len(planes) && g.axes[1].size > 1; at += g.planeLen {
		inPlace(g.acrossRows, planes[at:][:g.axes[1].size*g.rowLen], inverse)
	}
}

func (g *gridding[C, F]) forward(samples, image []C) {
	slabs := g.slabs.get(g.axes[1].pixels * g.slabLen())
	defer g.slabs.put(slabs)
	g.eachSlab(*slabs, func(y int, slab []F) {
		clear(slab)
		g.eachImageRow(y, slab, floats[F](image), g.correct)
		inPlace(g.acrossPlanes, slab, false)
	})
	g.gather(floats[F](samples), func(first int, planes []F) {
		g.eachGroup(first, planes, func(first int, planes, lines []F) {
			clear(lines)
			g.eachLine(first, planes, lines, *slabs, func(_, _, part, inSlab []F) { copy(part, inSlab) })
			inPlace(g.alongRows, lines, false)
			clear(planes)
			g.eachLine(first, planes, lines, *slabs, func(row, line, _, _ []F) { g.unfoldRow(row, line) })
			g.transformRows(planes, false)
		})
	})
}

func (g *gridding[C, F]) adjoint(image, samples []C) {
	slabs := g.slabs.get(g.axes[1].pixels * g.slabLen())
	defer g.slabs.put(slabs)
	g.spread(floats[F](samples), func(first int, planes []F) {
		g.eachGroup(first, planes, func(first int, planes, lines []F) {
			g.transformRows(planes, true)
			g.eachLine(first, planes, lines, *slabs, func(row, line, _, _ []F) { g.foldRow(line, row) })
			inPlace(g.alongRows, lines, true)
			g.eachLine(first, planes, lines, *slabs, func(_, _, part, inSlab []F) { copy(inSlab, part) })
		})
	})
	g.eachSlab(*slabs, func(y int, slab []F) {
		inPlace(g.acrossPlanes, slab, true)
		g.eachImageRow(y, slab, floats[F](image), func(inSlab, inImage []F, by F) { g.correct(inImage, inSlab, by) })
	})
}
