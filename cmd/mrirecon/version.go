package main

import (
	"context"
	"runtime"
	"runtime/debug"
)

// releaseVersion is set by the release build, through the linker.
var releaseVersion string

// version returns the release's name, or else the module version that the Go tool recorded.
func version() string {
	if releaseVersion != "" {
		return releaseVersion
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

func versionCommand() command {
	return command{
		name:     "version",
		summary:  "Print the version",
		examples: []string{"mrirecon version", "mrirecon version --json"},
		words:    func() []string { return nil },
		setup: func(f *flagSet) action {
			f.BoolVar(&f.json, "json", false, "print the version as JSON")
			return func(_ context.Context, c *console, args []string) error {
				if err := wantOperands(args); err != nil {
					return err
				}
				platform := runtime.GOOS + "/" + runtime.GOARCH
				if c.json {
					return c.printJSON(map[string]string{"version": version(), "go": runtime.Version(), "platform": platform})
				}
				c.printf("mrirecon %s %s %s\n", version(), runtime.Version(), platform)
				return nil
			}
		},
	}
}
