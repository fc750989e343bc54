package main

import (
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
)

var shellBlock = regexp.MustCompile("(?s)```sh\n(.*?)```")

// pastedCommands returns the lines that start mrirecon, in the shell blocks under a heading.
func pastedCommands(t *testing.T, page, heading string) (commands []string) {
	text, err := os.ReadFile(filepath.Join("../..", page))
	if err != nil {
		t.Fatal(err)
	}
	_, section, _ := strings.Cut(strings.ReplaceAll(string(text), "\r", ""), heading+"\n")
	level, _, _ := strings.Cut(heading, " ")
	section, _, _ = strings.Cut(section, "\n"+level+" ")
	for _, block := range shellBlock.FindAllStringSubmatch(section, -1) {
		for line := range strings.Lines(block[1]) {
			if strings.HasPrefix(line, "mrirecon ") {
				commands = append(commands, strings.TrimSpace(line))
			}
		}
	}
	if len(commands) < 3 {
		t.Fatalf("%s has %d commands under %q", page, len(commands), heading)
	}
	return commands
}

func TestManualsCommandsRunAsPasted(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil || os.Getenv("MRIRECON_TEST_EMULATOR") != "" {
		t.Skip("needs a shell that can start the command")
	}
	for page, heading := range map[string]string{"README.md": "# mrirecon", "docs/tutorial.md": "# Tutorial"} {
		t.Run(page, func(t *testing.T) {
			t.Parallel()
			folder := t.TempDir()
			if err := os.CopyFS(filepath.Join(folder, "testdata"), os.DirFS("../../testdata")); err != nil {
				t.Fatal(err)
			}
			for _, line := range pastedCommands(t, page, heading) {
				shell := exec.CommandContext(t.Context(), "sh", "-c", line)
				shell.Dir = folder
				if said, err := shell.CombinedOutput(); err != nil || strings.Contains(string(said), "warning: ") {
					t.Errorf("%s: %v\n%s", line, err, said)
				}
			}
		})
	}
}

var (
	codeBlock    = regexp.MustCompile("(?s)```.*?```|`[^`\n]*`")
	link         = regexp.MustCompile(`\]\(([^):]+)\)`)
	headingLine  = regexp.MustCompile(`(?m)^#+ (.*)$`)
	notInAnchors = regexp.MustCompile(`[^\pL\pN _-]`)
)

func TestManualsLinksLeadSomewhere(t *testing.T) {
	read := func(path string) string {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Error(err)
		}
		return strings.ReplaceAll(string(text), "\r", "")
	}
	const readme = "../../README.md"
	pages, _ := filepath.Glob("../../docs/*.md")
	for _, page := range pages {
		if name := filepath.Base(page); !strings.Contains(read(readme), "(docs/"+name+")") {
			t.Errorf("the README does not list %s", name)
		}
	}
	for _, page := range append(pages, readme, "../../testdata/README.md") {
		for _, found := range link.FindAllStringSubmatch(codeBlock.ReplaceAllString(read(page), ""), -1) {
			file, anchor, _ := strings.Cut(found[1], "#")
			target := filepath.Join(filepath.Dir(page), cmp.Or(file, filepath.Base(page)))
			_, err := os.Stat(target)
			if err != nil || anchor != "" && !slices.ContainsFunc(headingLine.FindAllStringSubmatch(read(target), -1), func(h []string) bool {
				return strings.ReplaceAll(notInAnchors.ReplaceAllString(strings.ToLower(h[1]), ""), " ", "-") == anchor
			}) {
				t.Errorf("%s: the link to %s leads nowhere", page, found[1])
			}
		}
	}
}

func TestManualNamesEveryJSONKey(t *testing.T) {
	text, err := os.ReadFile("../../docs/command.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, field := range reflect.VisibleFields(reflect.TypeFor[job.Report]()) {
		key, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		if key != "" && key != "-" && !strings.Contains(string(text), "`"+key+"`") {
			t.Errorf("the manual lacks the key %s", key)
		}
	}
}
