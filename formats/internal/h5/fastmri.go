package h5

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/ismrmrd"
	"github.com/mrirecon/mrirecon/internal/hdf5"
)

// interpretFastMRI names the axes of a file in fastMRI's layout, and adds its mask and image
// size. The readout runs along y there, so the header's x is our y.
func interpretFastMRI(file *hdf5.File, datasets map[string]*hdf5.Dataset, contents *container.Contents) {
	named := func(name string) *container.Variable {
		i := slices.IndexFunc(contents.Variables, func(v *container.Variable) bool { return v.Name == name && v.Unreadable == "" })
		if i < 0 {
			return nil
		}
		return contents.Variables[i]
	}
	kspace := named("kspace")
	if kspace == nil || !kspace.Type.Complex || kspace.Axes != nil || len(kspace.Shape) < 3 || len(kspace.Shape) > 4 {
		return
	}
	rank := len(kspace.Shape)
	height, width := kspace.Shape[rank-2], kspace.Shape[rank-1]
	target := named("reconstruction_rss")
	if single := named("reconstruction_esc"); single != nil && (rank == 3 || target == nil) {
		target = single
	}
	attributes, _ := file.Root.Attributes() // the data is readable without them
	_, hasAcquisition := attributes["acquisition"]
	header := datasets["ismrmrd_header"]
	if header == nil && target == nil && !hasAcquisition {
		if rank == 3 || kspace.Shape[1] > min(height, width) {
			return
		}
		kspace.Notes = append(kspace.Notes, "took the axes of kspace for slice,coil,y,x, as in fastMRI; --axes names others")
	}

	contents.Format, kspace.Role = "fastMRI", container.KSpace
	kspace.Axes = []array.Axis{array.Slice, array.Y, array.X}
	if rank == 4 {
		kspace.Axes = slices.Insert(kspace.Axes, 1, array.Coil)
	}
	if header != nil {
		if err := applyHeader(header, kspace, contents); err != nil {
			kspace.Notes = append(kspace.Notes, fmt.Sprintf("ignored ismrmrd_header: %v", err))
		}
	}
	if target != nil && len(target.Shape) == 3 {
		target.Role, target.Axes = container.Image, []array.Axis{array.Slice, array.Y, array.X}
		target.Geometry = kspace.Geometry
		if target.Shape[1] <= height && target.Shape[2] <= width {
			kspace.ImageSize = map[array.Axis]int{array.Y: target.Shape[1], array.X: target.Shape[2]}
		}
	}
	if mask := named("mask"); mask != nil && slices.Equal(mask.Shape, []int{width}) {
		mask.Role, mask.Axes = container.Mask, []array.Axis{array.X}
		kspace.Mask = withoutPadding(*mask, *kspace)
	}
}

func applyHeader(d *hdf5.Dataset, kspace *container.Variable, contents *container.Contents) error {
	header, err := ismrmrd.ReadHeader(d)
	if err != nil {
		return err
	}
	contents.Facts, kspace.Tags = append(contents.Facts, header.Facts()...), header.Tags()
	encoded, recon := header.Encodings[0].Encoded, header.Encodings[0].Recon
	lengths := kspace.Shape[len(kspace.Shape)-2:]
	if trajectory := strings.ToLower(strings.TrimSpace(header.Encodings[0].Trajectory)); trajectory != "" && trajectory != "cartesian" && trajectory != "epi" {
		kspace.Warnings = append(kspace.Warnings, fmt.Sprintf("the header calls the scan %.20q, but fastMRI's layout is read as Cartesian; "+
			"unless the samples were gridded, give --axes and --trajectory", trajectory))
	} else if readout, _ := encoded.Along(0); readout > 0 && readout != lengths[0] {
		kspace.Warnings = append(kspace.Warnings, fmt.Sprintf("the header has a readout of %d samples and the k-space %d, so it was cut or its axes are "+
			"not fastMRI's, and the crop and the voxels' size may be wrong; save the k-space as .npy, and give --axes", readout, lengths[0]))
	}
	kspace.ImageSize, kspace.Geometry.VoxelSize = map[array.Axis]int{}, map[array.Axis]float64{}
	for i, axis := range []array.Axis{array.Y, array.X} {
		if size, _ := recon.Along(i); size > 0 {
			kspace.ImageSize[axis] = min(size, lengths[i])
		}
		if _, extent := encoded.Along(i); extent > 0 {
			kspace.Geometry.VoxelSize[axis] = extent / float64(lengths[i])
		}
	}
	if _, thickness := recon.Along(2); thickness > 0 {
		kspace.Geometry.VoxelSize[array.Slice] = thickness
	}
	return nil
}

// withoutPadding returns the mask without the columns of zeros at the edges of k-space. fastMRI
// draws its masks over the padded width, so they mark columns that were never measured.
func withoutPadding(mask, kspace container.Variable) *container.Variable {
	trimmed := mask
	trimmed.Type = container.Bool
	trimmed.Open = func() (container.Reader, error) {
		sampled, err := readMiddle(&mask)
		if err != nil {
			return nil, err
		}
		row, err := readMiddle(&kspace)
		if err != nil {
			return nil, err
		}
		if first := slices.Index(row, true); first >= 0 {
			clear(sampled[:first])
			for i := len(row) - 1; !row[i]; i-- {
				sampled[i] = false
			}
		}
		return container.InMemory(&array.Array[bool]{Shape: mask.Shape, Data: sampled}).Open()
	}
	return &trimmed
}

// readMiddle reports, along v's last axis, where its middle slice holds anything but zeros.
func readMiddle(v *container.Variable) ([]bool, error) {
	view, err := container.NewView(v)
	if err != nil {
		return nil, err
	}
	start, count := make([]int, len(v.Shape)), slices.Clone(v.Shape)
	if len(count) > 1 {
		start[0], count[0] = count[0]/2, 1
	}
	values, err := container.Read[complex64](view, start, count)
	if err != nil {
		return nil, err
	}
	used := make([]bool, count[len(count)-1])
	for row := range slices.Chunk(values, len(used)) {
		for i, value := range row {
			used[i] = used[i] || value != 0
		}
	}
	return used, nil
}
