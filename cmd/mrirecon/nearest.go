package main

import "strings"

// nearest returns the choice that has the same letters as name.
func nearest(name string, choices []string) string {
	for _, choice := range choices {
		if len(choice) == len(name) && strings.Trim(choice, name) == "" {
			return choice
		}
	}
	return ""
}
