package graphql

import (
	"math"
	"strconv"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
)

const (
	mutationCost = 10
	// Fragments let a short query expand without end, so pricing gives up.
	maxVisits = 100_000
	maxPrice  = 1 << 26
)

// price returns the requested cost of what is inside parent on one object, and checks the
// arguments on the way.
func (op *Operation) price(typ *ast.Definition, parent *selection) (int, *Error) {
	total := 0
	for _, sel := range op.collect(typ, parent) {
		if op.visits++; op.visits > maxVisits {
			return 0, Errorf("MAX_COST_EXCEEDED", "The query selects more than %d fields.", maxVisits)
		}
		if sel.def == nil {
			continue
		}
		op.selected[typ.Name+"."+sel.def.Name] = true
		args, err := op.arguments(sel)
		if err != nil {
			return 0, err
		}
		result, size := op.schema.Types[sel.def.Type.Name()], 0
		if isConnection(result) {
			if size, err = pageSize(sel.field.Name, args); err != nil {
				return 0, err
			}
		}
		dearest := 0
		if result.IsCompositeType() {
			for _, branch := range op.schema.GetPossibleTypes(result) {
				inner, err := op.price(branch, sel)
				if err != nil {
					return 0, err
				}
				dearest = max(dearest, op.fieldCost(typ, sel.def, branch, inner, size))
			}
		}
		total = min(total+dearest, maxPrice)
	}
	return total, nil
}

// fieldCost prices a field of parent that yields an object of type result, whose
// own fields cost inner. size is the length of a connection's page.
func (op *Operation) fieldCost(parent *ast.Definition, field *ast.FieldDefinition, result *ast.Definition, inner, size int) int {
	if isConnection(result) {
		return 2 + int(2*math.Log(float64(max(2, size))))*(1+inner)
	}
	for _, directives := range []ast.DirectiveList{field.Directives, result.Directives} {
		if points, ok := directive(directives, "cost"); ok {
			n, _ := strconv.Atoi(points)
			return n + inner
		}
	}
	switch {
	case parent == op.schema.Mutation:
		return mutationCost + inner
	case isConnection(parent), strings.HasSuffix(parent.Name, "Edge"), strings.HasSuffix(parent.Name, "Payload"):
		return inner // paid for by the connection or the mutation
	}
	return 1 + inner
}
