package nuvemshop

import (
	"cmp"
	"context"
	"errors"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/parcels"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/ship"
)

// Parcels lists, ships and tracks an order's parts as on every other platform. It
// needs the read_orders and write_fulfillment_orders scopes.
type Parcels struct {
	api *transport.Client
	guarded
}

type parcel = parcels.Part[FulfillmentOrder]

// List returns all of an order's parts, yours or not, in two calls. Nuvemshop makes
// them a moment after the order, so none may mean "not yet".
//
// The To of a part that the buyer collects is the pickup point, with its name in
// StoreName, and the buyer as the recipient.
func (s Parcels) List(ctx context.Context, me Identity, orderID carrierkit.ID) ([]ship.Parcel, error) {
	read := parcels.Routed(s.read, me.routeParcel)
	return parcels.Public(read(ctx, orderID))
}

// Ship dispatches a parcel. It is safe to repeat: a tracking number that the parcel
// has already is [carrierkit.Unchanged]. A parcel that is cancelled or shipped under
// another number is [carrierkit.ErrConflict]. Less than the whole of it is
// [carrierkit.ErrUnsupported], and so are Also and a pickup from where the goods already are.
func (s Parcels) Ship(ctx context.Context, key ship.Key, d ship.Dispatch) (carrierkit.Change, error) {
	return s.backend().Ship(ctx, key, d, nil)
}

// Track adds an event to a parcel that was shipped. It is safe to repeat, and
// changes nothing once the parcel is delivered. Nuvemshop takes events that differ
// only by up to a minute for the same one, and keeps at most 100.
func (s Parcels) Track(ctx context.Context, key ship.Key, e ship.Event) (carrierkit.Change, error) {
	return s.backend().Track(ctx, key, e)
}

var eventWords = map[ship.Status]parcels.Word{
	ship.Booked:         {Text: string(EventDispatched), Vague: true},
	ship.PickedUp:       {Text: string(EventPickedUp)},
	ship.InTransit:      {Text: string(EventInTransit)},
	ship.OutForDelivery: {Text: string(EventOutForDelivery)},
	ship.ReadyForPickup: {Text: string(EventReadyForPickup)},
	ship.Attempted:      {Text: string(EventAttemptedDelivery)},
	ship.Delayed:        {Text: string(EventDelayed)},
	ship.Delivered:      {Text: string(EventDelivered)},
	ship.Returned:       {Text: string(EventReturnedToSender)},
	ship.Lost:           {Text: string(EventLost)},
	ship.Failed:         {Text: string(EventFailure)},
}

func (s Parcels) backend() parcels.Backend[FulfillmentOrder] {
	return parcels.Backend[FulfillmentOrder]{
		API: s.api, Read: s.read, Create: s.dispatch,
		Events: &parcels.Events[FulfillmentOrder]{Words: eventWords, NeedsMessage: true, List: s.events, Add: s.addEvent},
	}
}

func (s Parcels) read(ctx context.Context, orderID carrierkit.ID) ([]parcel, error) {
	return parcels.ReadWhole(func() ([]parcel, error) { return s.readOnce(ctx, orderID) })
}

func (s Parcels) readOnce(ctx context.Context, orderID carrierkit.ID) ([]parcel, error) {
	order, err := Orders{s.api}.Get(ctx, orderID)
	if err != nil {
		return nil, err
	}
	parts, err := FulfillmentOrders{s.api}.List(ctx, orderID)
	if err != nil && !errors.Is(err, carrierkit.ErrNotFound) { // the order exists, so it has none
		return nil, err
	}
	list, lines := make([]parcel, len(parts)), indexLines(order)
	for i, part := range parts {
		p := ship.Parcel{
			Key:   ship.Key{Platform: platform.Name, Shop: s.api.Shop, OrderID: order.ID, PartID: part.ID},
			Order: order, State: states[part.Status], From: part.Origin, To: part.deliverTo(order),
		}
		p.From.Name, p.From.LocationID = part.LocationName, part.LocationID
		for _, line := range part.Lines {
			line = lines.describe(line)
			line.NoShipping = part.Shipping.Type == "non-shippable"
			p.Lines = append(p.Lines, line)
		}
		if p.State == ship.Shipped {
			p.Shipments = []ship.Shipment{{ID: part.ID, Tracking: orders.UsableTracking(part.Tracking), Lines: parcels.Remaining(&p)}}
		}
		parcels.Complete(&p)
		list[i] = parcel{Parcel: p, Native: part}
	}
	return list, nil
}

var states = map[FulfillmentOrderStatus]ship.State{
	FulfillmentOrderUnpacked: ship.Open, FulfillmentOrderInPreparation: ship.Open, FulfillmentOrderPacked: ship.Open,
	FulfillmentOrderDispatched: ship.Shipped, FulfillmentOrderReadyForPickup: ship.Shipped, FulfillmentOrderDelivered: ship.Shipped,
}

func (s Parcels) dispatch(ctx context.Context, p *parcel, box parcels.Box) error {
	const op = "ship parcel"
	switch {
	case p.Native.Shipping.NotShippable:
		return s.api.Fail(op, carrierkit.ErrUnsupported, "the buyer picks this parcel up where it already is, so Nuvemshop does not let it be dispatched")
	case !box.Whole:
		return s.api.Fail(op, carrierkit.ErrUnsupported, "Nuvemshop cannot ship part of a parcel; leave Dispatch.Lines nil to ship it whole")
	}
	in := FulfillmentOrderUpdate{Status: FulfillmentOrderDispatched, Tracking: &box.Tracking, NotifyCustomer: box.NotifyCustomer}
	_, err := FulfillmentOrders{s.api}.update(ctx, p.Native.Ref(), in, false)
	return err
}

func (s Parcels) events(ctx context.Context, p *parcel, _ *ship.Shipment) (recorded []parcels.Recorded, delivered bool, _ error) {
	if p.Native.Status == FulfillmentOrderDelivered {
		return nil, true, nil
	}
	events, err := TrackingEvents{s.api}.List(ctx, p.Native.Ref())
	for _, e := range events {
		recorded = append(recorded, parcels.Recorded{Word: string(e.Status), Message: e.Message, At: e.HappenedAt})
	}
	return recorded, false, err
}

func (s Parcels) addEvent(ctx context.Context, p *parcel, _ *ship.Shipment, word string, e ship.Event) error {
	at := e.Place
	_, err := TrackingEvents{s.api}.create(ctx, p.Native.Ref(), TrackingEventCreate{
		Status: EventStatus(word), Message: e.Message, HappenedAt: e.At, EstimatedDeliveryAt: e.EstimatedDelivery, Coordinates: at.Coordinates,
		Address: orders.Join(orders.Street(at), at.City, cmp.Or(at.Province, at.ProvinceCode), at.PostalCode, cmp.Or(at.CountryName, at.Country)),
	}, false)
	if errors.Is(err, carrierkit.ErrConflict) {
		return parcels.ErrDuplicate
	}
	return err
}

func (me Identity) routeParcel(p *parcel) ship.Route { return me.RouteFulfillmentOrder(&p.Native) }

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
