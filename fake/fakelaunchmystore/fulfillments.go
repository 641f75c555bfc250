package fakelaunchmystore

import (
	"cmp"
	"net/http"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

var fulfillmentStatuses = []string{"pending", "success", "in_transit", "delivered", "failed"}

type fulfillment = sim.Shipment[fulfillmentData, struct{}]

type fulfillmentData struct{ status, number, company, url, serviceID string }

func (o *order) camelFulfillment(f *fulfillment) sim.Object {
	d := f.Data
	return sim.Object{
		"fulfillmentId": f.ID, "orderId": o.ID, "status": d.status, "serviceId": sim.OrNull(d.serviceID), "createdAt": stamp(f.Created),
		"trackingNumber": sim.OrNull(d.number), "trackingCompany": sim.OrNull(d.company), "trackingUrl": sim.OrNull(d.url),
	}
}

func (o *order) snakeFulfillment(f *fulfillment) sim.Object {
	d, index := f.Data, o.LineIndex()
	return sim.Object{
		"id": f.ID, "order_id": o.ID, "status": d.status, "created_at": stamp(f.Created),
		"tracking_number": sim.OrNull(d.number), "tracking_company": sim.OrNull(d.company), "tracking_url": sim.OrNull(d.url),
		"shipped_at": sim.NullIf(f.Pending, stamp(f.Created)), "delivered_at": sim.NullIf(!f.Delivered, stamp(f.Created)),
		"line_items": sim.Map(f.Lines, func(line fake.Line) sim.Object {
			return sim.Object{"id": line.ID, "quantity": line.Quantity, "title": o.Lines[index[line.ID]].Item.Name}
		}),
	}
}

func (c call) fulfillmentWire(o *order) func(*fulfillment) sim.Object {
	if c.older {
		return o.snakeFulfillment
	}
	return o.camelFulfillment
}

func (s *Shop) createFulfillment(c call, o *order) sim.Reply {
	body := c.body
	data := fulfillmentData{
		status: cmp.Or(body.String("status"), "pending"), serviceID: body.String("service_id"),
		number: body.String("tracking_number"), company: body.String("tracking_company"), url: body.String("tracking_url"),
	}
	body.Check(slices.Contains(fulfillmentStatuses, data.status), "status", "is not a known status")
	body.Bool("notify_customer", true)
	lines := sim.Map(body.Objects("line_items"), func(line sim.Fields) fake.Line {
		line.Require("id", "quantity")
		return fake.Line{ID: carrierkit.ID(line.String("id")), Quantity: line.Int("quantity")}
	})
	if reply, bad := c.invalid(); bad {
		return reply
	}
	if first := sim.First(o.Shipments, func(f *fulfillment) bool {
		return !f.Cancelled && !f.Failed && slices.Contains(f.TrackingNumbers, data.number)
	}); first != nil {
		if s.opts.RefuseRepeats {
			return c.failure(http.StatusConflict, "A fulfillment with this tracking number already exists")
		}
		return c.one(http.StatusOK, "fulfillment", c.fulfillmentWire(o)(first))
	}
	if o.IsCancelled() {
		return c.failure(http.StatusBadRequest, "The order is cancelled")
	}

	f, err := o.Ship(s.store.newID(), lines)
	if err != nil {
		return c.failure(http.StatusBadRequest, err.Error())
	}
	if s.opts.PendingFulfillments {
		data.status = "pending"
	}
	f.Data, f.Delivered, f.Failed = data, data.status == "delivered", data.status == "failed"
	f.Pending = !f.Delivered && data.status != "success"
	if data.number != "" {
		f.TrackingNumbers = []string{data.number}
	}
	s.store.created(o, f)
	return c.one(http.StatusCreated, "fulfillment", c.fulfillmentWire(o)(f))
}

// created files a new fulfillment and queues its webhooks.
func (st *store) created(o *order, f *fulfillment) []*sim.Delivery {
	st.byFulfillment[f.ID] = o
	deliveries := st.announce("fulfillments/create", o, f)
	if !f.Pending && o.Status() != fake.Partial {
		deliveries = append(deliveries, st.publishOrder(o, "orders/fulfilled")...)
	}
	return deliveries
}

func (st *store) announce(topic string, o *order, f *fulfillment) []*sim.Delivery {
	return append(st.publish(topic, sim.Object{"fulfillment": o.camelFulfillment(f)}), st.publishOrder(o, "orders/updated")...)
}

func (*Shop) listFulfillments(c call, o *order) sim.Reply {
	return c.success(http.StatusOK, sim.Object{"fulfillments": sim.Map(o.Shipments, c.fulfillmentWire(o))})
}

func (s *Shop) cancelFulfillment(c call) sim.Reply {
	o := s.store.byFulfillment[c.ids[0]]
	if o == nil {
		return c.notFound("Fulfillment")
	}
	f := o.Shipment(c.ids[0])
	if f.Delivered || f.Cancelled {
		return c.failure(http.StatusBadRequest, "The fulfillment is already "+f.Data.status)
	}
	o.CancelShipment(f, sim.Rules{})
	f.Data.status = "cancelled"
	s.store.announce("fulfillments/update", o, f)
	return c.success(http.StatusOK, sim.Object{"id": f.ID, "status": f.Data.status, "cancelled_at": stamp(time.Now())})
}

func (s *Shop) createService(c call) sim.Reply {
	c.body.Require("name", "callbackUrl")
	c.body.Check(sim.IsAppURL(c.body.String("callbackUrl")), "callbackUrl", "must be an HTTPS URL")
	service := sim.Object{
		"name": c.body.String("name"), "callbackUrl": c.body.String("callbackUrl"),
		"tracking_support": c.body.Bool("tracking_support", true), "inventory_management": c.body.Bool("inventory_management", false),
	}
	if reply, bad := c.invalid(); bad {
		return reply
	}
	service["id"] = s.store.newID()
	s.services = append(s.services, service)
	return c.one(http.StatusCreated, "fulfillment_service", service)
}

func (s *Shop) listServices(c call) sim.Reply {
	return paged(c, "fulfillment_services", s.services, func(service sim.Object) sim.Object { return service })
}
