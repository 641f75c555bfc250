// Package wire reads the platforms' JSON: leniently where the meaning is
// certain, and with the field's path in the error where it is not.
package wire

import (
	"bytes"
	"errors"
	"iter"
	"strings"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"
)

// Reader walks a JSON text without reflection. After the first error its methods
// return zero values, so callers check only the result of [Read].
type Reader struct {
	text  []byte
	at    int // the offset just after what was last read; all before it is valid JSON
	next  int // the offset of the value that is to be read
	depth int // how many objects and arrays are open
	// kept holds the strings that were returned. They share a few allocations, and no
	// memory with the body, which the caller may change.
	kept    strings.Builder
	isUTF8  bool
	counted bool // by Estimate
	err     error
}

// Read calls visit with the name of each member of the object in body.
func Read(body []byte, visit func(r *Reader, name string)) error {
	return ReadValue(body, func(r *Reader) {
		r.RequireObject()
		for name := range r.Members() {
			visit(r, name)
		}
	})
}

// ReadValue calls read for the one value in body, if all of body is valid JSON.
func ReadValue(body []byte, read func(*Reader)) error {
	if _, err := validate(body); err != nil {
		return err
	}
	return ReadInOnePass(body, read)
}

// ReadInOnePass is a quicker [ReadValue] that returns the same errors. It checks the
// syntax as it goes, so after an error the caller must drop all that was read.
func ReadInOnePass(body []byte, read func(*Reader)) error {
	text, err := withoutBOM(body)
	if err != nil {
		return err
	}
	r := &Reader{text: text, next: spaceEnd(text, 0), isUTF8: utf8.Valid(text)}
	read(r)
	r.skipUnread()
	if r.err == nil && spaceEnd(text, r.at) == len(text) {
		return nil
	}
	// A fault of syntax comes before any other, wherever it is.
	if _, err := validate(body); err != nil {
		return err
	}
	return r.err
}

// errSyntax stops the reading until [validate] has said what is wrong.
var errSyntax = errors.New("the body is not valid JSON")

// Kind returns the first character of the next value, with '0' for any number,
// or 0 after an error.
func (r *Reader) Kind() byte {
	if r.err != nil {
		return 0
	}
	c := byteAt(r.text, r.next)
	if c == '-' || isDigit(c) {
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
		for more := r.enter('{', '}'); more; more = r.advance('}') {
			name := r.name()
			if r.err != nil || !yield(name) {
				return
			}
		}
	}
}

// Elements is [Reader.Members] for an array: it yields each index.
func (r *Reader) Elements() iter.Seq[int] {
	return func(yield func(int) bool) {
		more := r.enter('[', ']')
		for i := 0; more && yield(i); i++ {
			more = r.advance(']')
		}
	}
}

// RequireObject fails unless the next value is an object, as a whole body must be.
func (r *Reader) RequireObject() {
	if r.Kind() != '{' {
		r.value()
		r.Fail(errors.New("is not a JSON object"))
	}
}

// Require fails unless the next value is null or of the given kind, '{' or '['.
// It reports whether it is of that kind.
func (r *Reader) Require(kind byte) bool {
	got := r.Kind()
	if got == kind {
		return true
	}
	r.value()
	if got != 'n' && kind == '{' {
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

// enter opens an object or array, and reports whether it has anything in it. A value
// of another kind is skipped.
func (r *Reader) enter(opening, closing byte) bool {
	if r.Kind() != opening || r.depth == maxDepth {
		r.value()
		return false
	}
	r.at = r.next + 1
	r.next = spaceEnd(r.text, r.at)
	if byteAt(r.text, r.next) == closing {
		r.at = r.next + 1
		return false
	}
	r.depth++
	return true
}

// advance goes on to the next member or element, or else leaves the object or array.
func (r *Reader) advance(closing byte) (more bool) {
	r.skipUnread()
	if r.err != nil {
		return false
	}
	i := spaceEnd(r.text, r.at)
	switch byteAt(r.text, i) {
	case ',':
		r.next = spaceEnd(r.text, i+1)
		return true
	case closing:
		r.at = i + 1
		r.depth--
	default:
		r.err = errSyntax
	}
	return false
}

// name consumes a member's name and its colon.
func (r *Reader) name() []byte {
	if byteAt(r.text, r.next) != '"' {
		r.err = errSyntax
		return nil
	}
	name := r.quoted()
	colon := spaceEnd(r.text, r.at)
	if byteAt(r.text, colon) != ':' {
		r.err = errSyntax
	}
	r.next = spaceEnd(r.text, colon+1)
	return name
}

func (r *Reader) skipUnread() {
	if r.at <= r.next {
		r.value()
	}
}

// value consumes the next value and returns its JSON text, or nil after an error.
func (r *Reader) value() []byte {
	if r.err != nil {
		return nil
	}
	end := valueEnd(r.text, r.next, r.depth)
	if end == invalid {
		r.err = errSyntax
		return nil
	}
	r.at = end
	return r.text[r.next:end]
}

// quoted consumes the next value, which is a string, and returns what it says.
func (r *Reader) quoted() []byte {
	start := r.next + 1
	end := literalEnd(r.text, start)
	if byteAt(r.text, end) == '"' && r.isUTF8 {
		r.at = end + 1
		return r.text[start:end]
	}
	if raw := r.value(); raw != nil {
		return unquote(raw)
	}
	return nil
}

func unquote(quoted []byte) []byte {
	if bytes.IndexByte(quoted, '\\') < 0 && utf8.Valid(quoted) {
		return quoted[1 : len(quoted)-1]
	}
	text, _ := jsontext.AppendUnquote(nil, quoted) // invalid UTF-8 becomes U+FFFD
	return text
}

// The size of a block of kept strings. One short string keeps its whole block alive.
const minBlock, maxBlock = 128, 4 << 10

// keep returns a copy of text. What callers keep of a body is about a quarter of it.
func (r *Reader) keep(text []byte) string {
	if len(text) == 0 {
		return ""
	}
	if len(text) > r.kept.Cap()-r.kept.Len() {
		expected := max((len(r.text)-r.at)/4, minBlock)
		r.kept.Reset() // which leaves the full block to the strings in it
		r.kept.Grow(max(len(text), min(expected, len(r.text), maxBlock)))
	}
	start := r.kept.Len()
	r.kept.Write(text)
	return r.kept.String()[start:]
}
