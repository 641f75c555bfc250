package wire

import (
	"bytes"
	"cmp"
	stdjson "encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/carrierkit/carrierkit"
)

// Raw is a JSON value that is decoded later, or was encoded earlier.
type Raw = jsontext.Value

// Number returns d as a JSON number, digit for digit.
func Number(d carrierkit.Decimal) Raw { return Raw(d.String()) }

// IDNumber returns an id of digits as a JSON number, however long.
func IDNumber(id carrierkit.ID) (Raw, bool) {
	if id == "" || strings.Trim(string(id), "0123456789") != "" {
		return nil, false
	}
	return Raw(cmp.Or(strings.TrimLeft(string(id), "0"), "0")), true
}

// Marshal encodes a wire struct. Invalid UTF-8 becomes U+FFFD.
func Marshal(v any) ([]byte, error) { return json.Marshal(v, marshalOptions) }

var marshalOptions = json.JoinOptions(jsontext.AllowInvalidUTF8(true), json.Deterministic(true))

// Unmarshal decodes into a wire struct. Strings, numbers and booleans stand in
// for each other where the meaning is certain. A date that cannot be read is
// left zero, since no call should fail for it and the raw JSON is kept.
func Unmarshal(data []byte, v any) error {
	data, err := withoutBOM(data)
	if err != nil {
		return err
	}
	return explain(json.Unmarshal(data, v, lenient))
}

var lenient = json.JoinOptions(tolerant, json.WithUnmarshalers(json.JoinUnmarshalers(
	scalar(func(text string, _ bool) (string, error) { return text, nil }),
	scalar(func(text string, _ bool) (bool, error) { return parseBool(text) }),
	scalar(func(text string, _ bool) (int, error) { return parseInt(text) }),
	scalar(func(text string, _ bool) (float64, error) { return parseFloat(text) }),
	optional(parseBool), optional(parseInt), optional(parseFloat),
	scalar(func(text string, quoted bool) (carrierkit.ID, error) {
		if quoted {
			return carrierkit.ID(text), nil
		}
		if digits, ok := wholeDigits(text); ok {
			return carrierkit.ID(digits), nil
		}
		return "", fmt.Errorf("id %.40q has been through a float", text)
	}),
	scalar(func(text string, _ bool) (time.Time, error) { return OptionalTime(text), nil }),
)))

// scalar decodes a T from the text of a string, number or boolean. Null and ""
// are the zero T.
func scalar[T any](parse func(text string, quoted bool) (T, error)) *json.Unmarshalers {
	return json.UnmarshalFromFunc(func(dec *jsontext.Decoder, out *T) error {
		kind := dec.PeekKind()
		if kind == '{' || kind == '[' {
			if _, isTime := any(out).(*time.Time); isTime {
				return dec.SkipValue()
			}
			return errors.ErrUnsupported // the library reports the wrong kind
		}
		token, err := dec.ReadToken()
		if err != nil {
			return err
		}
		var zero T
		*out = zero
		if text := token.String(); kind != 'n' && text != "" {
			*out, err = parse(text, kind == '"')
		}
		return err
	})
}

// optional decodes a *T, so that "" is nil like null and not a pointer to zero.
func optional[T any](parse func(string) (T, error)) *json.Unmarshalers {
	return scalar(func(text string, _ bool) (*T, error) {
		value, err := parse(text)
		return &value, err
	})
}

// Member returns the value at a path of member names, as a slice of body, or nil
// if it is absent. All of body must be valid JSON.
func Member(body []byte, path ...string) (Raw, error) {
	body, err := withoutBOM(body)
	for _, name := range path {
		if err != nil || body == nil {
			break
		}
		body, err = member(body, name)
	}
	return body, err
}

func member(object []byte, name string) (found []byte, err error) {
	r := newReader(object)
	defer r.release()
	if !r.enterRaw() {
		return nil, r.err
	}
	for r.more('}') {
		key, err := r.dec.ReadValue()
		if err != nil {
			return nil, explain(err)
		}
		wanted := isName(key, name)
		value, err := r.dec.ReadValue()
		if err != nil {
			return nil, explain(err)
		}
		if end := int(r.dec.InputOffset()); wanted {
			found = object[end-len(value) : end : end]
		}
	}
	return found, r.err
}

func isName(quoted []byte, name string) bool {
	if bytes.IndexByte(quoted, '\\') < 0 {
		return string(quoted[1:len(quoted)-1]) == name
	}
	plain, _ := jsontext.AppendUnquote(nil, quoted)
	return string(plain) == name
}

// enterRaw is enter('{') for a Reader that has no text.
func (r *Reader) enterRaw() bool {
	if r.Kind() != '{' {
		r.err = explain(r.dec.SkipValue())
		return false
	}
	r.token()
	return true
}

// IsNull reports whether a value is absent or null.
func IsNull(value Raw) bool { return len(value) == 0 || string(value) == "null" }

// UnmarshalForCaller decodes into a caller's own type by the rules of
// encoding/json, which is what its tags were written for, but never into a float
// unasked. A nil out, or an empty body, decodes nothing.
func UnmarshalForCaller(data []byte, out any) error {
	data, err := withoutBOM(data)
	if err != nil || out == nil || len(bytes.TrimSpace(data)) == 0 {
		return err
	}
	dec := stdjson.NewDecoder(bytes.NewReader(data))
	dec.UseNumber()
	return dec.Decode(out)
}

// OrNull returns nil for "", which is encoded as null.
func OrNull(text string) *string {
	if text == "" {
		return nil
	}
	return &text
}
