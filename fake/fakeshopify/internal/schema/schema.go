// Package schema is the part of Shopify's Admin API that the fake serves, in
// each API version.
//
// The .graphql files describe all versions at once. @since(v:) and @before(v:)
// on a type, field, argument or enum value say which versions have it. A field
// whose type is named XConnection gets the paging arguments, and the connection
// and edge types are derived from X.
package schema

import (
	"embed"
	"fmt"
	"io/fs"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/parser"
	"github.com/vektah/gqlparser/v2/validator"
)

// Versions with a meaning of their own. Versions compare as strings, which puts
// Unstable last.
const (
	Latest    = "2026-10"
	candidate = "2027-01"
	Unstable  = "unstable"
)

// Versions are those that the fake serves, oldest first. They are fixed, so that
// a test's outcome does not depend on the day it runs.
var Versions = []string{"2026-01", "2026-04", "2026-07", Latest, candidate, Unstable}

var dated = regexp.MustCompile(`^\d{4}-(01|04|07|10)$`)

// Served returns the version that answers a request for the given one, and
// false if none does.
func Served(version string) (string, bool) {
	if dated.MatchString(version) && version < Versions[0] {
		return Versions[0], true
	}
	return version, slices.Contains(Versions, version)
}

//go:embed *.graphql
var files embed.FS

var loaders = func() map[string]func() *ast.Schema {
	byVersion := map[string]func() *ast.Schema{}
	for _, version := range Versions {
		byVersion[version] = sync.OnceValue(func() *ast.Schema {
			schema, err := load(version)
			if err != nil {
				panic(fmt.Sprintf("fakeshopify: the embedded schema is invalid for %s: %v", version, err))
			}
			return schema
		})
	}
	return byVersion
}()

// For returns the schema of one of Versions. It must not be changed.
func For(version string) *ast.Schema { return loaders[version]() }

// Enum returns the values that an enum has in a version.
func Enum(version, name string) []string {
	var values []string
	for _, value := range For(version).Types[name].EnumValues {
		values = append(values, value.Name)
	}
	return values
}

func load(version string) (*ast.Schema, error) {
	entries, err := fs.ReadDir(files, ".")
	if err != nil {
		return nil, err
	}
	sources := []*ast.Source{validator.Prelude}
	for _, entry := range entries {
		text, err := files.ReadFile(entry.Name())
		if err != nil {
			return nil, err
		}
		sources = append(sources, &ast.Source{Name: entry.Name(), Input: string(text)})
	}
	doc, err := parser.ParseSchemas(sources...)
	if err != nil {
		return nil, err
	}
	keepVersion(&doc.Definitions, version)
	keepVersion(&doc.Extensions, version)
	if err := addConnections(doc); err != nil {
		return nil, err
	}
	return validator.ValidateSchemaDocument(doc)
}

func keepVersion(defs *ast.DefinitionList, version string) {
	absent := func(directives ast.DirectiveList) bool {
		since, before := directives.ForName("since"), directives.ForName("before")
		return since != nil && version < since.Arguments[0].Value.Raw ||
			before != nil && version >= before.Arguments[0].Value.Raw
	}
	*defs = slices.DeleteFunc(*defs, func(d *ast.Definition) bool { return absent(d.Directives) })
	for _, def := range *defs {
		def.EnumValues = slices.DeleteFunc(def.EnumValues, func(v *ast.EnumValueDefinition) bool { return absent(v.Directives) })
		def.Fields = slices.DeleteFunc(def.Fields, func(f *ast.FieldDefinition) bool { return absent(f.Directives) })
		for _, field := range def.Fields {
			field.Arguments = slices.DeleteFunc(field.Arguments, func(a *ast.ArgumentDefinition) bool { return absent(a.Directives) })
		}
	}
}

const connectionTypes = `
type NConnection { nodes: [N!]!  edges: [NEdge!]!  pageInfo: PageInfo! }
type NEdge { node: N!  cursor: String! }`

func addConnections(doc *ast.SchemaDocument) error {
	paging := doc.Directives.ForName("paging").Arguments
	var derived strings.Builder
	seen := map[string]bool{}
	for _, def := range slices.Concat(doc.Definitions, doc.Extensions) {
		for _, field := range def.Fields {
			node, ok := strings.CutSuffix(field.Type.Name(), "Connection")
			if !ok {
				continue
			}
			field.Arguments = append(field.Arguments, paging...)
			if !seen[node] {
				seen[node] = true
				derived.WriteString(strings.ReplaceAll(connectionTypes, "N", node))
			}
		}
	}
	more, err := parser.ParseSchema(&ast.Source{Name: "connections", Input: derived.String()})
	if err == nil {
		doc.Merge(more)
	}
	return err
}
