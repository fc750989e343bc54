package main

import (
	"os"
	"regexp"
	"strings"
	"testing"
	"time"
	"unicode/utf8"
)

func TestHelpFitsAScreenAndOpensWithExamples(t *testing.T) {
	for _, cmd := range append(subcommands(), mainCommand()) {
		flags, _ := cmd.flags()
		lines := strings.Split(helpPage(cmd, flags, false), "\n")
		if len(lines) > 40 || !strings.Contains(lines[2], cmd.title()) {
			t.Errorf("%s: %d lines, of which the third is %q", cmd.title(), len(lines), lines[2])
		}
		for _, line := range append(lines, strings.Split(helpPage(cmd, flags, true), "\n")...) {
			if utf8.RuneCountInString(line) > pageWidth {
				t.Errorf("%s: too wide: %s", cmd.title(), line)
			}
		}
	}
}

func TestManualNamesEveryFlag(t *testing.T) {
	var manual []byte
	for _, page := range []string{"command.md", "clusters.md"} {
		text, err := os.ReadFile("../../docs/" + page)
		if err != nil {
			t.Fatal(err)
		}
		manual = append(manual, text...)
	}
	for _, cmd := range []command{mainCommand(), batchCommand()} {
		flags, _ := cmd.flags()
		for _, name := range flags.names() {
			if !regexp.MustCompile(name + "[ `]").Match(manual) {
				t.Errorf("the manual lacks %s %s", cmd.title(), name)
			}
		}
	}
}

func TestBarGivesTheTimeLeftAndMakesWayForText(t *testing.T) {
	var screen strings.Builder
	c := newConsole(&screen, &screen)
	if c.startProgress("slices", true) != nil {
		t.Error("there is a bar without a terminal")
	}
	c.terminal = true
	bar := c.startProgress("slices", true)
	bar.started, bar.drawn = time.Now().Add(-time.Hour), time.Time{}
	bar.update(1, 4)
	c.warnf("odd\x1b[2J")
	bar.finish()
	drawn := strings.Split(screen.String(), "\r")
	if len(drawn) != 4 || !strings.Contains(drawn[1], "[======  ") || !strings.Contains(drawn[1], "1/4  1h0m") || !strings.Contains(drawn[1], ", 3h0m") ||
		drawn[2] != strings.Repeat(" ", len(drawn[1])) || drawn[3] != `warning: odd\x1b[2J`+"\n" {
		t.Errorf("got %q", drawn)
	}
}
