package main

import (
	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/bytesize"
	"github.com/mrirecon/mrirecon/masks"
)

// addReadingFlags declares the flags that say how to read a file that does not describe itself.
func addReadingFlags(f *flagSet, o *formats.Options) {
	f.section("Reading")
	f.StringVar(&o.Dataset, "dataset", "", "`NAME` variable to read; FILE:NAME works for any file")
	parsedVar(f, &o.Axes, "axes", "`LIST` axis names, such as coil,y,x, from x y z slice frame coil shot sample", array.ParseAxes)
	f.offer("axes", "coil,y,x", "slice,y,x", "frame,y,x", "z,y,x", "slice,coil,y,x")
	parsedVar(f, &o.Shape, "shape", "`HxW` shape of a raw file, slowest axis first", parseShape)
	f.StringVar(&o.Type, "dtype", "", "`TYPE` element type of a raw file: complex64, complex128, cint16, float32, ...")
	f.eitherVar(&o.BigEndian, "byte-order", "`little|big` byte order of a raw file (default little)", "little", "big")
	parsedVar(f, &o.Offset, "offset", "`BYTES` length of a raw file's header, to skip", wholeFrom[int64](0))
	f.StringVar(&o.Phase, "phase", "", "`FILE` phase picture that goes with a k-space magnitude picture")
	f.StringVar(&o.Sequence, "sequence", "", "`FILE` Pulseq .seq file that the scan was run from (default the one beside the data)")
}

// addMaskFlags declares the flags that shape a generated mask, without --mask itself.
func addMaskFlags(f *flagSet, p *masks.Pattern) {
	f.countVar(&p.Lines, "lines", "`N` radial lines, or shots of a built-in trajectory")
	parsedVar(f, &p.Accel, "accel", "`R` keep one sample in R", func(text string) (float64, error) {
		x, err := parseNumber(text)
		return x, must(err == nil && x >= 1, "a number, 1 or more")
	})
	parsedVar(f, &p.Center, "center", "`N` width of the fully sampled centre", optional(wholeFrom(0)))
	f.BoolVar(&p.Columns, "columns", false, "make Cartesian lines columns, not rows")
	f.Uint64Var(&p.Seed, "seed", 0, "`N` seed of whatever is random")
}

// addModelFlags declares the flags of the model and the solver, all but --model.
func addModelFlags(f *flagSet, o *mrirecon.Options) {
	f.StringVar((*string)(&o.Constraint), "constraint", "", "`KIND` none, real, nonneg or LO:HI (default nonneg when simulating a non-negative image, else none)")
	f.offer("constraint", "none", "real", "nonneg", "0:1")
	f.autoNumberVar(&o.Lambda, "lambda", "`X|auto` weight of the penalty; 0 fits the samples exactly (default 0 for a noiseless simulation, else auto)")
	f.numberVar(&o.Alpha, "alpha", "`X` weight of the subtracted norm, in the models that have one")
	f.numberVar(&o.Gamma, "gamma", "`X` share of DCEN's sparse term, against its ridge")
	f.BoolVar(&o.Denoise, "denoise", false, "keep the estimate at the measured samples too, in place of the noisy data")
	choiceVar(f, &o.Combine, "combine", "`rss|maps` how the coils become one image; maps has no noise floor (default maps for a series without --model, else rss)",
		string(mrirecon.RootSumOfSquares), string(mrirecon.ThroughMaps))
	f.BoolVar(&o.KeepSpikes, "keep-spikes", false, "keep every sample as it is, with spikes, clipping, interference or an offset")
	f.autoNumberVar(&o.TimeWeight, "time-weight", "`X|auto` weight of differences between frames (default auto)")
	f.BoolVar(&o.WrapTime, "wrap-time", false, "treat the last frame as the neighbour of the first")
}

func addSolverFlags(f *flagSet, o *mrirecon.Options) {
	f.section("Solver")
	f.countVar(&o.MaxIterations, "max-iter", "`N` most iterations to run (default set by the model)")
	parsedVar(f, &o.Tolerance, "tol", "`X` relative residual at which to stop (default set by the model)", func(text string) (float64, error) {
		x, err := parseNumber(text)
		return x, must(err == nil && x > 0, "a number above 0, such as 1e-8")
	})
	precisions := []string{"auto", string(mrirecon.Single), string(mrirecon.Double)}
	f.offer("precision", precisions...)
	f.Func("precision", "`NAME` auto, single or double arithmetic (default auto)", func(text string) error {
		if o.Precision = mrirecon.Precision(text); text == "auto" {
			o.Precision = mrirecon.AutoPrecision
		}
		return oneOf("precision", text, precisions)
	})
	f.countVar(&o.Threads, "threads", "`N` cores to use (default all)")
	parsedVar(f, &o.MaxMemory, "max-memory", "`SIZE` bound on working memory, such as 4G", bytesize.Parse)
}
