// Package browser tests the viewer's pages in Chromium. It is a module of its own, so that
// users of mrirecon do not inherit its dependencies.
//
// The tests build the command, unless the variable MRIRECON names it. They skip if there is
// no chromium on the path.
package browser
