package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
)

const (
	subsetTest    = "TestSchemaIsSubsetOfShopifys"
	subsetPackage = "github.com/carrierkit/carrierkit/fake/fakeshopify/"
)

// checkTests copies the closing lines of each package to out, with the output of
// the tests that did not pass.
func checkTests(in io.Reader, out io.Writer) error {
	var (
		problems     []error
		subsetPassed bool
		running      = map[string]map[string][]byte{} // output by package and test
	)
	for events := json.NewDecoder(in); ; {
		var e struct{ Action, Package, Test, Output string }
		if err := events.Decode(&e); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			_, _ = io.Copy(io.Discard, in) // the audit needs the tests to end
			return fmt.Errorf("the input is not that of go test -json: %w", err)
		}
		if running[e.Package] == nil {
			running[e.Package] = map[string][]byte{}
		}
		tests := running[e.Package]
		switch {
		case e.Test == "" && e.Action == "fail":
			for _, name := range slices.Sorted(maps.Keys(tests)) { // cut short by a panic or a timeout
				_, _ = out.Write(tests[name])
			}
			problems = append(problems, fmt.Errorf("failed: %s", e.Package))
		case e.Test == "":
			if e.Output != "PASS\n" {
				_, _ = io.WriteString(out, e.Output)
			}
		case e.Action == "output" && !strings.HasPrefix(e.Output, "=== "):
			tests[e.Test] = append(tests[e.Test], e.Output...)
		case e.Action == "pass":
			subsetPassed = subsetPassed || e.Test == subsetTest && strings.HasPrefix(e.Package+"/", subsetPackage)
			delete(tests, e.Test)
		case e.Action == "skip":
			problems = append(problems, fmt.Errorf("skipped: %s %s", e.Package, e.Test))
			fallthrough
		case e.Action == "fail":
			_, _ = out.Write(tests[e.Test])
			delete(tests, e.Test)
		}
	}
	if !subsetPassed {
		problems = append(problems, fmt.Errorf("%s did not pass under %s", subsetTest, subsetPackage))
	}
	return errors.Join(problems...)
}
