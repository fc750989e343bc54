package main

// #cgo LDFLAGS: -lfftw3 -lfftw3f -lm
// #include <fftw3.h>
// static const char *version(void) { return fftw_version; }
import "C"

import (
	"unsafe"

	"github.com/mrirecon/mrirecon/fourier"
)

func fftwVersion() string { return C.GoString(C.version()) }

// fftw is an out-of-place forward transform, planned with FFTW_MEASURE for one thread.
type fftw[T fourier.Complex] struct {
	in, out []T
	execute func()
	close   func()
}

func newFFTW[T fourier.Complex](height, width int) fftw[T] {
	const cacheLine = 64
	count, size := height*width, int(unsafe.Sizeof(T(0)))
	// FFTW keeps the addresses, so the memory has to be C's. Both rivals use it.
	half := (count*size + cacheLine - 1) &^ (cacheLine - 1)
	memory := C.fftw_malloc(C.size_t(2*half + cacheLine))
	in := unsafe.Add(memory, -uintptr(memory)%cacheLine)
	out := unsafe.Add(in, half)
	f := fftw[T]{in: unsafe.Slice((*T)(in), count), out: unsafe.Slice((*T)(out), count)}
	if size == 8 {
		plan := C.fftwf_plan_dft_2d(C.int(height), C.int(width), (*C.fftwf_complex)(in), (*C.fftwf_complex)(out), C.FFTW_FORWARD, C.FFTW_MEASURE)
		f.execute = func() { C.fftwf_execute(plan) }
		f.close = func() { C.fftwf_destroy_plan(plan); C.fftw_free(memory) }
	} else {
		plan := C.fftw_plan_dft_2d(C.int(height), C.int(width), (*C.fftw_complex)(in), (*C.fftw_complex)(out), C.FFTW_FORWARD, C.FFTW_MEASURE)
		f.execute = func() { C.fftw_execute(plan) }
		f.close = func() { C.fftw_destroy_plan(plan); C.fftw_free(memory) }
	}
	return f
}
