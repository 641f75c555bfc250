package carrierservice_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/parser"

	"github.com/carrierkit/carrierkit/internal/shopify"
)

// A real parser is the judge, so this test cannot be in package shopify.
func FuzzIsMutation(f *testing.F) {
	for _, seed := range []string{
		`{ shop { name } }`, `mutation { carrierServiceDelete(id: "gid://shopify/DeliveryCarrierService/1") { userErrors { field message } } }`,
		"# mutation\n{ mutation }", `query Q($a: String = "} mutation") { a }`, "fragment F on T { a }\n,mutation{ ...F }",
		`query { a(b: """ \""" } mutation """) }`, `query { a(b: "\\") } mutation { c }`, "# x\rmutation { a }", `query { a(b: "") } mutation { c }`,
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got := shopify.IsMutation(text)
		doc, err := parser.ParseQuery(&ast.Source{Input: text})
		if err != nil {
			return
		}
		want := slices.ContainsFunc(doc.Operations, func(op *ast.OperationDefinition) bool { return op.Operation == ast.Mutation })
		if want && !got || got && !strings.Contains(text, "mutation") {
			t.Errorf("%q: got %t", text, got)
		}
	})
}
