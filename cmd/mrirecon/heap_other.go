//go:build !linux

package main

// useHugePages does nothing, as only Linux takes such advice.
func useHugePages() {}
