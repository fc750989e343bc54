// Package viewer writes images as one HTML page, which needs no server and no network.
//
// A page holds its style, its script, a JSON description of the layers, and then each plane
// as an element of its own. The script decodes a plane when it is first shown, and so can draw
// while the browser is still reading the rest.
package viewer

import (
	"bufio"
	"cmp"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"html"
	"io"
	"regexp"
	"strconv"
	"strings"

	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/safetext"
)

//go:embed assets script/*.js
var files embed.FS

// pageFormat is the version of the description and of the planes' code.
const pageFormat = 1

// Page is what the viewer shows.
type Page struct {
	Title string
	// Layers are linked: they show the same place. The first sets the units of the window.
	Layers []*Layer
	// Report stands beside the layers, under the Warnings.
	Report   []formats.Fact
	Warnings []string
}

type description struct {
	Format int                `json:"format"`
	Layers []layerDescription `json:"layers"`
}

type layerDescription struct {
	Name    string `json:"name"`
	Caption string `json:"caption"`
	Kind    Kind   `json:"kind"`
	Axes    []axis `json:"axes"`
	code
	Peaks   []float64 `json:"peaks"`
	Bright  float64   `json:"bright"`
	Complex bool      `json:"complex"`
	Lowest  float64   `json:"lowest"`
}

func (l *Layer) describe() (layerDescription, error) {
	d := layerDescription{Name: safetext.Line(l.name), Caption: safetext.Line(l.Caption), Kind: l.kind, Axes: l.axes, code: l.code}
	for i, p := range l.planes {
		if p.packed == nil {
			return d, fmt.Errorf("the viewer's %s lacks plane %d", l.name, i)
		}
		d.Peaks, d.Bright = append(d.Peaks, p.peak), max(d.Bright, p.bright)
		d.Complex, d.Lowest = d.Complex || p.complex, min(d.Lowest, p.lowest)
	}
	return d, nil
}

// Write writes the page.
func (p Page) Write(w io.Writer) error {
	all := description{Format: pageFormat}
	for _, l := range p.Layers {
		d, err := l.describe()
		if err != nil {
			return err
		}
		all.Layers = append(all.Layers, d)
	}
	encoded, err := json.Marshal(all) // which escapes <, so no name can end the element
	if err != nil {
		return err
	}
	out, program := bufio.NewWriterSize(w, 1<<16), script()
	writeHead(out, p.Title, "script-src "+digest(program))
	strings.NewReplacer("{{title}}", text(p.Title), "{{warnings}}", list("warnings", p.Warnings), "{{report}}", p.report()).
		WriteString(out, asset("assets/viewer.html"))
	fmt.Fprintf(out, "<script id=\"layers\" type=\"application/json\">%s</script>\n<script>%s</script>\n", encoded, program)
	p.writePlanes(out)
	out.WriteString("<div id=\"end\" hidden></div>\n</body>\n</html>\n")
	return out.Flush() // which returns the first error of any write
}

// writePlanes starts with what the first screen shows: the middle plane of each layer, and the
// middle rows and columns from which the two other planes of a volume are drawn.
func (p Page) writePlanes(out *bufio.Writer) {
	write := func(layer int, part string, packed []byte) {
		fmt.Fprintf(out, `<script id="plane-%d-%s" type="text/plain">`, layer, part)
		out.Write(base64.StdEncoding.AppendEncode(out.AvailableBuffer(), packed))
		out.WriteString("</script>\n")
	}
	for i, l := range p.Layers {
		write(i, strconv.Itoa(l.middle()), l.planes[l.middle()].packed)
		var crosses []byte
		for _, plane := range l.planes {
			crosses = append(crosses, plane.cross...)
		}
		write(i, "crosses", deflate(crosses))
	}
	for i, l := range p.Layers {
		for at, plane := range l.planes {
			if at != l.middle() {
				write(i, strconv.Itoa(at), plane.packed)
			}
		}
	}
}

// Omissions says which planes the page has no room for.
func (p Page) Omissions() (notes []string) {
	for _, l := range p.Layers {
		for _, a := range l.axes {
			if a.Step > 1 && l.kind != Sampling {
				notes = append(notes, fmt.Sprintf("%s is too large for a browser, so the page has one plane in %d along %s", l.name, a.Step, a.Name))
			}
		}
	}
	return notes
}

func (p Page) report() string {
	var rows strings.Builder
	row := func(name, value string) { fmt.Fprintf(&rows, "<dt>%s</dt><dd>%s</dd>\n", text(name), text(value)) }
	for _, fact := range p.Report {
		row(fact.Name, fact.Value)
	}
	for _, note := range p.Omissions() {
		row("Note", note)
	}
	return rows.String()
}

// generator marks the pages that this package writes.
const generator = `<meta name="generator" content="mrirecon">`

// writeHead starts a page whose policy lets it load nothing but what is allowed.
func writeHead(w io.Writer, title, allowed string) {
	style := asset("assets/style.css")
	fmt.Fprintf(w, `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
%s
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src %s; %s">
<title>%s</title>
<style>%s</style>
</head>
<body>
`, generator, digest(style), allowed, text(cmp.Or(title, "mrirecon")), style)
}

func digest(source string) string {
	sum := sha256.Sum256([]byte(source))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}

// text makes users' text inert. The package html/template would do so too, but linking it
// keeps every exported method in the binary and slows each start.
func text(s string) string { return html.EscapeString(safetext.Line(s)) }

func list(class string, items []string) string {
	if len(items) == 0 {
		return ""
	}
	markup := `<ul class="` + class + `">`
	for _, item := range items {
		markup += "<li>" + text(item) + "</li>"
	}
	return markup + "</ul>"
}

// asset drops the carriage returns of a checkout on Windows, as a browser does before it takes a digest.
func asset(name string) string {
	content, _ := files.ReadFile(name) // it is embedded
	return strings.ReplaceAll(string(content), "\r", "")
}

// script joins the modules into one scope, since a page on disk cannot import any.
func script() string {
	var joined string
	for _, module := range []string{"dom", "layer", "state", "colours", "panel", "pointer", "keys", "controls", "main"} {
		joined += asset("script/" + module + ".js")
	}
	return "\n'use strict';\n" + regexp.MustCompile(`(?m)^import [^;]*;\n|^export `).ReplaceAllString(joined, "")
}
