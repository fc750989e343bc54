package ismrmrd

import (
	"fmt"
	"slices"

	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/internal/hdf5"
)

// The flags of an acquisition. The specification numbers them from 1.
const (
	isNoise              = 1 << (19 - 1)
	isCalibration        = 1 << (20 - 1)
	isCalibrationAndData = 1 << (21 - 1)
	isReversed           = 1 << (22 - 1)
	// Navigators and phase correction (23, 24); feedback, dummy scans, surface coil correction
	// and phase stabilisation (26 to 31).
	isAuxiliary = 0b11<<(23-1) | 0b111111<<(26-1)
)

// acquisition is one readout of every coil, without its samples.
type acquisition struct {
	number int // its place in the file
	flags  uint64

	samples, coils, discardPre, discardPost, centre int
	encoding, trajectoryDimensions, counter         int
	line, partition, average, slice, segment        int
	contrast, set, repetition, phase                int

	dwell                              float64
	position, readDir, lineDir, normal [3]float64

	data, trajectory []byte // where the file keeps them
}

func (a *acquisition) is(flag uint64) bool { return a.flags&flag != 0 }

func (a *acquisition) calibrationOnly() bool {
	return a.is(isCalibration) && !a.is(isCalibrationAndData)
}

// kept is the number of samples that are not to be discarded.
func (a *acquisition) kept() int { return a.samples - a.discardPre - a.discardPost }

// table is the dataset of acquisitions.
type table struct {
	file             *hdf5.File
	dataset          *hdf5.Dataset
	data, trajectory hdf5.Member
}

// newTable returns nil if d does not hold acquisitions.
func newTable(file *hdf5.File, d *hdf5.Dataset) *table {
	if d == nil || len(d.Shape) != 1 {
		return nil
	}
	_, hasHead := d.Type.Member("head", "number_of_samples")
	data, hasData := d.Type.Member("data")
	if !hasHead || !hasData {
		return nil
	}
	trajectory, _ := d.Type.Member("traj")
	return &table{file, d, data, trajectory}
}

// decoder returns a function that decodes a record. Writers pad records differently, so fields are found by name.
func (t *table) decoder() (func(record []byte) *acquisition, error) {
	var err error
	field := func(class hdf5.Class, path ...string) hdf5.Member {
		m, ok := t.dataset.Type.Member(path...)
		ok = ok && m.Type.Class == class
		switch {
		case ok && class == hdf5.Array:
			ok = m.Type.Size == 3*m.Type.Base.Size
		case ok && class == hdf5.Sequence:
			ok = m.Type.Base.Class == hdf5.Float && (m.Type.Base.Size == 4 || m.Type.Base.Size == 8)
		}
		if !ok {
			err = container.Malformed("its acquisitions lack ISMRMRD's field %s; convert the scan again", path[len(path)-1])
		}
		return m
	}
	var integers, vectors []hdf5.Member
	for _, name := range []string{"number_of_samples", "active_channels", "discard_pre", "discard_post", "center_sample",
		"encoding_space_ref", "trajectory_dimensions"} {
		integers = append(integers, field(hdf5.Integer, "head", name))
	}
	for _, name := range []string{"kspace_encode_step_1", "kspace_encode_step_2", "average", "slice", "segment",
		"contrast", "set", "repetition", "phase"} {
		integers = append(integers, field(hdf5.Integer, "head", "idx", name))
	}
	for _, name := range []string{"position", "read_dir", "phase_dir", "slice_dir"} {
		vectors = append(vectors, field(hdf5.Array, "head", name))
	}
	flags, counter := field(hdf5.Integer, "head", "flags"), field(hdf5.Integer, "head", "scan_counter")
	dwell := field(hdf5.Float, "head", "sample_time_us")
	data, trajectory := field(hdf5.Sequence, "data"), field(hdf5.Sequence, "traj")

	return func(record []byte) *acquisition {
		bits := func(m hdf5.Member) uint64 { return m.Type.Uint(m.Of(record)) }
		a := &acquisition{flags: bits(flags), counter: int(bits(counter)), dwell: dwell.Type.Number(dwell.Of(record)),
			data: slices.Clone(data.Of(record)), trajectory: slices.Clone(trajectory.Of(record))}
		for i, to := range [...]*int{&a.samples, &a.coils, &a.discardPre, &a.discardPost, &a.centre, &a.encoding, &a.trajectoryDimensions,
			&a.line, &a.partition, &a.average, &a.slice, &a.segment, &a.contrast, &a.set, &a.repetition, &a.phase} {
			*to = int(uint16(bits(integers[i])))
		}
		for i, to := range [...]*[3]float64{&a.position, &a.readDir, &a.lineDir, &a.normal} {
			part := vectors[i].Type.Base
			for j := range to {
				to[j] = part.Number(vectors[i].Of(record)[j*part.Size:])
			}
		}
		return a
	}, err
}

// acquisitions reads the header of each acquisition that has samples.
func (t *table) acquisitions() ([]*acquisition, error) {
	decode, err := t.decoder()
	if err != nil {
		return nil, err
	}
	stored, err := t.dataset.StoredBytes()
	if err != nil {
		return nil, err
	}
	// The samples are never compressed, so each record needs some of the file to itself.
	const leastPerRecord, blockBytes = 16, 1 << 20
	count, size, room := t.dataset.Shape[0], t.dataset.Type.Size, t.file.Size()
	if size > blockBytes || int64(count) > room/leastPerRecord || int64(count)*int64(size)/hdf5.MaxExpansion > stored {
		return nil, container.Malformed("it claims %d acquisitions that it does not hold; convert the scan again", count)
	}
	var all []*acquisition
	block := make([]byte, min(count, blockBytes/size)*size)
	for first := 0; first < count; first += len(block) / size {
		n := min(count-first, len(block)/size)
		if err := t.dataset.Read(block[:n*size], []int{first}, []int{n}); err != nil {
			return nil, err
		}
		for i := range n {
			a := decode(block[i*size:][:size])
			if a.number = first + i; a.coils == 0 || a.kept() <= 0 {
				continue
			}
			if room -= 8 * int64(a.samples) * int64(a.coils); room < 0 {
				return nil, container.Malformed("its acquisitions claim more samples than the file holds; convert the scan again")
			}
			all = append(all, a)
		}
	}
	return all, nil
}

// floats returns the n numbers of one of an acquisition's sequences, in buffer if they fit.
func (t *table) floats(buffer []float32, a *acquisition, m hdf5.Member, place []byte, n int) ([]float32, error) {
	raw, err := t.file.Sequence(m.Type, place)
	if err != nil {
		return nil, fmt.Errorf("acquisition %d: %w", a.number, err)
	}
	part := m.Type.Base
	if len(raw) != n*part.Size {
		return nil, container.Malformed("acquisition %d has %d numbers in %s where its header says %d; convert the scan again",
			a.number, len(raw)/part.Size, m.Name, n)
	}
	buffer = slices.Grow(buffer[:0], n)[:n]
	if host := container.TypeOf[float32](); part.Size == host.Width && part.BigEndian == host.BigEndian {
		copy(container.Bytes(buffer), raw)
		return buffer, nil
	}
	for i := range buffer {
		buffer[i] = float32(part.Number(raw[i*part.Size:]))
	}
	return buffer, nil
}

// readout holds the samples of one acquisition at a time.
type readout struct {
	*acquisition
	parts []float32
}

func (t *table) load(r *readout, a *acquisition) (err error) {
	r.acquisition = a
	r.parts, err = t.floats(r.parts, a, t.data, a.data, 2*a.samples*a.coils)
	return err
}

// addTo adds one coil's kept samples to dst, from the last to the first if backwards.
func (r *readout) addTo(dst []complex64, coil int, backwards bool) {
	n := r.kept()
	parts := r.parts[2*(coil*r.samples+r.discardPre):][:2*n]
	for i := range dst[:n] {
		j := i
		if backwards {
			j = n - 1 - i
		}
		dst[i] += complex(parts[2*j], parts[2*j+1])
	}
}
