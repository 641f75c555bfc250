package launchmystore

import (
	"cmp"
	"context"
	"iter"
	"net/http"
	"net/url"
	"strconv"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/ship"
)

// Orders reads orders. It needs the read_orders scope. The API is not known to give
// an order's shipping lines or how it is paid, so keep those from its webhook.
type Orders struct{ api *transport.Client }

// Get returns an order. A 404 takes one more call, to tell a missing order from a closed
// store, which is [carrierkit.ErrUnavailable].
func (s Orders) Get(ctx context.Context, id carrierkit.ID) (*ship.Order, error) {
	call := transport.Call{Op: "get order", Method: http.MethodGet, Path: "orders/{}.json", IDs: []carrierkit.ID{id}}
	order, err := transport.One(ctx, s.api, call, named(decodeAPIOrder, "order"), "data")
	return order, s.unlessClosed(ctx, err)
}

// unlessClosed lets a 404 stand only if the shop still lists its orders.
func (s Orders) unlessClosed(ctx context.Context, err error) error {
	probe := transport.Call{Op: orders.OpProbe, Method: http.MethodGet, Path: "orders.json", Query: url.Values{"limit": {"1"}}}
	return orders.UnlessClosed(err, func() error { return s.api.Send(ctx, probe) })
}

// All yields the orders that pass filter, whatever their status, in no set order.
// It takes one call if they fit on a page. In a very large store an order may come
// twice.
//
// An order that cannot be decoded is an error beside an Order with only its ID, and
// the iteration goes on. Any other error ends it, and comes with a zero Order.
func (s Orders) All(ctx context.Context, filter ship.OrderFilter) iter.Seq2[ship.Order, error] {
	return orders.Numbered{
		API: s.api, SizeParam: "limit", MaxSize: 250,
		Fetch: func(query url.Values, before int) (orders.Page, error) { return s.page(ctx, query, before) },
	}.All(filter)
}

func (s Orders) page(ctx context.Context, query url.Values, before int) (orders.Page, error) {
	result := orders.Page{Total: -1}
	var outer, inner page
	call := transport.Call{Op: orders.OpList, Method: http.MethodGet, Path: "orders.json", Query: query}
	call.Read = func(r *transport.Reply) (err error) {
		result.Entries, err = readPage(r.Body, &outer, &inner, orders.Entries(decodeAPIOrder), []string{"orders", "items"})
		return err
	}
	if err := s.api.Send(ctx, call); err != nil {
		return orders.Page{}, err
	}
	seen := before + len(result.Entries)
	result.More = inner.more(seen) || outer.more(seen)
	if total := cmp.Or(cmp.Or(inner.Pagination, &inner).Total, cmp.Or(outer.Pagination, &outer).Total); total != nil {
		result.Total = *total
	} else if inner == (page{}) && outer == (page{}) { // nothing is said, so a full page may not be the last
		result.More = strconv.Itoa(len(result.Entries)) == query.Get("limit")
	}
	return result, nil
}
