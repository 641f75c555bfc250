package nuvemshop

import (
	"context"
	"errors"
	"iter"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/ship"
)

// Orders reads orders. It needs the read_orders scope. An order has no
// ShippingLines: only its parts name their rates, and [Parcels.List] routes them.
type Orders struct{ api *transport.Client }

// Get returns an order. A 404 takes one more call, to tell a missing order from a closed
// store, which is [carrierkit.ErrUnavailable].
func (s Orders) Get(ctx context.Context, id carrierkit.ID) (*ship.Order, error) {
	call := transport.Call{Op: "get order", Method: http.MethodGet, Path: "orders/{}", IDs: []carrierkit.ID{id}}
	order, err := transport.One(ctx, s.api, call, decodeOrder)
	return order, orders.UnlessClosed(err, func() error {
		query := url.Values{"per_page": {"1"}, "fields": {"id"}}
		return s.api.Send(ctx, transport.Call{Op: orders.OpProbe, Method: http.MethodGet, Path: "orders", Query: query})
	})
}

// All yields the orders that pass filter, whatever their status and however many,
// in no set order. It takes one call if they fit on a page. In a very large store
// an order may come twice.
//
// An order that cannot be decoded is an error beside an Order with only its ID, and
// the iteration goes on. Any other error ends it, and comes with a zero Order.
func (s Orders) All(ctx context.Context, filter ship.OrderFilter) iter.Seq2[ship.Order, error] {
	return orders.Numbered{
		API: s.api, SizeParam: "per_page", MaxSize: 200, Capped: true,
		Fetch: func(query url.Values, before int) (orders.Page, error) { return s.page(ctx, query, before) },
	}.All(filter)
}

func (s Orders) page(ctx context.Context, query url.Values, before int) (page orders.Page, _ error) {
	query.Set("status", "any")
	call := transport.Call{Op: orders.OpList, Method: http.MethodGet, Path: "orders", Query: query}
	call.Read = func(r *transport.Reply) (err error) {
		page.Entries, err = transport.Array(r.Body, orders.Entries(decodeOrder))
		page.Total = int(min(transport.Number(r.Header.Get("X-Total-Count")), 1<<30))
		page.More = strings.Contains(strings.Join(r.Header.Values("Link"), ","), "next") || before+len(page.Entries) < page.Total ||
			page.Total < 0 && strconv.Itoa(len(page.Entries)) == query.Get("per_page")
		return err
	}
	if err := s.api.Send(ctx, call); errors.Is(err, transport.ErrPastEnd) {
		return orders.Page{Total: -1}, nil
	} else if err != nil {
		return orders.Page{}, err
	}
	return page, nil
}
