package formats

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/internal/safetext"
)

// splitName separates a variable's name into its group or struct, and its own part.
func splitName(name string) (parent, leaf string) {
	cut := strings.LastIndexAny(name, "/.") + 1
	return name[:cut], name[cut:]
}

// namedRole returns the role that a variable's format or name states, if any.
func namedRole(v *container.Variable) Role {
	if v.Role != "" {
		return Role(v.Role)
	}
	_, leaf := splitName(strings.ToLower(v.Name))
	switch strings.NewReplacer("_", "", "-", "", " ", "").Replace(leaf) {
	case "kspace", "ksp", "kdata", "kspacedata", "rawdata":
		return KSpace
	case "image", "images", "img", "im", "recon", "reconstruction":
		return Image
	case "mask", "samplingmask", "pattern":
		return Mask
	case "maps", "smaps", "sens", "sensmaps", "sensitivities", "csm", "mps", "coilmaps":
		return Maps
	case "noise", "noisescan", "noisedata":
		return Noise
	case "traj", "trajectory", "ktraj", "coord", "coords":
		return Trajectory
	}
	return ""
}

// likelyRole is namedRole, or else what the element type suggests.
func likelyRole(v *container.Variable) Role {
	switch role := namedRole(v); {
	case role != "":
		return role
	case v.Type.Complex:
		return KSpace
	case v.Type.Kind == container.Boolean:
		return Mask
	}
	return Image
}

func longAxes(shape []int) int {
	return len(slices.DeleteFunc(slices.Clone(shape), func(n int) bool { return n == 1 }))
}

// fitness ranks a variable for a role. Only a variable that is alone at the top is chosen.
func fitness(v *container.Variable, want Role) int {
	rank, named, likely := longAxes(v.Shape), namedRole(v), likelyRole(v)
	target := want
	switch want {
	case "":
		target = KSpace
	case Coordinates:
		target = Trajectory
	}
	switch {
	case v.Refusal != nil && v.Role != "":
		return 8
	case v.Unreadable != "" || v.OnRequest:
		return 0
	case v.Role != "" && Role(v.Role) == target:
		return 8
	case rank == 0:
		return 1
	case want == Matrix:
		return 2
	case named == target:
		return 7
	case rank == 1 && (want != Mask || likely != Mask):
		return 2
	case likely == target && target != Image:
		return 6
	case want == "" && named == Image:
		return 5
	case named == "" && likely != Mask:
		return 4
	}
	return 3
}

// choose returns the variable that is named, or else the only plausible one.
func choose(variables []*container.Variable, name string, want Role) (*container.Variable, error) {
	if name != "" {
		return find(variables, name)
	}
	var best []*container.Variable
	top := 0
	for _, v := range variables {
		if score := fitness(v, want); score > top {
			best, top = []*container.Variable{v}, score
		} else if score == top && top > 0 {
			best = append(best, v)
		}
	}
	switch {
	case len(best) == 1:
		return best[0], best[0].Refusal
	case len(best) > 1:
		return nil, container.Ambiguous("it holds several arrays that could be meant; name one as FILE:NAME, or add %s", choices(best))
	case len(variables) == 1:
		return nil, notNumeric(variables[0])
	}
	return nil, container.Unsupported("it holds no numeric array; save the data as a plain array")
}

func find(variables []*container.Variable, name string) (*container.Variable, error) {
	canonical := func(s string) string { return strings.Trim(strings.ReplaceAll(s, ".", "/"), "/") }
	matches := []func(string) bool{
		func(s string) bool { return s == name },
		func(s string) bool { return canonical(s) == canonical(name) },
		func(s string) bool { return strings.HasSuffix(canonical(s), "/"+canonical(name)) },
	}
	for _, match := range matches {
		found := slices.DeleteFunc(slices.Clone(variables), func(v *container.Variable) bool { return !match(v.Name) })
		switch {
		case len(found) > 1:
			return nil, container.Ambiguous("several variables are called %q; add %s", name, choices(found))
		case len(found) == 1 && found[0].Unreadable != "":
			return nil, notNumeric(found[0])
		case len(found) == 1:
			return found[0], nil
		}
	}
	numeric := slices.DeleteFunc(slices.Clone(variables), func(v *container.Variable) bool { return v.Unreadable != "" || v.Name == "" })
	if len(numeric) == 0 {
		return nil, fmt.Errorf("it has no named arrays, so none called %q; leave the name out", name)
	}
	return nil, fmt.Errorf("it has no variable called %q; use %s", name, choices(numeric))
}

func notNumeric(v *container.Variable) error {
	if v.Refusal != nil {
		return v.Refusal
	}
	subject := "it"
	if v.Name != "" {
		subject = fmt.Sprintf("the variable %.80q", v.Name)
	}
	return container.Unsupported("%s holds %s; save the data as a plain numeric array", subject, safetext.Line(v.Unreadable))
}

// choices lists variables as flags to paste.
func choices(variables []*container.Variable) string {
	const most = 12
	var flags []string
	for _, v := range variables[:min(most, len(variables))] {
		d := describe(v)
		flags = append(flags, safetext.Line(fmt.Sprintf("--dataset %s (%s)",
			safetext.ShellWord(d.Name), strings.TrimSpace(array.FormatShape(d.Shape)+" "+d.Type))))
	}
	if len(variables) > most {
		flags = append(flags, fmt.Sprintf("one of the %d more that `mrirecon info` lists", len(variables)-most))
	}
	return strings.Join(flags, " or ")
}

// siblingMask returns the variable beside k-space that is named as a mask, if there is one.
func siblingMask(variables []*container.Variable, kspace *container.Variable) *container.Variable {
	group, _ := splitName(kspace.Name)
	for _, v := range variables {
		if parent, _ := splitName(v.Name); v != kspace && parent == group && v.Unreadable == "" && namedRole(v) == Mask {
			return v
		}
	}
	return nil
}
