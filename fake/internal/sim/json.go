package sim

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
)

// Object is a JSON object to be written.
type Object = map[string]any

// Marshal encodes a value that the fake built itself, so failure is a bug.
func Marshal(v any) []byte {
	var b bytes.Buffer
	encoder := json.NewEncoder(&b)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(v); err != nil {
		panic("fake: " + err.Error())
	}
	return bytes.TrimSuffix(b.Bytes(), []byte("\n"))
}

// OrNull returns v, or nil for the zero value.
func OrNull[T comparable](v T) any {
	var zero T
	if v == zero {
		return nil
	}
	return v
}

// NullIf returns v, or nil if it is unknown.
func NullIf(unknown bool, v any) any {
	if unknown {
		return nil
	}
	return v
}

// NumberID writes an id as a JSON number if it can be one, else as a string.
func NumberID(id carrierkit.ID) any {
	if id == "" || id[0] == '0' || !Digits(string(id)) {
		return OrNull(id)
	}
	return json.Number(id)
}

const required = "is required"

// Problem is what is wrong with one member of a JSON object.
type Problem struct{ Path, Message string }

// Fields reads a JSON object strictly: keys match exactly and types are not
// coerced. A null or absent member gives the zero value; one of the wrong type
// also notes a Problem. It is for one goroutine.
type Fields struct {
	Values Object // numbers are json.Number
	path   string
	notes  *notes
}

// notes are shared by the objects of one body.
type notes struct {
	problems []Problem
	paths    map[string]bool
	mistyped bool
}

// ParseFields reads a body that is one JSON object.
func ParseFields(body []byte) (Fields, error) {
	f := Fields{notes: new(notes)}
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.UseNumber()
	var value any
	if err := decoder.Decode(&value); err != nil {
		return f, fmt.Errorf("the body is not JSON: %w", err)
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return f, errors.New("the body goes on after its JSON value")
	}
	var ok bool
	if f.Values, ok = value.(Object); !ok {
		return f, errors.New("the body is not a JSON object")
	}
	return f, nil
}

// Alone returns the same object with a list of problems of its own.
func (f Fields) Alone() Fields { return Fields{Values: f.Values, notes: new(notes)} }

// Problems returns what has been noted here, or in any object of the same body.
func (f Fields) Problems() []Problem { return f.notes.problems }

// Summary joins the problems into one line, which is empty if there are none.
func (f Fields) Summary() string {
	return strings.Join(Map(f.notes.problems, func(p Problem) string { return p.Path + " " + p.Message }), "; ")
}

// Check notes a problem with a member unless ok, or it has one already.
func (f Fields) Check(ok bool, key, message string) {
	if ok || f.notes.paths[f.path+key] {
		return
	}
	if f.notes.paths == nil {
		f.notes.paths = map[string]bool{}
	}
	f.notes.paths[f.path+key] = true
	f.notes.problems = append(f.notes.problems, Problem{f.path + key, message})
}

// Mistyped reports whether a member had the wrong JSON type.
func (f Fields) Mistyped() bool { return f.notes.mistyped }

// Has reports whether a member is there and not null.
func (f Fields) Has(key string) bool { return f.Values[key] != nil }

// Mentions reports whether a member is there, even as null.
func (f Fields) Mentions(key string) bool {
	_, ok := f.Values[key]
	return ok
}

// Require notes each member that is absent, null or a blank string.
func (f Fields) Require(keys ...string) {
	for _, key := range keys {
		text, isText := f.Values[key].(string)
		f.Check(f.Has(key) && (!isText || strings.TrimSpace(text) != ""), key, required)
	}
}

func member[T any](f Fields, key, kind string) T {
	v, ok := f.Values[key].(T)
	if !ok && f.Has(key) {
		f.notes.mistyped = true
		f.Check(false, key, "must be "+kind)
	}
	return v
}

// String reads a string.
func (f Fields) String(key string) string { return member[string](f, key, "a string") }

// Number reads a number, digit for digit.
func (f Fields) Number(key string) json.Number { return member[json.Number](f, key, "a number") }

// Bool reads a boolean, which is otherwise if null or absent.
func (f Fields) Bool(key string, otherwise bool) bool {
	return member[bool](f, key, "a boolean") || otherwise && !f.Has(key)
}

// Int reads a whole number.
func (f Fields) Int(key string) int {
	n, err := strconv.Atoi(string(f.Number(key)))
	f.Check(err == nil || !f.Has(key), key, "must be a whole number")
	return n
}

// Text reads a string, or the digits of a number.
func (f Fields) Text(key string) string {
	if n, ok := f.Values[key].(json.Number); ok {
		return string(n)
	}
	return member[string](f, key, "a string or a number")
}

// Amount reads a decimal that is not negative, from a string or a number. Call
// String or Number too where the platform takes only one.
func (f Fields) Amount(key string) carrierkit.Decimal {
	d, err := carrierkit.ParseDecimal(f.Text(key))
	f.Check(err == nil && d.Sign() >= 0 || !f.Has(key), key, "must be an amount of 0 or more")
	return d
}

// Currency reads an ISO 4217 code, which is in upper case.
func (f Fields) Currency(key string) string {
	text := f.String(key)
	code, err := carrierkit.ParseCurrency(text)
	f.Check(err == nil && code == text || !f.Has(key), key, "must be an ISO 4217 code")
	return code
}

// Time reads a string in one of the layouts, or by default in ISO 8601 with a
// time of day and a zone.
func (f Fields) Time(key string, layouts ...string) time.Time {
	if len(layouts) == 0 {
		layouts = []string{time.RFC3339, "2006-01-02T15:04:05Z0700"}
	}
	text := f.String(key)
	for _, layout := range layouts {
		if t, err := time.Parse(layout, text); err == nil {
			return t
		}
	}
	f.Check(!f.Has(key), key, "must be an ISO 8601 date")
	return time.Time{}
}

// Object reads an object. An absent one reads as empty.
func (f Fields) Object(key string) Fields {
	return Fields{member[Object](f, key, "an object"), f.path + key + ".", f.notes}
}

// Objects reads an array of objects.
func (f Fields) Objects(key string) []Fields {
	var list []Fields
	for i, element := range member[[]any](f, key, "an array") {
		at := key + "." + strconv.Itoa(i)
		values, ok := element.(Object)
		f.Check(ok, at, "must be an object")
		list = append(list, Fields{values, f.path + at + ".", f.notes})
	}
	return list
}

// Strings reads an array of strings.
func (f Fields) Strings(key string) []string {
	return Map(member[[]any](f, key, "an array"), func(element any) string {
		text, ok := element.(string)
		f.Check(ok, key, "must hold strings")
		return text
	})
}

// Rates reads a callback's reply, {"rates":[...]}. Each rate has its own problems.
func Rates(body []byte) ([]Fields, error) {
	reply, err := ParseFields(body)
	if err != nil {
		return nil, err
	}
	reply.Require("rates")
	rates := reply.Objects("rates")
	if summary := reply.Summary(); summary != "" {
		return nil, errors.New(summary)
	}
	return Map(rates, Fields.Alone), nil
}
