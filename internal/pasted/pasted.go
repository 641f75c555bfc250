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

// Token is [Trim] for an access token, which is often copied together with the word
// Bearer from a header.
func Token(s string) string {
	const scheme = "bearer"
	s = Trim(s)
	if len(s) < len(scheme) || !strings.EqualFold(s[:len(scheme)], scheme) {
		return s
	}
	if rest := s[len(scheme):]; rest == "" || Trim(rest) != rest {
		return Trim(rest)
	}
	return s
}
