package wire

import (
	"encoding/binary"
	"math/bits"
	"strings"
)

// This file is the grammar of JSON (RFC 8259). Each function takes the offset at which
// something starts, and returns the offset just after it, or invalid. With it the [Reader]
// checks a body while it reads it, where a pass by the JSON library would take a seventh of
// a small callback. The library still says what is wrong, and FuzzSyntax holds the two to
// the same verdict.

const (
	// invalid is outside every text, so a function that is given it returns it.
	invalid = -1
	// maxDepth is the JSON library's limit on nesting.
	maxDepth = 10_000
)

// isValid reports whether text is one JSON value. Invalid UTF-8 and repeated names pass.
func isValid(text []byte) bool {
	end := valueEnd(text, spaceEnd(text, 0), 0)
	return spaceEnd(text, end) == len(text)
}

// byteAt returns 0, which the grammar allows nowhere, for an offset outside text.
func byteAt(text []byte, i int) byte {
	if uint(i) < uint(len(text)) {
		return text[i]
	}
	return 0
}

func spaceEnd(text []byte, i int) int {
	for uint(i) < uint(len(text)) && isSpace(text[i]) {
		i++
	}
	return i
}

func isSpace(c byte) bool { return c <= ' ' && (c == ' ' || c == '\n' || c == '\t' || c == '\r') }

// valueEnd takes the number of objects and arrays that are open around the value.
func valueEnd(text []byte, i, depth int) int {
	switch byteAt(text, i) {
	case '"':
		return stringEnd(text, i)
	case '{':
		return objectEnd(text, i, depth+1)
	case '[':
		return arrayEnd(text, i, depth+1)
	case 'n':
		return wordEnd(text, i, "null")
	case 't':
		return wordEnd(text, i, "true")
	case 'f':
		return wordEnd(text, i, "false")
	}
	return numberEnd(text, i)
}

func objectEnd(text []byte, i, depth int) int {
	if depth > maxDepth {
		return invalid
	}
	i = spaceEnd(text, i+1)
	if byteAt(text, i) == '}' {
		return i + 1
	}
	for byteAt(text, i) == '"' {
		i = spaceEnd(text, stringEnd(text, i))
		if byteAt(text, i) != ':' {
			return invalid
		}
		i = spaceEnd(text, i+1)
		i = spaceEnd(text, valueEnd(text, i, depth))
		if byteAt(text, i) != ',' {
			return closingEnd(text, i, '}')
		}
		i = spaceEnd(text, i+1)
	}
	return invalid
}

func arrayEnd(text []byte, i, depth int) int {
	if depth > maxDepth {
		return invalid
	}
	i = spaceEnd(text, i+1)
	if byteAt(text, i) == ']' {
		return i + 1
	}
	for {
		i = spaceEnd(text, valueEnd(text, i, depth))
		if byteAt(text, i) != ',' {
			return closingEnd(text, i, ']')
		}
		i = spaceEnd(text, i+1)
	}
}

func closingEnd(text []byte, i int, bracket byte) int {
	if byteAt(text, i) != bracket {
		return invalid
	}
	return i + 1
}

func wordEnd(text []byte, i int, word string) int {
	if end := i + len(word); end <= len(text) && string(text[i:end]) == word {
		return end
	}
	return invalid
}

func numberEnd(text []byte, i int) int {
	if byteAt(text, i) == '-' {
		i++
	}
	if byteAt(text, i) == '0' {
		i++
	} else {
		i = digitsEnd(text, i)
	}
	if byteAt(text, i) == '.' {
		i = digitsEnd(text, i+1)
	}
	if c := byteAt(text, i); c == 'e' || c == 'E' {
		i++
		if sign := byteAt(text, i); sign == '+' || sign == '-' {
			i++
		}
		i = digitsEnd(text, i)
	}
	return i
}

// digitsEnd wants at least one digit.
func digitsEnd(text []byte, start int) int {
	i := start
	for uint(i) < uint(len(text)) && isDigit(text[i]) {
		i++
	}
	if i == start {
		return invalid
	}
	return i
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func stringEnd(text []byte, i int) int {
	for i++; i != invalid; i = escapeEnd(text, i) {
		i = literalEnd(text, i)
		if byteAt(text, i) == '"' {
			return i + 1
		}
	}
	return invalid
}

func escapeEnd(text []byte, i int) int {
	if byteAt(text, i) != '\\' {
		return invalid
	}
	switch byteAt(text, i+1) {
	case '"', '\\', '/', 'b', 'f', 'n', 'r', 't':
		return i + len(`\n`)
	case 'u':
		end := i + len(`\u0000`)
		if end <= len(text) && strings.Trim(string(text[i+2:end]), "0123456789abcdefABCDEF") == "" {
			return end
		}
	}
	return invalid
}

// literalEnd passes the bytes of a string that stand for themselves: all but a quote, a
// backslash and the control characters. Most of a body is such bytes, so it looks at
// eight at a time.
func literalEnd(text []byte, i int) int {
	const (
		each     = 0x0101010101010101 // times a byte, that byte in all eight places
		highBits = 0x80 * each
	)
	for ; i+8 <= len(text); i += 8 {
		word := binary.LittleEndian.Uint64(text[i : i+8])
		// Taking n from an ASCII byte sets its high bit if it was less than n. The borrow
		// may mark later bytes too, but only the first mark is used.
		quotes := (word ^ '"'*each) - each
		backslashes := (word ^ '\\'*each) - each
		controls := word - ' '*each
		if marks := (quotes | backslashes | controls) &^ word & highBits; marks != 0 {
			return i + bits.TrailingZeros64(marks)/8
		}
	}
	for i < len(text) && text[i] != '"' && text[i] != '\\' && text[i] >= ' ' {
		i++
	}
	return i
}
