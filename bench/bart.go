package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"unsafe"

	"github.com/mrirecon/mrirecon/fourier"
)

// bart times BART's commands, run one after another. Empty ones are skipped.
func (s *session) bart(commands ...string) contestant {
	return func() (float64, error) {
		total := 0.0
		for _, command := range commands {
			if command == "" {
				continue
			}
			seconds, err := s.process("", "bart", strings.Fields(command)...)()
			if err != nil {
				return 0, err
			}
			total += seconds
		}
		return total, nil
	}
}

func (s *session) bartVersion() (string, error) {
	version, err := exec.CommandContext(s.ctx, "bart", "version").Output()
	return "BART " + strings.TrimSpace(string(version)), err
}

// BART's files are written here as bare dimensions, fastest first, and not through package
// formats: a rival's input and output should not pass through the code that is being judged.

func writeCFL(stem string, data []complex64, dims ...int) error {
	header := "# Dimensions\n" + strings.Trim(fmt.Sprint(dims), "[]") + "\n"
	return errors.Join(os.WriteFile(stem+".hdr", []byte(header), 0o644),
		os.WriteFile(stem+".cfl", unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(data))), 8*len(data)), 0o644))
}

func readCFL(stem string) ([]complex64, error) {
	data, err := os.ReadFile(stem + ".cfl")
	return unsafe.Slice((*complex64)(unsafe.Pointer(unsafe.SliceData(data))), len(data)/8), err
}

// writeUnitMaps writes the sensitivity of a single coil.
func writeUnitMaps(stem string, height, width int) error {
	return writeCFL(stem, slices.Repeat([]complex64{1}, height*width), width, height)
}

func convert[To, From fourier.Complex](x []From) []To {
	out := make([]To, len(x))
	for i, v := range x {
		out[i] = To(v)
	}
	return out
}
