package wire

import (
	"bytes"
	"cmp"
	stdjson "encoding/json"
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
		return "", fmt.Errorf("id %.40q is written as a floating-point number, so it may have lost digits", text)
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
			return wrongKind(kind)
		}
		if _, isString := any(out).(*string); isString && kind == '"' {
			return errDecline // the library does this with fewer allocations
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
