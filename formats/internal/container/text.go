package container

import (
	"bytes"
	"encoding/binary"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// Text decodes UTF-8, UTF-16 or, failing those, Latin-1, which is enough for digits and
// signs in any Western code page. Lines end in "\n", and no byte-order mark is left.
func Text(data []byte) string {
	var text string
	if order := utf16Order(data); order != nil {
		units := make([]uint16, len(data)/2)
		for i := range units {
			units[i] = order.Uint16(data[2*i:])
		}
		text = string(utf16.Decode(units))
	} else if utf8.Valid(data) || bytes.HasPrefix(data, []byte("\ufeff")) {
		text = string(data)
	} else {
		var latin strings.Builder
		for _, b := range data {
			latin.WriteRune(rune(b))
		}
		text = latin.String()
	}
	text = strings.ReplaceAll(strings.ReplaceAll(text, "\r\n", "\n"), "\r", "\n")
	return strings.TrimRight(strings.ReplaceAll(text, "\ufeff", ""), "\x1a") // DOS ends files with ^Z
}

// utf16Order knows UTF-16 by its mark, or by the zeros in two leading ASCII characters.
func utf16Order(data []byte) binary.ByteOrder {
	if len(data) < 4 {
		return nil
	}
	ascii := func(unit uint16) bool { return unit > 0 && unit < utf8.RuneSelf }
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if first := order.Uint16(data); first == 0xfeff || ascii(first) && ascii(order.Uint16(data[2:])) {
			return order
		}
	}
	return nil
}

// IsText reports whether data decodes to text without control characters.
func IsText(data []byte) bool {
	return !strings.ContainsFunc(Text(data), func(r rune) bool { return r < ' ' && !strings.ContainsRune("\t\n\f", r) })
}

// Identifier makes name a variable's name that MATLAB and Python both accept.
func Identifier(name string) string {
	letter := func(r rune) bool { return 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' }
	name = strings.Map(func(r rune) rune {
		if letter(r) || '0' <= r && r <= '9' {
			return r
		}
		return '_'
	}, name)
	if name == "" || !letter(rune(name[0])) {
		name = "data" + name
	}
	return name[:min(len(name), 63)]
}
