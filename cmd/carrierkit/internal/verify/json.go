package verify

import (
	"bytes"
	"encoding/json"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit"
)

// This file reads JSON with no idea of its format, since the format is what is being checked.

// maxMembers and maxDepth bound the description of a request.
const maxMembers, maxDepth = 200, 8

// parseJSON returns nil for what is not JSON. Numbers stay text.
func parseJSON(body []byte) (value any) {
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.UseNumber()
	if decoder.Decode(&value) != nil {
		return nil
	}
	return value
}

// children returns an array's elements, or an object's values in the order of their names.
func children(value any) (all []any) {
	switch v := value.(type) {
	case []any:
		return v
	case map[string]any:
		for _, name := range slices.Sorted(maps.Keys(v)) {
			all = append(all, v[name])
		}
	}
	return all
}

// findMember returns the first member with the name that is not null, at any depth.
func findMember(value any, name string) any {
	if object, ok := value.(map[string]any); ok && object[name] != nil {
		return object[name]
	}
	for _, child := range children(value) {
		if found := findMember(child, name); found != nil {
			return found
		}
	}
	return nil
}

func isTestSKU(text string) bool { return strings.EqualFold(strings.TrimSpace(text), SKU) }

// hasTestSKU looks only at members named for a SKU, and not in custom fields, which a buyer fills.
func hasTestSKU(value any) bool {
	object, _ := value.(map[string]any)
	for name, member := range object {
		if isTestSKU(text(member)) && strings.Contains(strings.ToLower(name), "sku") || !isCustom(name) && hasTestSKU(member) {
			return true
		}
	}
	return false
}

// findTestItem returns the element of a list that has the test SKU, and whether that list has no
// other product.
func findTestItem(value any) (item map[string]any, alone bool) {
	switch v := value.(type) {
	case []any:
		if i := slices.IndexFunc(v, hasTestSKU); i >= 0 {
			return v[i].(map[string]any), !slices.ContainsFunc(v, func(other any) bool { return !hasTestSKU(other) })
		}
	case map[string]any:
		for _, name := range slices.Sorted(maps.Keys(v)) {
			if item, alone := findTestItem(v[name]); item != nil && !isCustom(name) {
				return item, alone
			}
		}
	}
	return nil, false
}

// text returns a string, or a number as it was written.
func text(value any) string {
	switch v := value.(type) {
	case string:
		return v
	case json.Number:
		return v.String()
	}
	return ""
}

func number(value any) (carrierkit.Decimal, bool) {
	n, err := carrierkit.ParseDecimal(text(value))
	return n, err == nil
}

var (
	// plainName is what a programmer would call a member. Any other name may be someone's data.
	plainName  = regexp.MustCompile(`^[a-z_][A-Za-z_]{0,39}[0-9]{0,2}$|^[A-Z][a-z]+([A-Z][a-z]*)*[0-9]?$`)
	customName = regexp.MustCompile(`(?i)propert|attribute|metafield|metadata|custom_?field|note`)
)

// isCustom reports whether a member holds custom fields, whose names are not the platform's.
func isCustom(name string) bool { return customName.MatchString(name) }

// shape returns the names and types of a body's members, and none of its values.
func shape(body any) []string {
	if body == nil {
		return []string{"the body is not JSON"}
	}
	seen := map[string]bool{}
	addShape(seen, "", body, maxDepth)
	return slices.Sorted(maps.Keys(seen))
}

func addShape(seen map[string]bool, path string, value any, depth int) {
	if len(seen) >= maxMembers {
		return
	}
	if path != "" {
		seen[strings.TrimPrefix(path, ".")+": "+typeOf(value)] = true
	}
	if depth == 0 {
		return
	}
	switch v := value.(type) {
	case []any:
		for _, element := range v {
			addShape(seen, path+"[]", element, depth-1)
		}
	case map[string]any:
		for _, name := range slices.Sorted(maps.Keys(v)) {
			switch {
			case len(name) > 40 || !plainName.MatchString(name):
				addShape(seen, path+".?", v[name], depth-1)
			case isCustom(name):
				addShape(seen, path+"."+name, v[name], 0)
			default:
				addShape(seen, path+"."+name, v[name], depth-1)
			}
		}
	}
}

func typeOf(value any) string {
	switch value.(type) {
	case map[string]any:
		return "object"
	case []any:
		return "array"
	case string:
		return "string"
	case json.Number:
		return "number"
	case bool:
		return "boolean"
	}
	return "null"
}
