package dca

import "fmt"

// Ramp is a continuation schedule: a value that starts at From and is multiplied by
// Factor after each outer step until it reaches To. With a zero Factor it stays at From.
type Ramp struct {
	From, To, Factor float64
}

// advance moves value one step and reports whether it had anywhere left to go.
func (r Ramp) advance(value *float64) bool {
	switch {
	case r.Factor == 0 || *value == r.To:
		return false
	case r.Factor < 1:
		*value = max(*value*r.Factor, r.To)
	default:
		*value = min(*value*r.Factor, r.To)
	}
	return true
}

func (r Ramp) validate() error {
	falls := r.Factor > 0 && r.Factor < 1 && r.From >= r.To && r.To > 0
	rises := r.Factor > 1 && r.From <= r.To && r.From > 0
	if r.Factor != 0 && !falls && !rises {
		return fmt.Errorf("a ramp from %g by a factor of %g never reaches %g", r.From, r.Factor, r.To)
	}
	return nil
}
