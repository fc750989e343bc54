package ismrmrd

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/internal/hdf5"
)

// table is the dataset of acquisitions.
type table struct {
	file             *hdf5.File
	dataset          *hdf5.Dataset
	data, trajectory hdf5.Member
	decode           func(record []byte) *acquisitionHead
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
	return &table{file: file, dataset: d, data: data, trajectory: trajectory}
}

// headField is a member of a record's head, with so many numbers. Without a needed one, there is no image.
type headField struct {
	name   string
	count  int
	needed bool
	set    func(h *acquisitionHead, index int, t *hdf5.Type, stored []byte)
}

func integers[T uint16 | uint32 | uint64 | int32](name string, count int, needed bool, place func(*acquisitionHead, int) *T) headField {
	return headField{name, count, needed, func(h *acquisitionHead, i int, t *hdf5.Type, stored []byte) { *place(h, i) = T(t.Uint(stored)) }}
}

func floats(name string, count int, needed bool, place func(*acquisitionHead, int) *float32) headField {
	return headField{name, count, needed, func(h *acquisitionHead, i int, t *hdf5.Type, stored []byte) { *place(h, i) = float32(t.Number(stored)) }}
}

func counter(name string, place func(*acquisitionHead) *uint16) headField {
	return integers(name, 1, true, func(h *acquisitionHead, _ int) *uint16 { return place(h) })
}

var headFields = []headField{
	counter("number_of_samples", func(h *acquisitionHead) *uint16 { return &h.Samples }),
	counter("active_channels", func(h *acquisitionHead) *uint16 { return &h.Coils }),
	counter("discard_pre", func(h *acquisitionHead) *uint16 { return &h.DiscardPre }),
	counter("discard_post", func(h *acquisitionHead) *uint16 { return &h.DiscardPost }),
	counter("center_sample", func(h *acquisitionHead) *uint16 { return &h.Centre }),
	counter("encoding_space_ref", func(h *acquisitionHead) *uint16 { return &h.Encoding }),
	counter("trajectory_dimensions", func(h *acquisitionHead) *uint16 { return &h.Dimensions }),
	counter("idx.kspace_encode_step_1", func(h *acquisitionHead) *uint16 { return &h.Line }),
	counter("idx.kspace_encode_step_2", func(h *acquisitionHead) *uint16 { return &h.Partition }),
	counter("idx.average", func(h *acquisitionHead) *uint16 { return &h.Average }),
	counter("idx.slice", func(h *acquisitionHead) *uint16 { return &h.Slice }),
	counter("idx.segment", func(h *acquisitionHead) *uint16 { return &h.Segment }),
	counter("idx.contrast", func(h *acquisitionHead) *uint16 { return &h.Contrast }),
	counter("idx.set", func(h *acquisitionHead) *uint16 { return &h.Set }),
	counter("idx.repetition", func(h *acquisitionHead) *uint16 { return &h.Repetition }),
	counter("idx.phase", func(h *acquisitionHead) *uint16 { return &h.Phase }),
	integers("flags", 1, true, func(h *acquisitionHead, _ int) *uint64 { return &h.Flags }),
	integers("scan_counter", 1, true, func(h *acquisitionHead, _ int) *uint32 { return &h.Number }),
	floats("sample_time_us", 1, true, func(h *acquisitionHead, _ int) *float32 { return &h.Dwell }),
	floats("position", 3, true, func(h *acquisitionHead, i int) *float32 { return &h.Pose.Position[i] }),
	floats("read_dir", 3, true, func(h *acquisitionHead, i int) *float32 { return &h.Pose.Directions[0][i] }),
	floats("phase_dir", 3, true, func(h *acquisitionHead, i int) *float32 { return &h.Pose.Directions[1][i] }),
	floats("slice_dir", 3, true, func(h *acquisitionHead, i int) *float32 { return &h.Pose.Directions[2][i] }),
	floats("patient_table_position", 3, false, func(h *acquisitionHead, i int) *float32 { return &h.Pose.Table[i] }),
	integers("version", 1, false, func(h *acquisitionHead, _ int) *uint16 { return &h.Version }),
	integers("measurement_uid", 1, false, func(h *acquisitionHead, _ int) *uint32 { return &h.Measurement }),
	integers("acquisition_time_stamp", 1, false, func(h *acquisitionHead, _ int) *uint32 { return &h.Time }),
	integers("physiology_time_stamp", 3, false, func(h *acquisitionHead, i int) *uint32 { return &h.Physiology[i] }),
	integers("idx.user", 8, false, func(h *acquisitionHead, i int) *uint16 { return &h.Users[i] }),
	integers("user_int", 8, false, func(h *acquisitionHead, i int) *int32 { return &h.UserInts[i] }),
	floats("user_float", 8, false, func(h *acquisitionHead, i int) *float32 { return &h.UserFloats[i] }),
}

// setDecoder makes the function that decodes a record. Writers pad records differently, so fields are found by name.
func (t *table) setDecoder() (err error) {
	lacks := func(name string) {
		err = container.Malformed("its acquisitions lack ISMRMRD's field %s; convert the scan again", name)
	}
	for _, m := range []hdf5.Member{t.data, t.trajectory} {
		if m.Type == nil || m.Type.Class != hdf5.Sequence || m.Type.Base.Class != hdf5.Float || m.Type.Base.Size != 4 && m.Type.Base.Size != 8 {
			lacks(cmp.Or(m.Name, "traj"))
		}
	}
	var fields []func(record []byte, h *acquisitionHead)
	for _, f := range headFields {
		m, ok := t.dataset.Type.Member(append([]string{"head"}, strings.Split(f.name, ".")...)...)
		part := m.Type
		if ok && f.count > 1 {
			part, ok = m.Type.Base, m.Type.Class == hdf5.Array && m.Type.Size == f.count*m.Type.Base.Size
		}
		switch {
		case ok && (part.Class == hdf5.Integer || part.Class == hdf5.Float):
			fields = append(fields, func(record []byte, h *acquisitionHead) {
				for i := range f.count {
					f.set(h, i, part, m.Of(record)[i*part.Size:])
				}
			})
		case f.needed:
			lacks(strings.TrimPrefix(f.name, "idx."))
		}
	}
	t.decode = func(record []byte) *acquisitionHead {
		h := new(acquisitionHead)
		for _, fill := range fields {
			fill(record, h)
		}
		return h
	}
	return err
}

// acquisitions reads the header of each acquisition.
func (t *table) acquisitions() ([]*acquisition, error) {
	if err := t.setDecoder(); err != nil {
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
			record := block[i*size:][:size]
			a := t.decode(record).acquisition(int64(first + i))
			a.data, a.trajectory = slices.Clone(t.data.Of(record)), slices.Clone(t.trajectory.Of(record))
			if room -= 8 * int64(a.Samples) * int64(a.Coils); room < 0 {
				return nil, container.Malformed("its acquisitions claim more samples than the file holds; convert the scan again")
			}
			all = append(all, a)
		}
	}
	return all, nil
}

func (t *table) readHead(a *acquisition) (*acquisitionHead, error) {
	record := make([]byte, t.dataset.Type.Size)
	if err := t.dataset.Read(record, []int{int(a.at)}, []int{1}); err != nil {
		return nil, err
	}
	return t.decode(record), nil
}

// sequence returns the n stored numbers of one of an acquisition's sequences.
func (t *table) sequence(a *acquisition, m hdf5.Member, place []byte, n int) ([]byte, error) {
	raw, err := t.file.Sequence(m.Type, place)
	if err != nil {
		return nil, fmt.Errorf("acquisition %d: %w", a.at, err)
	}
	if size := m.Type.Base.Size; len(raw) != n*size {
		return nil, container.Malformed("acquisition %d has %d numbers in %s where its header says %d; convert the scan again",
			a.at, len(raw)/size, m.Name, n)
	}
	return raw, nil
}

func (t *table) readSamples(dst []complex64, a *acquisition, firstCoil int) error {
	raw, err := t.sequence(a, t.data, a.data, 2*a.Samples*a.Coils)
	if err != nil {
		return err
	}
	part := t.data.Type.Base
	raw = raw[2*firstCoil*a.Samples*part.Size:]
	if host := container.TypeOf[float32](); part.Size == host.Width && part.BigEndian == host.BigEndian {
		copy(container.Bytes(dst), raw)
		return nil
	}
	for i := range dst {
		dst[i] = complex(float32(part.Number(raw[2*i*part.Size:])), float32(part.Number(raw[(2*i+1)*part.Size:])))
	}
	return nil
}

func (t *table) readPath(a *acquisition) ([]float32, error) {
	raw, err := t.sequence(a, t.trajectory, a.trajectory, a.Dimensions*a.Samples)
	if err != nil {
		return nil, err
	}
	path, part := make([]float32, a.Dimensions*a.Samples), t.trajectory.Type.Base
	for i := range path {
		path[i] = float32(part.Number(raw[i*part.Size:]))
	}
	return path, nil
}
