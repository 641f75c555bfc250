package carrierservice

import (
	"context"
	"errors"
	"iter"
	"strconv"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/shopify"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/ship"
)

// ErrProtectedData means that Shopify has not approved the app for protected
// customer data, which orders, fulfillments and their webhooks are. No access
// scope grants it. It comes with [carrierkit.ErrForbidden].
var ErrProtectedData = shopify.ErrProtectedData

// Orders reads orders. It needs the read_orders scope, and for orders created more
// than 60 days ago read_all_orders. Without read_products, lines have no ProductID
// or VariantID, and without read_payment_terms, Terms are never [ship.Invoice]. A
// buyer's detail that the app is not approved for is empty, and is named in the
// order's Withheld.
//
// A client on a version before 2026-07, where a line has no weight, makes these
// queries on the default version.
type Orders struct{ api *shopify.Client }

// Get returns an order with all its lines, as [DecodeOrder] would read it from a
// webhook, except that lines have no FulfillmentService. Its Raw holds the first
// page of lines.
func (s Orders) Get(ctx context.Context, id carrierkit.ID) (*ship.Order, error) {
	return readOrder(ctx, s.api, "get order", id, (*orderReader).get)
}

func (r *orderReader) get(ctx context.Context, id carrierkit.ID) (*ship.Order, error) {
	clear(r.withheld)
	query := func() string { return `query GetOrder($id: ID!) { order(id: $id) { ` + r.orderFields() + ` } }` }
	raw, err := r.fetch(ctx, query, shopify.Variables{"id": shopify.Global(orderType, id)}, "order")
	if err != nil {
		return nil, err
	}
	return r.wholeOrder(ctx, raw, new(orderNode))
}

// All yields the orders that filter chooses, whatever their status, a page at a time.
//
// With UpdatedSince it also yields an order of which only a fulfillment order has
// changed, so that order's UpdatedAt is earlier. Shopify's search can lag, so let
// each window overlap the last by some minutes. Past 25,000 orders, one that changes
// meanwhile may come twice.
//
// An order that cannot be decoded is yielded as an error with an Order that has only
// its ID, and the others follow. Any other error comes with a zero Order, and is the
// last.
func (s Orders) All(ctx context.Context, filter ship.OrderFilter) iter.Seq2[ship.Order, error] {
	return orders.Stream(s.api.Client, filter, func(sink *orders.Sink) error {
		r, err := newOrderReader(ctx, s.api, orders.OpList)
		if err != nil {
			return err
		}
		scan := orderScan{r, sink, sink.Since.UTC()}
		sink.Since = time.Time{} // the scan does the filtering, and lets some older orders by
		// Parts come first: an order that they leave to the second list can only move
		// further into it.
		if !scan.since.IsZero() {
			if err := scan.changedParts(ctx); err != nil {
				return err
			}
		}
		return scan.changedOrders(ctx)
	})
}

// orderScan is one run of [Orders.All].
type orderScan struct {
	*orderReader
	sink  *orders.Sink
	since time.Time
}

// stamp is what a scan reads of an order before it decides to decode it.
type stamp struct {
	ID        carrierkit.ID `json:"id"`
	UpdatedAt time.Time     `json:"updatedAt"`
}

// tooOld is checked here too, since Shopify ignores a filter that it does not know.
func (s orderScan) tooOld(at time.Time) bool { return !at.IsZero() && at.Before(s.since) }

// changedParts yields the orders that have not changed, but have a part that has.
func (s orderScan) changedParts(ctx context.Context) error {
	query := fixed(`query ListChangedFulfillmentOrders($search: String, $after: String) { ` +
		selectNodes("fulfillmentOrders", laterPage+`, after: $after, query: $search, sortKey: UPDATED_AT, includeClosed: true`, `id updatedAt order { id updatedAt }`) + ` }`)
	for node, err := range s.nodes(ctx, query, "fulfillmentOrders") {
		if refusal, ok := errors.AsType[*carrierkit.Error](err); ok && refusal.Code == shopify.CodeAccessDenied {
			return nil // an app that may see no parts has missed no change to one
		} else if err != nil {
			return err
		}
		var part struct {
			UpdatedAt time.Time `json:"updatedAt"`
			Order     stamp     `json:"order"`
		}
		var order *ship.Order
		err := orders.Decode(node.raw, &part, &part.Order.ID)
		id := shopify.Bare(part.Order.ID)
		switch {
		case err != nil:
			err = unreadable{err}
		case s.tooOld(part.UpdatedAt), !part.Order.UpdatedAt.Before(s.since), s.sink.Has(id):
			continue
		default:
			order, err = s.get(ctx, id)
		}
		if err := s.put(id, order, err); err != nil {
			return err
		}
	}
	return nil
}

func (s orderScan) changedOrders(ctx context.Context) error {
	// Sorted either way, an order that changes during the scan never moves behind the cursor.
	sortKey := "UPDATED_AT"
	if s.since.IsZero() {
		sortKey = "ID"
	}
	query := func() string {
		return `query ListOrders($search: String, $after: String) { ` +
			selectNodes("orders", `first: 50, after: $after, query: $search, sortKey: `+sortKey, `displayFulfillmentStatus `+s.orderFields()) + ` }`
	}
	for node, err := range s.nodes(ctx, query, "orders") {
		if err != nil {
			return err
		}
		var head stamp
		if _ = wire.UnmarshalForgiving(node.raw, &head); s.tooOld(head.UpdatedAt) { // wholeOrder reports any fault
			continue
		}
		order, err := s.wholeOrder(ctx, node.raw, new(orderNode))
		if err == nil && node.withheld != (ship.Withheld{}) {
			order.Withheld = node.withheld
		}
		if err := s.put(shopify.Bare(head.ID), order, err); err != nil {
			return err
		}
	}
	return nil
}

// put passes on the outcome of reading one order, and returns what ends the scan.
func (s orderScan) put(id carrierkit.ID, order *ship.Order, err error) error {
	switch fault, isFault := errors.AsType[unreadable](err); {
	case err == nil:
		return s.sink.Put(orders.Entry{Order: *order})
	case isFault:
		return s.sink.Put(orders.Entry{Order: ship.Order{ID: id}, Err: fault.error})
	case errors.Is(err, carrierkit.ErrNotFound):
		return nil // deleted since it was listed
	}
	return err
}

type listedNode struct {
	raw      []byte
	withheld ship.Withheld
}

// nodes yields each node of a root connection, searched from s.since.
func (s orderScan) nodes(ctx context.Context, query func() string, root string) iter.Seq2[listedNode, error] {
	return transport.Paged(s.api.Client, s.op, func(cursor string) (nodes []listedNode, next string, err error) {
		variables := shopify.Variables{}
		if !s.since.IsZero() {
			variables["search"] = "updated_at:>='" + s.since.Format(time.RFC3339) + "'"
		}
		if cursor != "" {
			variables["after"] = cursor
		}
		clear(s.withheld)
		raw, err := s.fetch(ctx, query, variables, root)
		if err != nil {
			return nil, "", err
		}
		var page shopify.Connection
		if err = wire.Unmarshal(raw, &page); err == nil {
			next, err = page.PageInfo.Next()
		}
		if err != nil {
			return nil, "", s.api.Fail(s.op, carrierkit.ErrUnavailable, "a page of %s cannot be read: %v", root, err)
		}
		for i, raw := range page.Nodes {
			nodes = append(nodes, listedNode{raw, s.withheld[strconv.Itoa(i)]})
		}
		return nodes, next, nil
	})
}
