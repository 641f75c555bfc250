package carrierservice

import (
	"context"
	"errors"
	"iter"
	"strconv"
	"time"

	"github.com/carrierkit/carrierkit"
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
// or VariantID. A buyer's detail that the app is not approved for is empty, and is
// named in the order's Withheld.
//
// A client on a version before 2026-07, where a line has no weight, makes these
// queries on the default version.
type Orders struct{ api *shopify.Client }

// Get returns an order with all its lines, as [DecodeOrder] would read it from a
// webhook, except that lines have no FulfillmentService. Its Raw holds the first
// page of lines.
func (s Orders) Get(ctx context.Context, id carrierkit.ID) (*ship.Order, error) {
	const op = "get order"
	id, err := shopify.Digits(orderType, id)
	if err != nil {
		return nil, s.api.Invalid(op, "%w", err)
	}
	r, err := newOrderReader(ctx, s.api, op)
	if err != nil {
		return nil, err
	}
	return r.get(ctx, id)
}

func (r *orderReader) get(ctx context.Context, id carrierkit.ID) (*ship.Order, error) {
	clear(r.withheld)
	query := func() string { return `query GetOrder($id: ID!) { order(id: $id) { ` + r.orderFields() + ` } }` }
	raw, err := r.fetch(ctx, query, shopify.Variables{"id": shopify.Global(orderType, id)}, "order")
	if err != nil {
		return nil, err
	}
	return r.wholeOrder(ctx, id, raw, new(orderNode))
}

// All yields the orders that filter chooses, whatever their status, a page at a time.
//
// With UpdatedSince it also yields an order of which only a fulfillment order has
// changed, so that order's UpdatedAt is earlier. An order that changes meanwhile may
// come twice. Shopify's search can lag, so let each window overlap the last by
// some minutes.
//
// An order that cannot be decoded is yielded as an error with an Order that has only
// its ID, and the others follow. Any other error comes with a zero Order, and is the
// last.
func (s Orders) All(ctx context.Context, filter ship.OrderFilter) iter.Seq2[ship.Order, error] {
	return func(yield func(ship.Order, error) bool) {
		r, err := newOrderReader(ctx, s.api, "list orders")
		if err != nil {
			yield(ship.Order{}, err)
			return
		}
		scan := orderScan{r, filter.UpdatedSince.UTC().Truncate(time.Second), yield}
		// Parts come first: an order that they leave to the second list can only move
		// further into it.
		if scan.since.IsZero() || scan.changedParts(ctx) {
			scan.changedOrders(ctx)
		}
	}
}

// orderScan is one run of [Orders.All]. Its methods report whether to go on.
type orderScan struct {
	*orderReader
	since time.Time
	yield func(ship.Order, error) bool
}

// recentOrders bounds the memory that keeps an order with several parts from repeating.
const recentOrders = 4096

// stamp is what a scan reads of each node before it decides to decode it.
type stamp struct {
	ID        carrierkit.ID `json:"id"`
	UpdatedAt time.Time     `json:"updatedAt"`
}

// tooOld is checked here too, since Shopify ignores a filter that it does not know.
func (s orderScan) tooOld(at time.Time) bool { return !at.IsZero() && at.Before(s.since) }

// changedParts yields the orders that have not changed, but have a part that has.
func (s orderScan) changedParts(ctx context.Context) bool {
	query := fixed(`query ListChangedFulfillmentOrders($search: String, $after: String) { ` +
		selectNodes("fulfillmentOrders", laterPage+`, after: $after, query: $search, sortKey: UPDATED_AT, includeClosed: true`, `id updatedAt order { id updatedAt }`) + ` }`)
	recent, older := map[carrierkit.ID]bool{}, map[carrierkit.ID]bool{}
	for node, err := range s.nodes(ctx, query, "fulfillmentOrders") {
		if refusal, ok := errors.AsType[*carrierkit.Error](err); ok && refusal.Code == shopify.CodeAccessDenied && !errors.Is(err, ErrProtectedData) {
			return true // an app that may see no parts has missed no change to one
		}
		var part struct {
			UpdatedAt time.Time `json:"updatedAt"`
			Order     stamp     `json:"order"`
		}
		if err == nil {
			err = s.identify(node.raw, &part, &part.Order.ID)
		}
		id := part.Order.ID
		if err != nil {
			return s.emit(id, nil, err)
		}
		if s.tooOld(part.UpdatedAt) || !part.Order.UpdatedAt.Before(s.since) || recent[id] || older[id] {
			continue
		}
		if recent[id] = true; len(recent) == recentOrders {
			recent, older = map[carrierkit.ID]bool{}, recent
		}
		if order, err := s.get(ctx, id); !s.emit(id, order, err) {
			return false
		}
	}
	return true
}

func (s orderScan) changedOrders(ctx context.Context) {
	// In either order, one that changes during the scan never moves behind the cursor.
	sortKey := "UPDATED_AT"
	if s.since.IsZero() {
		sortKey = "ID"
	}
	query := func() string {
		return `query ListOrders($search: String, $after: String) { ` +
			selectNodes("orders", `first: 50, after: $after, query: $search, sortKey: `+sortKey, s.orderFields()) + ` }`
	}
	for node, err := range s.nodes(ctx, query, "orders") {
		var head stamp
		if err == nil {
			err = s.identify(node.raw, &head, &head.ID)
		}
		if err != nil {
			s.yield(ship.Order{}, err)
			return
		}
		if s.tooOld(head.UpdatedAt) {
			continue
		}
		order, err := s.wholeOrder(ctx, head.ID, node.raw, new(orderNode))
		if err == nil && node.withheld != (ship.Withheld{}) {
			order.Withheld = node.withheld
		}
		if !s.emit(head.ID, order, err) {
			return
		}
	}
}

func (s orderScan) identify(raw []byte, w any, id *carrierkit.ID) error {
	if err := shopify.Node(raw, w, id); err != nil {
		return s.api.Fail(s.op, carrierkit.ErrUnavailable, "an entry of the list names no order: %v", err)
	}
	return nil
}

func (s orderScan) emit(id carrierkit.ID, order *ship.Order, err error) bool {
	switch {
	case err == nil:
		return s.yield(*order, nil)
	case errors.Is(err, errUnreadable):
		return s.yield(ship.Order{ID: id}, err)
	case id != "" && isGone(err):
		return true // deleted since it was listed
	}
	s.yield(ship.Order{}, err)
	return false
}

// isGone tells an object that is null from a 404, which is about the whole shop.
func isGone(err error) bool {
	e, ok := errors.AsType[*carrierkit.Error](err)
	return ok && errors.Is(e.Kind, carrierkit.ErrNotFound) && e.Status < 400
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
