// Package graphql executes GraphQL as Shopify's Admin API does: with its cost
// formula, its limits, its paging and its error codes.
//
// The schema steers it through three directives, each on a field or a type.
// @needs(any: "a b") names the access scopes of which one is required,
// @protected(data: "a") names the customer data that must be approved, and
// @cost(points: n) replaces the usual price.
package graphql

import (
	"fmt"
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/gqlerror"
)

// maxItems bounds a page and an input list.
const maxItems = 250

// Request is the body of a call. Numbers in Variables must be json.Number.
type Request struct {
	Query         string         `json:"query"`
	OperationName string         `json:"operationName"`
	Variables     map[string]any `json:"variables"`
}

// Error is an entry of a reply's top-level errors.
type Error struct {
	Message    string              `json:"message"`
	Locations  []gqlerror.Location `json:"locations,omitempty"`
	Path       []any               `json:"path,omitempty"`
	Extensions map[string]any      `json:"extensions,omitempty"`
}

func (e *Error) Error() string { return e.Message }

// Errorf returns an error with the given extensions.code.
func Errorf(code, format string, args ...any) *Error {
	return &Error{Message: fmt.Sprintf(format, args...), Extensions: map[string]any{"code": code}}
}

// Operation is a request that is valid and has been priced.
type Operation struct {
	// Cost is the number of points that the operation requests.
	Cost int

	schema    *ast.Schema
	def       *ast.OperationDefinition
	top       *selection
	variables Args
	args      map[*ast.Field]Args
	selected  map[string]bool
	visits    int
}

// Prepare does all that comes before running a request.
func Prepare(schema *ast.Schema, req Request) (*Operation, []*Error) {
	doc, errs := document(schema, req.Query)
	if errs != nil {
		return nil, errs
	}
	op := &Operation{
		schema:   schema,
		def:      doc.Operations.ForName(req.OperationName),
		args:     map[*ast.Field]Args{},
		selected: map[string]bool{},
	}
	switch {
	case op.def == nil && req.OperationName != "":
		return nil, []*Error{{Message: fmt.Sprintf("No operation named %q", req.OperationName)}}
	case op.def == nil || req.OperationName == "" && len(doc.Operations) > 1:
		return nil, []*Error{{Message: "An operation name is required"}}
	}
	op.top = &selection{inner: op.def.SelectionSet}
	if err := op.bind(req.Variables); err != nil {
		return nil, []*Error{err}
	}
	cost, refusal := op.price(op.root(), op.top)
	if refusal != nil {
		return nil, []*Error{refusal}
	}
	op.Cost = cost
	return op, nil
}

// Selects reports whether the operation asks for a field, named "Type.field".
func (op *Operation) Selects(field string) bool { return op.selected[field] }

func (op *Operation) root() *ast.Definition {
	if op.def.Operation == ast.Mutation {
		return op.schema.Mutation
	}
	return op.schema.Query
}

// selection is the fields that share one key of the reply.
type selection struct {
	field *ast.Field
	def   *ast.FieldDefinition // nil for __typename
	inner ast.SelectionSet
	// fields are inner as it was last collected, for the type of.
	fields []*selection
	of     *ast.Definition
}

// collect flattens the fragments and directives inside parent for one object type.
func (op *Operation) collect(typ *ast.Definition, parent *selection) []*selection {
	if parent.of == typ {
		return parent.fields
	}
	var all []*selection
	byKey, spread := map[string]*selection{}, map[string]bool{}
	var walk func(ast.SelectionSet)
	walk = func(set ast.SelectionSet) {
		for _, item := range set {
			switch item := item.(type) {
			case *ast.Field:
				if !op.included(item.Directives) {
					continue
				}
				sel := byKey[item.Alias]
				if sel == nil {
					sel = &selection{field: item, def: typ.Fields.ForName(item.Name)}
					byKey[item.Alias], all = sel, append(all, sel)
				}
				sel.inner = append(sel.inner, item.SelectionSet...)
			case *ast.InlineFragment:
				if op.included(item.Directives) && op.applies(item.TypeCondition, typ) {
					walk(item.SelectionSet)
				}
			case *ast.FragmentSpread:
				if !spread[item.Name] && op.included(item.Directives) && op.applies(item.Definition.TypeCondition, typ) {
					spread[item.Name] = true
					walk(item.Definition.SelectionSet)
				}
			}
		}
	}
	walk(parent.inner)
	parent.fields, parent.of = all, typ
	return all
}

func (op *Operation) included(directives ast.DirectiveList) bool {
	holds := func(name string, absent bool) bool {
		d := directives.ForName(name)
		if d == nil {
			return absent
		}
		value, _ := op.literal(d.Arguments.ForName("if").Value)
		return value == true
	}
	return holds("include", true) && !holds("skip", false)
}

func (op *Operation) applies(condition string, typ *ast.Definition) bool {
	return condition == "" || slices.Contains(op.schema.PossibleTypes[condition], typ)
}

func isConnection(typ *ast.Definition) bool { return strings.HasSuffix(typ.Name, "Connection") }

// directive returns the only argument of the named directive.
func directive(list ast.DirectiveList, name string) (string, bool) {
	if d := list.ForName(name); d != nil {
		return d.Arguments[0].Value.Raw, true
	}
	return "", false
}
