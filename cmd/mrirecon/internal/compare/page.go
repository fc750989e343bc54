package compare

import (
	"context"
	"fmt"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/viewer"
	"github.com/mrirecon/mrirecon/formats"
)

// Page puts the images of a study with Views and one pattern side by side, for the viewer.
func Page(ctx context.Context, rows []Row) (page viewer.Page, err error) {
	view := rows[0].view
	page = viewer.Page{Title: rows[0].Input, Report: []formats.Fact{{Name: "Sampling", Value: Conditions(rows)}}}
	if len(view.Slices) < rows[0].Slices {
		page.Report = append(page.Report, formats.Fact{Name: "Note", Value: fmt.Sprintf("the page has only the slices %v", view.Slices)})
	}
	add := func(name, caption string, image *array.Array[complex128]) {
		if image == nil || err != nil {
			return
		}
		var layer *viewer.Layer
		if layer, err = viewer.LayerOf(ctx, viewer.Outline{Name: name, Kind: viewer.Image, Geometry: view.Geometry}, image); err == nil {
			layer.Caption, page.Layers = caption, append(page.Layers, layer)
		}
	}
	for _, row := range rows {
		caption, account := "", fmt.Sprintf("lambda %.3g, %d iterations", row.Lambda, row.Iterations)
		if row.Scores != nil {
			caption = fmt.Sprintf("PSNR %.1f dB", row.PSNR)
			account += fmt.Sprintf(", error %.2g, SSIM %.4f", row.Distance(), row.SSIM)
		}
		add(row.Model, caption, row.view.Image)
		page.Report = append(page.Report, formats.Fact{Name: row.Model, Value: account})
	}
	add("Reference", "", view.Reference)
	return page, err
}
