package penalties

import (
	"fmt"
	"math"
)

func checkShrink[P Penalty](p P, t float64) error {
	if err := p.Validate(); err != nil {
		return err
	}
	return checkNonNegative("the step", t)
}

func checkFraction(name string, value float64) error {
	if !(value >= 0 && value <= 1) {
		return fmt.Errorf("%s is %g, but must be from 0 to 1", name, value)
	}
	return nil
}

func checkPositive(name string, value float64) error {
	if !(value > 0) || math.IsInf(value, 0) {
		return fmt.Errorf("%s is %g, but must be finite and above 0", name, value)
	}
	return nil
}

func checkNonNegative(name string, value float64) error {
	if !(value >= 0) || math.IsInf(value, 0) {
		return fmt.Errorf("%s is %g, but must be finite and not negative", name, value)
	}
	return nil
}
