package formats

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"
)

func inUTF16(text string, bigEndian bool) string {
	var out []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		if bigEndian {
			unit = unit<<8 | unit>>8
		}
		out = append(out, byte(unit), byte(unit>>8))
	}
	return string(out)
}

// sameTables are all the matrix [1.5 -2 1250; 0.25 5 6].
var sameTables = map[string]string{
	"clean":              "1.5,-2,1250\n0.25,5,6\n",
	"Excel UTF-8":        "\ufeff1.5,-2,1250\r\n0.25,5,6\r\n",
	"old Mac":            "1.5,-2,1250\r0.25,5,6",
	"Unicode text":       inUTF16("\ufeff1.5\t-2\t1250\r\n0.25\t5\t6\r\n", false),
	"UTF-16 without BOM": inUTF16("1.5,-2,1250\n0.25,5,6\n", true),
	"German":             "1,5;-2;1.250\n0,25;5;6\n",
	"French":             "Donn\xe9es;;\n1,5;-2;1\xa0250,00\n0,25;5;6\n",
	"Swiss":              "1.5;-2;1'250\n0.25;5;6\n",
	"tabs and commas":    "1,5\t-2\t1250\n0,25\t5\t6\n",
	"quoted commas":      "\"1,5\",-2,1250\n\"0,25\",5,6\n",
	"quoted thousands":   "1.5,-2,\"1,250\"\n0.25,5,6\n",
	"title and blanks":   "Matrix A, 2024,\n,,\na,b,c\n1.5,-2,1250\n,,\n\n0.25,5,6\n,,\n",
	"sep line":           "sep=|\n1.5|-2|1250\n0.25|5|6\n",
	"margin":             ",,,,\n,1.5,-2,1250,\n,0.25,5,6,\n",
	"MATLAB ascii":       "% saved\n   1.5000000e+00  -2.0000000e+00   1.2500000e+03\n   2.5000000e-01   5.0000000e+00   6.0000000e+00\n",
	"Fortran":            "0.15D+01 -2. 0.125d4\n.25 +5 6\n",
	"spaces and minus":   "1.5, −2, 1250\n0.25, 5, 6\n",
	"pandas":             ",0,1,2\n0,1.5,-2,1250\n1,0.25,5,6\n",
	"R":                  "\"\",\"V1\",\"V2\",\"V3\"\n\"1\",1.5,-2,1250\n\"2\",0.25,5,6\n",
	"units and remarks":  "a,b,c,\n-,mm,-,\n1.5,-2,1250,checked\n0.25,5,6,\n",
	"full width":         "１．５,－２,1250\n0.25,5,6\n",
	"Markdown fence":     "```csv\n1.5,-2,1250\n0.25,5,6\n```\n",
	"row labels":         "name,a,b,c\nfirst,1.5,-2,1250\nsecond,0.25,5,6\n",
}

func TestTablesAsSpreadsheetsSaveThem(t *testing.T) {
	for name, text := range sameTables {
		got, err := Load[float64](t.Context(), fileOf(t, "a.csv", text), Options{Role: Matrix})
		if err != nil || !slices.Equal(got.Shape, []int{2, 3}) || !slices.Equal(got.Data, []float64{1.5, -2, 1250, 0.25, 5, 6}) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

func TestNarrowAndComplexTables(t *testing.T) {
	for _, c := range []struct {
		text    string
		columns int
		want    []complex128
	}{
		{"b\n1.5\n-2\n", 1, []complex128{1.5, -2}},
		{"1,5\n0,05\n", 1, []complex128{1.5, 0.05}},
		{"1,5\n2\n", 1, []complex128{1.5, 2}},
		{"-0,5\n2,5\n", 1, []complex128{-0.5, 2.5}},
		{"sep=;\n1,5\n2,5\n", 1, []complex128{1.5, 2.5}},
		{"sep=,\n1,5\n2,5\n", 2, []complex128{1, 5, 2, 5}},
		{"a,b\n1,5\n2,5\n", 2, []complex128{1, 5, 2, 5}},
		{"1,5\n2,-5\n", 2, []complex128{1, 5, 2, -5}},
		{"1,0\n0,1\n", 2, []complex128{1, 0, 0, 1}},
		{"1+2i,-3e-1-4E+1j,(5+0j),2.5i,1 - 2i,3+i\n", 6, []complex128{1 + 2i, -0.3 - 40i, 5, 2.5i, 1 - 2i, 3 + 1i}},
	} {
		got, err := Load[complex128](t.Context(), fileOf(t, "b.csv", c.text), Options{Role: Matrix})
		if err != nil || got.Shape[1] != c.columns || !slices.Equal(got.Data, c.want) {
			t.Errorf("%q: got %v, %v", c.text, got, err)
		}
	}
}

func TestFaultyTablesNameTheCell(t *testing.T) {
	for _, c := range []struct {
		text, want string
		kind       error
	}{
		{"1,2,3\n4,,6\n", "row 2, column 2 is empty", ErrMalformed},
		{"title\n\n1\t2\t3\n4\t\t6\n7\t8\t9\n", "row 4, column 2 is empty", ErrMalformed},
		{",2,3\n4,5,6\n", "row 1, column 1 is empty", ErrMalformed},
		{"1,2,3\n,5,6\n", "row 2, column 1 is empty", ErrMalformed},
		{"1,2\n4,5,6\n", "row 1, column 3 is empty", ErrMalformed},
		{"1,2,3\n4,5\n", "row 2, column 3 is empty", ErrMalformed},
		{"1,2,x\n4,5,6\n", "row 1, column 3", ErrMalformed},
		{"x,2,3\n4,5,6\n", "row 1, column 1", ErrMalformed},
		{"1,2,3\n#N/A,5,6\n", "row 2, column 1", ErrMalformed},
		{"1,2,3\n####,5,6\n", "row 2, column 1", ErrMalformed},
		{"NA\n1\n2\n", "row 1, column 1", ErrMalformed},
		{"1.5;2\n2,5;3\n", "row 2, column 1", ErrMalformed},
		{"1,2,3\n4,0x10,6\n", "row 2, column 2", ErrMalformed},
		{"1,5\n2,5\n", "sep=;", ErrAmbiguous},
		{"1,250\t2\n3\t4\n", "thousands", ErrAmbiguous},
		{"just words\n", "no table", ErrUnsupported},
	} {
		_, err := Open(t.Context(), fileOf(t, "a.csv", c.text), Options{Role: Matrix})
		if !errors.Is(err, c.kind) || !mentions(err, "a.csv", c.want) {
			t.Errorf("%q: got %v, want %q", c.text, err, c.want)
		}
	}
}

func TestWhatATableSkipsIsNoted(t *testing.T) {
	for text, want := range map[string]string{
		"about 1.5\n2\n3\n": `"about 1.5"`, "1\n\n3\n": "empty rows", "a,1\nb,2\n": "labels", "1,2.5,ok\n3,4,\n": "column 3",
		"0,1,2\n0.5,4,5\n": "heads the columns", "1,2.5,\n3,4,\n": "column 3 of the table, which is empty", "\t1\t2\n\t3\t4\n": "empty margin",
	} {
		if notes := mustOpen(t, fileOf(t, "a.csv", text), Options{}).Notes; len(notes) != 1 || !strings.Contains(notes[0], want) {
			t.Errorf("%q: got %q, want %q", text, notes, want)
		}
	}
}

func TestAHeadingWithoutValuesIsNoted(t *testing.T) {
	assertNoted(t, mustOpen(t, fileOf(t, "a.csv", "a,b,c\n1,2.5\n3,4\n"), Options{}), "column 3 of the table, which is empty")
}
