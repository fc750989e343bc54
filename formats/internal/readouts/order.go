package readouts

// SliceOrder returns the Slice counter at each index of the slice axis, for a scan of Imaging readouts alone.
func (in *Scan) SliceOrder() []int {
	s := &scan{Scan: new(Scan)}
	s.orderSlices(in.Readouts)
	order := make([]int, len(s.slices))
	for i, a := range s.slices {
		order[i] = a.Slice
	}
	return order
}
