package browser

import (
	"context"
	"encoding/binary"
	"flag"
	"fmt"
	"log"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
)

var screenshots = flag.String("screenshots", "", "save the last state of each test's page in this folder")

var (
	command = os.Getenv("MRIRECON")
	browser context.Context // nil without Chromium
)

func TestMain(m *testing.M) {
	if err := runTests(m); err != nil {
		log.Fatal(err)
	}
}

func runTests(m *testing.M) error {
	chromium, err := exec.LookPath("chromium")
	if err != nil {
		m.Run()
		return nil
	}
	if command == "" {
		folder, err := os.MkdirTemp("", "mrirecon")
		if err != nil {
			return err
		}
		defer os.RemoveAll(folder)
		if said, err := exec.Command("go", "-C", "../../../../..", "build", "-o", folder, "./cmd/mrirecon").CombinedOutput(); err != nil {
			return fmt.Errorf("%w: %s", err, said)
		}
		command = filepath.Join(folder, "mrirecon")
	}
	allocator, cancel := chromedp.NewExecAllocator(context.Background(), append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(chromium), chromedp.DisableGPU, chromedp.StartTimeout(2*time.Minute), chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true))...)
	defer cancel()
	browser, cancel = chromedp.NewContext(allocator)
	defer cancel()
	if err := chromedp.Do(browser); err != nil {
		return err
	}
	m.Run()
	return nil
}

// tab is a page in the browser, with a folder for its files.
type tab struct {
	testing.TB
	ctx    context.Context
	folder string
}

func newTab(t testing.TB) tab {
	if browser == nil {
		t.Skip("needs chromium")
	}
	ctx, closeTab := chromedp.NewContext(browser)
	ctx, cancel := context.WithTimeout(ctx, 5*time.Minute)
	p := tab{t, ctx, t.TempDir()}
	p.do(chromedp.EmulateViewport(1280, 720))
	t.Cleanup(func() {
		defer closeTab()
		defer cancel()
		if *screenshots != "" {
			p.check(os.WriteFile(filepath.Join(*screenshots, filepath.Base(t.Name())+".png"), run(p, chromedp.CaptureScreenshot()), 0o666))
		}
	})
	return p
}

func (p tab) check(err error) {
	p.Helper()
	if err != nil {
		p.Fatal(err)
	}
}

func (p tab) do(steps ...chromedp.Action[chromedp.Void]) {
	p.Helper()
	p.check(chromedp.Do(p.ctx, steps...))
}

func run[T any](p tab, action chromedp.Action[T]) T {
	p.Helper()
	value, err := chromedp.Run(p.ctx, action)
	p.check(err)
	return value
}

func evaluate[T any](p tab, format string, args ...any) T {
	p.Helper()
	return run(p, chromedp.Evaluate[T](fmt.Sprintf(format, args...), chromedp.EvalAwaitPromise))
}

func (p tab) mrirecon(args ...string) {
	p.Helper()
	process := exec.Command(command, args...)
	process.Dir = p.folder
	if said, err := process.CombinedOutput(); err != nil {
		p.Fatalf("mrirecon %q: %v\n%s", args, err, said)
	}
}

func (p tab) visit(name string) {
	p.Helper()
	p.do(chromedp.Navigate((&url.URL{Scheme: "file", Path: filepath.Join(p.folder, name)}).String()))
}

// open shows a viewer, and fails if that reports a problem.
func (p tab) open(name string) {
	p.Helper()
	p.visit(name)
	p.settle()
}

// settle waits until everything is drawn.
func (p tab) settle() {
	p.Helper()
	problem := evaluate[string](p, `(async () => {
		const problem = document.getElementById("problem");
		do await new Promise(requestAnimationFrame); while (problem.hidden && document.querySelector("[aria-busy=true]"));
		return problem.textContent;
	})()`)
	if problem != "" {
		p.Fatal(problem)
	}
}

func (p tab) press(keys string, modifiers ...chromedp.Modifier) {
	p.Helper()
	p.do(chromedp.KeyEvent(keys, chromedp.KeyModifiers(modifiers...)))
	p.settle()
}

// wantText fails unless the text of an element, with single spaces, holds each of the parts.
func (p tab) wantText(selector string, parts ...string) {
	p.Helper()
	text := strings.Join(strings.Fields(evaluate[string](p, `document.querySelector(%q).innerText`, selector)), " ")
	for _, part := range parts {
		if !strings.Contains(text, part) {
			p.Errorf("%s reads %q, without %q", selector, text, part)
		}
	}
}

// box is where a panel has drawn its image, in the coordinates of the page.
type box struct {
	Left   float64 `json:"left"`
	Top    float64 `json:"top"`
	Width  float64 `json:"width"`
	Height float64 `json:"height"`
}

// drawn finds the opaque pixels of a panel, along lines that miss its letters.
func (p tab) drawn(panel int) box {
	p.Helper()
	return evaluate[box](p, `{
		const canvas = document.querySelectorAll("main .picture")[%d], at = canvas.getBoundingClientRect();
		const span = (...line) => {
			const opaque = canvas.getContext("2d").getImageData(...line).data.filter((_, i) => i %% 4 === 3);
			return [opaque.indexOf(255), opaque.lastIndexOf(255) + 1 - opaque.indexOf(255)];
		};
		const [left, width] = span(0, canvas.height / 2 + 20, canvas.width, 1), [top, height] = span(canvas.width / 2 + 20, 0, 1, canvas.height);
		({left: at.left + left, top: at.top + top, width, height});
	}`, panel)
}

// colour returns the red, green and blue that are drawn at a point of the page.
func (p tab) colour(x, y float64) [3]int {
	p.Helper()
	return evaluate[[3]int](p, `{
		const [x, y] = [%g, %g], canvas = document.elementFromPoint(x, y), at = canvas.getBoundingClientRect();
		[...canvas.getContext("2d").getImageData(x - at.left, y - at.top, 1, 1).data.slice(0, 3)];
	}`, x, y)
}

// nifti writes a complex file whose lengths and spacings are those of y, x, slice and frame.
func (p tab) nifti(name string, lengths [4]int, spacings [4]float32, value func(y, x, slice, frame int) complex64) {
	header := make([]byte, 352)
	put := func(offset int, field any) {
		_, err := binary.Encode(header[offset:], binary.LittleEndian, field)
		p.check(err)
	}
	put(0, int32(348))
	put(40, []int16{4, int16(lengths[0]), int16(lengths[1]), int16(lengths[2]), int16(lengths[3]), 1, 1, 1})
	put(70, []int16{32, 64})
	put(80, spacings)
	put(108, float32(len(header)))
	put(123, uint8(2|8)) // millimetres and seconds
	put(344, []byte("n+1"))
	var values []complex64
	for i := range lengths[0] * lengths[1] * lengths[2] * lengths[3] {
		plane := i / (lengths[0] * lengths[1])
		values = append(values, value(i%lengths[0], i/lengths[0]%lengths[1], plane%lengths[2], plane/lengths[2]))
	}
	file, err := binary.Append(header, binary.LittleEndian, values)
	p.check(err)
	p.check(os.WriteFile(filepath.Join(p.folder, name), file, 0o666))
}

func (p tab) sample(name string) string {
	path, err := filepath.Abs("../../../../../testdata/" + name)
	p.check(err)
	return path
}
