package wire

import (
	"errors"
	"reflect"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/carrierkit/carrierkit"
)

// UnmarshalForgiving is [Unmarshal] for a document that an odd optional member must
// not cost. A string, id, boolean, time, list of strings or struct that cannot be
// read is left zero, so the caller checks those that it needs. A number, an
// [Amount] or another list that cannot be read is still an error.
func UnmarshalForgiving(data []byte, v any) error {
	data, err := withoutBOM(data)
	if err != nil {
		return err
	}
	return explain(json.Unmarshal(data, v, forgiving))
}

// Amount is an exact number that may not have been sent.
type Amount struct {
	Value carrierkit.Decimal
	Sent  bool
}

// Measure is a number that an order can do without. It is 0 if it cannot be read.
type Measure float64

var forgiving = json.JoinOptions(tolerant, json.WithUnmarshalers(json.JoinUnmarshalers(
	json.UnmarshalFromFunc(func(dec *jsontext.Decoder, out *string) error {
		if kind := dec.PeekKind(); kind == '"' {
			return errDecline // the library does this with fewer allocations
		}
		raw, err := dec.ReadValue()
		if *out = ""; raw.Kind() == '0' {
			*out = string(raw)
		}
		return err
	}),
	forgiven((*Reader).ID),
	forgiven(readTexts),
	forgiven(func(r *Reader) bool { return r.Bool(false) }),
	forgiven(func(r *Reader) time.Time { return OptionalTime(r.Text()) }),
	forgiven(func(r *Reader) *bool {
		if value, err := parseBool(r.TextOrJSON()); err == nil {
			return &value
		}
		return nil
	}),
	forgiven(func(r *Reader) Measure {
		value, _ := r.OptionalFloat()
		return Measure(max(value, 0))
	}),
	number(parseInt, func(n int) int { return n }),
	number(parseInt, func(n int) *int { return &n }),
	number(parseFloat, func(f float64) *float64 { return &f }),
	number(carrierkit.ParseDecimal, func(d carrierkit.Decimal) Amount { return Amount{d, true} }),
	json.UnmarshalFromFunc(func(dec *jsontext.Decoder, out any) error {
		if dec.PeekKind() != '{' && reflect.TypeOf(out).Elem().Kind() == reflect.Struct {
			return dec.SkipValue()
		}
		return errDecline
	}),
)))

func forgiven[T any](read func(*Reader) T) *json.Unmarshalers {
	return json.UnmarshalFromFunc(func(dec *jsontext.Decoder, out *T) error {
		raw, err := dec.ReadValue()
		if err != nil {
			return err
		}
		return ReadValue(raw, func(r *Reader) { *out = read(r) })
	})
}

// number decodes a number, quoted or not. Null and a blank string are the zero T.
func number[N, T any](parse func(string) (N, error), wrap func(N) T) *json.Unmarshalers {
	return json.UnmarshalFromFunc(func(dec *jsontext.Decoder, out *T) error {
		kind := dec.PeekKind()
		token, err := dec.ReadToken()
		if err != nil {
			return err
		}
		if kind == '{' || kind == '[' {
			return errors.New("is not a number")
		}
		var zero T
		*out = zero
		if text := strings.TrimSpace(token.String()); kind != 'n' && text != "" {
			value, err := parse(text)
			*out = wrap(value)
			return err
		}
		return nil
	})
}

// readTexts reads the strings of a list, or one string that stands for a list.
func readTexts(r *Reader) (list []string) {
	add := func() {
		if text := r.Text(); text != "" {
			list = append(list, text)
		}
	}
	if r.Kind() != '[' {
		add()
		return list
	}
	list = []string{}
	for range r.Elements() {
		add()
	}
	return list
}
