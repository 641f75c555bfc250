package graphql

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/carrierkit/carrierkit"
)

// constant is an input that has been coerced already.
type constant struct{ value any }

// inputError says where in an input the fault is.
type inputError struct {
	path    string
	cause   error
	tooLong bool
	unknown bool // the schema lacks an input field or an enum value
}

func (e *inputError) report(code, subject string) *Error {
	if e.tooLong {
		code = "MAX_INPUT_SIZE_EXCEEDED"
	}
	err := Errorf(code, "%s was provided invalid value for %s (%v)", subject, e.path, e.cause)
	if e.unknown {
		err.Message += ". " + partial
	}
	return err
}

// bind coerces the variables. gqlparser's own coercion is not used: it reads
// numbers through floats and lets a wrongly cased enum pass.
func (op *Operation) bind(given map[string]any) *Error {
	op.variables = Args{}
	for _, def := range op.def.VariableDefinitions {
		value, ok := given[def.Variable]
		if err := op.assign(op.variables, def.Variable, def.Variable, def.Type, def.DefaultValue, value, ok); err != nil {
			return err.report("INVALID_VARIABLE", fmt.Sprintf("Variable $%s of type %s", def.Variable, def.Type))
		}
	}
	return nil
}

func (op *Operation) arguments(sel *selection) (Args, *Error) {
	if args, ok := op.args[sel.field]; ok {
		return args, nil
	}
	args := Args{}
	for _, def := range sel.def.Arguments {
		var value any
		var ok bool
		if arg := sel.field.Arguments.ForName(def.Name); arg != nil {
			value, ok = op.literal(arg.Value)
		}
		if err := op.assign(args, def.Name, def.Name, def.Type, def.DefaultValue, value, ok); err != nil {
			return nil, err.report("argumentLiteralsIncompatible", fmt.Sprintf("Field '%s'", sel.field.Name))
		}
	}
	op.args[sel.field] = args
	return args, nil
}

// assign stores an argument, a variable or an input field, leaving out one that
// is absent and has no default.
func (op *Operation) assign(into Args, name, path string, typ *ast.Type, fallback *ast.Value, value any, given bool) *inputError {
	if !given && fallback != nil {
		value, given = op.literal(fallback)
	}
	if !given && !typ.NonNull {
		return nil
	}
	coerced, err := op.coerce(path, typ, value)
	into[name] = coerced
	return err
}

// literal returns a value in the shape that JSON would give it, and false for a
// variable that was not sent.
func (op *Operation) literal(v *ast.Value) (any, bool) {
	switch v.Kind {
	case ast.Variable:
		value, ok := op.variables[v.Raw]
		if _, isBool := value.(bool); isBool || value == nil {
			return value, ok
		}
		return constant{value}, true
	case ast.IntValue, ast.FloatValue:
		return json.Number(v.Raw), true
	case ast.BooleanValue:
		return v.Raw == "true", true
	case ast.NullValue:
		return nil, true
	case ast.ListValue:
		list := make([]any, len(v.Children))
		for i, child := range v.Children {
			list[i], _ = op.literal(child.Value)
		}
		return list, true
	case ast.ObjectValue:
		object := map[string]any{}
		for _, child := range v.Children {
			if value, ok := op.literal(child.Value); ok {
				object[child.Name] = value
			}
		}
		return object, true
	default:
		return v.Raw, true
	}
}

func (op *Operation) coerce(path string, typ *ast.Type, value any) (any, *inputError) {
	if done, ok := value.(constant); ok {
		return done.value, nil
	}
	if value == nil {
		if typ.NonNull {
			return nil, &inputError{path: path, cause: errors.New("expected value to not be null")}
		}
		return nil, nil
	}
	if typ.Elem != nil {
		return op.coerceList(path, typ.Elem, value)
	}
	def := op.schema.Types[typ.NamedType]
	if def.Kind == ast.InputObject {
		return op.coerceObject(path, def, value)
	}
	coerced, ok := coerceLeaf(def, value)
	if !ok {
		text, _ := json.Marshal(value)
		return nil, &inputError{path: path, cause: fmt.Errorf("%.80s is not a valid %s", text, leafName(def)), unknown: def.Kind == ast.Enum}
	}
	return coerced, nil
}

func leafName(def *ast.Definition) string {
	if def.Name == "ID" {
		return "global id"
	}
	return def.Name
}

// longLists are the inputs that may exceed maxItems.
var longLists = map[string]int{"FulfillmentOrderLineItemInput": 512}

func (op *Operation) coerceList(path string, elem *ast.Type, value any) (any, *inputError) {
	items, ok := value.([]any)
	if !ok {
		items = []any{value}
	}
	if limit := max(maxItems, longLists[elem.Name()]); len(items) > limit {
		cause := fmt.Errorf("the input array size of %d is greater than the maximum allowed of %d", len(items), limit)
		return nil, &inputError{path: path, cause: cause, tooLong: true}
	}
	list := make([]any, len(items))
	for i, item := range items {
		var err *inputError
		if list[i], err = op.coerce(path+"."+strconv.Itoa(i), elem, item); err != nil {
			return nil, err
		}
	}
	return list, nil
}

func (op *Operation) coerceObject(path string, def *ast.Definition, value any) (any, *inputError) {
	given, ok := value.(map[string]any)
	if !ok {
		return nil, &inputError{path: path, cause: errors.New("expected a key-value object")}
	}
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if def.Fields.ForName(name) == nil {
			return nil, &inputError{path: path + "." + name, cause: fmt.Errorf("field is not defined on %s", def.Name), unknown: true}
		}
	}
	object, set := Args{}, 0
	for _, field := range def.Fields {
		value, ok := given[field.Name]
		if err := op.assign(object, field.Name, path+"."+field.Name, field.Type, field.DefaultValue, value, ok); err != nil {
			return nil, err
		}
		if object.Has(field.Name) {
			set++
		}
	}
	if def.Directives.ForName("oneOf") != nil && (set != 1 || len(given) != 1) {
		return nil, &inputError{path: path, cause: fmt.Errorf("%s requires exactly one field", def.Name)}
	}
	return object, nil
}

func coerceLeaf(def *ast.Definition, value any) (any, bool) {
	text, isText := value.(string)
	number, isNumber := value.(json.Number)
	switch def.Name {
	case "Boolean":
		_, ok := value.(bool)
		return value, ok
	case "Int":
		n, err := strconv.ParseInt(string(number), 10, 32)
		return int(n), err == nil
	case "Float":
		d, err := carrierkit.ParseDecimal(string(number))
		if f, notFloat := number.Float64(); err != nil && notFloat == nil {
			// A float can be written with more digits than a Decimal holds.
			d, err = carrierkit.ParseDecimal(strconv.FormatFloat(f, 'f', 9, 64))
		}
		return d, err == nil
	case "Decimal":
		if isNumber {
			text = string(number)
		}
		d, err := carrierkit.ParseDecimal(text)
		return d, err == nil
	case "ID":
		_, ok := ParseID(text)
		return text, ok
	case "URL":
		u, err := url.Parse(text)
		return text, err == nil && u.Scheme != "" && u.Host != ""
	case "DateTime":
		return ParseTime(text)
	}
	return text, isText && (def.Kind != ast.Enum || def.EnumValues.ForName(text) != nil)
}

// ParseTime reads an ISO 8601 date, with or without a time and an offset.
func ParseTime(text string) (time.Time, bool) {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", time.DateOnly} {
		if t, err := time.Parse(layout, text); err == nil {
			return t, true
		}
	}
	return time.Time{}, false
}
