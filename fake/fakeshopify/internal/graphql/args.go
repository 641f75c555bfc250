package graphql

import (
	"strconv"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

// Args are a field's arguments or an input object, checked against the schema.
// An absent input has no key, and a null one a nil value. Both Float and Decimal
// inputs are a carrierkit.Decimal.
type Args map[string]any

// Has reports whether the input is present and not null.
func (a Args) Has(name string) bool { return a[name] != nil }

// Given reports whether the input is present, even as null.
func (a Args) Given(name string) bool {
	_, ok := a[name]
	return ok
}

func get[T any](a Args, name string) T {
	value, _ := a[name].(T)
	return value
}

// String returns a string, an enum, a URL or an id.
func (a Args) String(name string) string { return get[string](a, name) }

// Bool returns a Boolean.
func (a Args) Bool(name string) bool { return get[bool](a, name) }

// Int returns an Int.
func (a Args) Int(name string) int { return get[int](a, name) }

// Decimal returns a Float or a Decimal.
func (a Args) Decimal(name string) carrierkit.Decimal { return get[carrierkit.Decimal](a, name) }

// Time returns a DateTime.
func (a Args) Time(name string) time.Time { return get[time.Time](a, name) }

// Object returns an input object.
func (a Args) Object(name string) Args { return get[Args](a, name) }

// Objects returns a list of input objects.
func (a Args) Objects(name string) []Args { return list[Args](a, name) }

// Strings returns a list of what String returns.
func (a Args) Strings(name string) []string { return list[string](a, name) }

// Money returns a MoneyInput.
func (a Args) Money(name string) carrierkit.Money {
	in := a.Object(name)
	return carrierkit.Money{Amount: in.Decimal("amount"), Currency: in.String("currencyCode")}
}

func list[T any](a Args, name string) []T {
	return sim.Map(get[[]any](a, name), func(item any) T { return item.(T) })
}

// Set copies an input to *field unless it is absent or null.
func Set[T any](field *T, a Args, name string) {
	if value, ok := a[name].(T); ok {
		*field = value
	}
}

// Optional returns an input, or nil if it is absent or null.
func Optional[T any](a Args, name string) *T {
	if value, ok := a[name].(T); ok {
		return &value
	}
	return nil
}

const idPrefix = "gid://shopify/"

// ID is a global id taken apart.
type ID struct {
	Type   string
	Number int64  // 0 if the id is not a number
	Suffix string // what follows a "?"
}

// GID returns the global id of a numbered object.
func GID(typ string, number int64) string {
	return idPrefix + typ + "/" + strconv.FormatInt(number, 10)
}

// ParseID takes a global id apart.
func ParseID(text string) (ID, bool) {
	rest, ok := strings.CutPrefix(text, idPrefix)
	rest, suffix, _ := strings.Cut(rest, "?")
	typ, name, _ := strings.Cut(rest, "/")
	number, err := strconv.ParseInt(name, 10, 64)
	if err != nil {
		number = 0
	}
	return ID{typ, number, suffix}, ok && typ != "" && name != ""
}

// Number returns the number in a global id of the given type. An id with a
// suffix names no stored object, so its number is 0.
func Number(typ, text string) (int64, error) {
	id, ok := ParseID(text)
	if !ok || id.Type != typ {
		return 0, Errorf("RESOURCE_NOT_FOUND", "Invalid id: %s", text)
	}
	if id.Suffix != "" {
		return 0, nil
	}
	return id.Number, nil
}

// Numbers is Number for a list.
func Numbers(typ string, texts []string) ([]int64, error) {
	numbers := make([]int64, len(texts))
	for i, text := range texts {
		var err error
		if numbers[i], err = Number(typ, text); err != nil {
			return nil, err
		}
	}
	return numbers, nil
}
