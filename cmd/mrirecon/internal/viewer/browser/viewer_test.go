package browser

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

// openCounter shows 8 rows of 2 mm, 10 columns of 1 mm, 5 slices of 4 mm and 3 frames. The
// digits of a magnitude are its frame, slice, y and x, and every phase is a quarter turn.
func openCounter(t *testing.T) tab {
	p := newTab(t)
	p.nifti("counter.nii", [4]int{8, 10, 5, 3}, [4]float32{2, 1, 4, 0.05}, func(y, x, slice, frame int) complex64 {
		return complex(0, float32(1000*frame+100*slice+10*y+x))
	})
	p.mrirecon("view", "counter.nii")
	p.open("counter-view.html")
	return p
}

// cell returns the middle of one of a box's cells.
func (b box) cell(row, rows, column, columns float64) (x, y float64) {
	return b.Left + b.Width*(column+0.5)/columns, b.Top + b.Height*(row+0.5)/rows
}

func (p tab) mouse(kind input.DispatchMouseEventType, x, y float64, options ...chromedp.MouseOption) {
	p.Helper()
	p.do(chromedp.MouseEvent(kind, x, y, options...))
	p.settle()
}

func (p tab) wheel(x, y, distance float64, modifiers ...chromedp.Modifier) {
	p.Helper()
	// A zero would be left out of the message, which must have both distances.
	p.mouse(input.DispatchMouseEventTypeMouseWheel, x, y, chromedp.ButtonModifiers(modifiers...),
		func(event *input.DispatchMouseEventParams) { event.DeltaX, event.DeltaY = 1, distance })
}

func (p tab) drag(x, y, across, down float64, modifiers ...chromedp.Modifier) {
	p.Helper()
	held := []chromedp.MouseOption{chromedp.ButtonLeft, chromedp.ButtonModifiers(modifiers...)}
	p.mouse(chromedp.MousePressed, x, y, held...)
	p.mouse(chromedp.MouseMoved, x+across, y+down, held...)
	p.mouse(chromedp.MouseReleased, x+across, y+down, held...)
}

func (p tab) wantNear(what string, got, want, tolerance float64) {
	p.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		p.Errorf("%s is %g, want %g", what, got, want)
	}
}

func TestKeysAloneReachEveryValue(t *testing.T) {
	p := openCounter(t)
	p.wantText("#values", "counter.nii 245, phase 1.571")
	p.press(kb.ArrowDown + kb.ArrowRight + "wwd")
	p.wantText("#values", "slice 3", "frame 1", "y 2, x 6", " 1326,")
	p.press(kb.PageUp + kb.ArrowLeft + kb.ArrowLeft)
	p.wantText("#values", " 2026,")

	// Tab reaches a slider, which then has the arrows to itself.
	p.press("r" + kb.Tab + kb.ArrowRight)
	p.wantText("#values", " 345,")
}

func TestPointerReadsScrollsZoomsAndPans(t *testing.T) {
	p := openCounter(t)
	whole := p.drawn(0)
	p.wantNear("the aspect ratio", whole.Height/whole.Width, 16.0/10, 0.01)
	x, y := whole.cell(6, 8, 1, 10)
	p.mouse(chromedp.MouseMoved, x, y)
	p.wantText("#values", " 261,")
	p.wheel(x, y, 100)
	p.wantText("#values", " 361,")

	p.wheel(x, y, -100, chromedp.ModifierCtrl)
	p.mouse(chromedp.MouseMoved, x, y+1)
	p.wantText("#values", " 361,")
	zoomed := p.drawn(0)
	if zoomed.Width < 1.2*whole.Width {
		t.Errorf("zooming took the width from %g to %g", whole.Width, zoomed.Width)
	}
	p.drag(x, y, 50, 0, chromedp.ModifierShift)
	p.wantNear("the pan", p.drawn(0).Left-zoomed.Left, 50, 1)
}

func TestWindowSetsTheGreys(t *testing.T) {
	p := openCounter(t)
	x, y := p.drawn(0).cell(4, 8, 5, 10)
	grey := func() float64 { return float64(p.colour(x, y)[0]) }
	p.wantNear("the first grey", grey(), 255*245.0/2479, 1)
	for id, value := range map[string]int{"level": 220, "width": 100} {
		p.do(chromedp.Focus(chromedp.ID(id)))
		evaluate[bool](p, `document.activeElement.select(), true`)
		p.press(fmt.Sprint(value, kb.Enter))
	}
	p.wantNear("the typed window's grey", grey(), 255*0.75, 2)
	p.drag(x, y, 0, 75)
	p.wantNear("the grey after a drag", grey(), 255*0.5, 2)
	p.press("b")
	p.wantNear("the brighter grey", grey(), 255*0.55, 2)
	p.press("f")
	p.wantText("main .legend", "200 279")
	if p.press("p"); p.colour(x, y)[0] <= p.colour(x, y)[2]+100 {
		t.Errorf("a quarter turn is drawn as %v, not in orange", p.colour(x, y))
	}
	p.wantText("main .legend", "−π π")
}

func TestThreePlanesMeetAtTheCursor(t *testing.T) {
	p := openCounter(t)
	p.press("t")
	first, second, third := p.drawn(0), p.drawn(1), p.drawn(2)
	p.wantNear("slices against x", second.Height/second.Width, 20.0/10, 0.02)
	p.wantNear("slices against y", third.Height/third.Width, 20.0/16, 0.02)
	p.wantNear("the second plane's width", second.Width, first.Width, 2)
	p.press("f") // from 200 to 279
	p.wantNear("the middle row's grey", float64(p.colour(second.cell(2, 5, 2, 10))[0]), 255*42.0/79, 1)
	p.wantNear("the middle column's grey", float64(p.colour(third.cell(2, 5, 1, 8))[0]), 255*15.0/79, 1)
	p.do(chromedp.MouseClickXY(second.cell(4, 5, 8, 10)), chromedp.MouseClickXY(third.cell(1, 5, 7, 8)))
	p.mouse(chromedp.MouseMoved, 0, 0)
	p.wantText("#values", " 178,")
	p.press("f") // from 100 to 179
	p.wantNear("the second plane's grey", float64(p.colour(second.cell(1, 5, 2, 10))[0]), 255*72.0/79, 1)
	p.wantNear("the third plane's grey", float64(p.colour(third.cell(1, 5, 3, 8))[0]), 255*38.0/79, 1)
}

func TestFramesPlay(t *testing.T) {
	p := openCounter(t)
	p.press(" ")
	for _, frame := range []string{"frame 2", "frame 0"} {
		run(p, chromedp.Poll[bool](fmt.Sprintf(`document.getElementById("values").innerText.includes(%q)`, frame)))
	}
}

func TestScanIsLinkedWithItsReference(t *testing.T) {
	p := newTab(t)
	p.mrirecon(p.sample("scan.h5"), "--reference", p.sample("brain.png"), "--figure", "scan.html")
	p.open("scan.html")
	p.wantText("main", "Result", "Zero-filled", "Reference", "Error")
	p.wantText("aside", "Mask", "8 coils", "PSNR")
	x, y := p.drawn(0).cell(60, 176, 45, 144)
	p.mouse(chromedp.MouseMoved, x, y)
	values := evaluate[[]float64](p, `[...document.querySelectorAll("#values dd")].slice(1).map((cell) => parseFloat(cell.innerText))`)
	p.wantNear("the error", values[3], math.Abs(values[0]-values[2]), 0.02)
	p.wantNear("the reference's level", values[2], math.Round(values[2]), 0)

	p.drag(x, y, -100, 20)
	legends := evaluate[[]string](p, `[...document.querySelectorAll("main .legend")].map((legend) => legend.innerText)`)
	if legends[0] != legends[1] || legends[0] != legends[2] || legends[0] == legends[3] {
		t.Errorf("the windows are %q", legends)
	}
	p.press("2++")
	if shown := evaluate[int](p, `document.querySelectorAll("main figure").length`); shown != 3 {
		t.Errorf("%d panels are left of 4", shown)
	}
}

func TestMapsHaveWindowsOfTheirOwn(t *testing.T) {
	p := newTab(t)
	p.mrirecon(p.sample("scan.h5"), "--save-noise", "noise.npy", "--save-detail", "detail.npy", "--figure", "scan.html")
	p.mrirecon("view", "noise.npy", "detail.npy", "-o", "files.html")
	values := func() []float64 {
		return evaluate[[]float64](p, `[...document.querySelectorAll("#values dd")].slice(1).map((cell) => parseFloat(cell.innerText))`)
	}
	p.open("files.html")
	saved := values()
	p.open("scan.html")
	p.wantText("main", "Noise", "Detail", "in the object")
	for i, shown := range values()[2:] {
		p.wantNear("a map's value at the centre", shown, saved[i], 1e-3*saved[i])
	}

	legends := func() []string {
		return evaluate[[]string](p, `[...document.querySelectorAll("main .legend")].map((legend) => legend.innerText.split(/\s+/).join(" "))`)
	}
	first := legends()
	x, y := p.drawn(2).cell(88, 176, 72, 144)
	p.drag(x, y, -100, 0)
	if now := legends(); now[0] != first[0] || now[2] == first[2] || now[3] != "0 1" {
		t.Errorf("a drag on the noise took the windows from %q to %q", first, now)
	}
	if p.press("lf"); legends()[3] != "0 1" {
		t.Errorf("the detail's window has become %q", legends()[3])
	}
	p.press("r")
}

func TestSignsAndGapsShow(t *testing.T) {
	p := newTab(t)
	p.nifti("odd.nii", [4]int{2, 2, 1, 1}, [4]float32{1, 1}, func(y, x, _, _ int) complex64 {
		return complex([]float32{float32(math.NaN()), 0, 4e-20, -2e-20}[2*y+x], 0)
	})
	p.mrirecon("view", "odd.nii")
	p.open("odd-view.html")
	p.wantText("#values", "odd.nii -2e-20")
	p.wantText("main .legend", "-2e-20 4e-20")
	if colour := p.colour(p.drawn(0).cell(0, 2, 0, 2)); colour != [3]int{255, 0, 255} {
		t.Errorf("NaN is drawn as %v", colour)
	}
	p.press("wa")
	p.wantText("#values", "not finite")
}

func TestSlicesOfOneFileFollowZOfAnother(t *testing.T) {
	p := openCounter(t)
	p.nifti("stack.nii", [4]int{4, 4, 3, 1}, [4]float32{1, 1, 1}, func(_, _, slice, _ int) complex64 { return complex(float32(7+slice), 0) })
	// BART's first dimension is z.
	p.nifti("volume.nii", [4]int{3, 4, 4, 1}, [4]float32{1, 1, 1}, func(z, _, _, _ int) complex64 { return complex(float32(7+z), 0) })
	p.mrirecon("convert", "volume.nii", "volume.cfl", "--axes", "z,y,x")
	p.mrirecon("view", "counter.nii", "stack.nii", "volume.cfl")
	p.open("counter-view-2.html")
	p.press(kb.PageDown)
	p.wantText("#values", "counter.nii 445", "stack.nii 9", "volume.cfl 9")
}

func TestPageThatIsCutShortSaysSo(t *testing.T) {
	p := openCounter(t)
	page, err := os.ReadFile(filepath.Join(p.folder, "counter-view.html"))
	p.check(err)
	p.check(os.WriteFile(filepath.Join(p.folder, "short.html"), page[:len(page)-300], 0o666))
	p.visit("short.html")
	p.wantText("#problem", "cut short")
}

func TestIndexLeadsToPagesWhateverTheirNames(t *testing.T) {
	const odd = `z <img src=x> & "#1"?`
	p := newTab(t)
	p.mrirecon(p.sample("brain.png"), "--mask", "equispaced", "--accel", "3", "--model", "zero-fill", "--save-kspace", odd+".npy")
	p.mrirecon("batch", p.sample("scan.h5"), odd+".npy", "--out-dir", "out", "--figures")
	p.visit("out/index.html")
	p.wantText("article", odd, "regular undersampling")
	widths := evaluate[[]int](p, `Promise.all([...document.images].map((image) => image.decode().then(() => image.naturalWidth)))`)
	if len(widths) != 2 {
		t.Errorf("the pictures have the widths %v", widths)
	}
	p.do(chromedp.Navigate(evaluate[string](p, `document.querySelector("h3 a").href`)))
	p.settle()
	p.wantText("header", odd, "regular undersampling")
	if images := evaluate[int](p, `document.images.length`); images != 0 {
		t.Error("a name became markup")
	}
}

// BenchmarkVolume opens a noisy, complex volume of 256³ voxels. It also reports the time
// at which all three planes were drawn, which is before the browser has read the whole page.
func BenchmarkVolume(b *testing.B) {
	p, random := newTab(b), rand.New(rand.NewPCG(1, 0))
	p.nifti("volume.nii", [4]int{256, 256, 256, 1}, [4]float32{1, 1, 1}, func(y, x, z, _ int) complex64 {
		value := complex(float32(random.NormFloat64()), float32(random.NormFloat64()))
		if math.Hypot(float64(x-128)*1.3, math.Hypot(float64(y-128), float64(z-128)*1.6)) < 110 {
			value += 30
		}
		return value
	})
	p.mrirecon("view", "volume.nii", "--axes", "y,x,z")
	for b.Loop() {
		p.open("volume-view.html")
	}
	b.ReportMetric(evaluate[float64](p, `performance.getEntriesByName("drawn")[0].startTime`), "ms-to-draw")
}
