package fakeshopline

import (
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

// event keeps its wire form as its data.
type event = sim.Event[sim.Object]

var eventStatuses = []string{
	"label_printed", "label_purchased", "confirmed", "picked_up", "in_transit",
	"out_for_delivery", "attempted_delivery", "ready_for_pickup", "delivered", "failure",
}

func (s *Shop) createEvent(c call, o *order, f *fulfillment) sim.Reply {
	c.body.Require("status")
	status, now := c.body.String("status"), time.Now().Format(timeLayout)
	c.body.Check(slices.Contains(eventStatuses, status), "status", "is not a known status")
	c.body.Check(len([]rune(c.body.String("message"))) <= 512, "message", "must have at most 512 characters")
	wire := sim.Object{
		"status": status, "order_id": o.ID, "fulfillment_id": f.ID, "shop_id": storeID, "create_at": now, "update_at": now,
		"happened_at":           sim.Stamp(c.body.Time("happened_at"), timeLayout),
		"estimated_delivery_at": sim.Stamp(c.body.Time("estimated_delivery_at"), timeLayout),
	}
	for _, key := range []string{"message", "address", "city", "province", "country", "zip", "latitude", "longitude"} {
		wire[key] = sim.OrNull(c.body.String(key))
	}
	if reply, bad := c.invalid(); bad {
		return reply
	}
	if f.Cancelled {
		return unprocessable("The fulfillment is cancelled")
	}
	e := &event{ID: s.store.newID("51", 22), Status: status, Data: wire}
	wire["id"] = e.ID
	f.Events = append(f.Events, e)
	return success("fulfillment_event", wire)
}

func (*Shop) listEvents(c call, _ *order, f *fulfillment) sim.Reply {
	only := carrierkit.ID(c.URL.Query().Get("event_id"))
	events := sim.Keep(f.Events, func(e *event) bool { return only == "" || only == e.ID })
	return success("fulfillment_events", sim.Map(events, func(e *event) sim.Object { return e.Data }))
}

func (*Shop) deleteEvent(c call, _ *order, f *fulfillment) sim.Reply {
	e := f.Event(c.ids[2])
	if e == nil {
		return notFound("Fulfillment event")
	}
	f.Events = sim.Without(f.Events, e)
	return deleted()
}
