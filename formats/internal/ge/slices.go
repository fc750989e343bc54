package ge

import (
	"github.com/mrirecon/mrirecon/formats/internal/patient"
	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

// plane says what one stored plane shows. The last pass may have planes that are absent from the scan.
type plane struct {
	slice, repetition int
	pose              readouts.Pose
	absent            bool
}

// location is an entry of the header's table, which lists the slices in the order of their positions.
type location struct {
	// stored counts the planes of all passes.
	stored int
	// The corners are in the magnet's coordinates. From the first, the readout runs to the second and the lines to the third.
	corners [3]patient.Vector
}

func (l location) centre() patient.Vector {
	return patient.Move(patient.Move(patient.Vector{}, l.corners[1], 0.5), l.corners[2], 0.5)
}

// entrySizes are those that the table has had. Revisions alone do not tell them apart.
var entrySizes = []int{48, 72, 76}

// readTable returns the entries of the planes that the file holds, or nil if it has no sound table.
func (s *scan) readTable() ([]location, error) {
	count := s.short(sliceCount)
	table, err := s.section(tableOffset, count*entrySizes[len(entrySizes)-1])
	if err != nil {
		return nil, err
	}
	// A scan that is repeated may list its first pass alone.
	for _, count := range []int{count, s.planes} {
		for _, size := range entrySizes {
			if locations := s.parseTable(table, count, size); locations != nil {
				return locations, nil
			}
		}
	}
	return nil, nil
}

func (s *scan) parseTable(table section, count, size int) (locations []location) {
	seen := map[int]bool{}
	for at := 0; at < count*size; at += size {
		pass, place := table.short(at), table.short(at+2)-1
		l := location{pass*s.planes + place, [3]patient.Vector{table.vector(at + 4), table.vector(at + 16), table.vector(at + 28)}}
		if place < 0 || place >= s.planes || pass >= max(1, s.short(passCount)) || seen[l.stored] || l.corners[0] == l.corners[1] {
			return nil
		}
		if seen[l.stored] = true; pass < s.passes {
			locations = append(locations, l)
		}
	}
	return locations
}

// placePlanes returns the planes of all passes, as they are stored.
func (s *scan) placePlanes() ([]plane, error) {
	locations, err := s.readTable()
	if err != nil {
		return nil, err
	}
	planes, repeated := make([]plane, s.passes*s.planes), s.short(phaseCount) > 1
	switch {
	case s.encoded:
		s.Note("outputs carry no orientation, since the header does not say which way the partitions run")
	case locations != nil:
		s.placeSlices(planes, locations)
		return planes, nil
	case s.planes > 1 && !s.has(volume):
		s.Warn("the header has no table of slices, so they are in the order of acquisition, which may be interleaved; compare them with the scanner's own")
	}
	for i := range planes {
		if p := &planes[i]; repeated {
			p.slice, p.repetition = i%s.planes, i/s.planes
		} else {
			p.slice = i
		}
		if s.encoded {
			planes[i].slice /= s.planes
		}
	}
	return planes, nil
}

// placeSlices numbers the slices by the table. Those at one position are repetitions.
func (s *scan) placeSlices(planes []plane, locations []location) {
	for i := range planes {
		planes[i].absent = true
	}
	toPatient, ok := s.findFrame(locations)
	if !ok {
		s.Note("outputs carry no orientation, since the header's two accounts of it do not agree")
	}
	known := map[[3]patient.Vector]plane{}
	for _, l := range locations {
		p, seen := known[l.corners]
		if p.repetition++; !seen {
			if p = (plane{slice: len(known)}); ok {
				p.pose = l.pose(toPatient)
			}
		}
		known[l.corners], planes[l.stored] = p, p
	}
	if len(locations) == s.planes && s.passes > 1 && s.short(phaseCount) > 1 {
		for i := s.planes; i < len(planes); i++ {
			planes[i] = planes[i%s.planes]
			planes[i].repetition = i / s.planes
		}
	}
}

func (l location) pose(toPatient func(patient.Vector) patient.Vector) readouts.Pose {
	towards := func(corner int) patient.Vector {
		from, to := toPatient(l.corners[0]), toPatient(l.corners[corner])
		return patient.Move(patient.Vector{}, patient.Move(to, from, -1), 1/max(patient.Distance(from, to), 1e-9))
	}
	read, line := towards(1), towards(2)
	return readouts.Pose{Position: toPatient(l.centre()), ReadDir: read, LineDir: line, Normal: patient.Cross(read, line)}
}

// findFrame returns what turns the magnet's coordinates into the patient's. It follows from how the
// patient lies, and holds only if it takes a slice to where the header puts its first image.
func (s *scan) findFrame(locations []location) (toPatient func(patient.Vector) patient.Vector, ok bool) {
	// Where the magnet's x and y axes point, in the patient's left and posterior.
	axes, ok := map[string][2]patient.Vector{
		"HFS": {{-1, 0}, {0, -1}}, "HFP": {{1, 0}, {0, 1}}, "HFDL": {{0, 1}, {-1, 0}}, "HFDR": {{0, -1}, {1, 0}},
		"FFS": {{1, 0}, {0, -1}}, "FFP": {{-1, 0}, {0, 1}}, "FFDL": {{0, -1}, {-1, 0}}, "FFDR": {{0, 1}, {1, 0}},
	}[s.patientPosition()]
	if !ok {
		return nil, false
	}
	stated := s.image.vector(imageCentre) // towards right, anterior and superior
	stated[0], stated[1] = -stated[0], -stated[1]
	const tolerance = 1 // millimetre
	for _, travel := range []float64{-s.float(tablePosition), s.float(tablePosition)} {
		toPatient := func(v patient.Vector) patient.Vector {
			turned := patient.Move(patient.Move(patient.Vector{2: travel}, axes[0], v[0]), axes[1], v[1])
			return patient.Move(turned, patient.Cross(axes[0], axes[1]), v[2])
		}
		if patient.Distance(toPatient(locations[0].centre()), stated) < tolerance {
			return toPatient, true
		}
	}
	return nil, false
}
