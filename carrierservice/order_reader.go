package carrierservice

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/shopify"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/ship"
)

// lineWeightSince is the first version in which an order's line has a weight.
const lineWeightSince = "2026-07"

// unreadable marks a fault in one order's JSON, which says nothing of the others.
type unreadable struct{ error }

// orderReader makes the queries of one call that reads orders.
type orderReader struct {
	api       *shopify.Client
	op        string
	forLabels bool // also read what only a parcel's lines have
	brief     bool // leave out prices, weights and customs data, which are a third of a query's cost
	scopes    optionalScopes
	// withheld is by an order's index in the last page of orders. Under "" is what
	// holds for every order read.
	withheld map[string]ship.Withheld
}

func newOrderReader(ctx context.Context, api *shopify.Client, op string) (*orderReader, error) {
	api, err := api.AtLeast(lineWeightSince)
	if err != nil {
		return nil, err
	}
	return &orderReader{api: api, op: op, scopes: loadScopes(ctx, api), withheld: map[string]ship.Withheld{}}, nil
}

// unlessBrief returns fields that a brief reading does without.
func (r *orderReader) unlessBrief(fields string) string {
	if r.brief {
		return ``
	}
	return fields
}

// fetch returns the JSON at a path in a query's data. It builds the query again if
// the reply shows that the app has other scopes than it was built for.
func (r *orderReader) fetch(ctx context.Context, query func() string, variables shopify.Variables, path ...string) ([]byte, error) {
	for {
		var (
			raw              []byte
			refused, granted []string
		)
		op := shopify.Operation{Op: r.op, Query: r.scopes.ask(query()), Variables: variables, OnGap: func(gap shopify.Gap) {
			if gap.Withheld {
				r.noteWithheld(gap)
			} else if scope := optionalScope(gap); scope != "" {
				refused = append(refused, scope)
			}
		}}
		err := r.api.Run(ctx, op, func(data []byte) (err error) {
			granted = grantedIn(data)
			raw, err = shopify.At(data, path...)
			return err
		})
		again := false
		if err != nil {
			again = r.scopes.afterRefusal(ctx, refused)
		} else {
			again = r.scopes.afterReply(ctx, granted, raw)
		}
		if !again {
			return raw, err
		}
	}
}

func (r *orderReader) noteWithheld(gap shopify.Gap) {
	if gap.Field == "note" || gap.Field == "localizedFields" || slices.Contains(gap.Path, "localizedFields") {
		return // a label can do without them
	}
	var index string
	if len(gap.Path) > 2 && gap.Path[0] == "orders" {
		index = gap.Path[2] // after "nodes"
	}
	w := r.withheld[index]
	switch gap.Field {
	case "name", "firstName", "lastName":
		w.Name = true
	case "phone":
		w.Phone = true
	case "email":
		w.Email = true
	default:
		w.Address = true
	}
	r.withheld[index] = w
}

// readOrder runs read on one order, and words its error for the caller.
func readOrder[T any](ctx context.Context, api *shopify.Client, op string, id carrierkit.ID, read func(*orderReader, context.Context, carrierkit.ID) (T, error)) (none T, _ error) {
	id, err := shopify.Digits(orderType, id)
	if err != nil {
		return none, api.Invalid(op, "%w", err)
	}
	r, err := newOrderReader(ctx, api, op)
	if err != nil {
		return none, err
	}
	result, err := read(r, ctx, id)
	if fault, ok := errors.AsType[unreadable](err); ok {
		return none, orders.Unreadable(r.api.Client, op, orders.Entry{Order: ship.Order{ID: id}, Err: fault.error})
	}
	return result, err
}

// connection is a GraphQL connection whose first page came inside another object.
type connection[T any] struct {
	Nodes    []T               `json:"nodes"`
	PageInfo *shopify.PageInfo `json:"pageInfo"`
}

// laterPages says how to read on in the connection called field of one object.
type laterPages struct {
	kind    string // the object's GraphQL type
	id      carrierkit.ID
	field   string
	options string        // the field's arguments, besides the cursor
	node    func() string // what to select of each node
}

func (p laterPages) root() string { return strings.ToLower(p.kind[:1]) + p.kind[1:] }

func (p laterPages) query() string {
	return `query ReadOn($id: ID!, $after: String) { ` + p.root() + `(id: $id) { ` + selectNodes(p.field, p.options+`, after: $after`, p.node()) + ` } }`
}

func selectNodes(field, options, node string) string {
	return field + `(` + options + `) { nodes { ` + node + ` } ` + pageInfo + ` }`
}

// complete adds the nodes of all later pages. Most connections have none.
func (c *connection[T]) complete(ctx context.Context, r *orderReader, p laterPages) (err error) {
	c.Nodes, err = transport.Collect(transport.Paged(r.api.Client, r.op, func(cursor string) ([]T, string, error) {
		page := *c
		if cursor != "" {
			raw, err := r.fetch(ctx, p.query, shopify.Variables{"id": shopify.Global(p.kind, shopify.Bare(p.id)), "after": cursor}, p.root(), p.field)
			if err != nil {
				return nil, "", err
			}
			page = connection[T]{}
			if err := wire.UnmarshalForgiving(raw, &page); err != nil {
				return nil, "", unreadable{fmt.Errorf("%s: %w", p.field, err)}
			}
		}
		next, err := page.PageInfo.Next()
		if err != nil {
			return nil, "", unreadable{fmt.Errorf("%s: %w", p.field, err)}
		}
		return page.Nodes, next, nil
	}))
	return err
}
