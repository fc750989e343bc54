package bruker

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

// raw is a scan's data file with its parameters. The file is a list of readouts in the order of
// acquisition. From the innermost loop out, they count the steps of a segment (as in RARE), the
// objects (slices, echoes and the like), the segments, and the repetitions.
type raw struct {
	readouts.Scan
	folder       string
	data         *container.Input
	acqp, method parameters
	// reco and visu are those of the scanner's reconstruction. They are empty if there is none.
	reco      parameters
	visu      *visu
	processed string // their folder
	// doubts are what may have been misread. They become warnings unless the scanner's image dispels them.
	doubts []string

	dimensions int
	stored     container.Type
	// A block of so many bytes has recorded samples for each of coils. They end in perBlock readouts,
	// each of so many samples. Only EPI has more than one.
	block             int64
	recorded, coils   int
	perBlock, samples int
	gains             []float64

	objects, repetitions int
	// Each object takes perRepetition steps. Each step is listed once, or for each of listedFrames.
	steps                       []step
	perRepetition, listedFrames int
	// template is what all readouts have in common.
	template readouts.Readout
	// grid is the full matrix of k-space.
	grid  [3]int
	views []view  // for each slice
	path  *path   // nil for a Cartesian scan
	epi   *trains // nil for any other kind
}

// step is a line and a partition, or a shot and a partition.
type step struct{ line, partition int }

func (f *files) readRaw(folder string, data *container.Input) error {
	r := &raw{folder: folder, data: data, visu: newVisu(nil), listedFrames: 1, perBlock: 1}
	if err := r.readParameters(f); err != nil {
		return err
	}
	if err := r.refuseOtherKinds(); err != nil {
		return err
	}
	if err := r.readStorage(); err != nil {
		return err
	}
	r.readMatrix()
	var err error
	switch {
	case r.isEPI():
		err = r.readTrains()
	case r.isCartesian():
		err = r.readSteps()
	default:
		err = r.readShots(f)
	}
	if err != nil {
		return err
	}
	if err := r.list(); err != nil {
		return err
	}
	r.doubtVersion()
	r.doubtReconstruction()
	if r.OnGrid() && (!r.isStock() || r.listedFrames > 1) {
		if err := r.WarnUnlessPeaked("the method may order its lines otherwise than its parameters say, or not be Cartesian"); err != nil {
			return err
		}
	}
	if f.Variables, err = r.Variables(); err != nil {
		return err
	}
	if r.OnGrid() {
		r.transposeAsScanner(f.Variables[0])
	} else if err := r.maskOnset(f.Variables[0]); err != nil {
		return err
	}
	f.Facts.Add("method", r.name(), "")
	f.Facts.Add("ParaVision", r.version(), "")
	f.Facts.Add("readouts", fmt.Sprintf("%d of %d samples", len(r.Readouts), r.samples), "")
	return r.crossCheck(f.Variables[0])
}

func (r *raw) readParameters(f *files) (err error) {
	if r.acqp, err = f.parameters(r.folder, "acqp"); err != nil {
		return err
	}
	if r.method, err = f.parameters(r.folder, "method"); err != nil {
		return err
	}
	folder := reconstruction(r.folder, "reco")
	if folder == "" {
		return nil
	}
	reco, recoErr := f.parameters(folder, "reco")
	visu, visuErr := f.parameters(folder, "visu_pars")
	if err := cmp.Or(recoErr, visuErr); err != nil {
		r.Warn("the scanner's reconstruction cannot be read, so the image is not centred or turned as that is: %v", err)
		return r.data.Context.Err()
	}
	r.reco, r.visu, r.processed = reco, newVisu(visu), folder
	return nil
}

func (r *raw) name() string { return r.method.text("Method") }

// isStock reports whether the method is one of Bruker's own, and not a user's.
func (r *raw) isStock() bool { return strings.HasPrefix(r.name(), "Bruker:") }

// refuse names a kind of scan that cannot be reconstructed, and the scanner's image if there is one.
func (r *raw) refuse(format string, args ...any) error {
	remedy := "reconstruct it in ParaVision, and open the 2dseq that this makes"
	if folder := reconstruction(r.folder, imageName); folder != "" {
		remedy = "the scanner's own image can be opened as " + filepath.Join(folder, imageName)
	}
	return container.Unsupported("it is a Bruker scan (%.40q) %s; %s", r.name(), fmt.Sprintf(format, args...), remedy)
}

func (r *raw) refuseOtherKinds() error {
	r.dimensions = r.acqp.count("ACQ_dim", 0, 0)
	switch {
	case r.acqp.occurrences("ACQ_dim_desc", "Spectroscopic") > 0:
		return container.Unsupported("it is Bruker spectroscopy (%.40q), which is not reconstructed; spec2nii converts it", r.name())
	case slices.Contains([]string{"qf", "qseq"}, r.acqp.text("AQ_mod")):
		return r.refuse("whose samples are real, and not complex")
	case max(r.method.count("PVM_MbEncNBands", 0, 1), r.method.count("PVM_MbEncAccelFactor", 0, 1)) > 1:
		return r.refuse("of multiband slices, which cannot be separated")
	case strings.HasPrefix(r.name(), "Bruker:Ig") || strings.Contains(r.name(), "IntraGate"):
		return r.refuse("that is self-gated, and its readouts are not sorted by their navigators")
	case r.dimensions != 2 && r.dimensions != 3:
		return r.refuse("that is neither 2-D nor 3-D")
	}
	return nil
}

// readMatrix sets the image's matrix, and the grid that oversampling widens it to.
func (r *raw) readMatrix() {
	r.grid[2], r.Recon.Size[2], r.Recon.Extent[2] = 1, 1, r.method.number("PVM_SliceThick", 0, 0)
	for axis := range r.dimensions {
		size, extent := r.method.count("PVM_Matrix", axis, 0), r.method.number("PVM_Fov", axis, 0)
		r.grid[axis] = whole(float64(size) * max(1, r.method.number("PVM_AntiAlias", axis, 1)))
		// The scanner's own rounding of the grid sets the size of its voxels.
		if transformed := r.reco.count("RECO_ft_size", axis, 0); transformed >= size && math.Abs(float64(transformed-r.grid[axis])) <= 1 {
			r.grid[axis] = transformed
		}
		r.Recon.Size[axis], r.Recon.Extent[axis] = size, extent
		r.Encoded.Size[axis], r.Encoded.Extent[axis] = r.grid[axis], extent*float64(r.grid[axis])/float64(max(1, size))
	}
}

// countRepetitions checks the file's size, and leaves out the repetitions that a stopped scan lacks.
func (r *raw) countRepetitions() error {
	each := r.perRepetition * r.objects
	complete := r.held() / each
	switch {
	case complete == 0:
		return r.truncated(each)
	case complete < r.repetitions:
		r.Warn("the file holds only %d of %d repetitions; the scan was stopped, or the file is truncated and should be copied again", complete, r.repetitions)
		r.repetitions = complete
	case r.held() > each*r.repetitions:
		return r.refuse("that holds %d readouts where its parameters describe %d, so their order is unknown", r.held(), each*r.repetitions)
	case r.data.Size%r.block != 0:
		r.doubt("the file is no whole number of readouts")
	}
	return nil
}

// list makes the readouts.
func (r *raw) list() error {
	if err := r.countRepetitions(); err != nil {
		return err
	}
	segment := r.segment()
	if segment < 1 || r.perRepetition%segment != 0 && r.objects > 1 {
		return container.Malformed("its %d steps do not make whole segments of %d; copy the scan again", r.perRepetition, segment)
	}
	objects, err := r.readObjects()
	if err != nil {
		return err
	}
	each := r.perRepetition * r.objects
	all := make([]readouts.Readout, each*r.repetitions)
	r.Readouts = make([]*readouts.Readout, len(all))
	for i := range all {
		within := i % each
		a := objects[within/segment%r.objects]
		a.Number, a.Repetition = i, i/each
		s := r.steps[(within/segment/r.objects*segment+within%segment)*r.listedFrames+a.Phase%r.listedFrames]
		if a.Line, a.Partition = s.line, s.partition; r.epi != nil {
			r.epi.orient(&a)
		}
		all[i], r.Readouts[i] = a, &all[i]
	}
	r.ReadSamples = r.readSamples
	r.Tags, r.EchoTimes = r.visu.tags(), r.acqp.numbers("ACQ_echo_time")
	r.Tags[container.RepetitionTimeTag] = container.FormatNumbers(r.method.number("PVM_RepetitionTime", 0, 0))
	if times := r.acqp.numbers("ACQ_time_points"); len(times) > 1 {
		r.RepetitionStep = (times[len(times)-1] - times[0]) / float64(len(times)-1)
	}
	return nil
}

// readObjects returns a readout with the slice, echo and pose of each object, in the order of acquisition.
func (r *raw) readObjects() ([]readouts.Readout, error) {
	slice := group{length: r.acqp.count("NSLICES", 0, 1)}
	echo := group{length: r.method.count("PVM_NEchoImages", 0, r.acqp.count("ACQ_n_echo_images", 0, 1)), stride: 1}
	if slice.length < 1 || r.objects%slice.length != 0 {
		return nil, r.refuse("whose %d images do not divide among its %d slices", r.objects, slice.length)
	}
	if echo.length < 1 || r.objects/slice.length%echo.length != 0 {
		r.doubt("its %d images do not divide among its %d echoes", r.objects, echo.length)
		echo.length = 1
	}
	// Echoes and a movie's frames are numbered within a slice. For other images that depends on the method.
	slice.stride = echo.length
	if r.method.count("PVM_NMovieFrames", 0, 1)*echo.length == r.objects/slice.length {
		slice.stride = r.objects / slice.length
	}
	if g := r.visu.group("FG_SLICE"); g.length == slice.length && g.stride%echo.length == 0 && r.objects%(g.stride*g.length) == 0 {
		slice.stride = g.stride
	} else if slice.length > 1 && r.objects > slice.length*slice.stride {
		r.Warn("without the scanner's reconstruction, its slices cannot be told from its other images and may be mixed; copy the folder pdata too")
	}
	order := r.acqp.numbers("ACQ_obj_order")
	if len(order) < r.objects && slice.length > 1 {
		r.doubt("ACQ_obj_order does not give the order of its slices")
	}
	r.readViews(slice)
	objects, seen := make([]readouts.Readout, r.objects), make([]bool, r.objects)
	bipolar := r.method.text("EchoAcqMode") == "allEchoes"
	if !bipolar && r.epi == nil && r.reco.text("RECO_inp_order") == "REV_ALT_ROWS" {
		r.doubt("the scanner turns every other readout round, and the method does not say why")
	}
	for i := range objects {
		number := whole(at(order, i, float64(i)))
		if number < 0 || number >= r.objects || seen[number] {
			return nil, container.Malformed("its ACQ_obj_order does not list each image once; copy the scan again")
		}
		a := r.template
		a.Slice, a.Contrast = slice.index(number), echo.index(number)
		a.Phase = (number/(slice.stride*slice.length)*slice.stride + number%slice.stride) / echo.length
		a.Pose, a.Reversed = r.views[a.Slice].pose, bipolar && a.Contrast%2 == 1 && r.Trajectory == ""
		objects[i], seen[number] = a, true
	}
	return objects, nil
}
