package pulseq

import "slices"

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
	labelCount
)

var labelNames = [labelCount]string{"SLC", "ECO", "SET", "REP", "PHS", "AVG", "NAV", "REF", "IMA", "NOISE", "ONCE", "OFF"}

type labels [labelCount]int32

// extend applies a block's list of extensions: labels are set, then raised, and a rotation turns its gradients.
func (p *player) extend(m *motion, id int) error {
	const longestList = 256
	var raised labels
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
		if columns == 0 {
			continue // triggers, shims and the like do not move k-space
		}
		r, err := p.event("extension "+name, event, columns)
		if err != nil {
			return err
		}
		switch label := slices.Index(labelNames[:], r.word); {
		case name == "ROTATIONS":
			m.rotation = [4]float64(r.numbers)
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

var extensionColumns = map[string]int{"LABELSET": 1, "LABELINC": 1, "ROTATIONS": 4}
