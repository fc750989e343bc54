package bruker

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// doubt records something that had to be assumed.
func (r *raw) doubt(format string, args ...any) {
	r.doubts = append(r.doubts, fmt.Sprintf(format, args...))
}

// version is ParaVision's, such as 6.0.1.
func (r *raw) version() string { return strings.TrimLeft(r.acqp.text("ACQ_sw_version"), "PV- ") }

// release is the first number of the version, or 0.
func (r *raw) release() int {
	first, _, _ := strings.Cut(r.version(), ".")
	number, _ := strconv.Atoi(first)
	return number
}

func (r *raw) doubtVersion() {
	if r.version() != "" && !slices.Contains([]int{5, 6, 7, 360}, r.release()) {
		r.doubt("ParaVision %.20q is not among the known versions, 5, 6, 7 and 360", r.version())
	}
}

// doubtReconstruction looks for settings under which the scanner's image, whose geometry ours takes, is not the inverse transform.
func (r *raw) doubtReconstruction() {
	mode := r.reco.text("RECO_mode")
	if mode != "" && mode != "FT_MODE" && mode != "USER_MODE" {
		r.doubt("the scanner's RECO_mode, %.40q, is unknown", mode)
	}
	// Without a list of stages, the scanner takes the forward transform of the conjugate.
	conjugations := 0
	for option := range r.reco.tokens("RECO_qopts") {
		if strings.Contains(option, "CONJ") {
			conjugations++
		}
	}
	mirrored := r.reco["RECO_qopts"] != "" && conjugations%2 == 0 && (mode == "FT_MODE" || r.release() == 5)
	for transform := range r.reco.tokens("RECO_ft_mode") {
		if mirrored || transform != "COMPLEX_FT" && transform != "COMPLEX_FFT" {
			r.doubt("the scanner's RECO_qopts and RECO_ft_mode are unusual, and may mirror the image or leave an axis untransformed")
			return
		}
	}
}
