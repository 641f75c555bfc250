package shopify

import "strings"

// IsMutation reports whether a GraphQL document holds a mutation, which decides
// whether it may be repeated. It looks for the keyword outside braces, strings
// and comments; a query that is named "mutation" errs on the safe side.
func IsMutation(document string) bool {
	if !strings.Contains(document, "mutation") {
		return false
	}
	depth := 0
	for rest := document; rest != ""; {
		length := 1
		switch c := rest[0]; {
		case c == '{' || c == '(':
			depth++
		case c == '}' || c == ')':
			depth--
		case c == '#':
			if length = strings.IndexAny(rest, "\r\n"); length < 0 {
				return false
			}
		case c == '"':
			length = stringLength(rest)
		case isNameByte(c):
			for length < len(rest) && isNameByte(rest[length]) {
				length++
			}
			if depth <= 0 && rest[:length] == "mutation" {
				return true
			}
		}
		rest = rest[length:]
	}
	return false
}

func isNameByte(c byte) bool {
	return c == '_' || '0' <= c && c <= '9' || 'a' <= c|0x20 && c|0x20 <= 'z'
}

// stringLength measures the string or block string that text starts with.
func stringLength(text string) int {
	quote := `"`
	if strings.HasPrefix(text, `"""`) {
		quote = `"""`
	}
	for i := len(quote); i < len(text); i++ {
		switch {
		case text[i] == '\\' && (len(quote) == 1 || strings.HasPrefix(text[i+1:], quote)):
			i += len(quote)
		case strings.HasPrefix(text[i:], quote):
			return i + len(quote)
		}
	}
	return len(text)
}
