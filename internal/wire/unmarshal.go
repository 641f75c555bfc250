package wire

import (
	"fmt"
	"reflect"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/carrierkit/carrierkit"
)

// Unmarshal decodes into a wire struct. Strings, numbers and booleans stand in
// for each other where the meaning is certain. A date that cannot be read is
// left zero, since no call should fail for it and the raw JSON is kept.
func Unmarshal(data []byte, v any) error { return unmarshal(data, v, lenient) }

// UnmarshalForgiving is [Unmarshal] for a document that an odd optional member must
// not cost. A string, id, boolean, list of strings or struct that cannot be
// read is left zero, so the caller checks those that it needs. A number, an
// [Amount] or another list that cannot be read is still an error.
func UnmarshalForgiving(data []byte, v any) error { return unmarshal(data, v, forgiving) }

// Amount is an exact number that may not have been sent.
type Amount struct {
	Value carrierkit.Decimal
	Sent  bool
}

// Measure is a number that an order can do without. It is 0 if it cannot be read.
type Measure float64

func unmarshal(data []byte, v any, rules json.Options) error {
	data, err := withoutBOM(data)
	if err != nil {
		return err
	}
	return explain(json.Unmarshal(data, v, rules))
}

// ifOdd says what becomes of a value that cannot be read.
type ifOdd int

const (
	refuse ifOdd = iota
	leaveZero
)

var (
	lenient   = rulesFor(refuse)
	forgiving = rulesFor(leaveZero, json.UnmarshalFromFunc(decodeTexts), json.UnmarshalFromFunc(skipOddStruct))
)

// rulesFor returns how each type is decoded. The first rule that takes a value decides.
func rulesFor(odd ifOdd, more ...*json.Unmarshalers) json.Options {
	rules := []*json.Unmarshalers{
		scalar(odd, func(text string, kind jsontext.Kind) (string, error) {
			if odd == leaveZero && (kind == 't' || kind == 'f') {
				return "", nil // as in [Reader.Text]
			}
			return text, nil
		}),
		scalar(odd, parseID),
		scalar(odd, ofAnyKind(parseBool)),
		scalar(odd, ofAnyKind(pointerTo(parseBool))),
		scalar(leaveZero, ofAnyKind(ParseTime)),
		scalar(leaveZero, ofAnyKind(parseMeasure)),
		number(parseInt),
		number(pointerTo(parseInt)),
		number(parseFloat),
		number(pointerTo(parseFloat)),
		number(parseAmount),
	}
	return json.JoinOptions(tolerant, json.WithUnmarshalers(json.JoinUnmarshalers(append(rules, more...)...)))
}

// A parser reads a T from the text of a string, number or boolean.
type parser[T any] func(text string, kind jsontext.Kind) (T, error)

func scalar[T any](odd ifOdd, parse parser[T]) *json.Unmarshalers {
	return json.UnmarshalFromFunc(func(dec *jsontext.Decoder, out *T) error {
		return decodeScalar(dec, out, odd, parse)
	})
}

// decodeScalar makes null and "" the zero T, so a pointer is then nil.
func decodeScalar[T any](dec *jsontext.Decoder, out *T, odd ifOdd, parse parser[T]) error {
	var zero T
	*out = zero
	kind := dec.PeekKind()
	if _, isString := any(out).(*string); isString && kind == '"' {
		return errDecline // the library does this with fewer allocations
	}
	if kind == '{' || kind == '[' {
		if odd == refuse {
			return wrongKind(kind)
		}
		return dec.SkipValue()
	}
	token, err := dec.ReadToken()
	if err != nil || kind == 'n' {
		return err
	}
	text := token.String()
	if text == "" {
		return nil
	}
	value, err := parse(text, kind)
	if err == nil {
		*out = value
	} else if odd == refuse {
		return err
	}
	return nil
}

// number decodes a number, quoted or not. A blank string counts as null.
func number[T any](parse func(string) (T, error)) *json.Unmarshalers {
	trimmed := func(text string, _ jsontext.Kind) (zero T, _ error) {
		text = strings.TrimSpace(text)
		if text == "" {
			return zero, nil
		}
		return parse(text)
	}
	return json.UnmarshalFromFunc(func(dec *jsontext.Decoder, out *T) error {
		if kind := dec.PeekKind(); kind == '{' || kind == '[' {
			return errNotNumber
		}
		return decodeScalar(dec, out, refuse, trimmed)
	})
}

func ofAnyKind[T any](parse func(string) (T, error)) parser[T] {
	return func(text string, _ jsontext.Kind) (T, error) { return parse(text) }
}

func pointerTo[T any](parse func(string) (T, error)) func(string) (*T, error) {
	return func(text string) (*T, error) {
		value, err := parse(text)
		return &value, err
	}
}

func parseID(text string, kind jsontext.Kind) (carrierkit.ID, error) {
	if kind == '"' {
		return carrierkit.ID(text), nil
	}
	if digits, ok := wholeDigits(text); ok {
		return carrierkit.ID(digits), nil
	}
	return "", fmt.Errorf("id %.40q is written as a floating-point number, so it may have lost digits", text)
}

func parseAmount(text string) (Amount, error) {
	value, err := carrierkit.ParseDecimal(text)
	return Amount{Value: value, Sent: true}, err
}

func parseMeasure(text string) (Measure, error) {
	value, err := parseFloat(strings.TrimSpace(text))
	return Measure(max(value, 0)), err
}

// decodeTexts reads the strings of a list, or one string that stands for a list.
func decodeTexts(dec *jsontext.Decoder, out *[]string) error {
	raw, err := dec.ReadValue()
	if err != nil {
		return err
	}
	*out = nil
	return ReadValue(raw, func(r *Reader) {
		add := func() {
			if text := r.Text(); text != "" {
				*out = append(*out, text)
			}
		}
		if r.Kind() != '[' {
			add()
			return
		}
		*out = []string{}
		for range r.Elements() {
			add()
		}
	})
}

func skipOddStruct(dec *jsontext.Decoder, out any) error {
	if dec.PeekKind() != '{' && reflect.TypeOf(out).Elem().Kind() == reflect.Struct {
		return dec.SkipValue()
	}
	return errDecline
}
