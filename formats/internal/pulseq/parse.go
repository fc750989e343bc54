package pulseq

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/mrirecon/mrirecon/formats/internal/container"
)

// sequence is a file's tables. Each row is kept under its first number, without that.
type sequence struct {
	minor       int // of version 1
	definitions map[string][]float64
	signature   string
	// requiredExtensions are those of the definition, and strangeSections those that no version has.
	requiredExtensions, strangeSections []string
	blocks                              []block
	// tables has those of the events, and of the extensions by their names.
	tables map[string]map[int]row
	// extensionNames says what each type in the table EXTENSIONS is.
	extensionNames map[int]string
	shapes         map[int]*shape
	// room is how many more samples compressed shapes may expand to.
	room int
}

// block is what plays together. Its events are rows of their tables, or 0.
type block struct {
	duration        int32 // in steps of the raster; before version 1.4, a row of DELAYS
	rf              int32
	gradients       [3]int32
	adc, extensions int32
}

// row holds numbers, and the word that may follow them.
type row struct {
	numbers []float64
	word    string
}

type shape struct {
	samples int
	stored  []float64
	values  []float64 // once expanded
}

func damaged(format string, args ...any) error {
	return container.Malformed(format+"; write the sequence again", args...)
}

// parser keeps the place in a file.
type parser struct {
	*sequence
	section string
	// skipping says that nothing is needed from the section.
	skipping bool
	version  map[string]int
	shape    *shape
}

func parse(text string) (*sequence, error) {
	p := parser{version: map[string]int{}, sequence: &sequence{
		definitions: map[string][]float64{}, tables: map[string]map[int]row{}, extensionNames: map[int]string{}, shapes: map[int]*shape{},
		room: min(1<<21+256*len(text), 1<<26),
	}}
	number := 0
	for line := range strings.Lines(text) {
		number++
		line, _, _ = strings.Cut(line, "#")
		if fields := strings.Fields(line); len(fields) > 0 && !p.line(fields) {
			if len(p.version) == 0 {
				break
			}
			return nil, damaged("line %d does not fit its section %.20q", number, p.section)
		}
	}
	switch p.minor = p.version["minor"]; {
	case len(p.version) == 0:
		return nil, container.Unsupported("it is no Pulseq sequence in the text format, since it has no [VERSION]; name the .seq file that the scanner ran")
	case p.version["major"] != 1 || p.minor < 2 || p.minor > 5:
		return nil, container.Unsupported("it is of Pulseq %d.%d, and only 1.2 to 1.5 are read; write it again with one of those", p.version["major"], p.minor)
	}
	return p.sequence, nil
}

// numbers parses fields up to the first that is no finite number.
func numbers(fields []string) []float64 {
	values := make([]float64, 0, len(fields))
	for _, field := range fields {
		x, err := strconv.ParseFloat(field, 64)
		if err != nil || !(math.Abs(x) < 1e15) {
			break
		}
		values = append(values, x)
	}
	return values
}

var otherSections = []string{"VERSION", "DEFINITIONS", "BLOCKS", "SHAPES", "SIGNATURE"}

// line takes in one line, and reports whether it is in order.
func (p *parser) line(fields []string) bool {
	switch {
	case strings.HasPrefix(fields[0], "["):
		p.section = strings.Trim(fields[0], "[]")
		_, isTable := eventColumns[p.section]
		if p.skipping = !isTable && !slices.Contains(otherSections, p.section); p.skipping {
			p.strangeSections = append(p.strangeSections, p.section)
		}
		return true
	case fields[0] == "extension" && len(fields) == 3:
		kind, err := strconv.Atoi(fields[2])
		p.section, p.extensionNames[kind] = "extension "+fields[1], fields[1]
		p.skipping = extensionColumns[fields[1]] == 0 && fields[1] != "DELAYS"
		return err == nil
	case p.skipping:
		return true
	}
	switch p.section {
	case "":
		return false
	case "VERSION":
		p.version[fields[0]], _ = strconv.Atoi(fields[len(fields)-1]) // a revision may have letters
	case "DEFINITIONS":
		p.definitions[fields[0]] = numbers(fields[1:])
		if fields[0] == "RequiredExtensions" {
			p.requiredExtensions = fields[1:]
		}
	case "SIGNATURE":
		if fields[0] == "Hash" {
			p.signature = strings.ToLower(fields[len(fields)-1])
		}
	case "BLOCKS":
		return p.block(fields)
	case "SHAPES":
		return p.shapeLine(fields)
	default:
		values := numbers(fields)
		if len(values) == 0 {
			return false
		}
		if p.tables[p.section] == nil {
			p.tables[p.section] = map[int]row{}
		}
		p.tables[p.section][int(values[0])] = row{values[1:], strings.Join(fields[len(values):], " ")}
	}
	return true
}

func (p *parser) block(fields []string) bool {
	var b block
	columns := []*int32{&b.duration, &b.rf, &b.gradients[0], &b.gradients[1], &b.gradients[2], &b.adc, &b.extensions}
	if len(fields) != len(columns) && len(fields) != len(columns)+1 { // version 1.2 has no extensions
		return false
	}
	for i, field := range fields[1:] {
		n, err := strconv.ParseInt(field, 10, 32)
		if *columns[i] = int32(n); err != nil || n < 0 {
			return false
		}
	}
	p.blocks = append(p.blocks, b)
	return true
}

func (p *parser) shapeLine(fields []string) bool {
	last := numbers(fields[len(fields)-1:])
	switch {
	case len(last) == 0:
		return false
	case fields[0] == "shape_id":
		p.shape = &shape{}
		p.shapes[int(last[0])] = p.shape
	case p.shape == nil:
		return false
	case fields[0] == "num_samples":
		p.shape.samples = int(min(last[0], math.MaxInt32))
	default:
		p.shape.stored = append(p.shape.stored, last[0])
		return len(fields) == 1
	}
	return true
}

// event returns the numbers of a row, of which there must be so many.
func (q *sequence) event(table string, id, columns int) (row, error) {
	r, ok := q.tables[table][id]
	if !ok || len(r.numbers) < columns {
		return row{}, damaged("row %d of %s is missing or too short for version 1.%d", id, table, q.minor)
	}
	return r, nil
}

// defined returns the first number of a definition, or else the given one.
func (q *sequence) defined(name string, otherwise float64) float64 {
	if values := q.definitions[name]; len(values) > 0 {
		return cmp.Or(max(values[0], 0), otherwise)
	}
	return otherwise
}

// samples expands a shape. A compressed one holds the steps between samples, and a step that
// stands twice is followed by the count of its further repeats.
func (q *sequence) samples(id float64) ([]float64, error) {
	s := q.shapes[int(id)]
	switch {
	case s == nil || s.samples < 1:
		return nil, damaged("shape %g is missing", id)
	case s.values != nil:
		return s.values, nil
	case len(s.stored) == s.samples && q.minor >= 4:
		return s.stored, nil
	case s.samples > q.room:
		return nil, damaged("shape %g claims %d samples, more than such a file can hold", id, s.samples)
	}
	q.room -= s.samples
	values, sum := make([]float64, 0, s.samples), 0.0
	for rest := s.stored; len(rest) > 0; {
		step, count := rest[0], 1.0
		if len(rest) > 2 && rest[1] == step {
			count, rest = rest[2]+2, rest[2:]
		}
		if rest = rest[1:]; count < 1 || count > float64(s.samples-len(values)) {
			values = nil
			break
		}
		for range int(count) {
			sum += step
			values = append(values, sum)
		}
	}
	if len(values) != s.samples {
		if values = s.stored; len(values) != s.samples { // some writers of 1.3 already left shapes as they are
			return nil, damaged("shape %g does not expand to its %d samples", id, s.samples)
		}
	}
	s.values = values
	return values, nil
}
