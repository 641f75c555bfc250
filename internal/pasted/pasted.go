// Package pasted cleans the strings that users configure, which often come from a
// clipboard or a file with something invisible around them.
package pasted

import (
	"strings"
	"unicode"
)

// Trim removes white space, byte-order marks and zero-width characters from both ends.
func Trim(s string) string {
	return strings.TrimFunc(s, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
}
