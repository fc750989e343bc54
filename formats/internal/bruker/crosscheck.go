package bruker

import "github.com/mrirecon/mrirecon/formats/internal/container"

func (r *raw) crossCheck(v *container.Variable) error {
	for _, doubt := range r.doubts {
		v.Warnings = append(v.Warnings, "the image may be wrong, since "+doubt+"; compare it with the scanner's own, 2dseq")
	}
	return nil
}
