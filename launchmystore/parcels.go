package launchmystore

import (
	"context"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/parcels"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/ship"
)

// Parcels lists and ships orders as on every other platform. An order here has no
// parts, so it is one parcel. It needs the read_orders and write_orders scopes.
type Parcels struct {
	api *transport.Client
	guarded
}

type parcel = parcels.Part[struct{}]

// List returns an order as one parcel, in one call. Its From is empty. Its Route is
// [ship.CannotTell] unless the API gives shipping lines, which it is not known to
// do: route the order of the orders/create webhook, and keep the result.
func (s Parcels) List(ctx context.Context, me Identity, orderID carrierkit.ID) ([]ship.Parcel, error) {
	read := parcels.Routed(s.read, me.routeParcel)
	return parcels.Public(read(ctx, orderID))
}

// Ship ships a box of a parcel. It is safe to repeat: a tracking number that the
// parcel has already is [carrierkit.Unchanged]. A parcel that is cancelled or
// shipped under another number is [carrierkit.ErrConflict]. Also is
// [carrierkit.ErrUnsupported].
func (s Parcels) Ship(ctx context.Context, key ship.Key, d ship.Dispatch) (carrierkit.Change, error) {
	return s.backend().Ship(ctx, key, d, nil)
}

// Track checks the event and that its box was shipped, and is then always
// [carrierkit.Unchanged], since LaunchMyStore has no tracking events.
func (s Parcels) Track(ctx context.Context, key ship.Key, e ship.Event) (carrierkit.Change, error) {
	return s.backend().Track(ctx, key, e)
}

func (s Parcels) backend() parcels.Backend[struct{}] {
	return parcels.Backend[struct{}]{API: s.api, Read: s.read, Create: s.create}
}

// create leaves a lost reply to Ship, which looks before it writes again. A blind repeat
// would ship the box again if the merchant had cancelled it in between.
func (s Parcels) create(ctx context.Context, p *parcel, box parcels.Box) error {
	in := FulfillmentCreate{OrderID: p.Key.OrderID, Lines: box.Lines, Tracking: []ship.Tracking{box.Tracking}, NotifyCustomer: box.NotifyCustomer}
	created, err := Fulfillments{s.api}.create(ctx, in, false)
	if err == nil && created.shippedNothing() {
		return s.api.Fail("ship parcel", carrierkit.ErrConflict, "the fulfillment's status is %.40q, so nothing was shipped; use a new number", created.Status)
	}
	return err
}

func (s Parcels) read(ctx context.Context, orderID carrierkit.ID) ([]parcel, error) {
	order, err := Orders{s.api}.Get(ctx, orderID)
	if err != nil {
		return nil, err
	}
	p := ship.Parcel{Key: ship.Key{Platform: platform.Name, Shop: s.api.Shop, OrderID: order.ID}, Order: order, To: order.Destination}
	if p.Shipments, err = s.shipments(ctx, order); err != nil {
		return nil, err
	}
	shipped := orders.Shipped(p.Shipments)
	for _, line := range order.Lines {
		line.Quantity -= shipped[line.ID]
		p.Lines = append(p.Lines, line)
	}
	if p.State = stateOf(order, p.Shipments); p.State == "" {
		p.Lines = nil
	}
	parcels.Complete(&p)
	return []parcel{{Parcel: p}}, nil
}

// shipments asks for an order's fulfillments only if the order does not have them.
func (s Parcels) shipments(ctx context.Context, order *ship.Order) (shipments []ship.Shipment, _ error) {
	list, err := transport.Array(order.Raw, fulfillmentOf(order.ID), "fulfillments")
	if err != nil || slices.ContainsFunc(list, func(f Fulfillment) bool { return f.Lines == nil && !f.shippedNothing() }) {
		list, err = Fulfillments{s.api}.List(ctx, order.ID)
	}
	slices.SortStableFunc(list, func(a, b Fulfillment) int { return a.CreatedAt.Compare(b.CreatedAt) })
	for _, f := range list {
		shipments = append(shipments, ship.Shipment{ID: f.ID, Tracking: f.Tracking, Lines: f.Lines, Cancelled: f.shippedNothing()})
	}
	return shipments, Orders{s.api}.unlessClosed(ctx, err)
}

// stateOf takes an order for open unless it shows otherwise, since the statuses
// that it can have before it ships are not all known.
func stateOf(order *ship.Order, shipments []ship.Shipment) ship.State {
	var w struct {
		Status      string   `json:"status"`
		Fulfillment string   `json:"fulfillment_status,case:ignore"`
		Lines       wire.Raw `json:"line_items"`
	}
	_ = wire.UnmarshalForgiving(order.Raw, &w) // it has been decoded once
	says := func(words ...string) bool {
		return slices.Contains(words, orders.Word(w.Status)) || slices.Contains(words, orders.Word(w.Fulfillment))
	}
	unlisted := slices.ContainsFunc(shipments, func(s ship.Shipment) bool { return !s.Cancelled && s.Lines == nil })
	switch {
	case says("shipped", "fulfilled", "delivered"):
		return ship.Shipped
	case unlisted && says("partial"):
		return "" // something is left, and nothing says what
	case unlisted: // a fulfillment without lines covers the order
		return ship.Shipped
	case says("on_hold"):
		return ship.Held
	case len(order.Lines) == 0 && w.Lines.Kind() != '[':
		return "" // its lines are missing, and not all removed
	}
	return ship.Open
}

func (me Identity) routeParcel(p *parcel) ship.Route { return me.Route(p.Order) }

// guarded gives carrierapp a Ship with a guard, which is not part of the API.
type guarded = parcels.Guarded[Identity]

type guardedShipper struct{ api *transport.Client }

func newParcels(api *transport.Client) Parcels {
	return Parcels{api, parcels.Hide[Identity](guardedShipper{api})}
}

func (g guardedShipper) ShipGuarded(ctx context.Context, me Identity, key ship.Key, d ship.Dispatch, guard parcels.Guard) (carrierkit.Change, error) {
	backend := newParcels(g.api).backend()
	backend.Read = parcels.Routed(backend.Read, me.routeParcel)
	return backend.Ship(ctx, key, d, guard)
}
