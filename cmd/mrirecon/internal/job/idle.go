package job

import "slices"

// Given names the flags of a command line, without their dashes.
type Given []string

// Has reports whether a flag was given.
func (g Given) Has(flag string) bool { return slices.Contains(g, flag) }
