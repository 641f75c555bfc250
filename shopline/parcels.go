package shopline

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/parcels"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// Parcels lists, ships and tracks an order's parts as on every other platform. It
// needs the read_orders and write_assigned_fulfillment_orders scopes. It uses
// read_location only for a From whose address neither the part nor its order has.
type Parcels struct {
	api *transport.Client
	guarded
}

type parcel = parcels.Part[part]

const (
	opListParcels = "list parcels"
	locationScope = "read_location"
)

// List returns all of an order's parts, yours or not, and none if SHOPLINE has not
// made them yet. It takes two calls, and one more for each location whose address
// both the parts and the order lack.
//
// SHOPLINE does not say which part a fulfillment is of. Where several parts hold
// the same line, Shipments goes by the quantities that have left each.
func (s Parcels) List(ctx context.Context, me Identity, orderID carrierkit.ID) ([]ship.Parcel, error) {
	list, err := s.read(ctx, orderID, claim{})
	if err != nil {
		return nil, err
	}
	locations := map[carrierkit.ID]quote.Address{}
	for i := range list {
		p := &list[i]
		if id := p.From.LocationID; p.From.Address1 == "" && transport.CheckID(id) == nil {
			if _, known := locations[id]; !known {
				if locations[id], err = s.locate(ctx, p.From); err != nil {
					return nil, err
				}
			}
			p.From = locations[id]
			p.Native.LocationName = cmp.Or(p.Native.LocationName, p.From.Name)
		}
		p.Route = me.routeParcel(p)
	}
	return parcels.Public(list, nil)
}

// locate returns the whole address of a location, or known if the app cannot have it.
func (s Parcels) locate(ctx context.Context, known quote.Address) (quote.Address, error) {
	if slices.Contains(parcels.KnownScopes(ctx, s.api).Lacked, locationScope) {
		return known, nil
	}
	call := transport.Call{Op: "get location", Method: http.MethodGet, Path: "locations/{}.json", IDs: []carrierkit.ID{known.LocationID}}
	found, err := transport.One(ctx, s.api, call, func(raw []byte) (w wireAddress, _ error) {
		err := wire.UnmarshalForgiving(raw, &w)
		return w, err
	}, "location")
	refusal, _ := errors.AsType[*carrierkit.Error](err)
	switch {
	case err == nil:
		found.LocationID, found.Name = known.LocationID, cmp.Or(found.Name, known.Name)
		return found.address(), nil
	case refusal == nil:
	case refusal.Status == http.StatusForbidden || transport.Says(refusal, "scope") || transport.Says(refusal, locationScope): // its status is not documented
		parcels.NoteScopes(ctx, s.api, parcels.Scopes{Lacked: []string{locationScope}})
		return known, nil
	case refusal.Status == http.StatusNotFound || refusal.Status == http.StatusNotImplemented:
		return known, nil
	}
	return known, err
}

// Ship ships a box of a parcel. It is safe to repeat: a tracking number that the
// parcel has already is [carrierkit.Unchanged]. A parcel that is held, cancelled or
// shipped under another number is [carrierkit.ErrConflict]. Also takes up to nine boxes.
func (s Parcels) Ship(ctx context.Context, key ship.Key, d ship.Dispatch) (carrierkit.Change, error) {
	return s.backend(key, d.Tracking.Number).Ship(ctx, key, d, nil)
}

// Track adds an event to a box that was shipped. It is safe to repeat, and changes
// nothing once the box is delivered. A Message has at most 512 characters.
func (s Parcels) Track(ctx context.Context, key ship.Key, e ship.Event) (carrierkit.Change, error) {
	return s.backend(key, e.TrackingNumber).Track(ctx, key, e)
}

var eventWords = map[ship.Status]parcels.Word{
	ship.Booked:         {Text: string(EventConfirmed)},
	ship.PickedUp:       {Text: string(EventPickedUp)},
	ship.InTransit:      {Text: string(EventInTransit)},
	ship.OutForDelivery: {Text: string(EventOutForDelivery)},
	ship.ReadyForPickup: {Text: string(EventReadyForPickup)},
	ship.Attempted:      {Text: string(EventAttemptedDelivery)},
	ship.Delayed:        {Text: string(EventInTransit), Vague: true},
	ship.Delivered:      {Text: string(EventDelivered)},
	ship.Returned:       {Text: string(EventFailure), Vague: true},
	ship.Lost:           {Text: string(EventFailure), Vague: true},
	ship.Failed:         {Text: string(EventFailure)},
}

func (s Parcels) backend(key ship.Key, number string) parcels.Backend[part] {
	return parcels.Backend[part]{
		API: s.api, Create: s.create, MaxNumbers: maxTracking,
		Read: func(ctx context.Context, orderID carrierkit.ID) ([]parcel, error) {
			return s.read(ctx, orderID, claim{key.PartID, pasted.Trim(number)})
		},
		Events: &parcels.Events[part]{Words: eventWords, MaxMessage: maxEventMessage, List: s.events, Add: s.addEvent},
	}
}

// create names every line, since it is not known that leaving them out ships all.
func (s Parcels) create(ctx context.Context, p *parcel, box parcels.Box) error {
	wanted := map[carrierkit.ID]int{}
	for _, line := range box.Lines {
		wanted[line.LineID] = line.Quantity
	}
	in := FulfillmentCreate{
		OrderID: p.Key.OrderID, FulfillmentOrderID: p.Key.PartID, Lines: []ship.Quantity{},
		Tracking: box.AllTracking(), NotifyCustomer: box.NotifyCustomer,
	}
	for _, line := range p.Native.Lines {
		if n := min(line.Remaining, wanted[line.OrderLineID]); n > 0 {
			wanted[line.OrderLineID] -= n
			in.Lines = append(in.Lines, ship.Quantity{LineID: line.ID, Quantity: n})
		}
	}
	_, err := Fulfillments{s.api}.Create(ctx, in)
	return err
}

func (s Parcels) events(ctx context.Context, p *parcel, box *ship.Shipment) (recorded []parcels.Recorded, delivered bool, _ error) {
	if p.Native.delivered[box.ID] {
		return nil, true, nil
	}
	events, err := TrackingEvents{s.api}.List(ctx, ship.Ref{OrderID: p.Key.OrderID, FulfillmentID: box.ID})
	for _, e := range events {
		recorded = append(recorded, parcels.Recorded{Word: string(e.Status), Message: e.Message, At: e.HappenedAt})
	}
	return recorded, false, err
}

func (s Parcels) addEvent(ctx context.Context, p *parcel, box *ship.Shipment, word string, e ship.Event) error {
	at := e.Place
	_, err := TrackingEvents{s.api}.Create(ctx, ship.Ref{OrderID: p.Key.OrderID, FulfillmentID: box.ID}, TrackingEventCreate{
		Status: EventStatus(word), Message: e.Message, HappenedAt: e.At, EstimatedDeliveryAt: e.EstimatedDelivery,
		Address: orders.Street(at), City: at.City, Province: cmp.Or(at.Province, at.ProvinceCode),
		Country: cmp.Or(at.Country, at.CountryName), PostalCode: at.PostalCode, Coordinates: at.Coordinates,
	})
	return err
}

func (me Identity) routeParcel(p *parcel) ship.Route {
	return me.RouteFulfillmentOrder(p.Order, &p.Native.FulfillmentOrder)
}

// guarded gives carrierapp a Ship with a guard, which is not part of the API.
type guarded = parcels.Guarded[Identity]

type guardedShipper struct{ api *transport.Client }

func newParcels(api *transport.Client) Parcels {
	return Parcels{api, parcels.Hide[Identity](guardedShipper{api})}
}

func (g guardedShipper) ShipGuarded(ctx context.Context, me Identity, key ship.Key, d ship.Dispatch, guard parcels.Guard) (carrierkit.Change, error) {
	backend := newParcels(g.api).backend(key, d.Tracking.Number)
	backend.Read = parcels.Routed(backend.Read, me.routeParcel)
	return backend.Ship(ctx, key, d, guard)
}
