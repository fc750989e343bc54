package table

import (
	"encoding/csv"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/formats/internal/container"
)

// blanks stands for any run of spaces and tabs as the delimiter.
const blanks = ' '

// row is a line with at least one cell that is not empty.
type row struct {
	line  int
	cells []string
	// fields also counts the empty cells at the end of the line.
	fields int
}

// withoutComments empties the lines that start with # or %, which keeps the numbering.
func withoutComments(text string) []string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		line = strings.TrimSpace(line)
		if strings.HasPrefix(line, "```") {
			lines[i] = "" // the fence of a table pasted from Markdown
		}
		if line == "" || line[0] != '#' && line[0] != '%' {
			continue
		}
		// A spreadsheet's error is no comment, but a rule of #s is.
		if end := strings.IndexAny(line+" ", ",;\t| "); !isMissing(line[:end]) || strings.HasPrefix(line, "##") && !strings.ContainsAny(line[end:min(end+1, len(line))], ",;\t|") {
			lines[i] = ""
		}
	}
	return lines
}

// split cuts the text into cells, at the delimiter that a first line of "sep=;" names, or
// else at the one that suits it best.
func split(text string) ([]row, rune, error) {
	lines := withoutComments(text)
	if named, ok := strings.CutPrefix(strings.Trim(lines[0], `" `), "sep="); ok && len(named) == 1 {
		lines[0] = ""
		rows, err := splitAt(lines, rune(named[0]))
		return rows, rune(named[0]), err
	}
	delimiter := chooseDelimiter(lines)
	rows, err := splitAt(lines, delimiter)
	if err != nil || delimiter != ',' || strings.ContainsAny(text, `"`) {
		return rows, delimiter, err
	}
	if single, err := isOneColumn(lines, rows); err != nil || !single {
		return rows, delimiter, err
	}
	rows, err = splitAt(lines, ';')
	return rows, ';', err
}

func splitAt(lines []string, delimiter rune) ([]row, error) {
	var rows []row
	add := func(line int, cells []string) {
		for i, cell := range cells {
			cells[i] = strings.Trim(strings.TrimSpace(cell), `"`)
		}
		fields := len(cells)
		for len(cells) > 0 && cells[len(cells)-1] == "" {
			cells = cells[:len(cells)-1]
		}
		if len(cells) > 0 {
			rows = append(rows, row{line, cells, fields})
		}
	}
	if delimiter == blanks {
		for i, line := range lines {
			add(i+1, strings.FieldsFunc(line, func(r rune) bool { return r == ' ' || r == '\t' || r == '\f' }))
		}
		return rows, nil
	}
	reader := csv.NewReader(strings.NewReader(strings.Join(lines, "\n")))
	reader.Comma, reader.FieldsPerRecord, reader.LazyQuotes = delimiter, -1, true
	for {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return rows, nil
		}
		if err != nil {
			return nil, container.Malformed("%w; save the table again as CSV", err)
		}
		line, _ := reader.FieldPos(0)
		add(line, cells)
	}
}

// chooseDelimiter returns the delimiter that makes numbers of the greatest share of the
// cells in the last lines, where no title is.
func chooseDelimiter(lines []string) rune {
	var sample []string
	for _, line := range slices.Backward(lines) {
		if strings.ContainsAny(line, "0123456789") {
			if sample = append(sample, line); len(sample) == 8 {
				break
			}
		}
	}
	best, top := blanks, 0.0
	for _, delimiter := range []rune{'\t', ';', '|', ',', blanks} {
		if delimiter != blanks && (len(sample) == 0 || !strings.ContainsRune(strings.Join(sample, ""), delimiter)) {
			continue
		}
		rows, _ := splitAt(sample, delimiter) // no rows score nothing
		numbers, cells := 0.0, 0.0
		for _, r := range rows {
			for _, cell := range r.cells {
				if cell != "" {
					cells++
				}
				if isNumber(cell) {
					numbers++
				}
			}
		}
		if share := numbers / max(cells, 1); share > top {
			best, top = delimiter, share
		}
	}
	return best
}

// isOneColumn tells one column with decimal commas, such as "0,25", from two columns.
func isOneColumn(lines []string, rows []row) (bool, error) {
	var pair *row
	decimals, binary := false, true
	for i, r := range rows {
		if !isNumber(r.cells[0]) {
			if len(r.cells) == 2 && pair == nil {
				return false, nil // two headings
			}
			continue
		}
		if _, ok := parseNumber(strings.TrimSpace(lines[r.line-1]), ','); !ok || strings.Contains(r.cells[0], ".") {
			return false, nil
		}
		if len(r.cells) == 1 {
			decimals = true
			continue
		}
		fraction := r.cells[1]
		binary = binary && (fraction == "0" || fraction == "1") && (r.cells[0] == "0" || r.cells[0] == "1")
		decimals = decimals || r.cells[0] == "-0" || len(fraction) > 1 && fraction[0] == '0' || len(fraction) > 8
		if pair == nil {
			pair = &rows[i]
		}
	}
	if pair == nil || decimals || binary {
		return decimals && pair != nil, nil
	}
	return false, container.Ambiguous("row %d, %.40q, may be two numbers or one with a decimal comma; "+
		"add a first line of \"sep=,\" for two columns, or \"sep=;\" for one", pair.line, lines[pair.line-1])
}
