package pulseq

import (
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/formats/internal/patient"
)

// frame holds the directions of an image's x, y and z, along the sequence's axes.
type frame [3]vector

var sequenceAxes = frame{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}

// of gives a vector's components in the frame. Nil is the sequence's own.
func (f *frame) of(v vector) vector {
	if f == nil {
		return v
	}
	return vector{patient.Dot(f[0], v), patient.Dot(f[1], v), patient.Dot(f[2], v)}
}

func (f *frame) tilted() bool { return !onAxis(f[0]) || !onAxis(f[1]) }

// plane is the shots of slices that are parallel.
type plane struct {
	shots []*shot
	// normal is that of the slices, or zero.
	normal vector
}

// straighten gives each shot the axes of its own image, if the sequence tilts or turns that.
func (l *layout) straighten() {
	planes := l.planes()
	frames := make([]*frame, len(planes))
	for i, p := range planes {
		frames[i] = p.frame(l.fov)
	}
	if len(planes) == 1 && !frames[0].tilted() {
		return
	}
	l.orientations = len(planes)
	for i, p := range planes {
		turned := map[*pattern]*pattern{}
		for _, h := range p.shots {
			if turned[h.pattern] == nil {
				turned[h.pattern] = new(*h.pattern)
				turned[h.pattern].frame = frames[i]
			}
			h.pattern, h.origin, h.orientation = turned[h.pattern], frames[i].of(h.origin), i
		}
	}
	l.fov = planes[0].assign(l.fov)
}

// planes sorts the shots by the direction of their slices. There are several only if all
// are thin, and each is read within itself: other scans also excite under gradients that turn.
func (l *layout) planes() []plane {
	const mostPlanes, sameAngle = 1024, 1e-3
	all := plane{slices.DeleteFunc(slices.Clone(l.shots), func(h *shot) bool { return !h.isLine() && !h.isNavigator() }), l.lines[0].source.normal()}
	var planes []plane
	for _, h := range all.shots {
		normal := h.source.normal()
		i := slices.IndexFunc(planes, func(p plane) bool { return patient.Distance(p.normal, normal) < sameAngle })
		if i < 0 {
			i, planes = len(planes), append(planes, plane{normal: normal})
		}
		planes[i].shots = append(planes[i].shots, h)
		if h.isLine() && (!(4*h.source.thickness < widest(l.fov)) || math.Abs(patient.Dot(h.direction(), normal)) > 10*sameAngle) || i >= mostPlanes {
			return []plane{all}
		}
	}
	if planes = slices.DeleteFunc(planes, func(p plane) bool { return len(p.lines()) == 0 }); len(planes) == 1 ||
		slices.ContainsFunc(planes, plane.isProfile) {
		return []plane{all}
	}
	return planes
}

func (p plane) lines() []*shot {
	return slices.DeleteFunc(slices.Clone(p.shots), func(h *shot) bool { return !h.isLine() })
}

// isProfile reports whether the shots all run along one line of k-space.
func (p plane) isProfile() bool {
	lines := p.lines()
	start, direction := lines[0].k(0), lines[0].direction()
	return !slices.ContainsFunc(lines, func(h *shot) bool {
		return length(across(patient.Move(h.k(h.samples/3), start, -1), direction)) > sameCoordinate
	})
}

// frame finds the axes from the trajectory. They are the sequence's if it has no preference.
func (p plane) frame(fov vector) *frame {
	const probes = 8
	lines := p.lines()
	var moves []vector
	seen := map[*pattern]bool{}
	for _, h := range lines {
		if seen[h.pattern] {
			continue
		}
		seen[h.pattern] = true
		// The ends of a line may lie under blips.
		start := h.k(h.samples / 4)
		for i := range probes {
			moves = append(moves, patient.Move(h.k(h.samples/4+probe(i+1, h.samples/2+1)), start, -1))
		}
	}
	const flat = 1e-3
	first := farthest(moves, vector{})
	read := unit(first)
	second := farthest(moves, read)
	if length(second) <= flat*length(first) {
		return p.frameOfLines(lines, upright(read, 0), fov)
	}
	normal := upright(unit(patient.Cross(read, second)), 2)
	if slices.ContainsFunc(moves, func(v vector) bool { return math.Abs(patient.Dot(v, normal)) > flat*length(first) }) {
		return &sequenceAxes
	}
	// The least turn that takes z to the normal.
	axis := patient.Cross(sequenceAxes[2], normal)
	size := math.Hypot(1+normal[2], length(axis))
	x := patient.Turn(sequenceAxes[0], (1+normal[2])/size, patient.Move(vector{}, axis, 1/size))
	return &frame{x, patient.Cross(normal, x), normal}
}

// frameOfLines finds the axes on which parallel lines make a grid.
func (p plane) frameOfLines(lines []*shot, read, fov vector) *frame {
	places := make([]vector, len(lines))
	for i, h := range lines {
		places[i] = across(h.k(h.samples/2), read)
	}
	offsets := offsetsFrom(places, slices.MinFunc(places, byLength))
	row := unit(farthest(offsets, vector{}))
	inOneRow := length(farthest(offsets, row)) < sameCoordinate
	// The slice's own normal comes first, since what rephasing leaves over tilts the row.
	var normals []vector
	if math.Abs(patient.Dot(p.normal, read)) < 1e-3 {
		normals = append(normals, p.normal)
	}
	if onAxis(read) {
		normals = append(normals, sequenceAxes[[...]int{2, 2, 0}[longest(read)]])
	}
	for _, normal := range append(normals, patient.Cross(read, nearestRow(offsets))) {
		if normal = upright(unit(across(normal, read)), 2); normal == (vector{}) {
			continue
		}
		f := &frame{read, patient.Cross(normal, read), normal}
		if extended, fits := f.grid(places, fov); fits && !(extended == 2 && inOneRow) {
			return f
		}
	}
	if normal := upright(patient.Cross(read, row), 2); inOneRow && normal != (vector{}) {
		return &frame{read, patient.Cross(normal, read), normal}
	}
	return &sequenceAxes
}

// grid reports whether places lie on lattices along the frame's y and z, and along how many they extend.
func (f *frame) grid(places []vector, fov vector) (extended int, fits bool) {
	values := make([]float64, len(places))
	for axis := 1; axis < 3; axis++ {
		for i, place := range places {
			values[i] = patient.Dot(place, f[axis])
		}
		size := fov[axis]
		if !f.tilted() {
			size = fov[longest(f[axis])]
		}
		t, fits := fitLattice(values, size)
		if !fits {
			return 0, false
		}
		extended += min(t.high-t.low, 1)
	}
	return extended, true
}

// nearestRow is the direction of the shortest offset that is any, made exact by the farthest in line with it.
func nearestRow(offsets []vector) vector {
	offsets = slices.DeleteFunc(slices.Clone(offsets), func(v vector) bool { return length(v) < sameCoordinate })
	if len(offsets) == 0 {
		return vector{}
	}
	nearest := slices.MinFunc(offsets, byLength)
	return unit(farthest(slices.DeleteFunc(offsets, func(v vector) bool { return length(across(v, unit(nearest))) > length(nearest)/10 }), vector{}))
}

// assign orders the sides of the field of view for straightened shots. A sequence that tilts its
// image defines them for the axes that it had before, which are known by the steps that fit them.
func (p plane) assign(fov vector) vector {
	lines := p.lines()
	h := lines[0]
	steps := vector{patient.Distance(h.k(h.samples/2), h.k(h.samples/2-1))}
	var flat [3]bool
	for axis := 1; axis < 3; axis++ {
		values := make([]float64, len(lines))
		for i, h := range lines {
			values[i] = h.k(h.samples / 4)[axis]
		}
		if t, fits := fitLattice(values, 0); fits {
			steps[axis], flat[axis] = t.step, t.low == t.high && math.Abs(h.direction()[axis]) < 0.01
		}
	}
	best, highest := fov, 0
	for _, order := range [][3]int{{0, 1, 2}, {1, 0, 2}, {0, 2, 1}, {2, 1, 0}, {1, 2, 0}, {2, 0, 1}} {
		sides, score := vector{fov[order[0]], fov[order[1]], fov[order[2]]}, 0
		for axis, side := range sides {
			ratio := max(steps[axis]*side, 1/(steps[axis]*side))
			switch whole := math.Round(ratio); {
			case flat[axis] && 2*side < min(sides[(axis+1)%3], sides[(axis+2)%3]):
				score += 2
			case flat[axis], !(math.Abs(ratio/whole-1) < 2e-3 && whole < maxOversampling):
			case whole == 1:
				score += 2
			default:
				score++
			}
		}
		if score > highest {
			best, highest = sides, score
		}
	}
	return best
}
