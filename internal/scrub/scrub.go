// Package scrub removes a person's details from text that is about to be logged.
package scrub

import (
	"iter"
	"strings"
)

const (
	// shortest is the least that is removed. Less says nothing about a person, and
	// is part of too many words.
	shortest = 3
	// distinctive is the length from which a detail is removed inside a word too.
	distinctive = 6
	// maxText bounds the work. A longer text is cut off.
	maxText = 64 << 10
)

// Text replaces each of the details in text by [personal]. Other programs change
// what they echo, so it compares only letters and digits, without regard to case,
// accents, or the escapes of JSON, Go, URLs and HTML.
func Text(text string, details []string) string {
	var (
		cut     = len(text) > maxText
		hidden  = make([]bool, min(len(text), maxText))
		letters = fold(text[:min(len(text), 2*maxText)]) // a detail may lie across the cut
	)
	hide := func(from, to int) {
		for i := from; i < min(to, len(hidden)); i++ {
			hidden[i] = true
		}
	}
	for _, detail := range details {
		if detail = strings.TrimSpace(detail); len(detail) < shortest || len(detail) > maxText {
			continue
		}
		for i := range occurrences(text, detail) {
			hide(i, i+len(detail))
		}
		want := string(fold(detail).text)
		for i := range occurrences(string(letters.text), want) {
			first, last := letters.from[i], letters.from[i+len(want)-1]
			wholeWords := first.startsWord && (i+len(want) == len(letters.from) || letters.from[i+len(want)].startsWord)
			if len(want) >= distinctive || wholeWords && len(want) > 1 {
				hide(first.start, last.end)
			}
		}
	}
	var b strings.Builder
	for i, hide := range hidden {
		if !hide {
			b.WriteByte(text[i])
		} else if i == 0 || !hidden[i-1] {
			b.WriteString("[personal]")
		}
	}
	if cut {
		return strings.ToValidUTF8(b.String(), "") + "…"
	}
	return b.String()
}

// occurrences yields where part starts in text, without overlaps.
func occurrences(text, part string) iter.Seq[int] {
	return func(yield func(int) bool) {
		for at := 0; part != ""; at += len(part) {
			i := strings.Index(text[at:], part)
			if at += i; i < 0 || !yield(at) {
				return
			}
		}
	}
}
