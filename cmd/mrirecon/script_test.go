package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"mrirecon": main})
}

// TestScripts runs every .txtar script under testdata. Besides testscript's own commands,
// a script may use those of scriptCommands, and finds the repository's root in $REPO.
// The condition [mounts] holds where a script can have a mount namespace of its own.
func TestScripts(t *testing.T) {
	var scripts []string
	err := filepath.WalkDir("testdata", func(path string, _ fs.DirEntry, err error) error {
		if filepath.Ext(path) == ".txtar" {
			scripts = append(scripts, path)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	root, err := filepath.Abs("../..")
	if err != nil {
		t.Fatal(err)
	}
	testscript.Run(t, testscript.Params{
		Files: scripts,
		Cmds:  scriptCommands(),
		Condition: func(name string) (bool, error) {
			if name != "mounts" {
				return false, fmt.Errorf("unknown condition %q", name)
			}
			return exec.Command("unshare", "--map-root-user", "--mount", "true").Run() == nil, nil
		},
		Setup: func(env *testscript.Env) error {
			env.Setenv("REPO", root)
			return useEmulator(env)
		},
	})
}

// useEmulator makes scripts start the command through an emulator, if the tests run in one.
func useEmulator(env *testscript.Env) error {
	emulator := os.Getenv("MRIRECON_TEST_EMULATOR")
	if emulator == "" {
		return nil
	}
	binary, err := exec.LookPath("mrirecon")
	if err != nil {
		return err
	}
	folder := env.Getenv("TMPDIR")
	env.Setenv("PATH", folder+string(filepath.ListSeparator)+env.Getenv("PATH"))
	launcher := fmt.Sprintf("#!/bin/sh\nexec '%s' '%s' \"$@\"\n", emulator, binary)
	return os.WriteFile(filepath.Join(folder, "mrirecon"), []byte(launcher), 0o755)
}

func scriptCommands() map[string]func(*testscript.TestScript, bool, []string) {
	return map[string]func(*testscript.TestScript, bool, []string){
		"status": scriptStatus,
		"json":   scriptJSON,
		"scan":   scriptScan,
	}
}

// scriptStatus is "status N COMMAND ARGS...": exec, expecting the exit status N.
func scriptStatus(ts *testscript.TestScript, negated bool, args []string) {
	if negated || len(args) < 2 {
		ts.Fatalf("usage: status N COMMAND ARGS...")
	}
	status := 0
	err := ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		status = exit.ExitCode()
	} else {
		ts.Check(err)
	}
	if strconv.Itoa(status) != args[0] {
		ts.Fatalf("exit status %d, want %s", status, args[0])
	}
}
