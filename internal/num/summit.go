package num

// Summit fits a parabola to three values in a row. If the middle one is highest, it returns how far
// from that the top lies, and how much higher.
func Summit(before, middle, after float64) (offset, gain float64) {
	if curvature := 2*middle - before - after; middle >= max(before, after) && curvature > 0 {
		offset = (after - before) / curvature / 2
		return offset, offset * (after - before) / 4
	}
	return 0, 0
}
