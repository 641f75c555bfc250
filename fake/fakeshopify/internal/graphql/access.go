package graphql

import (
	"slices"
	"strings"
	"unicode"

	"github.com/vektah/gqlparser/v2/ast"
)

// ProtectedDataURL is the page that a refusal for protected data points to.
const ProtectedDataURL = "https://shopify.dev/docs/apps/launch/protected-customer-data"

// Access says what the caller may see.
type Access struct {
	Granted func(scope string) bool
	// Withheld is asked about the argument of @protected: the name of a type for
	// level 1, and a word in lower case for level 2.
	Withheld func(data string) bool
}

func (e *execution) authorize(directives ast.DirectiveList, field string) error {
	if needs, ok := directive(directives, "needs"); ok {
		if scopes := strings.Fields(needs); !slices.ContainsFunc(scopes, e.Granted) {
			return e.deny(field, scopes)
		}
	}
	data, ok := directive(directives, "protected")
	if !ok || !e.Withheld(data) {
		return nil
	}
	refused := "use the " + field + " field"
	if unicode.IsUpper(rune(data[0])) {
		refused = "access the " + data + " object"
	}
	err := Errorf("ACCESS_DENIED", "This app is not approved to %s. See %s for more details.", refused, ProtectedDataURL)
	err.Extensions["documentation"] = ProtectedDataURL
	return err
}

func (e *execution) deny(field string, scopes []string) error {
	required := "`" + strings.Join(scopes, "` access scope or `") + "` access scope."
	err := Errorf("ACCESS_DENIED", "Access denied for %s field. Required access: %s", field, required)
	err.Extensions["requiredAccess"] = required
	if e.denial == nil && e.def.Operation == ast.Query && len(e.path) > 1 {
		e.denial = err
	}
	return err
}
