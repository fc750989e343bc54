// Package suggest finds the name that a user probably meant.
package suggest

import (
	"fmt"
	"strings"
)

// Nearest returns the choice closest to a misspelt name, or "" if none is near.
// Case and separators are ignored, and of equally near choices the first wins.
func Nearest(name string, choices []string) string {
	typed := fold(name)
	if len(typed) == 0 {
		return ""
	}
	best, limit := "", max(1, len(typed)/3)
	for _, choice := range choices {
		candidate := fold(choice)
		if len(typed) > len(candidate)+limit {
			continue
		}
		if d := distance(typed, candidate); d <= limit && d < max(len(typed), len(candidate)) {
			best, limit = choice, d-1
		}
	}
	if best != "" || len(typed) < 3 {
		return best
	}
	for _, matches := range []func(string, string) bool{strings.HasPrefix, strings.Contains} {
		for _, choice := range choices {
			if matches(string(fold(choice)), string(typed)) {
				return choice
			}
		}
	}
	return ""
}

// Unknown words the complaint about a name that is not among the choices, as in
// `unknown mask "radal"; did you mean radial?`. Without a near choice it lists them all.
func Unknown(kind, name string, choices []string) string {
	if near := Nearest(name, choices); near != "" {
		return fmt.Sprintf("unknown %s %q; did you mean %s?", kind, name, near)
	}
	return fmt.Sprintf("unknown %s %q; choose from %s", kind, name, strings.Join(choices, ", "))
}

func fold(name string) []rune {
	var letters []rune
	for _, r := range strings.ToLower(name) {
		if !strings.ContainsRune("-_ ", r) {
			letters = append(letters, r)
		}
	}
	return letters
}

// distance counts the insertions, deletions, substitutions and swaps of neighbours
// that turn a into b.
func distance(a, b []rune) int {
	older, previous, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		older, previous, row = previous, row, older
		row[0] = i + 1
		for j := range b {
			substitute := previous[j]
			if a[i] != b[j] {
				substitute++
			}
			row[j+1] = min(substitute, previous[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
