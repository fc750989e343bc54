package viewer

import (
	"bufio"
	"bytes"
	"cmp"
	"fmt"
	"io"
	"net/url"
	"path/filepath"
	"slices"
)

// Entry is one scan on an index page.
type Entry struct {
	Name, Summary string
	// Page and Picture are paths from the index's folder. Either may be empty.
	Page, Picture string
	Warnings      []string
	// Failure says why there is no result.
	Failure string
}

// urgency orders the entries that need a look before the rest.
func (e Entry) urgency() int {
	switch {
	case len(e.Warnings) > 0:
		return 2
	case e.Failure != "":
		return 1
	}
	return 0
}

// WriteIndex writes a page that lists scans: those with warnings, those that failed, and the rest.
func WriteIndex(w io.Writer, title string, entries []Entry) error {
	entries = slices.Clone(entries)
	slices.SortStableFunc(entries, func(a, b Entry) int { return b.urgency() - a.urgency() })
	var counts [3]int
	for _, e := range entries {
		counts[e.urgency()]++
	}
	out := bufio.NewWriter(w)
	writeHead(out, title, "img-src 'self' file:")
	fmt.Fprintf(out, "<div class=\"index\">\n<h1>%s</h1>\n", text(title))
	for i, e := range entries {
		if i == 0 || e.urgency() != entries[i-1].urgency() {
			fmt.Fprintf(out, "<h2>%s: %d</h2>\n", [...]string{"Without warnings", "Failed", "With warnings"}[e.urgency()], counts[e.urgency()])
		}
		name, picture := text(e.Name), ""
		if target := cmp.Or(e.Page, e.Picture); target != "" {
			name = fmt.Sprintf(`<a href="%s">%s</a>`, address(target), name)
			if e.Picture != "" {
				picture = fmt.Sprintf(`<a href="%s" tabindex="-1"><img src="%s" alt="Figure" loading="lazy"></a>`, address(target), address(e.Picture))
			}
		}
		fmt.Fprintf(out, "<article>%s<div><h3>%s</h3><p>%s</p>%s</div></article>\n", picture, name, text(cmp.Or(e.Failure, e.Summary)), list("warnings", e.Warnings))
	}
	out.WriteString("</div>\n</body>\n</html>\n")
	return out.Flush()
}

// address turns a relative path into a URL that cannot be taken for anything else.
func address(path string) string {
	return text((&url.URL{Path: "./" + filepath.ToSlash(path)}).EscapedPath())
}

// IsOurs reports whether a page starts as those of this package do.
func IsOurs(page io.Reader) bool {
	start, _ := io.ReadAll(io.LimitReader(page, 256)) // what cannot be read is not known to be ours
	return bytes.Contains(start, []byte(generator))
}
