package fakenuvemshop

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// FallbackRate is a code for an order at the merchant's backup rate, whose carrier
// is of the kind "fallback".
const FallbackRate = "fake:fallback-rate"

// secondAddress is where a fulfillment order is moved to.
var secondAddress = quote.Address{
	Country: "BR", PostalCode: "80010010", Province: "Paraná", ProvinceCode: "PR", City: "Curitiba",
	Name: "Second warehouse", Locality: "Centro", Address1: "Rua do Galpão", Number: "200",
}

// PlaceOrder is [Shop.Place] for an order that is paid.
func (s *Shop) PlaceOrder(ctx context.Context, cart quote.Request, code string) (*fake.Order, error) {
	return s.Place(ctx, cart, fake.OrderOptions{Code: code})
}

// Place checks out and buys the shown rate with the given code, which may also be
// one of package fake's, or [FallbackRate]. If several apps show the
// code, this app's rate is chosen. Before it returns, every subscribed app has had
// one attempt at order/created, order/paid if it is paid, and order/updated.
//
// An order that is paid on delivery is pending. It has the gateway "offline", as has
// any with a Gateway, which is then its gateway_name.
func (s *Shop) Place(ctx context.Context, cart quote.Request, opts fake.OrderOptions) (*fake.Order, error) {
	sale := sim.Sale[offer]{
		Fake: "fakenuvemshop", Currency: s.store.currency, Has: []string{"Gateway", "Reference", "Note"}, OwnCode: FallbackRate,
		Checkout: s.store.checkout, Preferred: func(o offer) bool { return o.carrier.app == s },
		Add: s.store.addOrder, Order: s.Order,
	}
	return sale.Place(ctx, cart, opts)
}

func (st *store) addOrder(cart sim.Cart, rate fake.Rate, chosen offer, opts fake.OrderOptions, payment ship.Payment) (carrierkit.ID, []*sim.Delivery) {
	st.mu.Lock()
	defer st.mu.Unlock()
	o := &order{
		Order: sim.NewOrder[struct{}, eventData](st.newID(), cart, rate, opts, payment, st.newID),
		store: st, number: 100 + st.placed, carrier: chosen.carrier,
	}
	if opts.OnDelivery {
		o.Payment = ship.Pending
	}
	for part := range cart.Parts {
		q, ok := chosen.parts[part]
		if !ok {
			// The merchant's own rate is charged once, and a parcel of nothing never.
			q = quoted{Rate: rate}
			if part > 0 || chosen.carrier != nil {
				q.Price.Amount = carrierkit.Decimal{}
			}
			q.MerchantPrice = q.Price
		}
		o.parcels = append(o.parcels, o.newParcel(part, q))
	}
	o.Name = strconv.Itoa(o.number)
	st.placed++
	st.orders, st.byID[o.ID] = append(st.orders, o), o
	if payment == ship.Paid {
		return o.ID, o.announce("order/created", "order/paid")
	}
	return o.ID, o.announce("order/created")
}

// Order returns a copy of an order as it is now. Its shipments are the fulfillment
// orders that have been dispatched.
func (s *Shop) Order(id carrierkit.ID) (*fake.Order, bool) {
	return sim.Snapshot(&s.store.mu, s.store.byID, id)
}

// Change acts as the merchant. Before it returns, every subscribed app has had one
// attempt at the change's own topic, if it has one, and at order/updated.
//
// Nuvemshop has no holds, splits or merges, ships a fulfillment order whole and
// under one tracking number, and cannot take a shipment back. Quantities change and
// a part moves only until it is packed, and the address until it is dispatched.
// A partial capture, ReplaceRate, ToOtherService, FailShipment and RefundLines are
// not supported either. Delete sends nothing.
func (s *Shop) Change(ctx context.Context, id carrierkit.ID, change fake.OrderChange) error {
	return sim.Change(ctx, "fakenuvemshop", &s.store.mu, id, s.store.byID, func(o *order) ([]*sim.Delivery, error) {
		return o.Apply(change, o.rules(change.Part), o.follow)
	})
}

func (o *order) rules(part carrierkit.ID) sim.Rules {
	return sim.Rules{
		Unsupported: []sim.Action{
			sim.Hold, sim.Release, sim.Split, sim.Merge, sim.CancelShipment,
			sim.CapturePart, sim.ReplaceRate, sim.ToOtherService, sim.FailShipment, sim.RefundLines,
		},
		Forbids:    func(action sim.Action) string { return o.forbids(action, part) },
		WholeParts: true, OneNumber: true, QuietParts: o.store.opts.QuietParts,
		NewLineID: o.store.newULID, NewPartID: o.store.newULID, NewShipmentID: func(from *sim.Part) carrierkit.ID { return from.ID },
		Elsewhere: func(from sim.Location) sim.Location {
			return sim.Other(from, location(quote.Request{Origin: secondAddress}), location(quote.Request{}))
		},
	}
}

func (o *order) forbids(action sim.Action, part carrierkit.ID) string {
	waiting := sim.First(o.present(), func(p *parcel) bool { return p.stage < dispatched && (part == "" || p.ID == part) })
	switch {
	case action == sim.Edit && slices.ContainsFunc(o.present(), func(p *parcel) bool { return p.stage >= packed }),
		action == sim.Move && waiting != nil && waiting.stage == packed:
		return "it has been packed"
	case action == sim.Readdress && len(o.PartsIn(ship.Open)) == 0:
		return "it has been dispatched"
	}
	return ""
}

// follow brings the parcels in step with the ledger, and queues the webhooks.
func (o *order) follow(done sim.Step[struct{}, eventData]) []*sim.Delivery {
	switch done.Action {
	case sim.Pay:
		return o.announce("order/paid")
	case sim.Refund:
		return o.announce("order/voided")
	case sim.Cancel:
		return o.announce("order/cancelled")
	case sim.Edit:
		return o.announce("order/edited")
	case sim.Delete:
		o.store.orders = sim.Without(o.store.orders, o)
		delete(o.store.byID, o.ID)
		return nil
	case sim.Renumber:
		o.parcels[done.Shipment.Draws[0].Part].track("", tracking{code: cmp.Or(done.Shipment.TrackingNumbers...)})
	case sim.Readdress:
		for _, p := range o.parcels {
			if p.stage < dispatched {
				p.address()
			}
		}
	case sim.Move:
		o.parcels[done.Part.Index].sections["assigned_location"] = locationWire(done.Part.Location)
		if o.store.opts.QuietParts {
			return nil
		}
	case sim.Ship:
		p, to := o.parcels[done.Part.Index], dispatched
		if p.refusal(dispatched) != "" {
			to = delivered // what is collected, or needs no shipping, is only handed over
		}
		if numbers := done.Shipment.TrackingNumbers; len(numbers) > 0 {
			p.track("", tracking{code: numbers[0]})
		}
		p.shipment = done.Shipment
		return p.move(to, time.Now())
	}
	return o.announce()
}
