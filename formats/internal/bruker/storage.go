package bruker

import (
	"cmp"
	"math"
	"math/cmplx"
	"path/filepath"
	"slices"

	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

var rawTypes = map[string]container.Type{
	"GO_16BIT_SGN_INT": container.Int16, "GO_32BIT_SGN_INT": container.Int32, "GO_32BIT_FLOAT": container.Float32,
	"STORE_32bit_signed": container.Int32, "STORE_64bit_float": container.Float64,
	"_16_BIT": container.Int16, "_32_BIT": container.Int32,
}

// readStorage works out how a readout is stored.
func (r *raw) readStorage() error {
	jobs := r.acqp.records("ACQ_jobs")
	main := max(0, slices.IndexFunc(jobs, func(job []string) bool { return slices.Contains(job, "job0") }))
	isJob, numbers := filepath.Base(r.data.Path) != "fid", r.acqp.count("ACQ_size", 0, 0)
	if job := at(jobs, main, nil); isJob && field(job, 0) > 0 {
		numbers = whole(field(job, 0))
	} else if isJob {
		r.doubt("ACQ_jobs does not give the length of its readouts")
	}
	if isJob && has(r.folder, "rawdata.job1") {
		r.Note("read the first job; rawdata.job1 is left out")
	}
	r.readType(at(r.acqp.records("ACQ_ScanPipeJobSettings"), main, nil))
	r.samples, r.coils = numbers/2, r.method.count("PVM_EncNReceivers", 0, max(1, r.acqp.occurrences("ACQ_ReceiverSelect", "Yes")))
	r.recorded, r.objects, r.repetitions = r.samples, r.acqp.count("NI", 0, 1), r.acqp.count("NR", 0, 1)
	const mostCoils = 1024
	if r.samples < 2 || r.coils < 1 || r.coils > mostCoils || r.objects < 1 || r.repetitions < 1 {
		return container.Malformed("its numbers of samples, coils, images or repetitions are missing or impossible; copy the scan again")
	}
	r.block = int64(r.samples) * int64(r.coils) * int64(r.stored.Size())
	switch padding := r.acqp.text("GO_block_size"); {
	case isJob || r.block%1024 == 0 || padding == "continuous":
	case padding == "Standard_KBlock_Format":
		r.block = (r.block + 1023) / 1024 * 1024
	default:
		r.doubt("its GO_block_size, %.40q, is unknown", padding)
	}
	if r.block > r.data.Size {
		return container.Truncated("one readout", r.block, r.data.Size)
	}
	if r.gains = r.method.numbers("PVM_EncChanScaling"); len(r.gains) != r.coils || slices.Min(r.gains) <= 0 {
		if r.gains = slices.Repeat([]float64{1}, r.coils); r.coils > 1 {
			r.Note("left the coils unscaled, since PVM_EncChanScaling has no factor for each")
		}
	}
	r.template = readouts.Readout{Samples: r.samples, Coils: r.coils}
	if bandwidth := r.method.number("PVM_EffSWh", 0, 0); bandwidth > 0 {
		r.template.Dwell = 1e6 / bandwidth
	}
	return nil
}

// readType takes the type of the samples from the parameter of ParaVision 5 to 7, or else from the
// job's settings in 360, or else from the size of the digitiser's words.
func (r *raw) readType(settings []string) {
	name := cmp.Or(r.acqp.text("GO_raw_data_format"), at(settings, 1, ""), r.acqp.text("ACQ_word_size"), "_32_BIT")
	var known bool
	if r.stored, known = rawTypes[name]; !known {
		r.stored = container.Int32
		r.doubt("the type of its samples, %.40q, is unknown", name)
	}
	order := r.acqp.text("BYTORDA")
	if order != "big" && order != "little" {
		r.doubt("its byte order, %.40q, is unknown", order)
	}
	r.stored.Complex, r.stored.BigEndian = true, order == "big"
}

// held is the number of readouts in the file's whole blocks.
func (r *raw) held() int { return int(r.data.Size/r.block) * r.perBlock }

// truncated is the error for a file that lacks some of so many readouts.
func (r *raw) truncated(count int) error {
	return container.Truncated("the raw data", int64(min(float64(count/r.perBlock)*float64(r.block), 1<<62)), r.data.Size)
}

// readStored fills dst with count samples of each coil of a block, from the first of each.
func (r *raw) readStored(dst []complex64, block, firstCoil, first, count int) error {
	if count == r.recorded {
		count = len(dst) // the coils follow each other
	}
	offset := int64(block)*r.block + int64((firstCoil*r.recorded+first)*r.stored.Size())
	for part := range slices.Chunk(dst, count) {
		if err := container.ReadNumbers(part, r.data, offset, r.stored); err != nil {
			return err
		}
		offset += int64(r.recorded * r.stored.Size())
	}
	return nil
}

// readLine fills dst with the stored samples of the readout with that number.
func (r *raw) readLine(dst []complex64, number, firstCoil int) error {
	return r.readStored(dst, number/r.perBlock, firstCoil, r.recorded-(r.perBlock-number%r.perBlock)*r.samples, r.samples)
}

func (r *raw) readSamples(dst []complex64, a *readouts.Readout, firstCoil int) error {
	if err := r.readLine(dst, a.Number, firstCoil); err != nil {
		return err
	}
	factors, err := r.corrections(a)
	if err != nil {
		return err
	}
	for i, v := range dst {
		gain := r.gains[firstCoil+i/r.samples]
		dst[i] = complex64(complex128(v) * factors[i%r.samples] * complex(gain, 0))
	}
	return nil
}

// turn is the factor that moves an image by a shift whose product with k is so many turns.
func turn(turns float64) complex128 { return cmplx.Rect(1, -2*math.Pi*turns) }

// corrections returns the factor for each sample of a readout that shifts the image, and takes out the phases that the scanner measured.
func (r *raw) corrections(a *readouts.Readout) ([]complex128, error) {
	shift := r.views[a.Slice].shift
	turns := func(axis, counter int) float64 { return shift[axis] * float64(counter) / float64(max(1, r.grid[axis])) }
	common := turns(2, a.Partition)
	if r.OnGrid() {
		common += turns(1, a.Line)
	}
	factors := slices.Repeat([]complex128{turn(common)}, r.samples)
	switch {
	case r.epi != nil:
		return factors, r.correctEcho(factors, a)
	case r.path != nil:
		return factors, r.correctShot(factors, a)
	case r.OnGrid() && shift[0] != 0:
		for i := range factors {
			factors[i] = turn(common + turns(0, i-a.Centre))
		}
		if a.Reversed {
			slices.Reverse(factors)
		}
	}
	return factors, nil
}
