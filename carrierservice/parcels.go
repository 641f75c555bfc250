package carrierservice

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/parcels"
	"github.com/carrierkit/carrierkit/internal/shopify"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/ship"
)

// Parcels lists, ships and tracks an order's fulfillment orders, in the same way
// as on the other platforms. It reads as [Orders] does, and also needs a
// fulfillment order scope, such as write_merchant_managed_fulfillment_orders.
// Track needs write_fulfillments.
//
// Without read_products, lines have no customs data, and
// without read_locations, From has no LocationID or ProvinceCode.
type Parcels struct {
	api *shopify.Client
	guarded
}

// part is a parcel, with the fulfillment order whose lines a shipment must name.
type part = parcels.Part[nativePart]

type nativePart struct {
	FulfillmentOrder
	rates []ship.ShippingLine // that of each of its lines that has one
}

// List returns all of an order's parcels, yours or not, except those that the
// app's fulfillment order scopes do not cover. Shopify makes them a moment after
// the order, so none may mean "not yet". An ordinary order takes one call.
func (s Parcels) List(ctx context.Context, me Identity, orderID carrierkit.ID) ([]ship.Parcel, error) {
	read := parcels.Routed(s.read, me.routeParcel)
	return parcels.Public(read(ctx, orderID))
}

// Ship creates a fulfillment for a box of the parcel. It is safe to repeat, also
// from several replicas that share HTTP.State: the same tracking number again is
// [carrierkit.Unchanged]. A parcel that is held, cancelled or shipped under another
// number, and a cancelled shipment's number, are [carrierkit.ErrConflict].
//
// A parcel at another app's fulfillment service is [carrierkit.ErrForbidden]. A box
// that is not all that remains holds at most 512 lines. The boxes in d.Also join the
// same fulfillment, which has one company and at most 250 numbers.
func (s Parcels) Ship(ctx context.Context, key ship.Key, d ship.Dispatch) (carrierkit.Change, error) {
	return s.ship(ctx, s.read, key, d, nil)
}

func (s Parcels) ship(ctx context.Context, read parcels.Reader[nativePart], key ship.Key, d ship.Dispatch, guard parcels.Guard) (carrierkit.Change, error) {
	key, err := s.bareKey("ship parcel", key)
	if err != nil {
		return carrierkit.Unchanged, err
	}
	d.Lines = slices.Clone(d.Lines)
	for i, line := range d.Lines {
		if id, err := shopify.Digits("LineItem", line.LineID); err == nil {
			d.Lines[i].LineID = id
		}
	}
	backend := s.backend()
	backend.Read = read
	return backend.Ship(ctx, key, d, guard)
}

// Track adds an event to a box that has been shipped. It is safe to repeat: an
// event that the box has, and any event after its delivery, are
// [carrierkit.Unchanged]. Track before Ship is [carrierkit.ErrConflict]. Shopify
// shows [ship.Returned] and [ship.Lost] as a failure, so they get a default message.
func (s Parcels) Track(ctx context.Context, key ship.Key, e ship.Event) (carrierkit.Change, error) {
	key, err := s.bareKey("track parcel", key)
	if err != nil {
		return carrierkit.Unchanged, err
	}
	return s.backend().Track(ctx, key, e)
}

// bareKey gives a key that holds global ids the form that List returns.
func (s Parcels) bareKey(op string, key ship.Key) (_ ship.Key, err error) {
	if key.Platform != carrierkit.Shopify {
		return key, nil // the backend says what is wrong with it
	}
	if key.OrderID, err = shopify.Digits(orderType, key.OrderID); err != nil {
		return key, s.api.Invalid(op, "Key.OrderID: %w", err)
	}
	if key.PartID, err = shopify.Digits(fulfillmentOrderType, key.PartID); err != nil {
		return key, s.api.Invalid(op, "Key.PartID: %w", err)
	}
	return key, nil
}

var eventWords = map[ship.Status]parcels.Word{
	ship.Booked:         {Text: string(EventConfirmed)},
	ship.PickedUp:       {Text: string(EventPickedUp)},
	ship.InTransit:      {Text: string(EventInTransit)},
	ship.OutForDelivery: {Text: string(EventOutForDelivery)},
	ship.ReadyForPickup: {Text: string(EventReadyForPickup)},
	ship.Attempted:      {Text: string(EventAttemptedDelivery)},
	ship.Delayed:        {Text: string(EventDelayed)},
	ship.Delivered:      {Text: string(EventDelivered)},
	ship.Returned:       {Text: string(EventFailure), Vague: true},
	ship.Lost:           {Text: string(EventFailure), Vague: true},
	ship.Failed:         {Text: string(EventFailure)},
}

func (s Parcels) backend() parcels.Backend[nativePart] {
	return parcels.Backend[nativePart]{
		API: s.api.Client, Read: s.read, Create: s.create, MaxNumbers: maxInputList,
		Events: &parcels.Events[nativePart]{Words: eventWords, List: s.listEvents, Add: s.addEvent},
	}
}

func (s Parcels) create(ctx context.Context, p *part, box parcels.Box) error {
	in := FulfillmentCreate{FulfillmentOrderID: p.Key.PartID, Tracking: linkedFirst(box.AllTracking()), NotifyCustomer: box.NotifyCustomer}
	// Naming the lines keeps an edit made since the read out of the box. A long list
	// could be refused, and no list means all that remains.
	if lines := partLines(&p.Native.FulfillmentOrder, box.Lines); !box.Whole || len(lines) <= maxInputList {
		in.Lines = lines
	}
	_, err := Fulfillments{s.api}.Create(ctx, in)
	if e, ok := errors.AsType[*carrierkit.Error](err); ok && errors.Is(e.Kind, carrierkit.ErrInvalid) &&
		(transport.Says(e, "unfulfillable status") || transport.Says(e, "quantity requested")) {
		e.Kind, e.Hint = carrierkit.ErrConflict, "the parcel has changed since it was read"
	}
	return err
}

// partLines puts quantities of the order's lines under the fulfillment order's own ids.
func partLines(fo *FulfillmentOrder, box []ship.Quantity) []ship.Quantity {
	wanted := make(map[carrierkit.ID]int, len(box))
	for _, line := range box {
		wanted[line.LineID] = line.Quantity
	}
	lines := make([]ship.Quantity, 0, len(box))
	for _, line := range fo.Lines {
		if n := min(wanted[line.OrderLineID], line.Remaining); n > 0 {
			wanted[line.OrderLineID] -= n
			lines = append(lines, ship.Quantity{LineID: line.ID, Quantity: n})
		}
	}
	return lines
}

func (s Parcels) listEvents(ctx context.Context, p *part, box *ship.Shipment) (recorded []parcels.Recorded, delivered bool, _ error) {
	events, err := TrackingEvents{s.api}.List(ctx, ship.Ref{OrderID: p.Key.OrderID, FulfillmentID: box.ID})
	for _, e := range events {
		recorded = append(recorded, parcels.Recorded{Word: string(e.Status), Message: e.Message, At: e.HappenedAt})
	}
	return recorded, false, err
}

func (s Parcels) addEvent(ctx context.Context, p *part, box *ship.Shipment, word string, e ship.Event) error {
	_, err := TrackingEvents{s.api}.Create(ctx, ship.Ref{OrderID: p.Key.OrderID, FulfillmentID: box.ID}, TrackingEventCreate{
		Status: EventStatus(word), Message: e.Message, HappenedAt: e.At, EstimatedDeliveryAt: e.EstimatedDelivery,
		Address: e.Place.Address1, City: e.Place.City, Province: cmp.Or(e.Place.Province, e.Place.ProvinceCode),
		Country: cmp.Or(e.Place.Country, e.Place.CountryName), PostalCode: e.Place.PostalCode, Coordinates: e.Place.Coordinates,
	})
	return err
}

// guarded gives carrierapp a Ship with a guard, which is not part of the API.
type guarded = parcels.Guarded[Identity]

type guardedShipper struct{ api *shopify.Client }

func newParcels(api *shopify.Client) Parcels {
	return Parcels{api, parcels.Hide[Identity](guardedShipper{api})}
}

func (g guardedShipper) ShipGuarded(ctx context.Context, me Identity, key ship.Key, d ship.Dispatch, guard parcels.Guard) (carrierkit.Change, error) {
	s := newParcels(g.api)
	return s.ship(ctx, parcels.Routed(s.read, me.routeParcel), key, d, guard)
}

func (g guardedShipper) ShipBriefly(ctx context.Context, me Identity, key ship.Key, d ship.Dispatch, guard parcels.Guard) (carrierkit.Change, error) {
	s := newParcels(g.api)
	return s.ship(ctx, parcels.Routed(s.readBriefly, me.routeParcel), key, d, guard)
}
