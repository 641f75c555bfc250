// Package graphql executes GraphQL as Shopify's Admin API does: with its cost
// formula, its limits, its paging and its error codes.
//
// The schema steers it through two directives. @needs(any: "a b") on a field or
// a type names the access scopes of which one is required, and @cost(points: n)
// replaces the usual price of a field or a type.
package graphql

import (
	"errors"
	"fmt"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/gqlerror"
	"github.com/vektah/gqlparser/v2/parser"
	"github.com/vektah/gqlparser/v2/validator"
)

const (
	// MaxItems bounds a page and an input list.
	MaxItems  = 250
	maxTokens = 50_000
)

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
	variables Args
	args      map[*ast.Field]Args
	selected  map[string]bool
	visits    int
}

// Prepare does all that comes before running a request.
func Prepare(schema *ast.Schema, req Request) (*Operation, []*Error) {
	doc, err := parser.ParseQueryWithTokenLimit(&ast.Source{Input: req.Query}, maxTokens)
	if err != nil {
		return nil, []*Error{documentError(err)}
	}
	if invalid := validator.ValidateWithRules(schema, doc, nil); len(invalid) > 0 {
		errs := make([]*Error, len(invalid))
		for i, err := range invalid {
			errs[i] = documentError(err)
		}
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
	if err := op.bind(req.Variables); err != nil {
		return nil, []*Error{err}
	}
	cost, refusal := op.price(op.root(), op.def.SelectionSet)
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

var ruleCodes = map[string]string{
	"FieldsOnCorrectType":       "undefinedField",
	"KnownArgumentNames":        "argumentNotAccepted",
	"NoUndefinedVariables":      "variableNotDefined",
	"NoUnusedVariables":         "variableNotUsed",
	"ProvidedRequiredArguments": "missingRequiredArguments",
	"ScalarLeafs":               "selectionMismatch",
	"ValuesOfCorrectType":       "argumentLiteralsIncompatible",
}

func documentError(err error) *Error {
	cause, ok := errors.AsType[*gqlerror.Error](err)
	if !ok {
		return &Error{Message: err.Error()}
	}
	e := &Error{Message: cause.Message, Locations: cause.Locations}
	if code := ruleCodes[cause.Rule]; code != "" {
		e.Extensions = map[string]any{"code": code}
	}
	return e
}

// selection is the fields that share one key of the reply.
type selection struct {
	field *ast.Field
	def   *ast.FieldDefinition // nil for __typename
	inner ast.SelectionSet
}

// collect flattens the fragments and directives of set for one object type.
func (op *Operation) collect(typ *ast.Definition, set ast.SelectionSet) []*selection {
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
	walk(set)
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
	if condition == "" || condition == typ.Name {
		return true
	}
	for _, possible := range op.schema.PossibleTypes[condition] {
		if possible == typ {
			return true
		}
	}
	return false
}

func isConnection(typ *ast.Definition) bool { return strings.HasSuffix(typ.Name, "Connection") }

// directive returns the only argument of the named directive.
func directive(list ast.DirectiveList, name string) (string, bool) {
	if d := list.ForName(name); d != nil {
		return d.Arguments[0].Value.Raw, true
	}
	return "", false
}
