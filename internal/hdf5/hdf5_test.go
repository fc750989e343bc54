package hdf5

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// must unwraps a result that the test cannot do without.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func fixtureBytes(name string) []byte {
	packed := must(os.ReadFile(filepath.Join("testdata", name+".h5.gz")))
	return must(io.ReadAll(must(gzip.NewReader(bytes.NewReader(packed)))))
}

func openBytes(data []byte) (*File, error) { return Open(bytes.NewReader(data), int64(len(data))) }

func fixture(name string) *File { return must(openBytes(fixtureBytes(name))) }

func dataset(f *File, path string) *Dataset { return must(must(f.Root.Lookup(path)).Dataset()) }

func numbers(t *Type, data []byte) []float64 {
	var values []float64
	for element := range slices.Chunk(data, t.Size) {
		values = append(values, t.Number(element))
	}
	return values
}

func values(f *File, path string) []float64 {
	d := dataset(f, path)
	return numbers(d.Type, must(d.ReadAll(1<<24)))
}

func same[T comparable](t *testing.T, what string, got []T, want ...T) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("%s: got %.200s, want %.200s", what, fmt.Sprint(got), fmt.Sprint(want))
	}
}

func oldAndNew(t *testing.T, name string, test func(*testing.T, *File)) {
	for _, age := range []string{"old", "new"} {
		t.Run(age, func(t *testing.T) { test(t, fixture(name+"-"+age)) })
	}
}

// rampIn lists the row-major indices of a box.
func rampIn(shape, start, count []int) []float64 {
	indices := []float64{0}
	for axis, n := range shape {
		var next []float64
		for _, index := range indices {
			for i := range count[axis] {
				next = append(next, index*float64(n)+float64(start[axis]+i))
			}
		}
		indices = next
	}
	return indices
}

func TestEveryStorageGivesEveryBox(t *testing.T) {
	random, indexes := rand.New(rand.NewPCG(1, 2)), map[int]bool{}
	for name, datasets := range map[string]int{
		"layouts-old": 17, "layouts-new": 17, "layouts-user-block": 17, "deep_indexes-old": 4, "deep_indexes-new": 4,
		"types-old": 14, "types-new": 14, "short-addresses": 2, "shared-messages": 3,
	} {
		err := must(fixture(name).Root.Lookup("ramps")).Walk(func(e Entry) error {
			datasets--
			d := must(e.Object.Dataset())
			indexes[d.indexKind] = true
			start, count := make([]int, len(d.Shape)), slices.Clone(d.Shape)
			for range 20 {
				data := bytes.Repeat([]byte{0xee}, int(byteCount(count, d.Type.Size)))
				if err := d.Read(data, start, count); err != nil {
					return fmt.Errorf("%s: %w", e.Path, err)
				}
				same(t, fmt.Sprint(name, " ", e.Path, start, count), numbers(d.Type, data), rampIn(d.Shape, start, count)...)
				for i, n := range d.Shape {
					start[i], count[i] = 0, n
					if n > 0 && random.IntN(3) > 0 {
						start[i] = random.IntN(n)
						count[i] = 1 + random.IntN(n-start[i])
					}
				}
			}
			return nil
		})
		if err != nil || datasets != 0 {
			t.Errorf("%s: %d datasets missed, error %v", name, datasets, err)
		}
	}
	if len(indexes) != 6 {
		t.Errorf("the fixtures use only the chunk indexes %v", indexes)
	}
}

func TestUnwrittenElementsHaveTheFillValue(t *testing.T) {
	oldAndNew(t, "layouts", func(t *testing.T, f *File) {
		same(t, "unwritten", values(f, "unwritten"), 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7)
		same(t, "holes", values(f, "holes"), 7, 7, 7, 7, 7, 7, 1, 1, 1, 7, 7, 7)
		same(t, "stored bytes", []int64{must(dataset(f, "unwritten").StoredBytes()), must(dataset(f, "holes").StoredBytes())}, 0, 12)
	})
	oldAndNew(t, "deep_indexes", func(t *testing.T, f *File) {
		for name, size := range map[string]int{"sparse-fixed": 5000, "sparse-extensible": 300000} {
			want := make([]float64, size)
			for _, i := range []int{1, size / 2, size - 1500, size - 1} {
				want[i] = float64(i)
			}
			same(t, name, values(f, name), want...)
		}
	})
}

func TestTypes(t *testing.T) {
	oldAndNew(t, "types", func(t *testing.T, f *File) {
		same(t, "negative", values(f, "negative"), -3)
		same(t, "bool", values(f, "bool"), 1, 0)
		same(t, "bool's names", dataset(f, "bool").Type.Names, "FALSE", "TRUE")
		for path, want := range map[string]string{"negative": "int16", "long-double": "float128", "ramps/big-f8": "float64", "text": "text"} {
			same(t, path, []string{dataset(f, path).Type.String()}, want)
		}
		for path, want := range map[string]string{"fixed-text": "knee", "text": "Säg ittal"} {
			d := dataset(f, path)
			same(t, path, []string{must(f.Text(d.Type, must(d.ReadAll(99))))}, want)
		}

		records := dataset(f, "records")
		position, _ := records.Type.Member("head", "position")
		samples, _ := records.Type.Member("data")
		rows := slices.Collect(slices.Chunk(must(records.ReadAll(999)), records.Type.Size))
		same(t, "array member", numbers(position.Type.Base, position.Of(rows[2])), 2, 3, 4, 5, 6, 7)
		for i, want := range [][]float64{{}, {0, 1}, {0, 1, 2, 3}} {
			same(t, "sequence", numbers(samples.Type.Base, must(f.Sequence(samples.Type, samples.Of(rows[i])))), want...)
		}

		references := must(dataset(f, "references").ReadAll(16))
		same(t, "references", []uint64{must(f.Dereference(references[:8])).ID(), must(f.Dereference(references[8:])).ID()},
			must(f.Root.Lookup("text")).ID(), must(f.Root.Lookup("ramps")).ID())
	})
	f := fixture("short-addresses")
	text := dataset(f, "text")
	same(t, "text with short addresses", []string{must(f.Text(text.Type, must(text.ReadAll(99))))}, "Säg ittal")
}

func TestAttributes(t *testing.T) {
	check := func(t *testing.T, a Attribute, shape ...int) {
		t.Helper()
		same(t, "attribute", numbers(a.Type, a.Data), rampIn(shape, make([]int, len(shape)), shape)...)
		same(t, "shape", a.Shape, shape...)
	}
	oldAndNew(t, "types", func(t *testing.T, f *File) {
		all := must(f.Root.Attributes())
		check(t, all["ramp"], 2, 3)
		check(t, all["of-named-type"], 5)
		check(t, all["nothing"], 0)
		same(t, "text", []string{must(f.Text(all["acquisition"].Type, all["acquisition"].Data))}, "AXT1")
	})
	oldAndNew(t, "crowds", func(t *testing.T, f *File) {
		all := must(must(f.Root.Lookup("data")).Attributes())
		check(t, all["huge"], 3000)
		for i := range 100 {
			a := all[fmt.Sprint("n", i)]
			same(t, "one of many", numbers(a.Type, a.Data), float64(i))
		}
	})
	oldAndNew(t, "links", func(t *testing.T, f *File) {
		a := must(must(f.Root.Lookup("ordered")).Attributes())["n11"]
		same(t, "with creation order", numbers(a.Type, a.Data), 11)
	})
	check(t, must(must(fixture("shared-messages").Root.Lookup("ramps/c")).Attributes())["same"], 6)
}

func TestLargeGroups(t *testing.T) {
	oldAndNew(t, "crowds", func(t *testing.T, f *File) {
		links := must(must(f.Root.Lookup("crowd")).links())
		if len(links) != 2500 {
			t.Fatalf("got %d links, want 2500", len(links))
		}
		for i, l := range links {
			same(t, "name", []string{l.name}, fmt.Sprintf("%04d%s", i, strings.Repeat("x", 240)))
		}
	})
}

func TestLinksAndTheirCycles(t *testing.T) {
	oldAndNew(t, "links", func(t *testing.T, f *File) {
		for _, path := range []string{"/a/b/data", "twin", "soft/data", "a/relative", "a/b/loop/b/loop/b/data", "ordered/n11"} {
			same(t, path, values(f, path), 0, 1)
		}
		for path, want := range map[string]error{"ping": ErrDamaged, "dangling": fs.ErrNotExist, "twin/x": fs.ErrNotExist, "outside": errors.ErrUnsupported} {
			if _, err := f.Root.Lookup(path); !errors.Is(err, want) {
				t.Errorf("%s: got %v, want %v", path, err, want)
			}
		}
		var found []string
		err := f.Root.Walk(func(e Entry) error {
			found = append(found, e.Path+map[bool]string{true: "@"}[e.Alias]+map[bool]string{true: "!"}[e.Err != nil])
			if e.Path == "ordered" {
				return fs.SkipDir
			}
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
		same(t, "walk", found, strings.Fields("a a/b a/b/data a/b/loop@ a/relative@ dangling@! ordered outside@! ping@! pong@! soft@ twin@")...)
	})
}

func TestRefusals(t *testing.T) {
	f := fixture("unsupported")
	for path, word := range map[string]string{"scaled": "h5repack", "external": "external files", "virtual": "virtual"} {
		if _, err := dataset(f, path).ReadAll(99); !errors.Is(err, errors.ErrUnsupported) || !strings.Contains(err.Error(), word) {
			t.Errorf("%s: got %v, want an error with %q", path, err, word)
		}
	}
	vast := dataset(f, "vast")
	if _, err := vast.ReadAll(1 << 30); err == nil {
		t.Error("8 TiB were read")
	}
	if err := vast.Read(make([]byte, 16), []int{0, 1<<20 - 1}, []int{1, 2}); err == nil {
		t.Error("a box outside the dataset was read")
	}
	for _, name := range []string{"layouts-old", "layouts-new", "layouts-user-block"} {
		data := fixtureBytes(name)
		if _, err := openBytes(data[:len(data)-1]); err == nil || !strings.Contains(err.Error(), "truncated") {
			t.Errorf("%s without its last byte: got %v", name, err)
		}
	}
}

func TestDamageIsNoticed(t *testing.T) {
	for name, marks := range map[string]string{
		"layouts-new": "OHDR FAHD FADB EAHD EAIB BTHD BTLF FRHP FHDB", "deep_indexes-new": "EASB EADB BTIN", "crowds-new": "FHIB",
	} {
		for mark := range strings.FieldsSeq(marks) {
			data := fixtureBytes(name)
			data[bytes.Index(data, []byte(mark))+12] ^= 1
			if err := readEverything(data, false); !errors.Is(err, ErrDamaged) {
				t.Errorf("a flipped bit in %s: got %v", mark, err)
			}
		}
	}

	data := fixtureBytes("layouts-old")
	data[must(dataset(must(openBytes(data)), "ramps/odd-checksum").loadIndex()).chunks[1].address] ^= 1
	if err := readEverything(data, false); err == nil || !strings.Contains(err.Error(), "checksum") {
		t.Errorf("a flipped bit in a chunk: got %v", err)
	}

	data = fixtureBytes("deep_indexes-old")
	root := dataset(must(openBytes(data)), "ramps/paged").address
	binary.LittleEndian.PutUint64(data[root+24+24:], root) // the first child, after the header and a key
	if err := readEverything(data, false); err == nil || !strings.Contains(err.Error(), "cycle") {
		t.Errorf("a B-tree that contains itself: got %v", err)
	}
}

func TestRepeatedStructuresRunOutOfBudget(t *testing.T) {
	f := fixture("crowds-new")
	crowd := must(f.Root.Lookup("crowd"))
	f.budget.Store(4 * f.Size())
	for listings := 0; ; listings++ {
		links, err := crowd.links()
		if errors.Is(err, errors.ErrUnsupported) && listings > 0 {
			return
		}
		if err != nil || len(links) != 2500 || listings > 4 {
			t.Fatalf("listing %d gave %d links and the error %v", listings, len(links), err)
		}
	}
}

func TestLookup3MatchesItsAuthorsExample(t *testing.T) {
	same(t, "hashes", []uint32{lookup3(nil), lookup3([]byte("Four score and seven years ago"))}, 0xdeadbeef, 0x17770551)
}

// readEverything uses every part of a file, and returns all the errors met.
func readEverything(data []byte, trusting bool) error {
	f, err := open(bytes.NewReader(data), int64(len(data)), trusting)
	if err != nil {
		return err
	}
	var faults []error
	useFirst := func(t *Type, data []byte) {
		if len(data) > 0 {
			faults = append(faults, use(f, t, data[:t.Size]))
		}
	}
	err = f.Root.Walk(func(e Entry) error {
		if e.Alias {
			return nil
		}
		attributes, err := e.Object.Attributes()
		faults = append(faults, err)
		for _, a := range attributes {
			useFirst(a.Type, a.Data)
		}
		d, err := e.Object.Dataset()
		if err != nil {
			return nil
		}
		_, err = d.StoredBytes()
		faults = append(faults, err)
		if all, err := d.ReadAll(1 << 16); err == nil {
			useFirst(d.Type, all)
		} else {
			faults = append(faults, err)
		}
		return nil
	})
	return errors.Join(append(faults, err)...)
}

func use(f *File, t *Type, element []byte) (err error) {
	t.Number(element)
	switch t.Class {
	case String, VariableString:
		_, err = f.Text(t, element)
	case Sequence:
		_, err = f.Sequence(t, element)
	case Reference:
		_, err = f.Dereference(element)
	case Array:
		err = use(f, t.Base, element[len(element)-t.Base.Size:])
	}
	for _, m := range t.Members {
		err = errors.Join(err, use(f, m.Type, m.Of(element)))
	}
	return err
}

func FuzzRead(f *testing.F) {
	for name := range strings.FieldsSeq("layouts-old layouts-new types-old types-new links-old links-new short-addresses shared-messages unsupported") {
		f.Add(fixtureBytes(name))
	}
	f.Fuzz(func(t *testing.T, data []byte) { _ = readEverything(data, true) })
}
