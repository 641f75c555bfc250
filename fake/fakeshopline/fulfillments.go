package fakeshopline

import (
	"cmp"
	"maps"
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
	list, left, index := f.Data, o.Remaining(), o.LineIndex()
	if len(list) == 0 {
		list = []tracking{{}} // SHOPLINE's way to say that there is none
	}
	return sim.Object{
		"id": f.ID, "order_id": o.ID, "name": o.Name + "-F" + string(f.ID[len(f.ID)-4:]),
		"status": status, "shipment_status": sim.OrNull(shipmentStatus),
		"tracking_numbers":   f.TrackingNumbers,
		"tracking_urls":      nonEmpty(f.Data, func(t tracking) string { return t.url }),
		"tracking_info_list": sim.Map(list, tracking.wire),
		"line_items": sim.Map(f.Lines, func(line fake.Line) sim.Object {
			ordered := o.Lines[index[line.ID]].Item
			return sim.Object{
				"id": sim.NumberID(line.ID), "sku": line.SKU, "title": ordered.Name,
				"quantity": ordered.Quantity, "fulfillment_quantity": line.Quantity, "fulfillable_quantity": left[line.ID],
			}
		}),
		"created_at": f.Created.Format(timeLayout), "updated_at": f.Updated.Format(timeLayout),
	}
}

func (t tracking) wire() sim.Object {
	return sim.Object{"tracking_company": t.company, "tracking_number": t.number, "tracking_url": t.url}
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
	return s.ship(c, o, readTracking(f), func(id carrierkit.ID) (*fulfillment, error) { return o.Ship(id, lines) })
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
	var draws []sim.Draw
	groups := f.Objects("line_items_by_fulfillment_order")
	for _, group := range groups {
		p := o.Part(carrierkit.ID(group.String("fulfillment_order_id")))
		if group.Check(p != nil, "fulfillment_order_id", "is not one of the order's"); p != nil {
			draws = append(draws, o.draws(p, group)...)
		}
	}
	return s.ship(c, o, readTracking(f), func(id carrierkit.ID) (*fulfillment, error) {
		if len(groups) == 0 {
			return o.Ship(id, nil)
		}
		return o.ShipFrom(id, draws)
	})
}

// draws returns the lines that a group names or, with none, all that is left.
func (o *order) draws(p *sim.Part, group sim.Fields) []sim.Draw {
	orderLines := map[string]carrierkit.ID{}
	for _, share := range p.Lines {
		orderLines[string(share.ID)] = o.Lines[share.Line].ID
	}
	draws := sim.Map(group.Objects("fulfillment_order_line_items"), func(entry sim.Fields) sim.Draw {
		id, known := orderLines[entry.String("id")]
		entry.Check(known, "id", "is not a line of the fulfillment order")
		return sim.Draw{Part: p.Index, ID: id, Quantity: entry.Int("quantity")}
	})
	if len(draws) == 0 {
		draws = o.Rest(p)
	}
	group.Check(len(draws) > 0, "fulfillment_order_id", "has nothing left to fulfill")
	return draws
}

func (s *Shop) ship(c call, o *order, list []tracking, record func(carrierkit.ID) (*fulfillment, error)) sim.Reply {
	if reply, bad := c.invalid(); bad {
		return reply
	}
	f, err := record(s.store.newFulfillmentID())
	if err != nil {
		return unprocessable(err.Error())
	}
	setTracking(f, list)
	return success("fulfillment", s.announce("fulfillments/create", o, f))
}

// announce queues the webhooks for a changed fulfillment, and returns its wire form.
func (s *Shop) announce(topic string, o *order, f *fulfillment) sim.Object {
	now := time.Now()
	f.Updated, o.Updated = now, now
	wire := o.fulfillment(f)
	s.store.publish(topic, wire)
	o.publish("orders/updated")
	return wire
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
	wire := s.announce("fulfillments/update", o, f)
	lines, _ := wire["line_items"].([]sim.Object)
	for _, line := range lines {
		delete(line, "fulfillment_quantity")
	}
	return success("fulfillment", wire)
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
	o.CancelShipment(f, s.store.rules())
	wire, first := s.announce("fulfillments/update", o, f), tracking{}
	if len(f.Data) > 0 {
		first = f.Data[0]
	}
	delete(wire, "tracking_info_list")
	maps.Copy(wire, first.wire())
	return success("fulfillment", wire)
}
