package schema

import (
	"compress/gzip"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/vektah/gqlparser/v2"
	"github.com/vektah/gqlparser/v2/ast"
)

func TestSchemaIsSubsetOfShopifys(t *testing.T) {
	shared := os.Getenv("CARRIERKIT_SHARED")
	if shared == "" {
		t.Skip("CARRIERKIT_SHARED does not name the folder with Shopify's schemas")
	}
	for _, version := range []string{"2026-01", "2026-07", "2026-10", Unstable} {
		t.Run(version, func(t *testing.T) {
			theirs := readSchema(t, filepath.Join(shared, "schemas", "shopify-admin-"+version+".graphql.gz"))
			for _, difference := range beyond(For(version), theirs) {
				t.Error(difference)
			}
		})
	}
}

func readSchema(t *testing.T, path string) *ast.Schema {
	t.Helper()
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = file.Close() }()
	unzipped, err := gzip.NewReader(file)
	if err != nil {
		t.Fatal(err)
	}
	text, err := io.ReadAll(unzipped)
	if err != nil {
		t.Fatal(err)
	}
	schema, err := gqlparser.LoadSchema(&ast.Source{Input: string(text)})
	if err != nil {
		t.Fatal(err)
	}
	return schema
}

// beyond lists what ours has that theirs has not, and what theirs requires that
// ours lacks.
func beyond(ours, theirs *ast.Schema) []string {
	offered, required := facts(theirs, ours)
	claimed, _ := facts(ours, ours)
	var differences []string
	for fact := range claimed {
		if !offered[fact] {
			differences = append(differences, "not in Shopify's schema: "+fact)
		}
	}
	for _, fact := range required {
		if !claimed[fact] {
			differences = append(differences, "required by Shopify's schema: "+fact)
		}
	}
	slices.Sort(differences)
	return differences
}

// facts describes, a line each, the types of schema that within has too.
func facts(schema, within *ast.Schema) (all map[string]bool, required []string) {
	all = map[string]bool{"query " + schema.Query.Name: true}
	add := func(isRequired bool, format string, args ...any) {
		fact := fmt.Sprintf(format, args...)
		all[fact] = true
		if isRequired {
			required = append(required, fact)
		}
	}
	for name, def := range schema.Types {
		ours := within.Types[name]
		if ours == nil {
			continue
		}
		add(false, "%s %s, oneOf %t", def.Kind, name, def.Directives.ForName("oneOf") != nil)
		for _, other := range slices.Concat(def.Types, def.Interfaces) {
			add(false, "%s includes or implements %s", name, other)
		}
		for _, value := range def.EnumValues {
			add(false, "%s.%s", name, value.Name)
		}
		for _, f := range def.Fields {
			add(def.Kind == ast.InputObject && f.Type.NonNull, "%s.%s: %s = %s", name, f.Name, f.Type, f.DefaultValue)
			for _, a := range f.Arguments {
				add(a.Type.NonNull && ours.Fields.ForName(f.Name) != nil, "%s.%s(%s: %s = %s)", name, f.Name, a.Name, a.Type, a.DefaultValue)
			}
		}
	}
	return all, required
}

func TestSubsetCheckSeesEachDifference(t *testing.T) {
	const theirs = `type Query { a(n: Int = 1, id: ID!, in: In): U } union U = A type A { e: E! } type B { e: E }
		enum E { X } input In { must: Int! may: Int }`
	load := func(text string) *ast.Schema { return gqlparser.MustLoadSchema(&ast.Source{Input: text}) }
	if got := beyond(load(strings.Replace(theirs, "may: Int", "", 1)), load(theirs)); got != nil {
		t.Errorf("a true subset differs: %q", got)
	}
	for _, edit := range [][2]string{
		{"enum E", "type C { e: E } enum E"}, {"e: E!", "e: E! f: E"}, {"e: E!", "e: E"}, {"= 1", "= 2"}, {"= 1", "= 1, m: Int"},
		{"{ X }", "{ X Y }"}, {"U = A", "U = A | B"}, {"must: Int!", ""}, {"id: ID!,", ""},
	} {
		if beyond(load(strings.Replace(theirs, edit[0], edit[1], 1)), load(theirs)) == nil {
			t.Errorf("replacing %q with %q went unseen", edit[0], edit[1])
		}
	}
}

func TestVersionsDiffer(t *testing.T) {
	for _, version := range Versions {
		types := For(version).Types
		if tiered := types["DeliveryMethodDefinition"].Fields.ForName("rateGroups") != nil; tiered != (version == Unstable) {
			t.Errorf("%s: has the tiered API = %t", version, tiered)
		}
		if markets := types["ShippingConfiguration"] != nil; markets != (version >= "2026-07") {
			t.Errorf("%s: has market shipping = %t", version, markets)
		}
	}
}

func TestServed(t *testing.T) {
	for asked, want := range map[string]string{
		"2024-10": "2026-01", "2026-04": "2026-04", Unstable: Unstable, "2031-01": "", "2024-11": "", "": "",
	} {
		if got, ok := Served(asked); ok != (want != "") || ok && got != want {
			t.Errorf("Served(%q) = %q, %t; want %q", asked, got, ok, want)
		}
	}
}
