package shopline

import (
	"context"
	"errors"
	"iter"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/ship"
)

// Orders reads orders. It needs the read_orders scope.
type Orders struct{ api *transport.Client }

// view is one of the lists that SHOPLINE divides a shop's orders into. No query is
// known to span them.
type view struct {
	fulfillment string
	archived    bool
}

// views are in the order of an order's life, so one that moves on while they are
// read moves into a list that is still to come.
var views = []view{{"unshipped", false}, {"unshipped", true}, {"partial", false}, {"partial", true}, {"shipped", false}, {"shipped", true}}

func (v view) call(op string) transport.Call {
	query := url.Values{"status": {"any"}}
	if v.fulfillment != "" {
		query.Set("fulfillment_status", v.fulfillment)
	}
	if v.archived {
		query.Set("hidden_order", "true")
	}
	return transport.Call{Op: op, Method: http.MethodGet, Path: "orders.json", Query: query}
}

// lookups are where Get looks. The first finds any order if SHOPLINE's defaults do
// not apply to ids. Every list comes twice, since an order may move while it is sought.
var lookups = slices.Concat([]view{{}, {"shipped", false}, {"partial", false}, {"shipped", true}, {"partial", true}, {"", true}}, views)

// Get returns an order, whatever its status. It takes one call, and up to six if
// SHOPLINE hides a shipped or archived order. It takes twelve to be sure of
// [carrierkit.ErrNotFound]. A shop that is closed is [carrierkit.ErrUnavailable].
func (s Orders) Get(ctx context.Context, id carrierkit.ID) (*ship.Order, error) {
	const op = "get order"
	if err := transport.CheckID(id); err != nil {
		return nil, s.api.Invalid(op, "%w", err)
	}
	var refused error
	for _, v := range lookups {
		call := v.call(op)
		call.Query.Set("ids", string(id))
		call.NamesObject = true
		page, err := transport.One(ctx, s.api, call, func(body []byte) ([]orders.Entry, error) {
			return transport.Array(body, orders.Entries(decodeOrder), "orders")
		})
		if errors.Is(err, carrierkit.ErrNotFound) {
			refused = err
			continue
		}
		if err != nil {
			return nil, err
		}
		switch i := slices.IndexFunc(*page, func(e orders.Entry) bool { return e.Order.ID == id }); {
		case i >= 0 && (*page)[i].Err != nil:
			return nil, orders.Unreadable(s.api, op, (*page)[i])
		case i >= 0:
			return &(*page)[i].Order, nil
		case len(*page) > 0:
			return nil, s.api.Fail(op, carrierkit.ErrUnavailable, "SHOPLINE was asked for order %s and answered with others", id)
		}
	}
	err := s.unlessClosed(ctx, refused)
	if err != nil && !errors.Is(err, carrierkit.ErrNotFound) {
		return nil, err
	}
	return nil, s.api.Fail(op, carrierkit.ErrNotFound, "the shop has no order %s", id)
}

// unlessClosed lets a 404 stand only if the shop still lists its orders.
func (s Orders) unlessClosed(ctx context.Context, err error) error {
	probe := transport.Call{Op: orders.OpProbe, Method: http.MethodGet, Path: "orders.json", Query: url.Values{"limit": {"1"}}}
	return orders.UnlessClosed(err, func() error { return s.api.Send(ctx, probe) })
}

const (
	// maxPasses ends the listing of a shop that never rests.
	maxPasses = 4
	// clockSlack allows for a clock that is ahead of SHOPLINE's.
	clockSlack = time.Minute
)

// All yields the orders that pass filter, whatever their status, in no set order.
// It takes six calls if there are none. In a very large shop an order may come twice.
//
// An order that cannot be decoded is an error beside an Order with only its ID, and
// the iteration goes on. Any other error ends it, and comes with a zero Order.
func (s Orders) All(ctx context.Context, filter ship.OrderFilter) iter.Seq2[ship.Order, error] {
	return orders.Stream(s.api, filter, func(sink *orders.Sink) error {
		// An order that changes during a pass can move to where the pass has been,
		// so the next one reads what changed meanwhile.
		since := sink.Since
		for range maxPasses {
			began, before := time.Now().Add(-clockSlack), sink.Count
			if err := s.pass(ctx, sink, since); err != nil || sink.Count == before {
				return err
			}
			if began.After(since) {
				since = began
			}
		}
		return nil
	})
}

func (s Orders) pass(ctx context.Context, sink *orders.Sink, since time.Time) error {
	for _, v := range views {
		call := v.call(orders.OpList)
		call.Query.Set("limit", "100")
		if since.Unix() > 0 {
			call.Query.Set("updated_at_min", orders.QueryTime(since))
		}
		for entry, err := range transport.All(ctx, s.api, call, orders.Entries(decodeOrder), "orders") {
			if err == nil {
				err = sink.Put(entry)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}
