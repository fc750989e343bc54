package job

import (
	"encoding/binary"
	"fmt"
	"math/cmplx"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats"
)

func TestAReferenceInTheScannersUnitsIsFittedWithOneFactor(t *testing.T) {
	for _, count := range []int{1, 3} {
		kspace := randomArray([]int{count, 8, 12}, array.Slice, array.Y, array.X)
		source := Source{Path: saved(t, "k.npy", kspace), Reading: formats.Options{Axes: kspace.Axes}}
		_, f := reconstructed(t, source, zeroFill)
		image, folder := must(formats.Read[complex128](f)), t.TempDir()
		source.Reference = filepath.Join(folder, "2dseq")
		score := func(firstSlice float64) Report {
			var values []float32
			for i, v := range image.Data {
				if values = append(values, float32(5000*cmplx.Abs(v))); i < 8*12 {
					values[i] *= float32(firstSlice)
				}
			}
			data, _ := binary.Append(nil, binary.LittleEndian, values) // floats cannot fail
			for name, content := range map[string][]byte{"2dseq": data, "visu_pars": fmt.Appendf(nil, "##$VisuCoreDim=2\n##$VisuCoreSize=12 8\n"+
				"##$VisuCoreWordType=_32BIT_FLOAT\n##$VisuCoreFrameCount=%d\n##$VisuFGOrderDesc=(%[1]d, <FG_SLICE>)\n##END=\n", count)} {
				if err := os.WriteFile(filepath.Join(folder, name), content, 0o666); err != nil {
					t.Fatal(err)
				}
			}
			report, _ := reconstructed(t, source, zeroFill)
			return report
		}
		peak := Number(slices.Max(array.Map(image, cmplx.Abs).Data))
		if r := score(1); r.MagnitudeError > 1e-5 || r.Peak < 0.999*peak || r.Peak > 1.001*peak || !slices.Contains(r.Notes, fittedNote) {
			t.Errorf("%d slices: got %+v and the notes %q, want no error and a peak of %g", count, r.Scores, r.Notes, peak)
		}
		if r := score(0.5); count > 1 && r.MagnitudeError < 0.2 {
			t.Errorf("a slice of half the brightness leaves an error of only %g", r.MagnitudeError)
		}
	}
}
