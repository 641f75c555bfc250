package fakeshopline

import (
	"context"
	"strconv"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// ShipperRate is a code for an order that goes by Shipper, a logistics service
// that is neither the merchant's own rate nor an app's carrier.
const ShipperRate = "fake:shipper"

// PlaceOrder is [Shop.Place] for an order that is paid.
func (s *Shop) PlaceOrder(ctx context.Context, cart quote.Request, code string) (*fake.Order, error) {
	return s.Place(ctx, cart, fake.OrderOptions{Code: code})
}

// Place checks out and buys the shown rate with the given code, which may also be
// one of package fake's, or [ShipperRate]. If several apps show the
// code, this app's rate is chosen. Before it returns, every subscribed app has had
// one attempt at orders/create, fulfillment_order/create and, if it is paid,
// orders/paid.
func (s *Shop) Place(ctx context.Context, cart quote.Request, opts fake.OrderOptions) (*fake.Order, error) {
	sale := sim.Sale[*Shop]{
		Fake: "fakeshopline", Currency: s.store.currency, Has: []string{"Invoice", "Gateway", "Note", "Till"}, OwnCode: ShipperRate,
		Checkout: s.store.checkout, Preferred: func(app *Shop) bool { return app == s },
		Add: s.store.addOrder, Order: s.Order,
	}
	return sale.Place(ctx, cart, opts)
}

func (st *store) addOrder(cart sim.Cart, rate fake.Rate, _ *Shop, opts fake.OrderOptions, payment ship.Payment) (carrierkit.ID, []*sim.Delivery) {
	st.mu.Lock()
	defer st.mu.Unlock()
	lineID := func() carrierkit.ID { return st.newID("41", 10) }
	o := &order{
		Order: sim.NewOrder[[]tracking, sim.Object](st.newID("21", 26), cart, rate, opts, payment, lineID),
		store: st, number: 1001 + st.placed,
	}
	o.route()
	o.Name = strconv.Itoa(o.number)
	st.placed++
	st.orders, st.byID[o.ID] = append(st.orders, o), o

	deliveries := o.publish("orders/create")
	for _, p := range o.Parts {
		if made := o.publishPart(p, st.opts.PartsDelay); st.opts.PartsDelay <= 0 {
			deliveries = append(deliveries, made...)
		}
	}
	if payment == ship.Paid {
		deliveries = append(deliveries, o.publish("orders/paid")...)
	}
	return o.ID, deliveries
}

// Order returns a copy of an order as it is now.
func (s *Shop) Order(id carrierkit.ID) (*fake.Order, bool) {
	return sim.Snapshot(&s.store.mu, s.store.byID, id)
}

// Change acts as the merchant. Before it returns, every subscribed app has had one
// attempt at the change's own topic, if it has one, and at orders/updated. Delete
// sends nothing.
//
// A partial capture, ReplaceRate, ToOtherService and FailShipment are not supported.
func (s *Shop) Change(ctx context.Context, id carrierkit.ID, change fake.OrderChange) error {
	return s.store.change(ctx, id, func(o *order) ([]*sim.Delivery, error) {
		return o.Apply(change, s.store.rules(), o.announce)
	})
}

// Archive acts as the merchant, who hides an order from the admin's list. The API
// then lists it only for hidden_order=true or status=any.
func (s *Shop) Archive(ctx context.Context, id carrierkit.ID) error {
	return s.store.change(ctx, id, func(o *order) ([]*sim.Delivery, error) {
		o.archived, o.Updated = true, time.Now()
		return o.publish("orders/updated"), nil
	})
}

func (st *store) change(ctx context.Context, id carrierkit.ID, apply func(*order) ([]*sim.Delivery, error)) error {
	return sim.Change(ctx, "fakeshopline", &st.mu, id, st.byID, apply)
}

func (st *store) rules() sim.Rules {
	return sim.Rules{
		Unsupported:   []sim.Action{sim.CapturePart, sim.ReplaceRate, sim.ToOtherService, sim.FailShipment},
		QuietParts:    st.opts.QuietParts,
		NewLineID:     func() carrierkit.ID { return st.newID("7", 11) },
		NewPartID:     st.newPartID,
		NewShipmentID: func(*sim.Part) carrierkit.ID { return st.newFulfillmentID() },
		Elsewhere: func(from sim.Location) sim.Location {
			return sim.Other(from, st.location(secondAddress), st.location(storeAddress))
		},
	}
}

var partTopics = map[sim.Action]string{
	sim.Hold: "fulfillment_order/on_hold", sim.Release: "fulfillment_order/released", sim.Move: "fulfillment_order/location_changed",
	sim.Split: "fulfillment_order/update", sim.Merge: "fulfillment_order/update",
}

// announce queues the webhooks for a step.
func (o *order) announce(done sim.Step[[]tracking, sim.Object]) (deliveries []*sim.Delivery) {
	switch done.Action {
	case sim.Pay:
		deliveries = o.publish("orders/paid")
	case sim.Cancel:
		deliveries = o.publish("orders/cancelled")
	case sim.Edit:
		deliveries = o.store.publish("orders/edited", sim.Object{"id": o.store.newID("23", 22), "order_id": o.ID})
	case sim.Hold, sim.Release, sim.Move, sim.Split, sim.Merge:
		deliveries = o.store.publishLazily(partTopics[done.Action], 0, func() sim.Object {
			return sim.Object{"fulfillment_order": o.fulfillmentOrder(done.Part)}
		})
	case sim.Refund, sim.RefundLines:
		deliveries = o.store.publishLazily("refunds/create", 0, func() sim.Object {
			return sim.Object{"id": o.store.newID("24", 22), "order_id": o.ID}
		})
	case sim.Ship:
		renumber(done.Shipment)
		deliveries = o.store.publish("fulfillments/create", o.fulfillment(done.Shipment))
	case sim.Delete:
		o.store.orders = sim.Without(o.store.orders, o)
		delete(o.store.byID, o.ID)
		return nil
	case sim.Renumber:
		renumber(done.Shipment)
		fallthrough
	case sim.CancelShipment:
		deliveries = o.store.publish("fulfillments/update", o.fulfillment(done.Shipment))
	}
	for _, p := range o.Parts[o.announced:] {
		deliveries = append(deliveries, o.publishPart(p, 0)...)
	}
	if o.store.opts.QuietParts && done.OnlyParts() {
		return deliveries
	}
	return append(deliveries, o.publish("orders/updated")...)
}

// renumber gives a fulfillment the tracking numbers that the merchant typed in.
func renumber(f *fulfillment) {
	company := ""
	if len(f.Data) > 0 {
		company = f.Data[0].company
	}
	setTracking(f, sim.Map(f.TrackingNumbers, func(number string) tracking { return tracking{company: company, number: number} }))
}
