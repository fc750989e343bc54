package cs

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
	"github.com/mrirecon/mrirecon/cs1d"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/fourier"
	"github.com/mrirecon/mrirecon/internal/memory"
	"github.com/mrirecon/mrirecon/internal/suggest"
)

// inputs are the open inputs of a problem. Those that were not named are nil.
type inputs struct {
	matrix, mask, rhs, weights, reference *formats.File
	// response is the one column of the table rhs that was asked for by name, or -1.
	response int
}

func (files *inputs) all() []*formats.File {
	return slices.DeleteFunc([]*formats.File{files.matrix, files.mask, files.rhs, files.weights, files.reference},
		func(f *formats.File) bool { return f == nil })
}

func (files *inputs) close() {
	for _, file := range files.all() {
		file.Close()
	}
}

func (files *inputs) open(ctx context.Context, spec *Spec) (err error) {
	open := func(path string, usualNames ...string) (file *formats.File) {
		if path != "" && err == nil {
			file, err = openMatrix(ctx, path, usualNames)
		}
		return file
	}
	files.matrix, files.mask = open(spec.Matrix, "A"), open(spec.Mask, "mask")
	if err == nil {
		files.rhs, files.response, err = openColumn(ctx, spec.RHS)
	}
	if files.rhs == nil {
		files.rhs = open(spec.RHS, "b", "B")
	}
	files.weights, files.reference = open(spec.Weights, "w"), open(spec.Reference, "x", "X")
	if err != nil {
		return err
	}
	_, named := formats.SplitPath(spec.RHS)
	if a, b := files.matrix, files.rhs; a != nil && named == "" && a.Name == b.Name && job.SameFile(a.Path, b.Path) {
		return fmt.Errorf("%s: --matrix and --rhs would read the same numbers; name each as FILE:NAME, where NAME is a variable or, for --rhs, the heading of a column", b.Path)
	}
	return nil
}

// openMatrix takes the variable of a usual name if the file has one, even if it cannot be read:
// another in its place would pose another problem.
func openMatrix(ctx context.Context, path string, usualNames []string) (*formats.File, error) {
	options := formats.Options{Role: formats.Matrix}
	file, err := formats.Open(ctx, path, options)
	if _, name := formats.SplitPath(path); name != "" || err == nil && (file.Name == "" || slices.Contains(usualNames, file.Name)) {
		return file, err
	}
	if usual := findVariable(ctx, path, usualNames); usual != "" {
		if err == nil {
			file.Close()
		}
		options.Dataset = usual
		file, err = formats.Open(ctx, path, options)
	}
	if errors.Is(err, formats.ErrAmbiguous) {
		// With several inputs, --dataset would not say which file it is for.
		return nil, errors.New(strings.NewReplacer(", or add --dataset ", ", such as "+path+":", "--dataset ", path+":").Replace(err.Error()))
	}
	return file, err
}

// findVariable returns the first of the names that a variable has, perhaps inside a struct or a group.
func findVariable(ctx context.Context, path string, names []string) string {
	description, err := formats.Describe(ctx, path, formats.Options{})
	if err != nil {
		return "" // opening the file tells why
	}
	for _, name := range names {
		if slices.ContainsFunc(description.Variables, func(v formats.Variable) bool { return v.Name[strings.LastIndexAny(v.Name, "/.")+1:] == name }) {
			return name
		}
	}
	return ""
}

// openColumn opens the table of TABLE:HEADING, and returns that column's index. For any other
// path it returns no file and -1.
func openColumn(ctx context.Context, path string) (*formats.File, int, error) {
	path, heading := formats.SplitPath(path)
	if heading == "" {
		return nil, -1, nil
	}
	file, err := formats.Open(ctx, path, formats.Options{Role: formats.Matrix})
	if err != nil {
		return nil, -1, nil // it may have several variables, of which this names one
	}
	names := columnNames(file)
	if index := slices.Index(names, heading); index >= 0 && !slices.Contains(names[index+1:], heading) {
		return file, index, nil
	} else if index >= 0 {
		err = fmt.Errorf("%s: several columns are headed %q; rename one", path, heading)
	} else if names != nil {
		err = fmt.Errorf("%s: %s", path, suggest.Unknown("column", heading, names))
	}
	file.Close()
	return nil, -1, err
}

// columnNames returns the headings of a table's columns, or nil.
func columnNames(file *formats.File) []string {
	if names := file.Headings(); len(file.Shape) == 2 && len(names) == file.Shape[1] {
		return names
	}
	return nil
}

// problem is what the files hold.
type problem[T cs1d.Scalar] struct {
	a cs1d.Operator[T]
	// shape is that of one x, and names has one for each of its entries, or is nil.
	shape []int
	names []string
	// sides are the right-hand sides. sideNames and references have one for each, or are nil.
	sides      [][]T
	sideNames  []string
	references [][]complex128
	weights    []float64
}

func loadProblem[T cs1d.Scalar](spec *Spec, files inputs) (p problem[T], err error) {
	perRow, perColumn := "row of the matrix; check that neither file is transposed", "column of the matrix"
	if files.matrix == nil {
		perRow, perColumn = "nonzero of the mask", "entry of the mask"
		p.a, p.shape, err = loadTransform[T](spec.Operator, files.mask)
	} else {
		err = p.loadMatrix(files)
	}
	if err != nil {
		return p, err
	}
	rows, columns := p.a.Dims()
	if p.sides, err = loadColumns[T](files.rhs, rows, perRow); err != nil {
		return p, err
	}
	if names := columnNames(files.rhs); files.response >= 0 && len(names) != len(p.sides) {
		return p, wrongLength(files.rhs, rows, perRow)
	} else if j := files.response; j >= 0 {
		p.sides, p.sideNames = p.sides[j:j+1], names[j:j+1]
	} else if len(names) == len(p.sides) {
		p.sideNames = names
	}
	if files.weights != nil {
		weights, err := loadColumns[float64](files.weights, columns, perColumn)
		if err != nil {
			return p, err
		} else if len(weights) > 1 {
			return p, wrongLength(files.weights, columns, perColumn)
		}
		p.weights = weights[0]
	}
	if files.reference == nil {
		return p, nil
	}
	if p.references, err = loadColumns[complex128](files.reference, columns, perColumn); err == nil && len(p.references) != len(p.sides) {
		err = fmt.Errorf("%s holds %d solutions, but there are %d right-hand sides; give it a column for each", files.reference.Path, len(p.references), len(p.sides))
	}
	return p, err
}

func (p *problem[T]) loadMatrix(files inputs) (err error) {
	file := files.matrix
	if len(file.Shape) > 2 {
		return fmt.Errorf("%s has the shape %s, but a matrix has two axes", file.Path, array.FormatShape(file.Shape))
	}
	rows, columns := file.Shape[0], 1
	switch {
	case len(file.Shape) == 2:
		columns = file.Shape[1]
	case longAxes(files.rhs.Shape) == 0: // one measurement, so one row
		rows, columns = 1, rows
	}
	p.names = columnNames(file)
	if file.Sparse {
		var e *formats.Entries[T]
		if e, err = formats.ReadSparse[T](file); err != nil {
			return err
		}
		p.a, err = cs1d.NewSparseMatrix(rows, columns, e.Rows, e.Columns, e.Values)
	} else {
		var values *array.Array[T]
		if values, err = formats.Read[T](file); err != nil {
			return err
		}
		if j := files.response; j >= 0 && job.SameFile(file.Path, files.rhs.Path) {
			// The response is no predictor of itself.
			values.Data, p.names = withoutColumn(values.Data, columns, j), withoutColumn(p.names, columns, j)
			columns--
		}
		p.a, err = cs1d.NewMatrix(rows, columns, values.Data)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", file.Path, err)
	}
	p.shape = []int{columns}
	return nil
}

// withoutColumn closes up a row-major matrix in place.
func withoutColumn[T any](values []T, columns, column int) []T {
	kept := values[:0]
	for k, v := range values {
		if k%columns != column {
			kept = append(kept, v)
		}
	}
	return kept
}

// loadColumns reads one vector of the given length, in any shape, or a matrix with one in each column.
func loadColumns[T cs1d.Scalar](file *formats.File, length int, each string) ([][]T, error) {
	count, err := array.Count(file.Shape)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file.Path, err)
	}
	if leading, _ := array.Count(file.Shape[:len(file.Shape)-1]); count != length && leading != length {
		return nil, wrongLength(file, length, each)
	}
	values, err := formats.Read[T](file)
	if err != nil {
		return nil, err
	}
	if count == length {
		return [][]T{values.Data}, nil
	}
	if err := memory.Check(16 * int64(count)); err != nil {
		return nil, fmt.Errorf("%s: %w", file.Path, err)
	}
	return slices.Collect(slices.Chunk(transposed(values.Data, count/length), length)), nil
}

func transposed[T any](values []T, columns int) []T {
	out, rows := make([]T, len(values)), len(values)/columns
	for k, v := range values {
		out[k%columns*rows+k/columns] = v
	}
	return out
}

func wrongLength(file *formats.File, length int, each string) error {
	return fmt.Errorf("%s has the shape %s, but must be a vector of %d values, one for each %s", file.Path, array.FormatShape(file.Shape), length, each)
}

func longAxes(shape []int) int {
	return len(slices.DeleteFunc(slices.Clone(shape), func(n int) bool { return n == 1 }))
}

func loadTransform[T cs1d.Scalar](name string, file *formats.File) (cs1d.Operator[T], []int, error) {
	mask, err := formats.Read[bool](file)
	if err != nil {
		return nil, nil, err
	}
	shape := mask.Shape
	if longAxes(shape) <= 1 {
		shape = []int{len(mask.Data)}
	}
	// The mask's indices, and the transform's plan and buffers.
	if err := memory.Check(128 * int64(len(mask.Data))); err != nil {
		return nil, nil, fmt.Errorf("%s: %w", file.Path, err)
	}
	var transform interface{ Dims() (int, int) }
	if name == "fourier" {
		transform, err = fourier.NewPartial[complex128](mask.Data, shape...)
	} else {
		var kept []int
		for i, keep := range mask.Data {
			if keep {
				kept = append(kept, i)
			}
		}
		transform, err = fourier.NewPartialDCT(len(mask.Data), kept)
	}
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", file.Path, err)
	}
	a, fits := transform.(cs1d.Operator[T])
	if !fits || name == "dct" && len(shape) > 1 {
		return nil, nil, fmt.Errorf("%s: --operator dct needs a mask with one axis and real measurements; use --operator fourier or --matrix", file.Path)
	}
	return a, shape, nil
}
