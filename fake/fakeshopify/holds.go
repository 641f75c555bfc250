package fakeshopify

import (
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/graphql"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/ship"
)

// hold is one of the reasons for which a fulfillment order is held.
type hold struct {
	id, app               int64 // app is 0 for the merchant
	reason, notes, handle string
}

func (v orderView) holdNode(h *hold) *object {
	return graphql.Node("FulfillmentHold", h.id, fields{
		"reason": h.reason, "displayReason": h.reason[:1] + strings.ToLower(strings.ReplaceAll(h.reason[1:], "_", " ")),
		"reasonNotes": h.notes, "handle": h.handle, "heldByRequestingApp": h.app == v.app,
	})
}

// addHold holds a fulfillment order, out of which remaining may have been split.
func (st *store) addHold(o *order, p *sim.Part, h *hold, remaining *sim.Part) []*sim.Delivery {
	if o.holds == nil {
		o.holds = map[*sim.Part][]*hold{}
	}
	h.id = numberOf(st.idIn(o))
	o.holds[p], p.Held, p.Updated = append(o.holds[p], h), true, time.Now()
	payload := sim.Object{"fulfillment_order": o.partWire(p), "remaining_fulfillment_order": nil}
	if remaining != nil {
		payload["remaining_fulfillment_order"] = o.partWire(remaining)
	}
	return st.publish("fulfillment_orders/placed_on_hold", payload)
}

func (st *store) copyHolds(o *order, from, to *sim.Part) {
	for _, h := range o.holds[from] {
		h = new(*h)
		h.id, o.holds[to] = numberOf(st.idIn(o)), append(o.holds[to], h)
	}
}

func (st *store) released(o *order, p *sim.Part) []*sim.Delivery {
	delete(o.holds, p)
	p.Held = false
	return st.publish("fulfillment_orders/hold_released", sim.Object{"fulfillment_order": o.partWire(p)})
}

func refuseHold(code, message string, field ...string) error {
	return &graphql.UserError{Field: field, Message: message, Code: code}
}

// holdable returns a fulfillment order that the caller may hold or release.
func (r resolver) holdable(gid string) (*order, *sim.Part, error) {
	o, p, err := r.partNamed(gid)
	if err == nil && (p == nil || !r.granted("write_"+r.store.scopeOf(p))) {
		err = refuseHold("FULFILLMENT_ORDER_NOT_FOUND", "Fulfillment order does not exist.", "id")
	}
	return o, p, err
}

func (r resolver) hold(in args) (fields, error) {
	payload := fields{"fulfillmentHold": nil, "fulfillmentOrder": nil, "remainingFulfillmentOrder": nil}
	o, p, err := r.holdable(in.String("id"))
	if err != nil {
		return payload, err
	}
	in = in.Object("fulfillmentHold")
	h := &hold{app: r.id, reason: in.String("reason"), notes: in.String("reasonNotes"), handle: in.String("handle")}
	if state := o.State(p); state != ship.Open && state != ship.Held {
		return payload, refuseHold("", "The fulfillment order is not in a state that can be held.", "id")
	}
	if slices.ContainsFunc(o.holds[p], func(other *hold) bool { return other.app == h.app && other.handle == h.handle }) {
		return payload, refuseHold("DUPLICATE_FULFILLMENT_HOLD_HANDLE", "This app already holds the fulfillment order with this handle.", "fulfillmentHold", "handle")
	}
	remaining, err := r.store.splitForHold(o, p, in.Objects("fulfillmentOrderLineItems"))
	if err != nil {
		return payload, err
	}
	r.store.addHold(o, p, h, remaining)
	r.store.changed(o, true)

	v := r.view(o)
	payload["fulfillmentHold"], payload["fulfillmentOrder"] = v.holdNode(h), v.partNode(p)
	if remaining != nil {
		payload["remainingFulfillmentOrder"] = v.partNode(remaining)
	}
	return payload, nil
}

// splitForHold moves what the inputs leave out to a new fulfillment order, if they
// leave out anything.
func (st *store) splitForHold(o *order, p *sim.Part, inputs []args) (remaining *sim.Part, err error) {
	field := []string{"fulfillmentHold", "fulfillmentOrderLineItems"}
	held, err := o.choose(p, inputs, field[0])
	if err != nil {
		return nil, err
	}
	left := o.Left(p)
	for _, d := range held {
		switch left[d.ID] -= d.Quantity; {
		case d.Quantity < 1:
			return nil, refuseHold("GREATER_THAN_ZERO", "Quantity must be greater than 0", field...)
		case left[d.ID] < 0:
			return nil, refuseHold("INVALID_LINE_ITEM_QUANTITY", "The line item quantity is invalid.", field...)
		}
	}
	var rest []fake.Line
	for _, d := range o.Rest(p) {
		if left[d.ID] > 0 {
			rest = append(rest, fake.Line{ID: d.ID, Quantity: left[d.ID]})
		}
	}
	switch {
	case rest == nil:
		return nil, nil
	case p.Held:
		return nil, refuseHold("FULFILLMENT_ORDER_NOT_SPLITTABLE", "A fulfillment order that is on hold cannot be split.", field...)
	}
	_, err = o.Apply(fake.OrderChange{Part: p.ID, Split: rest}, st.rules(o, nil), func(done step) []*sim.Delivery {
		remaining = done.Others[0]
		return nil
	})
	return remaining, err
}

// release lifts the named holds or, with none named, all of them.
func (r resolver) release(in args) (any, error) {
	o, p, err := r.holdable(in.String("id"))
	if err != nil {
		return nil, err
	}
	ids, err := graphql.Numbers("FulfillmentHold", in.Strings("holdIds"))
	if err != nil {
		return nil, err
	}
	kept := sim.Keep(o.holds[p], func(h *hold) bool { return len(ids) > 0 && !slices.Contains(ids, h.id) })
	if o.State(p) != ship.Held || len(kept) == len(o.holds[p]) {
		return nil, refuseHold("", "The fulfillment order has no such hold.", "id")
	}
	o.holds[p], p.Updated = kept, time.Now()
	if len(kept) == 0 {
		r.store.released(o, p)
	}
	r.store.changed(o, true)
	return r.view(o).partNode(p), nil
}
