// Package wire reads the platforms' JSON: leniently where the meaning is
// certain, and with the field's path in the error where it is not.
package wire

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

var tolerant = json.JoinOptions(jsontext.AllowInvalidUTF8(true), jsontext.AllowDuplicateNames(true))

// Reader walks a JSON text once, without reflection. After the first error its
// methods return zero values, so callers check only the result of [Read].
type Reader struct {
	dec    jsontext.Decoder
	source bytes.Buffer
	// text is the body, copied once; most strings are slices of it.
	text      string
	validUTF8 bool
	err       error
}

var readers = sync.Pool{New: func() any { return new(Reader) }}

func newReader(body []byte) *Reader {
	r := readers.Get().(*Reader)
	r.source = *bytes.NewBuffer(body)
	r.dec.Reset(&r.source, tolerant)
	return r
}

func (r *Reader) release() {
	r.source, r.text, r.err = bytes.Buffer{}, "", nil
	r.dec.Reset(&r.source) // lets go of the body
	readers.Put(r)
}

// Read calls visit with the name of each member of the object in body.
func Read(body []byte, visit func(r *Reader, name string)) error {
	return ReadValue(body, func(r *Reader) {
		if r.Kind() != '{' {
			r.value()
			r.Fail(errors.New("is not a JSON object"))
		}
		for name := range r.Members() {
			visit(r, name)
		}
	})
}

// ReadValue calls read, which must consume the one value in body.
func ReadValue(body []byte, read func(*Reader)) error {
	body, err := withoutBOM(body)
	if err != nil {
		return err
	}
	r := newReader(body)
	defer r.release()
	r.text, r.validUTF8 = string(body), utf8.Valid(body)
	if read(r); r.err == nil && strings.Trim(r.text[r.dec.InputOffset():], " \t\r\n") != "" {
		r.Fail(errors.New("goes on after its JSON value"))
	}
	return r.err
}

func withoutBOM(body []byte) ([]byte, error) {
	if len(body) >= 2 && (body[0] >= 0xFE || body[0] == 0 || body[1] == 0) {
		return nil, errors.New("the body looks like UTF-16 or UTF-32; JSON must be UTF-8")
	}
	return bytes.TrimPrefix(body, []byte("\xEF\xBB\xBF")), nil
}

// Kind returns the first character of the next value, with '0' for any number,
// or 0 after an error.
func (r *Reader) Kind() byte {
	if r.err != nil {
		return 0
	}
	return byte(r.dec.PeekKind())
}

// Members yields the names of the next value's members. A member that the loop
// does not read is skipped, and so is the whole value if it is not an object.
// The loop must run to its end.
func (r *Reader) Members() iter.Seq[string] {
	return func(yield func(string) bool) {
		for open := r.enter('{'); open && r.more('}'); {
			name := r.unquote(r.value())
			before := r.dec.InputOffset()
			if r.err != nil || !yield(name) {
				return
			}
			r.skipUnread(before)
		}
	}
}

// Elements is [Reader.Members] for an array: it yields each index.
func (r *Reader) Elements() iter.Seq[int] {
	return func(yield func(int) bool) {
		open := r.enter('[')
		for i := 0; open && r.more(']'); i++ {
			before := r.dec.InputOffset()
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
	at := r.dec.StackPointer()
	if name != "" {
		at = at.AppendToken(name)
	}
	r.err = located(at, err)
}

func (r *Reader) enter(kind byte) bool {
	if r.Kind() != kind {
		r.value()
		return false
	}
	r.token()
	return true
}

func (r *Reader) more(end byte) bool {
	if kind := r.Kind(); kind != end && kind != 0 {
		return true
	}
	r.token() // the end, or the syntax error that hid the next value
	return false
}

func (r *Reader) skipUnread(before int64) {
	if r.dec.InputOffset() == before {
		r.value()
	}
}

func (r *Reader) token() {
	if r.err == nil {
		_, err := r.dec.ReadToken()
		r.err = explain(err)
	}
}

// value consumes the next value and returns its JSON text, or "" after an error.
func (r *Reader) value() string {
	if r.err != nil {
		return ""
	}
	raw, err := r.dec.ReadValue()
	if err != nil {
		r.err = explain(err)
		return ""
	}
	end := int(r.dec.InputOffset())
	return r.text[end-len(raw) : end]
}

func (r *Reader) unquote(raw string) string {
	if raw == "" {
		return ""
	}
	if r.validUTF8 && strings.IndexByte(raw, '\\') < 0 {
		return raw[1 : len(raw)-1]
	}
	text, _ := jsontext.AppendUnquote(nil, raw) // invalid UTF-8 becomes U+FFFD
	return string(text)
}

// explain puts the JSON library's error in the form of all others.
func explain(err error) error {
	if err == nil {
		return nil
	}
	if e, ok := errors.AsType[*json.SemanticError](err); ok {
		if e.Err == nil {
			return located(e.JSONPointer, fmt.Errorf("is the wrong kind of value (%v)", e.JSONKind))
		}
		return located(e.JSONPointer, e.Err)
	}
	if e, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		return located(e.JSONPointer, fmt.Errorf("is not valid JSON at byte %d: %w", e.ByteOffset, e.Err))
	}
	if errors.Is(err, io.EOF) {
		return located("", fmt.Errorf("is empty: %w", io.ErrUnexpectedEOF))
	}
	return err
}

// located prefixes err with a path such as rate.items[2].grams.
func located(at jsontext.Pointer, err error) error {
	var path []byte
	for name := range at.Tokens() {
		switch {
		case len(path) > 200:
			return fmt.Errorf("%s…: %w", path, err)
		case name != "" && len(name) < 10 && strings.Trim(name, "0123456789") == "":
			path = fmt.Appendf(path, "[%s]", name)
		case len(name) > 40 || strings.ContainsFunc(name, func(r rune) bool { return r <= ' ' || r > '~' }):
			path = fmt.Appendf(path, "[%.40q]", name)
		default:
			path = append(append(path, '.'), name...)
		}
	}
	if len(path) == 0 {
		return fmt.Errorf("the body %w", err)
	}
	return fmt.Errorf("%s: %w", bytes.TrimPrefix(path, []byte(".")), err)
}
