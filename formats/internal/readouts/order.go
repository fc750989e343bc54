package readouts

// InSliceOrder takes readouts of the image, and returns one for each slice, in the order of a scan's slice axis.
func InSliceOrder(lines []*Readout) []*Readout {
	s := &scan{Scan: new(Scan)}
	s.orderSlices(lines)
	return s.slices
}
