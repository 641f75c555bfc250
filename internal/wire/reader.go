// Package wire reads the platforms' JSON: leniently where the meaning is
// certain, and with the field's path in the error where it is not.
package wire

import (
	"bytes"
	"errors"
	"iter"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"
)

// Reader walks a JSON text without reflection. After the first error its methods
// return zero values, so callers check only the result of [Read].
type Reader struct {
	text []byte // the body, validated
	at   int    // the offset just after what was last read
	next int    // the offset of the token after that
	// kept holds the strings that were returned. They share a few allocations, and no
	// memory with the body, which the caller may change.
	kept strings.Builder
	// literal says that no string has an escape or invalid UTF-8.
	literal bool
	counted bool // by Estimate
	err     error
}

// Read calls visit with the name of each member of the object in body.
func Read(body []byte, visit func(r *Reader, name string)) error {
	return ReadValue(body, func(r *Reader) { r.Object(visit) })
}

// ReadValue calls read for the one value in body.
func ReadValue(body []byte, read func(*Reader)) error {
	body, err := validate(body)
	if err != nil {
		return err
	}
	r := &Reader{text: body, next: nextToken(body, 0), literal: isLiteral(body)}
	read(r)
	return r.err
}

func isLiteral(text []byte) bool { return bytes.IndexByte(text, '\\') < 0 && utf8.Valid(text) }

// Kind returns the first character of the next value, with '0' for any number,
// or 0 after an error.
func (r *Reader) Kind() byte {
	if r.err != nil {
		return 0
	}
	c := r.text[r.next]
	if c == '-' || '0' <= c && c <= '9' {
		return '0'
	}
	return c
}

// Estimate counts mark in the text, to size a slice. Only the first call counts and
// later ones return 0, or a member that repeats itself would take quadratic work.
func (r *Reader) Estimate(mark string) int {
	if r.counted {
		return 0
	}
	r.counted = true
	return bytes.Count(r.text, []byte(mark))
}

// Members yields the names of the next value's members. A member that the loop
// does not read is skipped, and so is the whole value if it is not an object.
// The loop must run to its end, and read each member at most once.
func (r *Reader) Members() iter.Seq[string] {
	return func(yield func(string) bool) {
		for name := range r.Names() {
			if !yield(r.keep(name)) {
				return
			}
		}
	}
}

// Names is [Reader.Members] without a copy of each name, for the objects that make
// up most of a body. The loop must neither change a name nor keep it.
func (r *Reader) Names() iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for open := r.enter('{'); open && r.more(); {
			name := r.quoted()
			before := r.at
			if !yield(name) {
				return
			}
			r.skipUnread(before)
		}
	}
}

// Object calls visit with the name of each member of the next value, which must
// be an object.
func (r *Reader) Object(visit func(r *Reader, name string)) {
	if r.Kind() != '{' {
		r.value()
		r.Fail(errors.New("is not a JSON object"))
	}
	for name := range r.Members() {
		visit(r, name)
	}
}

// Peek calls read for the next value's first member of that name, if it has one,
// and leaves the whole value still to be read.
func (r *Reader) Peek(member string, read func()) {
	start := r.at
	for name := range r.Names() {
		if string(name) == member {
			read()
			break
		}
	}
	r.moveTo(start)
}

// Elements is [Reader.Members] for an array: it yields each index.
func (r *Reader) Elements() iter.Seq[int] {
	return func(yield func(int) bool) {
		open := r.enter('[')
		for i := 0; open && r.more(); i++ {
			before := r.at
			if !yield(i) {
				return
			}
			r.skipUnread(before)
		}
	}
}

// Require fails unless the next value is null or of the given kind, '{' or '['.
// It reports whether it is of that kind.
func (r *Reader) Require(kind byte) bool {
	got := r.Kind()
	if got == kind {
		return true
	}
	if r.value(); got != 'n' && kind == '{' {
		r.Fail(errors.New("is not an object"))
	} else if got != 'n' {
		r.Fail(errors.New("is not an array"))
	}
	return false
}

// Fail stops the reading with err, which is about the value last read.
func (r *Reader) Fail(err error) { r.FailMember("", err) }

// FailMember is Fail for a member of the object last read.
func (r *Reader) FailMember(name string, err error) {
	if r.err != nil {
		return
	}
	at := pointerAt(r.text, r.at)
	if name != "" {
		at = at.AppendToken(name)
	}
	r.err = located(at, err)
}

func (r *Reader) moveTo(at int) { r.at, r.next = at, nextToken(r.text, at) }

func (r *Reader) enter(kind byte) bool {
	if r.Kind() != kind {
		r.value()
		return false
	}
	r.moveTo(r.next + 1)
	return true
}

// more reports whether the object or array goes on, and otherwise leaves it.
func (r *Reader) more() bool {
	if r.err != nil {
		return false
	}
	if c := r.text[r.next]; c == '}' || c == ']' {
		r.moveTo(r.next + 1)
		return false
	}
	return true
}

func (r *Reader) skipUnread(before int) {
	if r.at == before {
		r.value()
	}
}

// value consumes the next value and returns its JSON text, or nil after an error.
func (r *Reader) value() []byte {
	if r.err != nil {
		return nil
	}
	start := r.next
	r.moveTo(valueEnd(r.text, start))
	return r.text[start:r.at]
}

// quoted consumes the next token, which is a string, and returns what it says.
func (r *Reader) quoted() []byte {
	if !r.literal {
		return unquote(r.value())
	}
	start := r.next + 1
	end := start + slices.Index(r.text[start:], '"') // quicker than bytes.IndexByte for a few words
	r.moveTo(end + 1)
	return r.text[start:end]
}

func unquote(quoted []byte) []byte {
	if isLiteral(quoted) {
		return quoted[1 : len(quoted)-1]
	}
	text, _ := jsontext.AppendUnquote(nil, quoted) // invalid UTF-8 becomes U+FFFD
	return text
}

// The size of a block of kept strings. One short string keeps its whole block alive.
const minBlock, maxBlock = 128, 4 << 10

// keep returns a copy of text. What callers keep of a body is about a quarter of it.
func (r *Reader) keep(text []byte) string {
	if len(text) > r.kept.Cap()-r.kept.Len() {
		expected := max((len(r.text)-r.at)/4, minBlock)
		r.kept.Reset() // which leaves the full block to the strings in it
		r.kept.Grow(max(len(text), min(expected, len(r.text), maxBlock)))
	}
	start := r.kept.Len()
	r.kept.Write(text)
	return r.kept.String()[start:]
}
