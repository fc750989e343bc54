package main

import (
	"encoding/json"
	"strconv"
	"strings"

	"github.com/rogpeppe/go-internal/testscript"
)

// scriptJSON is "json KEY OP VALUE": it compares a field of the JSON on standard output.
// KEY is a path such as results.0.psnr. OP is <, > or ==, which compares compact JSON text
// and needs no quotes around a string.
func scriptJSON(ts *testscript.TestScript, negated bool, args []string) {
	if len(args) != 3 {
		ts.Fatalf("usage: json KEY OP VALUE")
	}
	field := json.RawMessage(ts.ReadFile("stdout"))
	for key := range strings.SplitSeq(args[0], ".") {
		var object map[string]json.RawMessage
		var list []json.RawMessage
		if index, err := strconv.Atoi(key); err == nil && json.Unmarshal(field, &list) == nil && index < len(list) {
			field = list[index]
			continue
		}
		ts.Check(json.Unmarshal(field, &object))
		if field = object[key]; field == nil {
			ts.Fatalf("no key %q", key)
		}
	}
	compact, err := json.Marshal(field)
	ts.Check(err)
	got, op, want := strings.Trim(string(compact), `"`), args[1], args[2]
	number := func(text string) float64 {
		x, err := strconv.ParseFloat(text, 64)
		ts.Check(err)
		return x
	}
	var holds bool
	switch op {
	case "==":
		holds = got == want
	case "<":
		holds = number(got) < number(want)
	case ">":
		holds = number(got) > number(want)
	default:
		ts.Fatalf("unknown operator %q", op)
	}
	if holds == negated {
		ts.Fatalf("%s is %s", args[0], got)
	}
}
