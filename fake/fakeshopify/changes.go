package fakeshopify

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/shipping"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

type step = sim.Step[shipmentData, eventData]

// spareLocation is added for a move when the shop has nowhere else to ship from.
var spareLocation = sim.Location{Name: "Second warehouse", Address: quote.Address{
	Country: "US", ProvinceCode: "NV", City: "Reno", PostalCode: "89502", Address1: "40 Freight Road",
}}

// Change acts as the merchant, and makes the first attempt at the webhooks that
// follow. Each step of it sends orders/updated, and before that:
//
//   - Pay: orders/paid
//   - Quantities, ReplaceRate: orders/edited
//   - Hold, Release: fulfillment_orders/placed_on_hold, hold_released
//   - Split, Move, Merge: fulfillment_orders/split, moved, merged
//   - ToOtherService: fulfillment_orders/moved
//   - Ship: fulfillments/create, and orders/fulfilled or partially_fulfilled
//   - Renumber, CancelShipment: fulfillments/update
//   - RefundLines, Refund: refunds/create, unless the payment was only authorized and is voided
//   - Cancel: orders/cancelled, and fulfillment_orders/cancelled
//
// Delete sends orders/delete alone, and FailShipment is not supported.
// The order's id may be a global one, and so may those of a part and a shipment.
func (s *Shop) Change(ctx context.Context, order carrierkit.ID, change fake.OrderChange) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	deliveries, err := s.store.change(order, change)
	if err != nil {
		return fmt.Errorf("fakeshopify: %w", err)
	}
	return sim.Send(ctx, deliveries...)
}

func (st *store) change(id carrierkit.ID, change fake.OrderChange) ([]*sim.Delivery, error) {
	defer st.lock()()
	o := st.order(bare(id))
	if o == nil {
		return nil, fmt.Errorf("%w: the shop has no order %q", carrierkit.ErrNotFound, id)
	}
	change.Part, change.CancelShipment = bare(change.Part), bare(change.CancelShipment)
	if given := change.Renumber; given != nil {
		change.Renumber = &fake.Shipment{ID: bare(given.ID), TrackingNumbers: given.TrackingNumbers}
	}
	return o.Apply(change, st.rules(o, o.Shipment(change.CancelShipment)), func(done step) []*sim.Delivery {
		if done.Action == sim.Delete {
			return st.forget(o)
		}
		return slices.Concat(st.route(o, time.Now()), st.record(o, done), st.changed(o, done.OnlyParts()))
	})
}

func (st *store) forget(o *order) []*sim.Delivery {
	st.orders, st.unrouted = sim.Without(st.orders, o), sim.Without(st.unrouted, o)
	maps.DeleteFunc(st.orderOf, func(_ carrierkit.ID, of *order) bool { return of == o })
	return st.publish("orders/delete", sim.Object{"id": sim.NumberID(o.ID)})
}

// bare turns a global id into its digits, and leaves anything else alone.
func bare(id carrierkit.ID) carrierkit.ID {
	if number := numberOf(id); number != 0 {
		return idOf(number)
	}
	return id
}

// rules are for a change to an order, in which a fulfillment may be cancelled.
func (st *store) rules(o *order, cancelled *shipment) sim.Rules {
	service := sim.Location{Name: "Fulfillment service", Address: spareLocation.Address, Service: true}
	if l := sim.First(st.shipping.Locations, func(l *shipping.Location) bool { return l.FulfillmentService && !l.Inactive }); l != nil {
		service.ID, service.Name, service.Address = idOf(l.ID), l.Name, l.Address
	}
	newID := func() carrierkit.ID { return st.idIn(o) }
	return sim.Rules{
		Unsupported: []sim.Action{sim.FailShipment}, Service: service,
		ReplacesClosed: cancelled != nil && o.completed(cancelled), QuietParts: st.opts.QuietParts,
		NewLineID: newID, NewPartID: newID, NewShipmentID: func(*sim.Part) carrierkit.ID { return newID() },
		Elsewhere: func(from sim.Location) sim.Location {
			for _, l := range st.shipping.Locations {
				if idOf(l.ID) != from.ID && !l.Inactive && !l.FulfillmentService {
					return sim.Location{ID: idOf(l.ID), Name: l.Name, Address: l.Address}
				}
			}
			return spareLocation
		},
	}
}

// changed tells searches and subscribers of a change to an order, or to its
// fulfillment orders alone.
func (st *store) changed(o *order, partsAlone bool) []*sim.Delivery {
	if partsAlone && st.opts.QuietParts {
		st.reindex(o)
		return nil
	}
	o.Updated = time.Now()
	st.reindex(o)
	return st.publishOrder("orders/updated", o)
}

// record adds what only Shopify keeps about a step, and queues its own webhooks.
func (st *store) record(o *order, done step) []*sim.Delivery {
	switch done.Action {
	case sim.Pay:
		return st.publishOrder("orders/paid", o)
	case sim.Readdress:
		for _, p := range o.PartsIn(ship.Open, ship.Held) {
			p.Updated = o.Updated
		}
	case sim.ReplaceRate:
		st.replaceShipping(o)
		fallthrough
	case sim.Edit:
		o.edited = true
		return st.publish("orders/edited", st.editWire(o, done.Deltas))
	case sim.Hold:
		h := &hold{reason: "OTHER"}
		if o.PartlyPaid() {
			h.reason = "AWAITING_PAYMENT" // as a pre-order with a deposit is
		}
		return st.addHold(o, done.Part, h, nil)
	case sim.Release:
		return st.released(o, done.Part)
	case sim.Split:
		st.copyHolds(o, done.Part, done.Others[0])
		return st.publish("fulfillment_orders/split", sim.Object{
			"fulfillment_order": o.partWire(done.Part), "remaining_fulfillment_order": o.partWire(done.Others[0]), "replacement_fulfillment_order": nil,
		})
	case sim.Move:
		return st.moved(o, done)
	case sim.Merge:
		return st.publish("fulfillment_orders/merged", sim.Object{
			"merge_intents": sim.Map(append([]*sim.Part{done.Part}, done.Others...), func(p *sim.Part) sim.Object {
				return sim.Object{"fulfillment_order_id": sim.NumberID(p.ID)}
			}),
			"fulfillment_order_merges": sim.Object{"fulfillment_order": o.partWire(done.Part)},
		})
	case sim.Ship:
		return st.shipped(o, done.Shipment)
	case sim.Renumber, sim.CancelShipment:
		return st.publish("fulfillments/update", o.fulfillmentWire(done.Shipment))
	case sim.RefundLines, sim.Refund:
		if !o.Voided() {
			return st.publish("refunds/create", st.refundWire(o, done))
		}
	case sim.Cancel:
		o.holds = nil
		deliveries := st.publishOrder("orders/cancelled", o)
		for _, p := range done.Others {
			payload := sim.Object{"fulfillment_order": o.partWire(p), "replacement_fulfillment_order": nil}
			deliveries = append(deliveries, st.publish("fulfillment_orders/cancelled", payload)...)
		}
		return deliveries
	}
	return nil
}

func (st *store) moved(o *order, done step) []*sim.Delivery {
	moved := done.Part
	if len(done.Others) > 0 {
		moved = done.Others[0]
		st.copyHolds(o, done.Part, moved)
		delete(o.holds, done.Part)
	}
	if at := &moved.Location; at.ID == "" {
		at.ID = idOf(st.shipping.AddLocation(shipping.Location{Name: at.Name, Address: at.Address, FulfillmentService: at.Service}).ID)
	}
	return st.publish("fulfillment_orders/moved", sim.Object{
		"original_fulfillment_order": o.partWire(done.Part), "moved_fulfillment_order": o.partWire(moved),
		"destination_location_id": gid("Location", numberOf(moved.Location.ID)),
	})
}

func (st *store) editWire(o *order, deltas []fake.Line) sim.Object {
	additions, removals := []sim.Object{}, []sim.Object{}
	for _, line := range deltas {
		if line.Quantity > 0 {
			additions = append(additions, sim.Object{"id": sim.NumberID(line.ID), "delta": line.Quantity})
		} else {
			removals = append(removals, sim.Object{"id": sim.NumberID(line.ID), "delta": -line.Quantity})
		}
	}
	return sim.Object{"order_edit": sim.Object{
		"id": st.shipping.NextID(), "order_id": sim.NumberID(o.ID), "created_at": stamp(o.Updated), "notify_customer": false,
		"line_items": sim.Object{"additions": additions, "removals": removals},
	}}
}

func (st *store) refundWire(o *order, done step) sim.Object {
	id, total := st.shipping.NextID(), done.Amount
	return sim.Object{
		"id": id, "admin_graphql_api_id": gid("Refund", id), "order_id": sim.NumberID(o.ID),
		"created_at": stamp(o.Updated), "processed_at": stamp(o.Updated), "note": nil,
		"refund_line_items": sim.Map(done.Deltas, func(line fake.Line) sim.Object {
			return sim.Object{"line_item_id": sim.NumberID(line.ID), "quantity": line.Quantity}
		}),
		"transactions": []sim.Object{{
			"id": st.shipping.NextID(), "order_id": sim.NumberID(o.ID), "kind": "refund", "status": "success",
			"gateway": o.gateway, "amount": sim.Major(total), "currency": total.Currency,
		}},
	}
}
