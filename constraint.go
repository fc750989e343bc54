package mrirecon

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Constraint restricts the values of an image: one of the constants, or a [Range].
// The zero value is the same as [Unconstrained].
type Constraint string

// The named constraints.
const (
	Unconstrained Constraint = "none"   // any complex value
	Real          Constraint = "real"   // no imaginary part
	NonNegative   Constraint = "nonneg" // real and at least 0
)

// Range constrains an image to real values from low to high, in the image's own units.
// Its text is "LOW:HIGH".
func Range(low, high float64) Constraint { return Constraint(fmt.Sprintf("%v:%v", low, high)) }

// bounds is a parsed Constraint.
type bounds struct {
	real      bool
	low, high float64
}

func (c Constraint) parse() (bounds, error) {
	free := bounds{low: math.Inf(-1), high: math.Inf(1)}
	switch c {
	case "", Unconstrained:
		return free, nil
	case Real:
		return bounds{true, free.low, free.high}, nil
	case NonNegative:
		return bounds{true, 0, free.high}, nil
	}
	first, second, _ := strings.Cut(string(c), ":")
	low, lowErr := strconv.ParseFloat(strings.TrimSpace(first), 64)
	high, highErr := strconv.ParseFloat(strings.TrimSpace(second), 64)
	if lowErr != nil || highErr != nil {
		return free, &OptionError{"Constraint", fmt.Sprintf("%q is not none, real, nonneg or a range such as 0:1", c)}
	}
	if !(low < high) {
		return free, &OptionError{"Constraint", fmt.Sprintf("the range %s must run from low to high", c)}
	}
	return bounds{true, low, high}, nil
}

// apply moves values to the nearest that the bounds allow.
func (b bounds) apply(values []complex128) {
	for i := 0; b.real && i < len(values); i++ {
		values[i] = complex(min(max(real(values[i]), b.low), b.high), 0)
	}
}
