package wire

import (
	"bytes"
	"cmp"
	stdjson "encoding/json"
	"strings"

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
