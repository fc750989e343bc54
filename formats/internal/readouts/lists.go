package readouts

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/container"
)

// inGroups sorts readouts by their form, and then by the time of acquisition.
func inGroups(list []*Readout) [][]*Readout {
	return byForm(slices.SortedStableFunc(slices.Values(list), func(a, b *Readout) int { return cmp.Compare(a.Number, b.Number) }))
}

// list returns the samples of readouts of one form as they are stored, and then their path if they have one.
func (in *Scan) list(number int, group []*Readout) []*container.Variable {
	name, first := strings.TrimPrefix(fmt.Sprint(in.Name, "_readouts", number), "_"), group[0]
	variables := []*container.Variable{{
		Name: name, Type: container.TypeOf[complex64](), OnRequest: true,
		Shape: []int{first.Coils, len(group), first.Kept()}, Axes: []array.Axis{array.Coil, array.Shot, array.Sample},
		Open: opener(func(dst []byte, start, count []int) error { return in.readList(group, dst, start, count) }),
	}}
	if first.Dimensions < 2 || slices.ContainsFunc(group, func(a *Readout) bool { return a.Dimensions != first.Dimensions }) {
		return variables
	}
	return append(variables, &container.Variable{
		Name: name + "_path", Type: container.TypeOf[float32](), OnRequest: true, Shape: []int{len(group), first.Kept(), first.Dimensions},
		Open: opener(func(dst []byte, start, count []int) error { return in.readPaths(group, dst, start, count) }),
	})
}

func (in *Scan) readPaths(list []*Readout, dst []byte, start, count []int) error {
	const shot, sample, coordinate = 0, 1, 2
	for _, a := range list[start[shot]:][:count[shot]] {
		path, err := in.ReadPath(a)
		if err != nil {
			return err
		}
		for i := range count[sample] {
			dst = dst[copy(dst, container.Bytes(path[(a.DiscardPre+start[sample]+i)*a.Dimensions+start[coordinate]:][:count[coordinate]])):]
		}
	}
	return nil
}

func (in *Scan) readList(list []*Readout, dst []byte, start, count []int) error {
	const coil, shot, sample, size = 0, 1, 2, 8
	var r loaded
	for i, a := range list[start[shot]:][:count[shot]] {
		if err := in.load(&r, a, start[coil], count[coil]); err != nil {
			return err
		}
		for c := range count[coil] {
			copy(dst[(c*count[shot]+i)*count[sample]*size:], container.Bytes(r.values[c*a.Samples+a.DiscardPre+start[sample]:][:count[sample]]))
		}
	}
	return nil
}

// listAside returns the variables of the readouts that were set aside, and tells the user of them.
func (s *scan) listAside() (variables []*container.Variable) {
	const mostNamed = 3
	groups := inGroups(s.aside)
	for i, group := range groups {
		list := s.list(i+1, group)
		if variables = append(variables, list...); i < mostNamed {
			s.Note("set aside readouts that are unlike the rest (%d, with %d samples and %d coils); --dataset %s reads them",
				len(group), group[0].Kept(), group[0].Coils, list[0].Name)
		}
	}
	if more := len(groups) - mostNamed; more > 0 {
		s.Note("set aside readouts of %d more sizes, which `mrirecon info` lists", more)
	}
	if s.missesAside() {
		s.Warn("the readouts of another length or with other coils (%d) may belong to the image, which is made without them; "+
			"compare it with the scanner's own, and see `mrirecon info` for their variables", len(s.aside))
	}
	return variables
}

// Refused returns what stands for a scan that cannot be reconstructed, so that its file can still be described:
// a variable that gives the reason when it is opened, and then the image's readouts as they are stored.
// Any other failure than [container.ErrUnsupported] is passed on.
func (in *Scan) Refused(reason error) ([]*container.Variable, error) {
	if !errors.Is(reason, container.ErrUnsupported) {
		return nil, reason
	}
	variables := []*container.Variable{{Name: in.Name, Role: container.KSpace, Unreadable: "a scan that cannot be reconstructed", Refusal: reason}}
	for i, group := range inGroups(those(slices.Concat(in.Readouts, in.aside), func(a *Readout) bool { return a.isLine() && a.OfImage() })) {
		variables = append(variables, in.list(i+1, group)...)
	}
	return variables, nil
}
