// Package mrirecon reconstructs MR images from undersampled k-space.
//
// [Load] reads a scan's [Data] from a file, [Reconstruct] turns it into an image, and [Simulate]
// makes such data from an image. The Fourier transform is unitary and centred, with DC at index n/2.
// Every function is safe for concurrent use, and gives the same bytes on any number
// of threads.
package mrirecon

import (
	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Data is one scan. Only KSpace, or its Source, is required. Reconstruct never changes it.
type Data struct {
	// KSpace holds the samples, with axes in any order. Cartesian data has y and x;
	// non-Cartesian data has sample, and may have shot. Either may have z, coil,
	// frame and slice. A 2-D array without names is read as y,x.
	KSpace *array.Array[complex128]
	// Source takes the place of KSpace for data that is in single precision, or still in its file.
	Source *Source
	// Mask is true where k-space was measured, and is repeated along the axes
	// that it lacks. If it is nil, it is inferred from the zeros of KSpace.
	Mask *array.Array[bool]
	// Weights, if set, multiplies each sample's squared misfit, and is repeated as Mask is.
	// Only the ratios of the weights matter.
	Weights *array.Array[float64]
	// Trajectory places non-Cartesian samples: kx + i·ky in cycles per pixel, so within
	// ±0.5. It has KSpace's sample and shot axes, and may have its z, frame and slice axes.
	Trajectory *array.Array[complex128]
	// TrajectoryZ is the kz of a 3-D trajectory, in cycles per pixel. Without it, a z axis
	// of KSpace holds the partitions of a stack of stars or spirals, with DC at n/2.
	TrajectoryZ *array.Array[float64]
	// Size is the height and width of a non-Cartesian image.
	Size [2]int
	// Depth is its length along z. Zero means the length of KSpace's z axis.
	Depth int
	// Maps are coil sensitivities, with axes coil, y and x, and optionally set, z, frame and
	// slice. If Maps is nil, they are estimated from the data.
	Maps *array.Array[complex128]
	// MapsSource takes the place of Maps in the same way as Source.
	MapsSource *Source
	// Basis confines a series to mixtures of a few curves in time. It is a matrix with a row for
	// each frame and a column for each curve; they need not be orthogonal.
	Basis *array.Array[complex128]
	// Initial is an image to start from, with the axes and the units of Result.Image. One frame
	// may serve for all, and with a Basis it may hold coefficients.
	Initial *array.Array[complex128]
	// Noise is a scan without signal, with axes coil and sample, at the scale of KSpace.
	Noise *array.Array[complex128]
	// Calibration is a separate reference scan, from which to estimate the maps: centred
	// Cartesian k-space of the same coils and field of view, of any size and scale.
	Calibration *array.Array[complex128]
	// ImageSize, along the axes that it lists, is the central part of a Cartesian image to keep.
	ImageSize map[array.Axis]int
	// VoxelSize gives the spacing along z, y and x in any one unit, where it is known.
	VoxelSize map[array.Axis]float64
	// Notes and Warnings are what reading the scan gave rise to. The report starts with them.
	Notes, Warnings []string
}

func (d Data) internal() scan.Data { return scan.From(scan.Fields[Source](d)) }

func dataOf(d scan.Data) Data { return Data(scan.To[Source](d)) }

// Result is a reconstructed image with the account of how it was made.
type Result struct {
	// Image has the units and the axis order of the k-space, without the coil axis.
	// For non-Cartesian data, y and x come last.
	Image *array.Array[complex128]
	// Real reports that every imaginary part of Image is zero by construction.
	Real bool
	// Mask is the sampling that was used, given or inferred. It is nil for non-Cartesian data.
	Mask *array.Array[bool]
	// Maps are the coil sensitivities that were used, if Options.KeepMaps asks for them. They have
	// the k-space's coils and order of axes, after the axis set if there are two sets, and are not
	// cropped, so Data.Maps takes them back. In a stack, estimated maps always have two sets.
	Maps *array.Array[complex128]
	// CoilImages are the images of the k-space's coils, if Options.KeepCoilImages asks for them.
	CoilImages *array.Array[complex128]
	// Coefficients has an image for each curve of Data.Basis, along the axis frame.
	Coefficients *array.Array[complex128]
	// NoiseMap is the standard deviation of each pixel's magnitude if the scan were repeated, in the
	// units of Image. DetailMap is the share of a faint 2×2 feature's contrast that each pixel keeps.
	// Both have the shape of Image, and are nil unless Options asks for them.
	NoiseMap, DetailMap *array.Array[float64]
	Report
}

// Report says what a reconstruction chose and how it ended.
type Report struct {
	// Model, Constraint and Precision are the settings used, with defaults resolved.
	Model      string
	Constraint Constraint
	Precision  Precision
	// Combine is how the coils were combined. It is empty for one coil.
	Combine Combination
	// Lambda is the weight of the penalty. Passing it back in Options gives the same image.
	Lambda float64
	// TimeWeight is the weight of differences in time, or 0 for a single frame.
	TimeWeight float64
	// Noise is the standard deviation of one complex sample, in the units of the k-space.
	Noise float64
	// Misfit is the root mean square of what the model leaves unexplained of the samples, over
	// Noise. It is near 1 or below for a good fit, and 0 if it was not measured.
	Misfit float64
	// MedianNoise and MedianDetail are the medians of the result's NoiseMap and DetailMap within
	// the object, or 0 without that map.
	MedianNoise, MedianDetail float64
	// Samples counts the k-space locations measured by each coil.
	Samples int
	// Coils counts the receive channels.
	Coils int
	// Slabs counts the pieces in which a large scan was solved, and is 0 if it was solved whole.
	Slabs int
	// MemoryLimited reports that the limit on memory decided how the scan was solved, so that a
	// higher one may give a slightly different image.
	MemoryLimited bool
	// Iterations counts the inner iterations, and Residual is the last relative residual.
	Iterations int
	Residual   float64
	// Converged reports that Residual met the tolerance. It says that the solver has
	// settled, not that the data was enough to determine the true image.
	Converged bool
	// Notes describe choices made for the user, such as how the mask was inferred.
	Notes []string
	// Warnings describe signs that the input is not what it should be.
	Warnings []string
}
