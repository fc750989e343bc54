package bruker

import (
	"strings"

	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/patient"
)

// visu describes a reconstruction. Its frames are planes or volumes, counted by groups.
type visu struct {
	parameters
	// size and extent go along a frame's axes, fastest first. A plane has a third size of 1.
	size   [3]int
	extent [3]float64
	frames int
	groups []group

	orientations, positions, transpositions []float64
}

// group is one of the loops over the frames.
type group struct {
	id             string
	length, stride int
}

func (g group) index(frame int) int { return frame / g.stride % g.length }

func newVisu(p parameters) *visu {
	v := &visu{
		parameters: p, frames: p.count("VisuCoreFrameCount", 0, 1),
		orientations: p.numbers("VisuCoreOrientation"), positions: p.numbers("VisuCorePosition"), transpositions: p.numbers("VisuCoreTransposition"),
	}
	for axis := range v.size {
		v.size[axis], v.extent[axis] = p.count("VisuCoreSize", axis, 1), p.number("VisuCoreExtent", axis, 0)
	}
	stride := 1
	for _, record := range p.records("VisuFGOrderDesc") {
		length := whole(field(record, 0))
		if length < 1 || stride > v.frames {
			break
		}
		v.groups, stride = append(v.groups, group{at(record, 1, ""), length, stride}), stride*length
	}
	if stride != v.frames {
		v.groups = nil
	}
	return v
}

// group returns the named group, which has length 1 if there is none.
func (v *visu) group(id string) group {
	for _, g := range v.groups {
		if g.id == id {
			return g
		}
	}
	return group{id, 1, 1}
}

// entry returns a slice's numbers from a list that has width of them for all, for each slice or for each frame.
func (v *visu) entry(list []float64, width, slice int) []float64 {
	switch slices := v.group("FG_SLICE"); {
	case slice >= slices.length || len(list) == 0:
	case len(list) == width*slices.length:
		return list[width*slice:][:width]
	case len(list) == width*v.frames:
		return list[width*slice*slices.stride:][:width]
	case len(list) == width:
		return list
	}
	return nil
}

// swapped reports whether a slice is stored with its first two sizes exchanged.
func (v *visu) swapped(slice int) bool { return at(v.entry(v.transpositions, 1, slice), 0, 0) == 1 }

// placement is where a frame lies: its first stored voxel, and the directions and lengths of its stored axes.
type placement struct {
	origin    patient.Vector
	direction [3]patient.Vector
	extent    [3]float64
}

func (v *visu) place(slice int) (p placement, ok bool) {
	rows, position := v.entry(v.orientations, 9, slice), v.entry(v.positions, 3, slice)
	if rows == nil || position == nil {
		return p, false
	}
	p = placement{patient.Vector(position), [3]patient.Vector{patient.Vector(rows), patient.Vector(rows[3:]), patient.Vector(rows[6:])}, v.extent}
	if v.swapped(slice) {
		p.extent[0], p.extent[1] = p.extent[1], p.extent[0]
	}
	// The position of such a volume is that of the plane which is stored last.
	if n := float64(v.size[2]); n > 1 && v.text("VisuCoreDiskSliceOrder") == "disk_reverse_slice_order" {
		p.origin = patient.Move(p.origin, p.direction[2], p.extent[2]*(n-1)/n)
		p.direction[2] = patient.Move(patient.Vector{}, p.direction[2], -1)
	}
	return p, patient.Finite(p.origin) && patient.Orthonormal(p.direction[0], p.direction[1]) && patient.Orthonormal(p.direction[0], p.direction[2])
}

// tags returns the details of the subject and the acquisition, for the writers.
func (v *visu) tags() map[string]string {
	date, time, _ := strings.Cut(v.text("VisuStudyDate"), "T")
	time, _, _ = strings.Cut(time, ",")
	return map[string]string{
		container.RepetitionTimeTag: container.FormatNumbers(v.number("VisuAcqRepetitionTime", 0, 0)),
		container.FlipAngleTag:      container.FormatNumbers(v.number("VisuAcqFlipAngle", 0, 0)),
		container.FieldStrengthTag:  container.FormatNumbers(v.number("VisuMagneticFieldStrength", 0, 0)),
		container.PatientPositionTag: map[string]string{
			"Head_Supine": "HFS", "Head_Prone": "HFP", "Head_Left": "HFDL", "Head_Right": "HFDR",
			"Foot_Supine": "FFS", "Foot_Prone": "FFP", "Foot_Left": "FFDL", "Foot_Right": "FFDR",
		}[v.text("VisuSubjectPosition")],
		container.StudyDateTag:   date,
		container.StudyTimeTag:   time,
		container.StudyUIDTag:    v.text("VisuStudyUid"),
		container.PatientNameTag: v.text("VisuSubjectName"),
		container.PatientIDTag:   v.text("VisuSubjectId"),
		container.BirthDateTag:   v.text("VisuSubjectBirthDate"),
		container.PatientSexTag:  map[string]string{"MALE": "M", "FEMALE": "F"}[v.text("VisuSubjectSex")],
	}
}
