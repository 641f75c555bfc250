package fakeshopline

import (
	"cmp"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

type (
	fulfillment = sim.Shipment[[]tracking, sim.Object]
	tracking    struct{ company, number, url string }
)

// shipmentStatuses are the events that show in a fulfillment's shipment_status.
var shipmentStatuses = map[string]string{
	"out_for_delivery": "out_for_delivery", "delivered": "delivered", "picked_up": "picked_up", "failure": "faliure",
}

func (o *order) fulfillment(f *fulfillment) sim.Object {
	status, shipmentStatus := "success", ""
	if f.Cancelled {
		status = "cancelled"
	}
	for _, e := range f.Events {
		shipmentStatus = cmp.Or(shipmentStatuses[e.Status], shipmentStatus)
	}
	return sim.Object{
		"id": f.ID, "order_id": o.ID, "name": o.name + "-F" + string(f.ID[len(f.ID)-4:]),
		"status": status, "shipment_status": sim.OrNull(shipmentStatus),
		"tracking_numbers": f.TrackingNumbers,
		"tracking_urls":    nonEmpty(f.Data, func(t tracking) string { return t.url }),
		"tracking_info_list": sim.Map(f.Data, func(t tracking) sim.Object {
			return sim.Object{"tracking_company": sim.OrNull(t.company), "tracking_number": sim.OrNull(t.number), "tracking_url": sim.OrNull(t.url)}
		}),
		"line_items": sim.Map(f.Lines, func(line fake.Line) sim.Object {
			return sim.Object{"id": line.ID, "sku": line.SKU, "quantity": line.Quantity}
		}),
		"created_at": f.Created.Format(timeLayout), "updated_at": f.Updated.Format(timeLayout),
	}
}

func nonEmpty(list []tracking, field func(tracking) string) (values []string) {
	for _, t := range list {
		if field(t) != "" {
			values = append(values, field(t))
		}
	}
	return values
}

// readTracking reads the list, or else either of the deprecated single forms.
func readTracking(f sim.Fields) []tracking {
	read := func(f sim.Fields, prefix string) tracking {
		return tracking{f.String(prefix + "company"), f.String(prefix + "number"), f.String(prefix + "url")}
	}
	f.Bool("notify_customer", false)
	list := sim.Map(f.Objects("tracking_info_list"), func(entry sim.Fields) tracking { return read(entry, "tracking_") })
	f.Check(len(list) <= 10, "tracking_info_list", "must have at most 10 entries")
	if single := cmp.Or(read(f.Object("tracking_info"), ""), read(f, "tracking_")); len(list) == 0 && single != (tracking{}) {
		list = append(list, single)
	}
	return list
}

func setTracking(f *fulfillment, list []tracking) {
	f.Data, f.TrackingNumbers = list, nonEmpty(list, func(t tracking) string { return t.number })
}

func (s *Shop) fulfillByOrder(c call, o *order) sim.Reply {
	f := c.wrapped("fulfillment")
	lines := sim.Map(f.Objects("line_items"), func(line sim.Fields) fake.Line {
		line.Require("id", "quantity")
		return fake.Line{ID: carrierkit.ID(line.Number("id")), Quantity: line.Int("quantity")}
	})
	return s.ship(c, o, lines, readTracking(f))
}

func (s *Shop) fulfillByFulfillmentOrder(c call) sim.Reply {
	c.body.Require("order_id")
	f, o := c.wrapped("fulfillment"), s.store.byID[carrierkit.ID(c.body.String("order_id"))]
	if reply, bad := c.invalid(); bad {
		return reply
	}
	if o == nil {
		return notFound("Order")
	}
	left, byID := o.Remaining(), map[carrierkit.ID]sim.Line{}
	for _, line := range o.Lines {
		byID[partLineID(line)] = line
	}
	var lines []fake.Line
	for _, group := range f.Objects("line_items_by_fulfillment_order") {
		part := slices.Index(o.fulfillmentOrders, carrierkit.ID(group.String("fulfillment_order_id")))
		group.Check(part >= 0, "fulfillment_order_id", "is not one of the order's")
		before, chosen := len(lines), group.Objects("fulfillment_order_line_items")
		for _, entry := range chosen {
			line, known := byID[carrierkit.ID(entry.String("id"))]
			entry.Check(known && line.Part == part, "id", "is not a line of the fulfillment order")
			lines = append(lines, fake.Line{ID: line.ID, Quantity: entry.Int("quantity")})
		}
		for _, line := range o.Lines {
			if len(chosen) == 0 && line.Part == part && left[line.ID] > 0 {
				lines = append(lines, fake.Line{ID: line.ID, Quantity: left[line.ID]})
			}
		}
		group.Check(len(lines) > before, "fulfillment_order_id", "has nothing left to fulfill")
	}
	return s.ship(c, o, lines, readTracking(f))
}

func (s *Shop) ship(c call, o *order, lines []fake.Line, list []tracking) sim.Reply {
	if reply, bad := c.invalid(); bad {
		return reply
	}
	f, err := o.Ship(s.store.newID("22", 26), lines)
	if err != nil {
		return unprocessable(err.Error())
	}
	setTracking(f, list)
	return s.announce("fulfillments/create", o, f)
}

// announce queues the webhooks for a changed fulfillment, and answers with it.
func (s *Shop) announce(topic string, o *order, f *fulfillment) sim.Reply {
	f.Updated = time.Now()
	s.store.publish(topic, o.fulfillment(f))
	s.store.publish("orders/updated", o.webhook())
	return success("fulfillment", o.fulfillment(f))
}

func (*Shop) listFulfillments(_ call, o *order) sim.Reply {
	return success("fulfillments", sim.Map(o.Shipments, o.fulfillment))
}

func onFulfillment(handle func(*Shop, call, *order, *fulfillment) sim.Reply) func(*Shop, call) sim.Reply {
	return onOrder(func(s *Shop, c call, o *order) sim.Reply {
		f := o.Shipment(c.ids[1])
		if f == nil {
			return notFound("Fulfillment")
		}
		return handle(s, c, o, f)
	})
}

func (s *Shop) updateTracking(c call, o *order, f *fulfillment) sim.Reply {
	list := readTracking(c.wrapped("fulfillment"))
	c.body.Check(len(list) > 0, "fulfillment", "has no tracking information")
	if reply, bad := c.invalid(); bad {
		return reply
	}
	if f.Cancelled {
		return unprocessable("The fulfillment is cancelled")
	}
	setTracking(f, list)
	return s.announce("fulfillments/update", o, f)
}

// overwriteTracking is the second form of the update, which insists on numbers.
func (s *Shop) overwriteTracking(c call, o *order, f *fulfillment) sim.Reply {
	body := c.wrapped("fulfillment")
	for _, t := range readTracking(body) {
		body.Check(t.number != "", "tracking_number", "is required")
	}
	return s.updateTracking(c, o, f)
}

func (s *Shop) cancelFulfillment(_ call, o *order, f *fulfillment) sim.Reply {
	if f.Cancelled {
		return unprocessable("The fulfillment is already cancelled")
	}
	f.Cancelled = true
	return s.announce("fulfillments/update", o, f)
}
