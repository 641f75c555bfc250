package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/vektah/gqlparser/v2"
	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/validator"
)

// scalarText is the text that Shopify's own scalars take.
var scalarText = map[string]*regexp.Regexp{
	"Decimal":       decimalText,
	"Money":         decimalText,
	"UnsignedInt64": regexp.MustCompile(`^\d+$`),
	"DateTime":      regexp.MustCompile(`^\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)?)?$`),
}

var decimalText = regexp.MustCompile(`^-?\d+(\.\d+)?$`)

// validate checks a request's document and variables.
func validate(schema *ast.Schema, body string) error {
	var request struct {
		Query, OperationName string
		Variables            map[string]any
	}
	decoder := json.NewDecoder(strings.NewReader(body))
	decoder.UseNumber()
	if err := decoder.Decode(&request); err != nil {
		return fmt.Errorf("the body: %w", err)
	}
	doc, errs := gqlparser.LoadQueryWithRules(schema, request.Query, nil)
	if len(errs) > 0 {
		return errs[0]
	}
	op := doc.Operations.ForName(request.OperationName)
	if op == nil {
		return fmt.Errorf("operationName %q does not pick one operation", request.OperationName)
	}
	problems := checkLiterals(schema, doc)
	for _, v := range op.VariableDefinitions {
		problems = errors.Join(problems, checkValue(schema, v.Type, request.Variables[v.Variable], "$"+v.Variable))
	}
	if problems != nil {
		return problems
	}
	_, err := validator.VariableValues(schema, op, request.Variables)
	return err
}

func checkLiterals(schema *ast.Schema, doc *ast.QueryDocument) (err error) {
	var events validator.Events
	events.OnValue(func(_ *validator.Walker, v *ast.Value) {
		if v.Definition == nil || v.Kind == ast.Variable || v.Kind == ast.NullValue || v.Kind == ast.ListValue {
			return
		}
		if form := scalarText[v.Definition.Name]; form != nil && !form.MatchString(v.Raw) {
			err = fmt.Errorf("%s is not a %s", v, v.Definition.Name)
		}
	})
	validator.Walk(schema, doc, &events)
	return err
}

// checkValue refuses what gqlparser lets through: an enum in the wrong case, a
// scalar of the wrong JSON type or text, and a @oneOf without exactly one field.
func checkValue(schema *ast.Schema, typ *ast.Type, value any, path string) (err error) {
	def := schema.Types[typ.Name()]
	list, isList := value.([]any)
	object, isObject := value.(map[string]any)
	switch {
	case value == nil:
	case typ.Elem != nil && !isList:
		return checkValue(schema, typ.Elem, value, path)
	case typ.Elem != nil:
		for i, element := range list {
			err = errors.Join(err, checkValue(schema, typ.Elem, element, fmt.Sprintf("%s[%d]", path, i)))
		}
	case def.Kind == ast.InputObject && isObject:
		set := 0
		for _, field := range def.Fields {
			if object[field.Name] != nil {
				set++
			}
			err = errors.Join(err, checkValue(schema, field.Type, object[field.Name], path+"."+field.Name))
		}
		if def.Directives.ForName("oneOf") != nil && (set != 1 || len(object) != 1) {
			return fmt.Errorf("%s: a %s takes exactly one field", path, def.Name)
		}
	case def.Kind != ast.InputObject && !fits(def, value):
		return fmt.Errorf("%s: %#v is not a %s", path, value, def.Name)
	}
	return err
}

func fits(def *ast.Definition, value any) bool {
	text, isString := value.(string)
	number, isNumber := value.(json.Number)
	switch form := scalarText[def.Name]; {
	case def.Kind == ast.Enum:
		return def.EnumValues.ForName(text) != nil
	case form != nil:
		return form.MatchString(text + string(number))
	case def.Name == "Int":
		_, err := strconv.ParseInt(string(number), 10, 32)
		return err == nil
	case def.Name == "Float":
		return isNumber
	case def.Name == "String", def.Name == "URL":
		return isString
	}
	return true
}
