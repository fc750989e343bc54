package pulseq

import (
	"math"
	"slices"
)

// The labels that gradients cannot stand in for. Lines, partitions and directions are taken from those.
const (
	sliceLabel = iota
	echoLabel
	setLabel
	repetitionLabel
	phaseLabel
	averageLabel
	navigator
	referenceLabel
	alsoImage
	noiseLabel
	once
	offline
	multiband
	// These exempt a block from the field of view that is set at the scanner.
	unmoved
	unturned
	unscaled
	labelCount
)

var labelNames = [labelCount]string{"SLC", "ECO", "SET", "REP", "PHS", "AVG", "NAV", "REF", "IMA", "NOISE", "ONCE", "OFF", "SMS", "NOPOS", "NOROT", "NOSCL"}

type labels [labelCount]int32

// labelNamed returns -1 for one that is not followed.
func labelNamed(name string) int {
	if name == "NOSLC" { // as the specification spells it
		return unscaled
	}
	return slices.Index(labelNames[:], name)
}

// extend applies a block's list of extensions: labels are set, then raised, and a rotation turns its gradients.
func (p *player) extend(m *motion, id int) error {
	const longestList = 256
	var raised labels
	p.shim = 0
	for count := 0; id != 0; count++ {
		link, err := p.event("EXTENSIONS", id, 3)
		if err != nil {
			return err
		}
		if count > longestList {
			return damaged("its list of extensions never ends")
		}
		name, event := p.extensionNames[int(link.numbers[0])], int(link.numbers[1])
		id = int(link.numbers[2])
		columns := extensionColumns[name]
		if name == "RF_SHIMS" {
			p.shim = event
		}
		if columns == 0 {
			continue // triggers, shims and delays do not move k-space
		}
		r, err := p.event("extension "+name, event, columns)
		if err != nil {
			return err
		}
		switch label := labelNamed(r.word); {
		case name == "ROTATIONS":
			m.rotation = unitQuaternion([4]float64(r.numbers))
		case label < 0:
		case name == "LABELSET":
			p.labels[label] = int32(r.numbers[0])
		default:
			raised[label] += int32(r.numbers[0])
		}
	}
	for label, step := range raised {
		p.labels[label] += step
	}
	return nil
}

// unitQuaternion undoes the rounding of a file, which would scale the gradients.
func unitQuaternion(q [4]float64) [4]float64 {
	size := math.Hypot(q[0], length(vector(q[1:])))
	for i := 0; size > 0 && i < len(q); i++ {
		q[i] /= size
	}
	return q
}
