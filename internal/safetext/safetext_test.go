package safetext

import "testing"

func TestTextStaysText(t *testing.T) {
	for _, c := range []struct {
		escape   func(string) string
		in, want string
	}{
		{Line, "Säg\x1b[2J\n\u009b\u202e\xff", `Säg\x1b[2J\n\u009b\u202e\xff`},
		{Lines, "a\tb\r\n", "a\tb\\r\n"},
		{Cell, "=1+1", "'=1+1"},
		{Cell, " @SUM(A1)", "' @SUM(A1)"},
		{Cell, "-2+3", "'-2+3"},
		{Cell, "+Inf", "'+Inf"},
		{Cell, "\t=1", `\t=1`},
		{Cell, "-1.5e3", "-1.5e3"},
		{Cell, "", ""},
		{ShellWord, "scans/a-1.mat:k", "scans/a-1.mat:k"},
		{ShellWord, "it's $HOME", `'it'\''s $HOME'`},
		{ShellWord, "", "''"},
	} {
		if got := c.escape(c.in); got != c.want {
			t.Errorf("%q became %q, not %q", c.in, got, c.want)
		}
	}
}
