package wire

import (
	"math"
	"strings"

	"github.com/carrierkit/carrierkit"
)

// Text reads a string, or a number as it was written. Anything else is "", also
// false, which some platforms send for a missing value.
func (r *Reader) Text() string {
	switch r.Kind() {
	case '"':
		return r.keep(r.quoted())
	case '0':
		return r.keep(r.value())
	}
	r.value()
	return ""
}

// scalar is Text without the copy, and keeps a boolean.
func (r *Reader) scalar() []byte {
	if r.err != nil {
		return nil
	}
	switch byteAt(r.text, r.next) {
	case '"':
		return r.quoted()
	case 'n', '{', '[':
		r.value()
		return nil
	}
	return r.value()
}

// TextOrJSON is Text, except that a boolean, object or array is kept as JSON.
func (r *Reader) TextOrJSON() string {
	if kind := r.Kind(); kind == '{' || kind == '[' {
		return strings.ToValidUTF8(r.keep(r.value()), "\uFFFD")
	}
	return r.keep(r.scalar())
}

// ID reads an id. A number that has been through a float may name another
// object, so it counts as no id.
func (r *Reader) ID() carrierkit.ID {
	isNumber := r.Kind() == '0'
	text := r.Text()
	if isNumber {
		text, _ = wholeDigits(text)
	}
	return carrierkit.ID(text)
}

// Bool reads true, false, 1 or 0, quoted or not. Anything else is otherwise.
func (r *Reader) Bool(otherwise bool) bool {
	if kind := r.Kind(); kind == 't' || kind == 'f' {
		r.value()
		return kind == 't'
	}
	if value, err := parseBool(r.Text()); err == nil {
		return value
	}
	return otherwise
}

// OptionalFloat reads a number, quoted or not, that a quote can do without.
func (r *Reader) OptionalFloat() (value float64, ok bool) {
	if n, ok := r.plain(); ok {
		return n.float(), true
	}
	return readOptional(r, parseFloat)
}

// OptionalDecimal is OptionalFloat for an exact number.
func (r *Reader) OptionalDecimal() (value carrierkit.Decimal, ok bool) {
	if n, ok := r.plain(); ok {
		return n.decimal(), true
	}
	return readOptional(r, carrierkit.ParseDecimal)
}

func readOptional[T any](r *Reader, parse func(string) (T, error)) (value T, ok bool) {
	text := strings.TrimSpace(r.Text())
	if text == "" {
		return value, false
	}
	value, err := parse(text)
	return value, err == nil
}

// Float reads a number, quoted or not. Null and a blank string are not sent;
// anything else that is not a number is an error.
func (r *Reader) Float() (value float64, sent bool) {
	if n, ok := r.plain(); ok {
		return n.float(), true
	}
	return readNumber(r, parseFloat)
}

// Decimal is Float for an exact number.
func (r *Reader) Decimal() (value carrierkit.Decimal, sent bool) {
	if n, ok := r.plain(); ok {
		return n.decimal(), true
	}
	return readNumber(r, carrierkit.ParseDecimal)
}

// Int is Float for a whole number.
func (r *Reader) Int() (value int, sent bool) {
	start := r.at
	if n, ok := r.plain(); ok && n.places == 0 && n.digits <= math.MaxInt32 {
		return int(n.digits), true
	}
	r.at = start
	return readNumber(r, parseInt)
}

// plain reads the next value if it is a plain number, quoted or not. Any other is left
// to be read.
func (r *Reader) plain() (plainNumber, bool) {
	start := r.at
	n, ok := parsePlain(r.scalar())
	if !ok {
		r.at = start
	}
	return n, ok
}

func readNumber[T any](r *Reader, parse func(string) (T, error)) (value T, sent bool) {
	kind := r.Kind()
	text := strings.TrimSpace(r.TextOrJSON())
	if kind == '{' || kind == '[' {
		r.Fail(errNotNumber)
	}
	if text == "" {
		return value, false
	}
	value, err := parse(text)
	if err != nil {
		r.Fail(err)
	}
	return value, err == nil
}
