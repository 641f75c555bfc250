package shopify

import (
	"fmt"
	"strings"

	"github.com/carrierkit/carrierkit"
)

const gidPrefix = "gid://shopify/"

// Digits returns the number in an id of the given GraphQL type, which may be in
// either form: 42 or gid://shopify/Order/42.
func Digits(kind string, id carrierkit.ID) (carrierkit.ID, error) {
	digits := string(id)
	if rest, ok := strings.CutPrefix(digits, gidPrefix); ok {
		if name, number, _ := strings.Cut(rest, "/"); name == kind {
			digits = number
		}
	}
	if digits == "" || len(digits) > 40 || strings.Trim(digits, "0123456789") != "" {
		if id == "" {
			return "", fmt.Errorf("the %s id is empty; give its number, such as 123, or %s%[1]s/123", kind, gidPrefix)
		}
		return "", fmt.Errorf("%.100q is not a valid %s id; give its number, such as 123, or %s%[2]s/123", id, kind, gidPrefix)
	}
	return carrierkit.ID(digits), nil
}

// GID is [Digits] in the form that GraphQL takes.
func GID(kind string, id carrierkit.ID) (string, error) {
	digits, err := Digits(kind, id)
	if err != nil {
		return "", err
	}
	return Global(kind, digits), nil
}

// Global is [GID] for digits that have been checked.
func Global(kind string, digits carrierkit.ID) string { return gidPrefix + kind + "/" + string(digits) }

// Bare returns an id from a reply without its gid prefix.
func Bare(id carrierkit.ID) carrierkit.ID {
	if rest, ok := strings.CutPrefix(string(id), gidPrefix); ok {
		_, bare, _ := strings.Cut(rest, "/")
		return carrierkit.ID(bare)
	}
	return id
}
