package main

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/vektah/gqlparser/v2"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/carrierkit/carrierkit/internal/test/gqlaudit"
)

const sdl = `
scalar Decimal
scalar DateTime
enum Country { US CA }
input Choice @oneOf { a: Int, b: Int }
input Parcel { to: [Country!]!, price: Decimal, count: Int, kilos: Float, note: String, at: DateTime, choice: Choice }
type Query { send(parcels: [Parcel!]): Int }
`

func wantError(t *testing.T, about string, err error, want string) {
	t.Helper()
	if (err == nil) != (want == "") || !strings.Contains(fmt.Sprint(err), want) {
		t.Errorf("%s: got %v, want %q", about, err, want)
	}
}

func TestValidate(t *testing.T) {
	schema := gqlparser.MustLoadSchema(&ast.Source{Input: sdl})
	for parcel, want := range map[string]string{
		`{"to":["US"],"price":"-1.50","count":2,"kilos":1.5,"note":"n","at":"2026-03-04T12:00:00Z","choice":{"a":1}}`: "",
		`{"to":"CA","price":12.5,"note":null}`: "",
		`{"to":["US","ca"]}`:                   "$p[0].to[1]",
		`{"to":"us"}`:                          "not a Country",
		`{"to":[],"price":"1,50"}`:             "not a Decimal",
		`{"to":[],"price":{}}`:                 "not a Decimal",
		`{"to":[],"count":"2"}`:                "not a Int",
		`{"to":[],"count":2147483648}`:         "not a Int",
		`{"to":[],"kilos":"1"}`:                "not a Float",
		`{"to":[],"note":1}`:                   "not a String",
		`{"to":[],"at":"2026-03-04 12:00"}`:    "not a DateTime",
		`{"to":[],"choice":{"a":1,"b":2}}`:     "exactly one",
		`{"to":[],"colour":1}`:                 "unknown field",
		`{}`:                                   "must be defined",
	} {
		body := `{"query":"query($p: [Parcel!]) { send(parcels: $p) }","variables":{"p":[` + parcel + `]}}`
		wantError(t, parcel, validate(schema, body), want)
	}
	for body, want := range map[string]string{
		`{"query":"{ send(parcels: [{to: [US], price: \"1.5\"}]) }"}`:       "",
		`{"query":"{ send(parcels: [{to: [US], price: \"cheap\"}]) }"}`:     "not a Decimal",
		`{"query":"query A { send } query B { send }","operationName":"B"}`: "",
		`{"query":"query A { send } query B { send }"}`:                     "one operation",
		`{"query":"{ lose }"}`: "lose",
		`{ send }`:             "the body",
	} {
		wantError(t, body, validate(schema, body), want)
	}
}

func TestSchemaFor(t *testing.T) {
	for version, want := range map[string]string{
		"2024-10": "2026-01", "2026-04": "2026-01", "2026-07": "2026-07", "2027-01": "2026-10", "unstable": "unstable", "zebra": "2026-01",
	} {
		if got := schemaFor(version); got != want {
			t.Errorf("%s: got %s, want %s", version, got, want)
		}
	}
}

func write(t *testing.T, dir, name string, data []byte) {
	t.Helper()
	if err := os.WriteFile(filepath.Join(dir, name), data, 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestCheckRequests(t *testing.T) {
	schemas := t.TempDir()
	var all []gqlaudit.Entry
	for _, v := range versions {
		var zipped bytes.Buffer
		w := gzip.NewWriter(&zipped)
		if _, _ = io.WriteString(w, sdl); v == "unstable" {
			_, _ = io.WriteString(w, "extend type Query { novel: Int }")
		}
		_ = w.Close()
		write(t, schemas, "shopify-admin-"+v+".graphql.gz", zipped.Bytes())
		all = append(all, gqlaudit.Entry{Version: v, Body: `{"query":"{ send }"}`})
	}
	with := func(version, query string) []gqlaudit.Entry {
		return append([]gqlaudit.Entry{{Version: version, Body: `{"query":"` + query + `"}`}}, all...)
	}
	for _, c := range []struct {
		entries []gqlaudit.Entry
		want    string
	}{
		{with("unstable", "{ novel }"), ""},
		{with("2026-10", "{ novel }"), "novel"},
		{with("2026-10", "{ novel } "+marker), ""},
		{with("2026-10", "{ send } "+marker), "but is valid"},
		{all[1:], "for version 2026-01"},
		{nil, "no GraphQL request was recorded"},
	} {
		var lines bytes.Buffer
		for _, e := range c.entries {
			_ = json.NewEncoder(&lines).Encode(e)
		}
		records := t.TempDir()
		write(t, records, "a.jsonl", lines.Bytes())
		wantError(t, lines.String(), checkRequests(schemas, records, io.Discard), c.want)
	}
}

func TestCheckTests(t *testing.T) {
	event := func(action, pkg, test, output string) string {
		return fmt.Sprintf(`{"Action":%q,"Package":%q,"Test":%q,"Output":%q}`, action, pkg, test, output)
	}
	subset := event("pass", subsetPackage+"internal/schema", subsetTest, "")
	said := event("output", "p", "TestA", "said\n")
	for _, c := range []struct{ in, out, want string }{
		{subset + said + event("pass", "p", "TestA", "") + event("output", "p", "", "ok  \tp\t1s\n") + event("skip", "untested", "", ""), "ok  \tp\t1s\n", ""},
		{subset + said + event("skip", "p", "TestA", ""), "said\n", "skipped: p TestA"},
		{subset + said + event("fail", "p", "TestA", "") + event("fail", "p", "", ""), "said\n", "failed: p"},
		{subset + said + event("fail", "p", "", ""), "said\n", "failed: p"},
		{event("pass", "p", subsetTest, ""), "", "did not pass"},
		{"ok p", "", "go test -json"},
	} {
		var out strings.Builder
		if wantError(t, c.in, checkTests(strings.NewReader(c.in), &out), c.want); out.String() != c.out {
			t.Errorf("%s: printed %q, want %q", c.in, &out, c.out)
		}
	}
}
