package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
)

// sweepValue is a flag that takes numbers of at least 1: a list such as 2,4,8, whose items
// may be ranges FIRST:LAST or FIRST:LAST:STEP.
type sweepValue struct {
	values []float64 // ascending, without repeats
	whole  bool
}

// replace makes v the value of a flag that took a single number.
func (v *sweepValue) replace(f *flagSet, name, usage string) {
	flag := f.Lookup(name)
	flag.Value, flag.Usage = v, usage
}

// orZero returns the values, or a single 0 if the flag was not given.
func (v *sweepValue) orZero() []float64 {
	if v.values == nil {
		return []float64{0}
	}
	return v.values
}

// String implements pflag.Value.
func (v *sweepValue) String() string { return "" }

// Type implements pflag.Value.
func (v *sweepValue) Type() string { return "list" }

// Set implements pflag.Value.
func (v *sweepValue) Set(text string) error {
	const most, largest = 1000, 1e9
	for item := range strings.SplitSeq(text, ",") {
		var numbers []float64
		for field := range strings.SplitSeq(item, ":") {
			x, err := parseNumber(strings.TrimSpace(field))
			if err != nil || len(numbers) == 3 {
				return errors.New("it must be a number, a list such as 2,4,8, or a range such as 6:12 or 6:12:2")
			}
			if v.whole && x != math.Round(x) {
				return errors.New("it must have whole numbers only")
			}
			numbers = append(numbers, x)
		}
		first, last, step := numbers[0], numbers[min(1, len(numbers)-1)], 1.0
		if len(numbers) == 3 {
			step = numbers[2]
		}
		switch {
		case first < 1 || last > largest:
			return fmt.Errorf("its values must be from 1 to %.0f", largest)
		case last < first || step <= 0:
			return errors.New("a range FIRST:LAST:STEP must run upwards")
		case float64(len(v.values))+(last-first)/step >= most:
			return fmt.Errorf("it may have at most %d values", most)
		}
		for i := range int((last-first)/step+1e-9) + 1 {
			v.values = append(v.values, math.Round((first+float64(i)*step)*1e9)/1e9)
		}
	}
	slices.Sort(v.values)
	v.values = slices.Compact(v.values)
	return nil
}
