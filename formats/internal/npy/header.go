package npy

import (
	"slices"
	"strconv"
	"strings"

	"github.com/mrirecon/mrirecon/formats/internal/container"
)

// literal is a Python literal: a string or a bare word, or a collection of literals.
// A dictionary's items are its keys and values in turn.
type literal struct {
	text       string
	items      []literal
	collection bool
}

// parseLiteral returns the literal at the start of s, and the text after it.
func parseLiteral(s string, depth int) (l literal, rest string, ok bool) {
	const separators = " \t\r\n,:"
	if s = strings.TrimLeft(s, separators); s == "" || depth > container.MaxNesting {
		return l, "", false
	}
	if s[0] == '\'' || s[0] == '"' {
		l.text, rest, ok = strings.Cut(s[1:], s[:1])
		return l, rest, ok
	}
	bracket := strings.IndexByte("{[(", s[0])
	if bracket < 0 {
		end := strings.IndexAny(s, separators+"}])")
		if end <= 0 {
			return l, "", false
		}
		return literal{text: s[:end]}, s[end:], true
	}
	l.collection, rest = true, s[1:]
	for {
		if after, closed := strings.CutPrefix(strings.TrimLeft(rest, separators), "}])"[bracket:bracket+1]); closed {
			return l, after, true
		}
		var item literal
		if item, rest, ok = parseLiteral(rest, depth+1); !ok {
			return l, "", false
		}
		l.items = append(l.items, item)
	}
}

func parseHeader(text string) (*container.Variable, error) {
	damaged := container.Malformed("its NumPy header is damaged (%.100q); save the array again", strings.TrimSpace(text))
	dictionary, _, ok := parseLiteral(text, 0)
	if !ok || len(dictionary.items)%2 != 0 {
		return nil, damaged
	}
	fields := map[string]literal{}
	for item := range slices.Chunk(dictionary.items, 2) {
		fields[item[0].text] = item[1]
	}
	descr, hasType := fields["descr"]
	order, shape := fields["fortran_order"].text, fields["shape"]
	if !hasType || !shape.collection || order != "True" && order != "False" {
		return nil, damaged
	}
	v := &container.Variable{ColumnMajor: order == "True"}
	for _, length := range shape.items {
		n, err := strconv.Atoi(strings.TrimSuffix(length.text, "L")) // Python 2's long
		if err != nil || n < 0 {
			return nil, damaged
		}
		v.Shape = append(v.Shape, n)
	}
	if v.Type, v.Unreadable = parseType(descr); v.Unreadable == "" && slices.Contains(v.Shape, 0) {
		v.Unreadable = "an empty array"
	}
	return v, nil
}

// parseType returns the type that descr names, or says what else it is.
func parseType(descr literal) (t container.Type, unreadable string) {
	if descr.collection {
		return parseRecord(descr.items)
	}
	code := strings.TrimLeft(descr.text, "<>|=")
	if code == "" {
		return t, "an array of unknown type"
	}
	t.BigEndian = descr.text[0] == '>'
	t.Width, _ = strconv.Atoi(code[1:]) // a width of 0 is not valid
	switch code[0] {
	case 'b':
		t.Kind = container.Boolean
	case 'i':
		t.Kind = container.Signed
	case 'u':
		t.Kind = container.Unsigned
	case 'f':
		t.Kind = container.Float
	case 'c':
		if t.Width%2 == 0 {
			t.Kind, t.Complex, t.Width = container.Float, true, t.Width/2
		}
	case 'S', 'U':
		return t, "text"
	case 'O':
		return t, "pickled Python objects"
	}
	if !t.Valid() {
		return t, "an array of type " + strconv.Quote(descr.text)
	}
	return t, ""
}

// parseRecord accepts the records in which h5py users meet complex numbers.
func parseRecord(fields []literal) (t container.Type, unreadable string) {
	if len(fields) == 2 && len(fields[0].items) == 2 && len(fields[1].items) == 2 {
		re, im := fields[0].items, fields[1].items
		names := strings.ToLower(re[0].text + "," + im[0].text)
		if slices.Contains([]string{"real,imag", "re,im", "r,i"}, names) && re[1].text == im[1].text && !re[1].collection {
			if t, unreadable = parseType(re[1]); unreadable == "" && !t.Complex && t.Kind != container.Boolean {
				t.Complex = true
				return t, ""
			}
		}
	}
	return t, "a record array"
}
