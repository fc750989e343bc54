// Package container is what every file format has in common. A format describes the
// variables of a file and hands over their stored bytes; this package turns those into
// arrays of any element type and axis order, and back.
package container

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/array"
)

// Limits that hold for every format.
const (
	// MaxRank is the most dimensions that a variable may have.
	MaxRank = 64
	// MaxVariables is the most variables that a file may list.
	MaxVariables = 100_000
	// MaxNesting is how deep groups, structs and cells may lie inside each other.
	MaxNesting = 64
	// MaxInflation is the most that deflate can expand its input.
	MaxInflation = 1032
	// HeadSize is how much of a file Input.Head holds.
	HeadSize = 4096
)

// Format is one file format. Its errors need not name the file: the caller adds that.
type Format struct {
	// Name is shown to users.
	Name string
	// Sniff reports whether the input is in this format, from its content where that has
	// a signature. It is nil for a format that is only written.
	Sniff func(in *Input) bool
	// Open reads the headers, and leaves the bulk of the data to Variable.Open.
	Open func(in *Input) (*Contents, error)
	// Folders says that Sniff and Open are also offered folders.
	Folders bool
	// Extensions select the format for writing. They are lower case, with the dot.
	Extensions []string
	// Write stores v. It is nil for a format that is only read.
	Write func(out *Output, v *View) error
	// Loss says what Write would not keep of v's values, or "" if it keeps them all.
	// It is nil for a format that keeps everything.
	Loss func(v *View) string
	// KeepsGeometry says that Write stores voxel sizes and orientation.
	KeepsGeometry bool
}

// Input is an open file or a folder. It stays open until its Contents are closed.
type Input struct {
	io.ReaderAt // nil for a folder
	Path        string
	Folder      bool
	Size        int64
	// Head holds the first HeadSize bytes, or all of a shorter file.
	Head []byte
	// Sequence is the Pulseq file that the user names, or "". A format that follows it lists it in Contents.Files.
	Sequence string
	// Context ends reading, from this input and from those that are opened for it.
	Context context.Context
}

// Contents is what a file holds.
type Contents struct {
	// Format, if set, replaces Format.Name with something more exact, such as "fastMRI".
	Format    string
	Variables []*Variable
	// Facts are shown by `mrirecon info`. They hold no patient details.
	Facts Facts
	// Files lists any other files that the data comes from.
	Files []string
	// Close, if set, frees what Open acquired.
	Close func() error
}

// Fact is one labelled line about a file.
type Fact struct{ Name, Value string }

// Facts is a list of them.
type Facts []Fact

// Add appends a value from a header, cut to the length of a line, unless it is blank.
func (f *Facts) Add(name, value, unit string) {
	if value = strings.TrimSpace(value); value != "" {
		*f = append(*f, Fact{name, fmt.Sprintf("%.80s%s", value, unit)})
	}
}

// Role is what a variable is for.
type Role string

// The roles that a format can know. The zero Role leaves it to the type and the name.
const (
	KSpace     Role = "k-space"
	Image      Role = "image"
	Mask       Role = "mask"
	Maps       Role = "maps"
	Noise      Role = "noise"
	Trajectory Role = "trajectory"
)

// Variable is one array in a file.
type Variable struct {
	// Name is empty if the format has no names. Its parts are joined by "/" or ".".
	Name string
	// Shape is in the order that the format's own tool shows, singletons included.
	Shape []int
	// Axes is nil, or has an entry for each of Shape, which is empty where unknown.
	Axes []array.Axis
	// ColumnMajor says that the first axis of Shape varies fastest in storage.
	ColumnMajor bool
	Type        Type
	// Slope and Intercept turn stored numbers into values, unless Slope is 0.
	Slope, Intercept float64
	// Role is set when the format knows it. A variable with the wanted role is chosen
	// before any other.
	Role Role
	// Unreadable says what the variable is if it is no numeric array, such as "text".
	// It is then listed, but never opened.
	Unreadable string
	// Refusal is the error for opening an Unreadable scan. With a Role, no other variable is chosen in its place.
	Refusal error
	// OnRequest says that the variable is read only if it is named.
	OnRequest bool
	// Open prepares to read. It is called at most once, before memory for the result is
	// allocated, so it should fail if the file cannot hold what Shape claims. If the
	// Reader is an io.Closer, it is closed with the file.
	Open func() (Reader, error)
	// Entries, which SetSparse sets, reads a sparse matrix without its zeros.
	Entries func() (*Entries, error)

	// Mask, Noise (coil, sample) and Trajectory (kx + i·ky in cycles per pixel) belong
	// to this k-space. They need not be among Contents.Variables. If Mask is nil, a
	// sibling named "mask" is used.
	Mask, Noise, Trajectory *Variable
	// TrajectoryZ is the real kz of a 3-D Trajectory, in cycles per pixel and with the same
	// axes. ImageSize then lists z. A stack of stars or spirals needs none if its k-space
	// has a z axis of centred partitions, along which Trajectory may vary.
	TrajectoryZ *Variable
	// Calibration is a separate reference scan on the grid of this k-space.
	Calibration *Variable
	// ImageSize is the size of the final image along the axes that it lists: the centre
	// of a Cartesian reconstruction, or the grid of a non-Cartesian one.
	ImageSize map[array.Axis]int
	Geometry  Geometry
	// OwnScale says that an image's values are in a scanner's arbitrary units.
	OwnScale bool
	// Labels is nil if the format records nothing of single images.
	Labels *Labels
	// Tags carry a format's own details from its reader to its writer, as Output.Tags.
	// Keys start with the format's name, as in "dicom.StudyUID".
	Tags map[string]string
	// Notes tell the user what the reader did or chose.
	Notes []string
	// Warnings say that the image may be wrong, with the likely cause and the remedy.
	Warnings []string
}

// StoredShape is the shape with the slowest axis of storage first.
func (v *Variable) StoredShape() []int {
	shape := slices.Clone(v.Shape)
	if v.ColumnMajor {
		slices.Reverse(shape)
	}
	return shape
}

// Geometry places the final image in the scanner. Any part may be missing.
type Geometry struct {
	// VoxelSize is the step along each axis in millimetres, or seconds for frames.
	VoxelSize map[array.Axis]float64
	// Direction is the unit vector along each spatial axis, in DICOM's patient
	// coordinates: towards left, posterior and superior. Slice is given for one slice too.
	Direction map[array.Axis][3]float64
	// Origin is the centre of the first voxel, in the same coordinates.
	Origin *[3]float64
}

// Reader gives the stored bytes of a variable. It is safe for concurrent use.
type Reader interface {
	// ReadBox fills all of dst, which may hold anything before, with the count[i]
	// elements from start[i] along each axis of the variable's StoredShape, in row-major
	// order and in its Type. The box lies within that shape, and dst fits it exactly.
	ReadBox(dst []byte, start, count []int) error
}

// ReaderFunc makes a Reader of a function.
type ReaderFunc func(dst []byte, start, count []int) error

// ReadBox calls f.
func (f ReaderFunc) ReadBox(dst []byte, start, count []int) error { return f(dst, start, count) }
