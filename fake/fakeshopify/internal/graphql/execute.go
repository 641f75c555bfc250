package graphql

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"time"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/gqlerror"

	"github.com/carrierkit/carrierkit"
)

// Result is what running an operation gave.
type Result struct {
	Data   json.RawMessage
	Errors []*Error
	// Cost is the price of what was returned, never more than was requested.
	Cost int
}

// Execute runs the operation on root, which holds the fields of both the query
// and the mutation type.
func (op *Operation) Execute(root Fields, access Access) Result {
	e := execution{Operation: op, Access: access}
	cost, ok := e.object(op.root(), root, op.top)
	if e.denial != nil {
		ok, e.errs = false, []*Error{e.denial}
	}
	if !ok {
		e.out = []byte("null")
	}
	return Result{Data: e.out, Errors: e.errs, Cost: min(cost, op.Cost)}
}

type execution struct {
	*Operation
	Access
	denial *Error // of a scope inside a query, which fails all of it
	out    []byte
	path   []any
	errs   []*Error
}

// place is a field being resolved.
type place struct {
	*selection
	parent *ast.Definition
}

// object writes the selected fields. Like the methods below it returns their
// cost, and false if an error has made the value null.
func (e *execution) object(typ *ast.Definition, fields Fields, parent *selection) (int, bool) {
	total := 0
	e.out = append(e.out, '{')
	for i, sel := range e.collect(typ, parent) {
		if i > 0 {
			e.out = append(e.out, ',')
		}
		e.out = append(strconv.AppendQuote(e.out, sel.field.Alias), ':')
		if sel.def == nil {
			e.out = strconv.AppendQuote(e.out, typ.Name)
			continue
		}
		cost, ok := e.nested(sel.field.Alias, place{sel, typ}, sel.def.Type, e.resolve(typ, fields, sel))
		if !ok {
			return total, false
		}
		total += cost
	}
	e.out = append(e.out, '}')
	return total, true
}

func (e *execution) resolve(typ *ast.Definition, fields Fields, sel *selection) any {
	if err := e.authorize(sel.def.Directives, sel.def.Name); err != nil {
		return err
	}
	value, ok := fields[sel.def.Name]
	if !ok {
		return Errorf("NOT_IMPLEMENTED", "The fake shop does not serve %s.%s here. %s", typ.Name, sel.def.Name, partial)
	}
	switch resolver := value.(type) {
	case func() any:
		value = resolver()
	case func(Args) any:
		value = resolver(e.args[sel.field])
	}
	nodes, ok := value.([]*Object)
	if result := e.schema.Types[sel.def.Type.Name()]; ok && isConnection(result) {
		connection, err := page(result.Name, nodes, e.args[sel.field])
		if err != nil {
			return err
		}
		return connection
	}
	return value
}

// nested writes a member of an object or a list. An error inside it stops at
// the first type that may be null.
func (e *execution) nested(step any, at place, typ *ast.Type, value any) (int, bool) {
	mark := len(e.out)
	e.path = append(e.path, step)
	cost, ok := e.value(at, typ, value)
	e.path = e.path[:len(e.path)-1]
	if !ok && !typ.NonNull {
		e.out, ok = append(e.out[:mark], "null"...), true
	}
	return cost, ok
}

func (e *execution) value(at place, typ *ast.Type, value any) (int, bool) {
	if err, ok := value.(error); ok {
		return e.fail(at, err)
	}
	v := reflect.ValueOf(value)
	if value == nil || v.Kind() == reflect.Pointer && v.IsNil() || value == (time.Time{}) || value == "" && !typ.NonNull {
		if typ.NonNull {
			return e.fail(at, fmt.Errorf("cannot return null for non-nullable field %s.%s", at.parent.Name, at.def.Name))
		}
		return 0, false
	}
	if typ.Elem != nil {
		return e.list(at, typ.Elem, v)
	}
	def := e.schema.Types[typ.NamedType]
	if def.IsLeafType() {
		e.out = appendLeaf(e.out, def.Name, reflect.Indirect(v).Interface())
		return 0, true
	}
	object := value.(*Object)
	if def.IsAbstractType() {
		if def = e.schema.Types[object.Type]; def == nil {
			return 0, false // a type that this API version lacks
		}
	}
	if err := e.authorize(def.Directives, at.def.Name); err != nil {
		return e.fail(at, err)
	}
	if object.load != nil {
		object = object.load()
	}
	inner, ok := e.object(def, object.Fields, at.selection)
	nodes, _ := object.Fields["nodes"].([]*Object)
	return e.fieldCost(at.parent, at.def, def, inner, len(nodes)), ok
}

// list costs as much as its dearest item.
func (e *execution) list(at place, elem *ast.Type, items reflect.Value) (int, bool) {
	dearest := 0
	e.out = append(e.out, '[')
	for i := range items.Len() {
		if i > 0 {
			e.out = append(e.out, ',')
		}
		cost, ok := e.nested(i, at, elem, items.Index(i).Interface())
		if !ok {
			return dearest, false
		}
		dearest = max(dearest, cost)
	}
	e.out = append(e.out, ']')
	return dearest, true
}

func (e *execution) fail(at place, cause error) (int, bool) {
	err, ok := errors.AsType[*Error](cause)
	if !ok {
		err = Errorf("INTERNAL_SERVER_ERROR", "%v", cause)
	}
	err.Path = slices.Clone(e.path)
	err.Locations = []gqlerror.Location{{Line: at.field.Position.Line, Column: at.field.Position.Column}}
	e.errs = append(e.errs, err)
	return 0, false
}

func appendLeaf(out []byte, scalar string, value any) []byte {
	switch v := value.(type) {
	case time.Time:
		value = v.UTC().Format(time.RFC3339)
	case carrierkit.Decimal:
		// Shopify prints 55.00 as 55.0.
		text := v.Round(max(1, v.Places()), carrierkit.RoundDown).String()
		if scalar == "Float" {
			return append(out, text...)
		}
		value = text
	case int64:
		if scalar == "UnsignedInt64" {
			value = strconv.FormatInt(v, 10)
		}
	}
	text, err := json.Marshal(value)
	if err != nil {
		return append(out, "null"...)
	}
	return append(out, text...)
}
