package batch

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// These folders, within the output folder, hold the maps under the names of their results.
const (
	noiseFolder  = "noise-maps"
	detailFolder = "detail-maps"
)

// Maps says which maps come with a result. They leave the result as it is, so they are not among
// a record's settings.
type Maps struct{ Noise, Detail bool }

func (m Maps) folders() (folders []string) {
	if m.Noise {
		folders = append(folders, noiseFolder)
	}
	if m.Detail {
		folders = append(folders, detailFolder)
	}
	return folders
}

func (m Maps) with(other Maps) Maps { return Maps{m.Noise || other.Noise, m.Detail || other.Detail} }

// hold reports whether a name within the output folder lies in one of the maps' folders.
func (m Maps) hold(name string) bool {
	first, _, nested := strings.Cut(filepath.ToSlash(name), "/")
	return nested && slices.Contains(m.folders(), strings.ToLower(first))
}

// checkApart refuses the items whose results could be taken for maps.
func (m Maps) checkApart(items []item) error {
	if at := slices.IndexFunc(items, func(it item) bool { return m.hold(it.name) }); at >= 0 {
		return fmt.Errorf("the result of %s would lie among the maps, in %s; rename its folder", items[at].input, filepath.Dir(items[at].name))
	}
	return nil
}

// maps returns those that were written with the result. The record may be nil.
func (r *record) maps() Maps {
	if r == nil || r.Report == nil {
		return Maps{}
	}
	return Maps{r.Report.MedianNoise != nil, r.Report.MedianDetail != nil}
}

// removeOldMaps clears away the maps of an earlier result, which are not true of the new one.
func (t task) removeOldMaps() {
	old := t.earlier.maps()
	for _, folder := range old.folders() {
		for _, file := range t.earlier.Written {
			if strings.HasPrefix(file.Path, folder+"/") {
				os.Remove(locate(t.spec.OutDir, file.Path))
			}
		}
		os.Remove(filepath.Join(t.spec.OutDir, folder, t.resultName())) // the folder of a DICOM series
	}
}
