package shipping

import (
	"slices"

	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/graphql"
)

// edit applies an input to a copy of the state. It keeps the first error and
// carries on, since the copy is then dropped.
type edit struct {
	API
	creating bool
	err      error
}

func (e *edit) note(err error) {
	if e.err == nil {
		e.err = err
	}
}

func (e *edit) refuse(format string, args ...any) { e.note(graphql.Refuse(format, args...)) }

func (e *edit) id(typ string, in args, name string) int64 {
	if !in.Has(name) {
		return 0
	}
	id, err := graphql.Number(typ, in.String(name))
	e.note(err)
	return id
}

func (e *edit) ids(typ string, in args, name string) []int64 {
	ids, err := graphql.Numbers(typ, in.Strings(name))
	e.note(err)
	return ids
}

func (e *edit) locationIDs(in args, name string) []int64 {
	ids := e.ids("Location", in, name)
	if slices.Contains(e.locations(ids), nil) {
		e.refuse("The Location could not be found for this shop.")
	}
	return ids
}

// find returns the member of a list that has an id, or refuses and returns nil.
func find[T any](e *edit, what string, list []*T, id int64, idOf func(*T) int64) *T {
	for _, member := range list {
		if idOf(member) == id {
			return member
		}
	}
	e.refuse("The %s could not be found.", what)
	return nil
}

func groupID(g *Group) int64         { return g.ID }
func zoneID(z *Zone) int64           { return z.ID }
func methodID(m *Method) int64       { return m.ID }
func rateID(r *Rate) int64           { return r.ID }
func optionID(o *Option) int64       { return o.ID }
func rateGroupID(g *RateGroup) int64 { return g.GroupID }

// changed returns a set of ids with some added and some removed.
func changed(ids, add, remove []int64) []int64 {
	ids = slices.DeleteFunc(slices.Concat(ids, add), func(id int64) bool { return slices.Contains(remove, id) })
	slices.Sort(ids)
	return slices.Compact(ids)
}

// setOrClear copies an input to *field, where null clears it.
func setOrClear[T any](field **T, in args, name string) {
	if in.Given(name) {
		*field = graphql.Optional[T](in, name)
	}
}
