package fakelaunchmystore

import (
	"cmp"
	"context"
	"strconv"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// PlaceOrder is [Shop.Place] for an order that is paid on delivery.
func (s *Shop) PlaceOrder(ctx context.Context, cart quote.Request, code string) (*fake.Order, error) {
	return s.Place(ctx, cart, fake.OrderOptions{Code: code, OnDelivery: true})
}

// Place checks out and buys the shown rate with the given code, which may also be
// one of package fake's, such as [fake.MerchantRate]. If several apps show the code, this
// app's rate is chosen. Before it returns, every subscribed app has had one attempt
// at orders/create and, if it is paid, orders/paid.
func (s *Shop) Place(ctx context.Context, cart quote.Request, opts fake.OrderOptions) (*fake.Order, error) {
	sale := sim.Sale[*Shop]{
		Fake: "fakelaunchmystore", Currency: s.store.currency,
		Checkout: s.store.checkout, Preferred: func(app *Shop) bool { return app == s },
		Add: s.store.addOrder, Order: s.Order,
	}
	return sale.Place(ctx, cart, opts)
}

func (st *store) addOrder(cart sim.Cart, rate fake.Rate, app *Shop, opts fake.OrderOptions, payment ship.Payment) (carrierkit.ID, []*sim.Delivery) {
	st.mu.Lock()
	defer st.mu.Unlock()
	o := &order{sim.NewOrder[fulfillmentData, struct{}](st.newID(), cart, rate, opts, payment, st.newID), 1001 + st.placed, app}
	o.AddPart("", sim.Location{}, "")
	for origin := range cart.Parts {
		o.FillFromOrigin(origin, func(carrierkit.ID) carrierkit.ID { return noID() })
	}
	o.Name = strconv.Itoa(o.number)
	st.placed++
	st.orders, st.byID[o.ID] = append(st.orders, o), o
	if payment == ship.Paid {
		return o.ID, st.publishOrder(o, "orders/create", "orders/paid")
	}
	return o.ID, st.publishOrder(o, "orders/create")
}

// noID is the id of the lines of an order's one part, which LaunchMyStore never shows.
func noID() carrierkit.ID { return "" }

func (st *store) publishOrder(o *order, topics ...string) (deliveries []*sim.Delivery) {
	payload := o.webhook()
	for _, topic := range topics {
		deliveries = append(deliveries, st.publish(topic, payload)...)
	}
	return deliveries
}

// Order returns a copy of an order as it is now. Only fulfillments with the status
// success or delivered move its Status, though all are among its Shipments.
func (s *Shop) Order(id carrierkit.ID) (*fake.Order, bool) {
	return sim.Snapshot(&s.store.mu, s.store.byID, id)
}

// Change acts as the merchant. Before it returns, every subscribed app has had one
// attempt at the change's own topic, if it has one, and at orders/updated.
//
// LaunchMyStore has no fulfillment orders, so nothing is held, split, moved or
// merged, and a fulfillment has one tracking number. A partial capture, ReplaceRate,
// ToOtherService and RefundLines are not supported either. Delete sends nothing.
func (s *Shop) Change(ctx context.Context, id carrierkit.ID, change fake.OrderChange) error {
	st := s.store
	return sim.Change(ctx, "fakelaunchmystore", &st.mu, id, st.byID, func(o *order) ([]*sim.Delivery, error) {
		return o.Apply(change, sim.Rules{
			Unsupported: []sim.Action{
				sim.Hold, sim.Release, sim.Split, sim.Move, sim.Merge, sim.CapturePart, sim.ReplaceRate, sim.ToOtherService, sim.RefundLines,
			},
			OneNumber: true,
			Forbids: func(action sim.Action) string {
				if f := o.Shipment(change.CancelShipment); action == sim.CancelShipment && f != nil && f.Delivered {
					return "it has been delivered"
				}
				return ""
			},
			NewLineID: noID, NewPartID: noID, NewShipmentID: func(*sim.Part) carrierkit.ID { return st.newID() },
		}, func(done sim.Step[fulfillmentData, struct{}]) []*sim.Delivery { return st.follow(o, done) })
	})
}

// follow completes a step, and queues its webhooks.
func (st *store) follow(o *order, done sim.Step[fulfillmentData, struct{}]) []*sim.Delivery {
	switch f := done.Shipment; done.Action {
	case sim.Pay:
		return st.publishOrder(o, "orders/paid", "orders/updated")
	case sim.Cancel:
		return st.publishOrder(o, "orders/cancelled", "orders/updated")
	case sim.Refund:
		refund := sim.Object{"refund": sim.Object{"refundId": st.newID(), "orderId": o.ID, "amount": major(done.Amount)}}
		return append(st.publish("refunds/create", refund), st.publishOrder(o, "orders/updated")...)
	case sim.Ship:
		f.Data = fulfillmentData{status: "success"}
		if len(f.TrackingNumbers) > 0 {
			f.Data.number = f.TrackingNumbers[0]
		}
		return st.created(o, f)
	case sim.Renumber:
		f.Data.number = cmp.Or(f.TrackingNumbers...)
		return st.announce("fulfillments/update", o, f)
	case sim.FailShipment:
		f.Data.status = "failed"
		return st.announce("fulfillments/update", o, f)
	case sim.Delete:
		st.orders = sim.Without(st.orders, o)
		delete(st.byID, o.ID)
		for _, f := range o.Shipments {
			delete(st.byFulfillment, f.ID)
		}
		return nil
	case sim.CancelShipment:
		f.Data.status = "cancelled"
		return st.announce("fulfillments/update", o, f)
	}
	return st.publishOrder(o, "orders/updated")
}
