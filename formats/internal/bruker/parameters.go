package bruker

import (
	"context"
	"iter"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/mrirecon/mrirecon/formats/internal/container"
)

const (
	maxParameterFile = 256 << 20
	// maxRepeats bounds what the runs in one parameter expand to.
	maxRepeats = 1 << 22
)

// parameters holds a JCAMP-DX file: the text of each value, without its lengths. A parameter that
// is missing or cannot be understood reads as empty.
type parameters map[string]string

var (
	unwrap  = strings.NewReplacer("\\\n", "", "\n", "")
	lengths = regexp.MustCompile(`^\( *\d+( *, *\d+)* *\) *\n`)
	run     = regexp.MustCompile(`^@(\d{1,9})\*\(([^()]*)\)`)
)

func readParameters(ctx context.Context, path string) (parameters, error) {
	in, err := container.OpenInput(ctx, path)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	if in.Folder || in.Size > maxParameterFile || !strings.Contains(container.Text(in.Head), "##") {
		return nil, container.Malformed("%s is not a list of parameters; copy the scan again", path)
	}
	data := make([]byte, in.Size)
	if err := container.ReadAt(in, data, 0); err != nil {
		return nil, err
	}
	text := container.Text(data)
	if !strings.Contains(text, "\n##END") {
		return nil, container.Malformed("%s is truncated; copy the scan again", path)
	}
	return parseParameters(text), nil
}

func parseParameters(text string) parameters {
	p := parameters{}
	for record := range strings.SplitSeq("\n"+text, "\n##") {
		record, _, _ = strings.Cut(record, "\n$$")
		if name, value, ok := strings.Cut(record, "="); ok {
			p[strings.TrimPrefix(name, "$")] = value[len(lengths.FindString(value)):]
		}
	}
	return p
}

// tokens yields a value's words and strings, with runs expanded, and ")" at the end of each structure.
func (p parameters) tokens(name string) iter.Seq[string] {
	return func(yield func(string) bool) {
		budget := maxRepeats
		for rest := p[name]; ; {
			if rest = strings.TrimLeft(rest, " \t\n,("); rest == "" {
				return
			}
			var token string
			repeats := 1
			if match := run.FindStringSubmatch(rest); match != nil {
				repeats, _ = strconv.Atoi(match[1])
				token, rest = strings.Trim(match[2], "<> \n"), rest[len(match[0]):]
				if budget -= repeats; budget < 0 {
					token, repeats, rest = "?", 1, ""
				}
			} else {
				token, rest = nextToken(rest)
			}
			for range repeats {
				if !yield(token) {
					return
				}
			}
		}
	}
}

func nextToken(text string) (token, rest string) {
	switch text[0] {
	case ')':
		return ")", text[1:]
	case '<':
		for i := 1; i < len(text); i++ {
			if text[i] == '\\' {
				i++
			} else if text[i] == '>' {
				return unwrap.Replace(text[1:i]), text[i+1:]
			}
		}
		return text[1:], ""
	}
	if end := strings.IndexAny(text, " \t\n,()"); end >= 0 {
		return text[:end], text[end:]
	}
	return text, ""
}

// text returns the first word or string.
func (p parameters) text(name string) string {
	for token := range p.tokens(name) {
		return token
	}
	return ""
}

// occurrences counts the elements that equal word.
func (p parameters) occurrences(name, word string) (n int) {
	for token := range p.tokens(name) {
		if token == word {
			n++
		}
	}
	return n
}

// records returns the fields of each structure in an array.
func (p parameters) records(name string) (records [][]string) {
	const mostFields = 64
	var fields []string
	for token := range p.tokens(name) {
		if token == ")" {
			records, fields = append(records, fields), nil
		} else if len(fields) < mostFields {
			fields = append(fields, token)
		}
	}
	return records
}

// numbers returns nil unless every element is a finite number.
func (p parameters) numbers(name string) (numbers []float64) {
	for token := range p.tokens(name) {
		x, err := strconv.ParseFloat(token, 64)
		if err != nil || math.IsInf(x, 0) || math.IsNaN(x) {
			return nil
		}
		numbers = append(numbers, x)
	}
	return numbers
}

func (p parameters) number(name string, index int, fallback float64) float64 {
	return at(p.numbers(name), index, fallback)
}

func (p parameters) count(name string, index, fallback int) int {
	return whole(p.number(name, index, float64(fallback)))
}

// trimStage cuts navigators and idle samples from the readouts.
const trimStage = "RecoStabCorrFilter"

// stage returns the settings of the first stage of a reconstruction whose kind or name has the word.
// It is nil if there is none. ParaVision lists the stages since version 6.
func (p parameters) stage(word string) parameters {
	for node := range p.tokens("RecoStageNodes") {
		if head, body, _ := strings.Cut(node, "{"); strings.Contains(head, word) {
			settings := parameters{}
			for setting := range strings.SplitSeq(strings.TrimRight(body, "} "), ";") {
				name, value, _ := strings.Cut(setting, "=")
				settings[strings.TrimSpace(name)] = value
			}
			return settings
		}
	}
	return nil
}

func at[T any](list []T, index int, fallback T) T {
	if index < 0 || index >= len(list) {
		return fallback
	}
	return list[index]
}

// whole rounds a number, within a range where the product of two cannot overflow.
func whole(x float64) int { return int(math.Round(max(-1<<30, min(x, 1<<30)))) }

// field returns a structure's number, or 0.
func field(record []string, index int) float64 {
	x, err := strconv.ParseFloat(at(record, index, ""), 64)
	if err != nil || math.IsNaN(x) {
		return 0
	}
	return x
}
