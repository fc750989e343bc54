package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/inspect"
	"github.com/mrirecon/mrirecon/internal/safetext"
	"github.com/mrirecon/mrirecon/internal/stdio"
	"github.com/mrirecon/mrirecon/masks"
)

func infoCommand() command {
	return command{
		name:     "info",
		summary:  "Say what a file holds, and how to reconstruct it",
		operands: "FILE",
		examples: []string{"mrirecon info scan.h5", "mrirecon info scans.mat:kdata --json"},
		details:  "It reads the headers, and one slice to see how k-space is sampled.",
		setup: func(f *flagSet) action {
			f.BoolVar(&f.json, "json", false, "print the description as JSON")
			reading := new(formats.Options)
			addReadingFlags(f, reading)
			return func(ctx context.Context, c *console, args []string) error {
				if err := wantOperands(args, "FILE"); err != nil {
					return err
				}
				info, err := describeFile(ctx, args[0], *reading, f.given)
				if err != nil {
					return err
				}
				info.Notes = append(info.Notes, f.typed().Notes(job.ReadingRules(*reading, args[0])...)...)
				if c.json {
					return c.printJSON(info)
				}
				info.print(c)
				return nil
			}
		},
	}
}

// fileInfo is the report of the info command. Its arrayInfo is the variable that the main
// job would read, and is nil if Problem says why there is none.
type fileInfo struct {
	File   string `json:"file"`
	Format string `json:"format"`
	*arrayInfo
	Sampling  string                 `json:"sampling,omitempty"`
	Sampled   *float64               `json:"sampled_fraction,omitempty"`
	ImageSize map[array.Axis]int     `json:"image_size,omitempty"`
	VoxelSize map[array.Axis]float64 `json:"voxel_size,omitempty"`
	Header    []headerLine           `json:"header,omitempty"`
	Variables []arrayInfo            `json:"variables"`
	Notes     []string               `json:"notes,omitempty"`
	Warnings  []string               `json:"warnings,omitempty"`
	Problem   string                 `json:"problem,omitempty"`
	Commands  []string               `json:"commands"`
}

type arrayInfo struct {
	Name    string       `json:"name"`
	Shape   []int        `json:"shape"`
	Axes    []array.Axis `json:"axes,omitempty"`
	Type    string       `json:"type"`
	Content formats.Role `json:"content,omitempty"`
}

type headerLine struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

func newArrayInfo(v formats.Variable) arrayInfo {
	return arrayInfo{Name: v.Name, Shape: append([]int{}, v.Shape...), Axes: v.Axes, Type: v.Type, Content: v.Role}
}

func describeFile(ctx context.Context, path string, opts formats.Options, given []givenFlag) (*fileInfo, error) {
	description, err := formats.Describe(ctx, path, opts)
	if err != nil {
		return nil, err
	}
	file, name := formats.SplitPath(path)
	info := &fileInfo{File: file, Format: description.Format, Variables: []arrayInfo{}, Commands: []string{}}
	for _, v := range description.Variables {
		info.Variables = append(info.Variables, newArrayInfo(v))
	}
	for _, fact := range description.Facts {
		info.Header = append(info.Header, headerLine(fact))
	}
	f, err := formats.Open(ctx, path, opts)
	if err == nil {
		defer f.Close()
		if err := info.examine(path, f); err != nil || info.Content == formats.Mask {
			return info, err
		}
		if found := job.FindTrajectory(ctx, f, opts); found != nil {
			info.alongTrajectory(path, *found, given)
			return info, nil
		}
		info.Commands = append(info.Commands, reconCommands(path, f, given, originFlags(ctx, path, opts, info.Warnings))...)
		return info, nil
	}
	if name != "" || opts.Dataset != "" || !errors.Is(err, formats.ErrAmbiguous) && !errors.Is(err, formats.ErrUnsupported) {
		return nil, err
	}
	info.Problem = strings.TrimPrefix(err.Error(), file+": ")
	for _, v := range description.Variables {
		if !v.Numeric || v.Name == "" || !errors.Is(err, formats.ErrAmbiguous) || len(info.Commands) >= 4 {
			continue
		}
		if f, err := formats.Open(ctx, file+":"+v.Name, opts); err == nil {
			commands := reconCommands(file+":"+v.Name, f, given, "")
			info.Commands = append(info.Commands, commands[:min(1, len(commands))]...)
			f.Close()
		}
	}
	return info, nil
}

// maxExamined is the most elements that info reads to count the samples.
const maxExamined = 1 << 24

func (info *fileInfo) examine(path string, f *formats.File) error {
	info.arrayInfo = new(newArrayInfo(f.Variable))
	info.ImageSize, info.VoxelSize, info.Notes, info.Warnings = f.ImageSize, f.Geometry.VoxelSize, f.Notes, f.Warnings
	if err := f.CheckAxes(); err != nil {
		info.Problem = strings.TrimPrefix(err.Error(), f.Path+": ")
	}
	if f.Sparse && f.Role == formats.Image && f.Type != "bool" {
		info.Content, info.Axes = formats.Matrix, nil
		info.Commands = []string{"mrirecon cs --matrix " + pathWord(path) + " --rhs MEASUREMENTS"}
		return nil
	}
	if f.Type == "bool" {
		info.Content = formats.Mask
		info.Commands = []string{"mrirecon KSPACE --mask " + pathWord(path)}
	} else if f.Role != formats.KSpace {
		return nil
	}
	if f.Len(array.Sample) > 1 {
		info.Sampling = fmt.Sprintf("%d shots of %d samples", f.Len(array.Shot), f.Len(array.Sample))
		return nil
	}
	source, how := f, "not zero"
	if f.Mask != nil {
		source, how = f.Mask, "by the file's mask"
	}
	count, err := array.Count(source.Shape)
	stack := source.Len(array.Slice)
	if err != nil || count/stack > maxExamined {
		info.Sampling = "not examined, as that would read too much"
		return err
	}
	values, err := formats.ReadSlice[complex128](source, stack/2)
	if err != nil {
		return err
	}
	mask := array.Map(values, func(z complex128) bool { return z != 0 })
	if kspace, err := values.Arrange(array.Frame, array.Coil, array.Z, array.Y, array.X); err == nil && f.Mask == nil && f.Role == formats.KSpace {
		mask, _ = inspect.InferMask(kspace)
		info.Warnings, how = slices.Concat(f.Warnings, inspect.Warnings(kspace, mask)), "inferred"
	}
	fraction := float64(masks.Count(mask)) / float64(len(mask.Data))
	if stack > 1 {
		how += ", in the middle slice"
	}
	info.Sampled, info.Sampling = &fraction, fmt.Sprintf("%.1f%% (%s)", 100*fraction, how)
	return nil
}

// reconCommands returns the command lines that reconstruct f: one for each likely meaning
// of its axes, with the reading flags that the user gave and those that answer a warning.
func reconCommands(path string, f *formats.File, given []givenFlag, remedies string) []string {
	if len(slices.DeleteFunc(slices.Clone(f.Shape), func(n int) bool { return n == 1 })) < 2 {
		return nil
	}
	line := commandWith(path, given)
	extension, rest := ".png", remedies
	if len(f.Geometry.VoxelSize) > 0 || f.Len(array.Slice)*f.Len(array.Z)*f.Len(array.Frame) > 1 {
		extension = ".nii.gz"
	}
	switch {
	case f.Role != formats.KSpace:
		rest += " --accel 4"
	case f.Len(array.Sample) > 1 && f.Trajectory == nil:
		rest += " --trajectory FILE"
	}
	rest += " -o " + pathWord(job.Stem(path)+"-recon"+extension)
	if f.CheckAxes() == nil {
		return []string{line + rest}
	}
	var lines []string
	for _, axes := range f.LikelyAxes() {
		lines = append(lines, line+" --axes "+axes+rest)
	}
	return lines
}

// commandWith starts a command line with the reading flags that the user gave.
func commandWith(path string, given []givenFlag) string {
	line := "mrirecon " + pathWord(path)
	for _, flag := range given {
		if flag.name != "json" {
			line += " --" + flag.name + " " + safetext.ShellWord(flag.value)
		}
	}
	return line
}

// alongTrajectory replaces what was found of Cartesian k-space by what holds for samples along a trajectory.
func (info *fileInfo) alongTrajectory(path string, found job.Sibling, given []givenFlag) {
	info.Sampling, info.Sampled, info.Problem, info.Warnings = "along the trajectory in "+found.Name, nil, "", nil
	given = slices.DeleteFunc(slices.Clone(given), func(flag givenFlag) bool { return flag.name == "axes" })
	for _, axes := range found.Axes {
		extension := ".png"
		if strings.Contains(axes, "z") || strings.Contains(axes, "slice") || strings.Contains(axes, "frame") {
			extension = ".nii.gz"
		}
		info.Commands = append(info.Commands, commandWith(path, given)+" "+found.Flags(axes)+" -o "+pathWord(job.Stem(path)+"-recon"+extension))
	}
}

// pathWord quotes a path, and keeps it from being taken for a flag or a subcommand.
func pathWord(path string) string {
	if _, taken := findCommand(path); taken || strings.HasPrefix(path, "-") && path != stdio.Path {
		path = "./" + path
	}
	return safetext.ShellWord(path)
}

func (info *fileInfo) print(c *console) {
	const mostVariables = 200
	var rows [][]string
	line := func(cells ...string) {
		if cells[1] != "" {
			rows = append(rows, []string{strings.TrimRight(strings.Join(mapped(cells, safetext.Line), "\t"), "\t")})
		}
	}
	line("file", info.File)
	line("format", info.Format)
	if a := info.arrayInfo; a != nil {
		line("variable", a.Name)
		line("content", string(a.Content))
		line("shape", array.FormatShape(a.Shape))
		line("axes", cmp.Or(array.FormatAxes(a.Axes), "not named"))
		line("type", a.Type)
		line("sampling", info.Sampling)
		line("image size", byAxis(info.ImageSize, "%s %d", "%s %d"))
		line("voxel size", byAxis(info.VoxelSize, "%s %.4g mm", "%s %.4g s"))
	}
	for _, fact := range info.Header {
		line(fact.Name, fact.Value)
	}
	for _, note := range info.Notes {
		line("note", note)
	}
	for _, warning := range info.Warnings {
		line("warning", warning)
	}
	line("problem", info.Problem)
	if len(info.Variables) > 1 || info.arrayInfo == nil {
		rows = append(rows, nil, []string{"Variables:"})
		for _, v := range info.Variables[:min(mostVariables, len(info.Variables))] {
			line("  "+v.Name, cmp.Or(array.FormatShape(v.Shape), "-"), v.Type)
		}
		if more := len(info.Variables) - mostVariables; more > 0 {
			rows = append(rows, []string{fmt.Sprintf("  and %d more, which --json lists", more)})
		}
	}
	job.WriteColumns(c, rows)
	if len(info.Commands) > 0 {
		c.printf("\nTo reconstruct it:\n")
	}
	for _, command := range info.Commands {
		c.printf("  %s\n", safetext.Line(command))
	}
}

// byAxis lists values in a fixed order of axes, with one format for space and one for time.
func byAxis[V int | float64](values map[array.Axis]V, space, time string) string {
	var parts []string
	for _, axis := range []array.Axis{array.Y, array.X, array.Z, array.Slice, array.Frame} {
		if value, ok := values[axis]; ok && axis == array.Frame {
			parts = append(parts, fmt.Sprintf(time, axis, value))
		} else if ok {
			parts = append(parts, fmt.Sprintf(space, axis, value))
		}
	}
	return strings.Join(parts, ", ")
}
