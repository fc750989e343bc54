package container

import (
	"errors"
	"fmt"
)

// The kinds of failure that callers tell apart with errors.Is.
var (
	ErrMalformed   = errors.New("malformed file")
	ErrUnsupported = errors.New("unsupported file")
	ErrAmbiguous   = errors.New("ambiguous file")
)

type kindError struct{ kind, cause error }

func (e kindError) Error() string   { return e.cause.Error() }
func (e kindError) Unwrap() []error { return []error{e.kind, e.cause} }

// Malformed reports a file that breaks its format's rules.
func Malformed(format string, args ...any) error {
	return kindError{ErrMalformed, fmt.Errorf(format, args...)}
}

// Unsupported reports a valid file that cannot be read. Say what it is and a way round.
func Unsupported(format string, args ...any) error {
	return kindError{ErrUnsupported, fmt.Errorf(format, args...)}
}

// Ambiguous reports a file that can be read in several ways. Give the flags to paste.
func Ambiguous(format string, args ...any) error {
	return kindError{ErrAmbiguous, fmt.Errorf(format, args...)}
}

// Truncated reports a file that ends before what it describes.
func Truncated(what string, need, have int64) error {
	return Malformed("truncated: %s needs %d bytes, but only %d are there; copy or export the file again", what, need, max(have, 0))
}
