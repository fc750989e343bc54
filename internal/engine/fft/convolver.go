package fft

import (
	"cmp"

	"github.com/mrirecon/mrirecon/internal/engine/arena"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/engine/kernel"
	"github.com/mrirecon/mrirecon/internal/engine/team"
)

// Geometry describes the transforms of a Convolver.
type Geometry struct {
	// Image places the volumes. Those of one part are real, and get real transforms.
	Image grid.Layout
	// Padded, if set, is a larger size to which complex images are padded with zeros.
	Padded grid.Size
	// SkipX leaves the x axis untransformed, for filters of complex images that do not vary along it.
	SkipX bool
}

// Filter changes a run of a channel's spectrum in place. The run starts at offset in the
// order of Table. Calls for different runs may overlap in time.
type Filter[F kernel.Float] func(channel, offset int, re, im []F)

// Multiplier returns the filter that multiplies a channel by the table that tables gives for it.
func Multiplier[F kernel.Float](tables func(channel int) []F) Filter[F] {
	return func(channel, offset int, re, im []F) {
		table := tables(channel)[offset:]
		kernel.Multiply(len(re), re, re, table)
		kernel.Multiply(len(im), im, im, table)
	}
}

// Convolver takes volumes to their spectra, through a filter, and back. The spectra stay
// in the order that suits the strips, which saves half of the transposes, and each piece
// is filtered while it is in the cache. Filters that are diagonal commute with shifts, so
// nothing is centred.
type Convolver[F kernel.Float] struct {
	Geometry
	size    grid.Size
	z, y, x *strip[F]
	real    bool
	// The spectrum is cut into sheets, each one strip wide and Image.Z × depth rows long.
	sheets, depth         int
	planeStep, sheetStep  int
	columnStrips, columns int // columns counts tasks: a real transform takes two strips at once

	team    *team.Team
	members []convolverMember[F]
	shared  view[F] // the spectrum when the team works on one channel together

	dst, src *grid.Field[F]
	fill     func(channel int)
	filter   Filter[F]
	channel  int
	stages   [3]func(member, task int)
	whole    func(member, channel int)
}

type convolverMember[F kernel.Float] struct {
	work, spare []F
	line        view[F]
	spectrum    view[F]
}

// NewConvolver returns a convolver that works on the team.
func NewConvolver[F kernel.Float](geometry Geometry, workers *team.Team) *Convolver[F] {
	lanes := kernel.Lanes[F]()
	c := &Convolver[F]{Geometry: geometry, size: geometry.Image.Size, real: geometry.Image.Parts == 1, team: workers}
	if c.Padded.Count() > 0 {
		c.size = c.Padded
	}
	c.z, c.y, c.x = newStrip[F](c.size.Z), newStrip[F](c.size.Y), newStrip[F](c.size.X)
	c.columnStrips = ceilDiv(c.Image.X, lanes)
	c.sheets, c.depth, c.columns = ceilDiv(c.size.Y, lanes), c.size.X, c.columnStrips
	if c.real {
		c.sheets, c.columns = ceilDiv(c.size.Y/2+1, lanes), ceilDiv(c.columnStrips, 2)
	}
	if c.SkipX {
		c.sheets, c.depth = c.columnStrips, c.size.Y
	}
	// An odd count of rows keeps planes and sheets off one another's cache sets.
	c.planeStep = (ceilDiv(c.depth, lanes)*lanes + 1) * lanes
	c.sheetStep = (c.Image.Z | 1) * c.planeStep

	c.members = make([]convolverMember[F], workers.Size())
	for i := range c.members {
		rows := max(c.size.Z, c.size.Y+1) + 2*lanes
		c.members[i] = convolverMember[F]{
			work:  arena.Aligned[F](c.Image.Space, max(c.z.workLen(), c.y.workLen(), c.x.workLen())),
			spare: arena.Aligned[F](c.Image.Space, 4*rows*lanes),
			line:  c.newPlanar(rows * lanes),
		}
	}
	c.stages = [...]func(member, task int){
		func(member, task int) { c.toSheets(&c.members[member], c.shared, c.channel, task) },
		func(member, task int) { c.filterSheet(&c.members[member], c.shared, c.channel, task) },
		func(member, task int) { c.fromSheets(&c.members[member], c.shared, c.channel, task) },
	}
	c.whole = c.wholeChannel
	return c
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

func (c *Convolver[F]) newPlanar(n int) view[F] {
	// The gap keeps the two parts of a row off the same cache set.
	gap := 3 * kernel.Lanes[F]()
	buffer := arena.Aligned[F](c.Image.Space, 2*n+gap)
	return view[F]{buffer[:n], buffer[n+gap:], kernel.Lanes[F]()}
}

// Len returns the length of a table.
func (c *Convolver[F]) Len() int { return c.sheets * c.depth * c.size.Z * kernel.Lanes[F]() }

// Gain returns the factor by which a round trip with no filter scales a volume.
func (c *Convolver[F]) Gain() float64 {
	switch {
	case c.SkipX:
		return float64(c.size.Z * c.size.Y)
	case c.real:
		return float64(2 * c.size.Count())
	}
	return float64(c.size.Count())
}

// Table lays out a function of the frequency, which it is given as indices into a centred
// spectrum. Lanes that stand for no frequency get 0.
func (c *Convolver[F]) Table(value func(z, y, x int) float64) []F {
	lanes, table := kernel.Lanes[F](), arena.Aligned[F](c.Image.Space, c.Len())
	across, used := c.size.Y, c.size.Y
	if c.SkipX {
		across, used = c.size.X, c.size.X
	} else if c.real {
		used = across/2 + 1
	}
	centred := func(k, n int) int {
		if k += n / 2; k >= n {
			return k - n
		}
		return k
	}
	at := 0
	for sheet := range c.sheets {
		for row := range c.depth {
			for z := range c.size.Z {
				for lane := range min(lanes, used-sheet*lanes) {
					y, x := centred(sheet*lanes+lane, across), centred(row, c.depth)
					if c.SkipX {
						y, x = x, y
					}
					table[at+lane] = F(value(centred(z, c.size.Z), y, x))
				}
				at += lanes
			}
		}
	}
	return table
}

// Apply filters every channel of src into dst, which may be src. With a nil dst it only
// shows the spectra to the filter. With a nil src the filter must set them.
func (c *Convolver[F]) Apply(dst, src *grid.Field[F], filter Filter[F]) {
	c.ApplyFresh(dst, src, nil, filter)
}

// WholeChannels reports whether each of so many channels goes to one member of the team.
// That member shares no cache lines, but needs its own spectrum.
func (c *Convolver[F]) WholeChannels(channels int) bool {
	return c.size.Z == 1 && channels >= c.team.Size()
}

// ApplyFresh is Apply that first lets fill make each channel of src, which is then still in the
// cache. Only with WholeChannels may fill be other than nil.
func (c *Convolver[F]) ApplyFresh(dst, src *grid.Field[F], fill func(channel int), filter Filter[F]) {
	c.dst, c.src, c.fill, c.filter = dst, src, fill, filter
	channels := cmp.Or(src, dst).Channels()
	if c.WholeChannels(channels) {
		c.team.Do(channels, c.whole)
		return
	}
	if c.shared.re == nil && !c.SkipX {
		c.shared = c.newPlanar(c.sheets * c.sheetStep)
	}
	for c.channel = range channels {
		for stage, body := range c.stages {
			c.team.Do(c.tasks(stage), body)
		}
	}
}

func (c *Convolver[F]) tasks(stage int) int {
	switch {
	case stage == 1:
		return c.sheets
	case c.SkipX || stage == 0 && c.src == nil || stage == 2 && c.dst == nil:
		return 0
	}
	return c.Image.Z * c.columns
}

func (c *Convolver[F]) wholeChannel(member, channel int) {
	m := &c.members[member]
	if m.spectrum.re == nil && !c.SkipX {
		m.spectrum = c.newPlanar(c.sheets * c.sheetStep)
	}
	if c.fill != nil {
		c.fill(channel)
	}
	for task := range c.tasks(0) {
		c.toSheets(m, m.spectrum, channel, task)
	}
	for task := range c.tasks(1) {
		c.filterSheet(m, m.spectrum, channel, task)
	}
	for task := range c.tasks(2) {
		c.fromSheets(m, m.spectrum, channel, task)
	}
}
