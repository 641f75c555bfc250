package graphql

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

// Object is a value of an object type.
type Object struct {
	// Type may be empty where the schema allows only one.
	Type string
	// Key orders the object in a connection, where it must be unique.
	Key    string
	Fields Fields
	load   func() *Object
}

// Fields holds a value for each field, or a func() any or func(Args) any that
// gives the value or an error. A connection's value is all of its nodes, as a
// []*Object. A nil pointer and the zero time are null, and so is "" where the
// schema allows null.
type Fields map[string]any

// New returns an object that has no id.
func New(typ string, fields Fields) *Object { return &Object{Type: typ, Fields: fields} }

// Node returns an object with an id, by which it sorts.
func Node(typ string, number int64, fields Fields) *Object {
	fields["id"] = GID(typ, number)
	return &Object{Type: typ, Key: Key(number), Fields: fields}
}

// Deferred returns a node of a connection that is made only if it is on the page.
func Deferred(key string, load func() *Object) *Object { return &Object{Key: key, load: load} }

// Money returns a MoneyV2, or nil for the zero Money.
func Money(m carrierkit.Money) *Object {
	if m.IsZero() {
		return nil
	}
	return New("MoneyV2", Fields{"amount": m.Amount, "currencyCode": m.Currency})
}

// Count returns an exact Count.
func Count(n int) *Object { return New("Count", Fields{"count": n, "precision": "EXACT"}) }

// Lazy returns a list field that is worked out only when selected.
func Lazy[T any](items []T, f func(T) *Object) func() any {
	return func() any { return sim.Map(items, f) }
}

// ByID returns a field that looks up its id argument, which must be of type typ.
func ByID(typ string, find func(ID) *Object) func(Args) any {
	return func(args Args) any {
		if _, err := Number(typ, args.String("id")); err != nil {
			return err
		}
		id, _ := ParseID(args.String("id"))
		return find(id)
	}
}

// UserError is a refusal that a mutation reports in its payload.
type UserError struct {
	Field   []string
	Message string
	Code    string
}

func (e *UserError) Error() string { return e.Message }

// Refuse returns a UserError that names no field.
func Refuse(format string, args ...any) error {
	return &UserError{Message: fmt.Sprintf(format, args...)}
}

// RefuseField returns a UserError for the field at the given path.
func RefuseField(message string, path ...string) error {
	return &UserError{Field: path, Message: message}
}

// Mutation returns a field whose payload holds, under result, what run returns.
// A UserError goes to the payload's userErrors, with code unless it has its own.
func Mutation(result, code string, run func(Args) (any, error)) func(Args) any {
	return Payload(code, func(args Args) (Fields, error) {
		value, err := run(args)
		return Fields{result: value}, err
	})
}

// Payload is Mutation for several results. Even with an error run names them all.
func Payload(code string, run func(Args) (Fields, error)) func(Args) any {
	return func(args Args) any {
		payload, err := run(args)
		if err == nil {
			payload["userErrors"] = []*Object{}
			return New("", payload)
		}
		refusal, ok := errors.AsType[*UserError](err)
		if !ok {
			return err
		}
		fields := Fields{"field": sim.NullIf(refusal.Field == nil, refusal.Field), "message": refusal.Message, "code": cmp.Or(refusal.Code, code)}
		for result := range payload {
			payload[result] = nil
		}
		payload["userErrors"] = []*Object{New("", fields)}
		return New("", payload)
	}
}
