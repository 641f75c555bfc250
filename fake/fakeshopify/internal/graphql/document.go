package graphql

import (
	"errors"
	"strings"
	"sync"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/gqlerror"
	"github.com/vektah/gqlparser/v2/parser"
	"github.com/vektah/gqlparser/v2/validator"

	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

const (
	maxTokens = 50_000
	// maxCachedBytes bounds the text of the queries that are kept.
	maxCachedBytes = 256 << 10

	partial = "The fake has only part of Shopify's schema, so this may be valid on Shopify."
)

type documentKey struct {
	schema *ast.Schema
	query  string
}

// documents are the valid queries that any shop has seen. Nothing changes one
// once it has been validated.
var documents struct {
	sync.Mutex
	valid map[documentKey]*ast.QueryDocument
	bytes int
}

// document parses and validates a query, which is most of the work of a call.
func document(schema *ast.Schema, query string) (*ast.QueryDocument, []*Error) {
	key := documentKey{schema, query}
	documents.Lock()
	doc := documents.valid[key]
	documents.Unlock()
	if doc != nil {
		return doc, nil
	}

	doc, err := parser.ParseQueryWithTokenLimit(&ast.Source{Input: query}, maxTokens)
	if err != nil {
		return nil, []*Error{documentError(err)}
	}
	if invalid := validator.ValidateWithRules(schema, doc, nil); len(invalid) > 0 {
		return nil, sim.Map(invalid, func(err *gqlerror.Error) *Error { return documentError(err) })
	}

	documents.Lock()
	defer documents.Unlock()
	if documents.bytes += len(query); documents.valid == nil || documents.bytes > maxCachedBytes {
		documents.valid, documents.bytes = map[documentKey]*ast.QueryDocument{}, len(query)
	}
	documents.valid[key] = doc
	return doc, nil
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
	if namesUnknown(cause) {
		e.Message += " " + partial
	}
	return e
}

// namesUnknown reports whether a query was refused for a name that the schema lacks.
func namesUnknown(err *gqlerror.Error) bool {
	switch err.Rule {
	case "FieldsOnCorrectType", "KnownArgumentNames", "KnownTypeNames", "KnownDirectives", "PossibleFragmentSpreads":
		return true
	case "ValuesOfCorrectType":
		return strings.Contains(err.Message, "does not exist in") || strings.Contains(err.Message, "is not defined by")
	}
	return false
}
