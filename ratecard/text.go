package ratecard

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// clean drops what surrounds a cell's text: space, invisible marks, and the ' or ="…"
// that makes a spreadsheet keep leading zeros.
func clean(cell string) string {
	cell = strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || r > unicode.MaxASCII && unicode.Is(unicode.Cf, r) })
	if strings.HasPrefix(cell, `="`) {
		return strings.Trim(cell[1:], `"`)
	}
	return strings.TrimPrefix(cell, "'")
}

func oneLine(name string) string { return strings.Join(strings.Fields(name), " ") }

func isDigit(r rune) bool          { return '0' <= r && r <= '9' }
func allDigits(text string) bool   { return text != "" && strings.TrimFunc(text, isDigit) == "" }
func filled(cell string) bool      { return cell != "" }
func isAny(cell string) bool       { return cell == "" || cell == "*" }
func isDash(cell string) bool      { return cell == "-" || cell == "–" || cell == "—" }
func hasValue(cell string) bool    { return filled(cell) && !isDash(cell) }
func isAboveZero(cell string) bool { return strings.ContainsAny(cell, "123456789") }

// items splits a cell that may hold a list. It returns at least one item.
func items(cell string) []string {
	var list []string
	for item := range strings.FieldsFuncSeq(cell, func(r rune) bool { return strings.ContainsRune(",;|\n", r) }) {
		if clean(item) != "" {
			list = append(list, clean(item))
		}
	}
	if list == nil {
		return []string{cell}
	}
	return list
}

func count(row []string, holds func(string) bool) (n int) {
	for _, cell := range row {
		if holds(cell) {
			n++
		}
	}
	return n
}

// byWord turns a map of lists of words round.
func byWord[T comparable](lists map[T]string) map[string]T {
	keys := map[string]T{}
	for key, list := range lists {
		for word := range strings.FieldsSeq(list) {
			keys[word] = key
		}
	}
	return keys
}

func keep(text string, wanted func(rune) bool) string {
	kept := make([]byte, 0, 32) // on the stack, for a postal code
	for _, r := range text {
		if wanted(r) {
			kept = utf8.AppendRune(kept, r)
		}
	}
	return string(kept)
}
