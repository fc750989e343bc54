package suggest

import (
	"strings"
	"testing"
)

func TestNearest(t *testing.T) {
	choices := []string{"tv", "iso-tv", "dcen-tv", "l1-l2-tv", "zero-fill", "radial", "radial-symmetric"}
	for name, want := range map[string]string{
		"dcentv": "dcen-tv", "DCEN_TV": "dcen-tv", "dcen": "dcen-tv", "l1l2": "l1-l2-tv", "vt": "tv",
		"raidal": "radial", "symmetric": "radial-symmetric", "zerofilled": "zero-fill", "tv": "tv",
		"": "", "-": "", "x": "", "wavelet": "", strings.Repeat("tv", 1000): "",
	} {
		if got := Nearest(name, choices); got != want {
			t.Errorf("Nearest(%q) = %q, want %q", name, got, want)
		}
	}
}

func TestUnknown(t *testing.T) {
	choices := []string{"radial", "full"}
	for name, want := range map[string]string{
		"radal":  `unknown mask "radal"; did you mean radial?`,
		"\x1b[m": `unknown mask "\x1b[m"; choose from radial, full`,
	} {
		if got := Unknown("mask", name, choices); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
