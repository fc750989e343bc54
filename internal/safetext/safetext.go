// Package safetext keeps text from files and users from acting as anything but text.
package safetext

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Line returns s as one line that is safe to print to a terminal. Control characters,
// changes of writing direction and invalid UTF-8 are spelled out, as in \x1b.
func Line(s string) string { return escape(s, "") }

// Lines is Line for text whose line feeds and tabs are meant.
func Lines(s string) string { return escape(s, "\n\t") }

func escape(s, keep string) string {
	var out strings.Builder
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		switch {
		case r == utf8.RuneError && size == 1:
			fmt.Fprintf(&out, `\x%02x`, s[0])
		case isControl(r) && !strings.ContainsRune(keep, r):
			out.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		default:
			out.WriteRune(r)
		}
		s = s[size:]
	}
	return out.String()
}

func isControl(r rune) bool {
	return unicode.IsControl(r) || unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

// Cell returns s for a field of encoding/csv, such that a spreadsheet shows it and does
// not evaluate it: what would start a formula gets an apostrophe. Numbers are unchanged.
func Cell(s string) string {
	s = Line(s)
	start := strings.TrimLeftFunc(s, unicode.IsSpace)
	first, _ := utf8.DecodeRuneInString(start)
	if !strings.ContainsRune("=+-@＝＋－＠", first) {
		return s
	}
	if _, err := strconv.ParseFloat(start, 64); err == nil && strings.Trim(start, "0123456789+-.eE") == "" {
		return s
	}
	return "'" + s
}

// ShellWord returns s as one word of a POSIX shell command, quoted if it has to be.
func ShellWord(s string) string {
	special := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("_-+.,/:@%", r)
	}
	if s != "" && !strings.ContainsFunc(s, special) {
		return s
	}
	return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'"
}
