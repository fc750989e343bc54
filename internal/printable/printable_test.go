package printable

import "testing"

func TestEscapes(t *testing.T) {
	const text = "Säg \"1\"\x1b[2J\r\xff\u202e\n\t"
	if got, want := Line(text), `Säg "1"\x1b[2J\r\xff\u202e\n\t`; got != want {
		t.Errorf("Line gave %q, want %q", got, want)
	}
	if got, want := Lines(text), `Säg "1"\x1b[2J\r\xff\u202e`+"\n\t"; got != want {
		t.Errorf("Lines gave %q, want %q", got, want)
	}
}
