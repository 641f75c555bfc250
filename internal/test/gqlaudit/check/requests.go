package main

import (
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/vektah/gqlparser/v2"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/carrierkit/carrierkit/internal/test/gqlaudit"
)

// marker exempts a request that a test sends in order to see it refused.
const marker = "# invalid on purpose"

var (
	versions     = []string{"2026-01", "2026-07", "2026-10", "unstable"} // those with a schema, oldest first
	datedVersion = regexp.MustCompile(`^\d{4}-\d\d$`)
)

// schemaFor returns the version itself, or the nearest older one, or the oldest.
func schemaFor(version string) string {
	nearest := versions[0]
	for _, v := range versions {
		if v == version || v < version && datedVersion.MatchString(version) {
			nearest = v
		}
	}
	return nearest
}

func checkRequests(schemaDir, recordDir string, out io.Writer) error {
	entries, err := readEntries(recordDir)
	if err != nil {
		return err
	}
	if len(entries) == 0 {
		return fmt.Errorf("no GraphQL request was recorded in %q; the tests need the tag gqlaudit and $CARRIERKIT_GQL_AUDIT", recordDir)
	}
	schemas := map[string]*ast.Schema{}
	for _, v := range versions {
		if schemas[v], err = loadSchema(filepath.Join(schemaDir, "shopify-admin-"+v+".graphql.gz")); err != nil {
			return fmt.Errorf("schema %s: %w", v, err)
		}
	}

	var problems []error
	valid, exempt, reported := map[string]int{}, 0, map[string]bool{}
	for _, e := range entries {
		err, marked := validate(schemas[schemaFor(e.Version)], e.Body), strings.Contains(e.Body, marker)
		switch {
		case err == nil && !marked:
			valid[e.Version]++
			continue
		case err != nil && marked:
			exempt++
			continue
		case marked:
			err = fmt.Errorf("it says %q, but is valid", marker)
		}
		if what := fmt.Sprintf("%s sent a request for version %q: %v", e.Program, e.Version, err); !reported[what] {
			reported[what] = true
			problems = append(problems, fmt.Errorf("%s\n\t%.1500s", what, e.Body))
		}
	}
	_, _ = fmt.Fprintf(out, "GraphQL: %d distinct requests, %d invalid on purpose; valid by version: %v\n", len(entries), exempt, valid)
	for _, v := range versions {
		if valid[v] == 0 {
			problems = append(problems, fmt.Errorf("no valid GraphQL request was sent for version %s", v))
		}
	}
	return errors.Join(problems...)
}

func readEntries(dir string) ([]gqlaudit.Entry, error) {
	files, err := os.ReadDir(dir)
	if err != nil {
		return nil, fmt.Errorf("the recorded requests: %w", err)
	}
	var entries []gqlaudit.Entry
	for _, file := range files {
		data, err := os.ReadFile(filepath.Join(dir, file.Name()))
		if err != nil {
			return nil, err
		}
		for line := range strings.Lines(string(data)) {
			var e gqlaudit.Entry
			if err := json.Unmarshal([]byte(line), &e); err != nil {
				return nil, fmt.Errorf("%s: %w", file.Name(), err)
			}
			entries = append(entries, e)
		}
	}
	return entries, nil
}

func loadSchema(path string) (*ast.Schema, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	unzipped, err := gzip.NewReader(f)
	if err != nil {
		return nil, err
	}
	sdl, err := io.ReadAll(unzipped)
	if err != nil {
		return nil, err
	}
	return gqlparser.LoadSchema(&ast.Source{Name: path, Input: string(sdl)})
}
