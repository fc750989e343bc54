package table

import (
	"strconv"
	"strings"
)

// joinedSigns closes up the spellings of the sign between a complex number's parts.
var joinedSigns = strings.NewReplacer(" + ", "+", " - ", "-", "+-", "-")

// plain gives the ASCII for the digits, signs and separators that spreadsheets and East
// Asian keyboards use.
func plain(r rune) rune {
	switch {
	case r == '−', r == '–':
		return '-'
	case r == '\u00a0', r == '\u202f', r == '\u2009':
		return ' '
	case r == '’':
		return '\''
	case '！' <= r && r <= '～':
		return r - '！' + '!'
	}
	return r
}

// parseNumber reads a real or complex number with the given decimal mark.
func parseNumber(cell string, decimal byte) (complex128, bool) {
	cell = strings.Map(plain, cell)
	if !strings.HasSuffix(cell, "i") && !strings.HasSuffix(cell, "j") && !strings.HasSuffix(cell, ")") {
		x, ok := parseReal(cell, decimal)
		return complex(x, 0), ok
	}
	// NumPy puts complex numbers in parentheses; accountants put negative ones there.
	if inner, ok := strings.CutPrefix(cell, "("); ok {
		if cell, ok = strings.CutSuffix(inner, ")"); !ok {
			return 0, false
		}
	}
	end := len(cell) - 1
	if end < 1 || cell[end] != 'i' && cell[end] != 'j' {
		return 0, false
	}
	cell = joinedSigns.Replace(cell[:end])
	re, ok := 0.0, true
	for split := len(cell) - 1; split > 0; split-- {
		if (cell[split] == '+' || cell[split] == '-') && !strings.ContainsRune("eEdD", rune(cell[split-1])) {
			re, ok = parseReal(cell[:split], decimal)
			if cell = cell[split:]; len(cell) == 1 {
				cell += "1" // Excel writes 3+i
			}
			break
		}
	}
	im, imaginary := parseReal(cell, decimal)
	return complex(re, im), ok && imaginary
}

// parseReal accepts separators of thousands where they are in their proper places, and
// Fortran's D for the exponent.
func parseReal(text string, decimal byte) (float64, bool) {
	if strings.ContainsAny(text, "_xX") {
		return 0, false // Go's own spellings
	}
	if x, err := strconv.ParseFloat(text, 64); err == nil && decimal == '.' {
		return x, true
	}
	whole, fraction, pointed := strings.Cut(text, string(decimal))
	if at := strings.IndexAny(whole, ".,' "); at >= 0 {
		groups := strings.Split(whole, whole[at:at+1])
		if first := strings.TrimLeft(groups[0], "+-"); len(first) < 1 || len(first) > 3 || first[0] == '0' {
			return 0, false
		}
		for _, group := range groups[1:] {
			if len(group) != 3 || !allDigits(group) {
				return 0, false
			}
		}
		whole = strings.Join(groups, "")
	}
	if text = whole; pointed {
		text += "." + fraction
	}
	x, err := strconv.ParseFloat(strings.ReplaceAll(strings.ReplaceAll(text, "D", "e"), "d", "e"), 64)
	return x, err == nil
}

func allDigits(s string) bool { return s != "" && strings.Trim(s, "0123456789") == "" }

// isNumber reports whether cell is a number with either decimal mark.
func isNumber(cell string) bool {
	if _, ok := parseNumber(cell, '.'); ok {
		return true
	}
	_, ok := parseNumber(cell, ',')
	return ok
}

// isMissing knows the marks that tools leave in place of a value.
func isMissing(cell string) bool {
	switch strings.ToUpper(cell) {
	case "NA", "N/A", "NULL", "NONE", "-", "?", "#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!":
		return true
	}
	return len(cell) > 2 && strings.Trim(cell, "#") == "" // a column too narrow for its number
}

// looksNumeric reports whether cell was meant for a number, even if it is not one.
func looksNumeric(cell string) bool {
	digits := strings.TrimLeft(cell, "+-−.(")
	return isNumber(cell) || isMissing(cell) || digits != "" && allDigits(digits[:1]) && !strings.Contains(cell, " ")
}
