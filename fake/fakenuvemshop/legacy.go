package fakenuvemshop

import (
	"cmp"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

// isoDate has a day, then perhaps a time with or without seconds, then perhaps a zone.
var isoDate = regexp.MustCompile(`^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d)?(Z|[+-]\d\d:?\d\d)?)?$`)

// readDate reads any of the spellings that the older API takes.
func readDate(f sim.Fields, key string) time.Time {
	if m := isoDate.FindStringSubmatch(f.String(key)); m != nil {
		text := m[1] + "T" + cmp.Or(m[2], "00:00") + cmp.Or(m[3], ":00") + strings.ReplaceAll(cmp.Or(m[4], "-0300"), ":", "")
		if t, err := time.Parse("2006-01-02T15:04:05Z0700", text); err == nil {
			return t
		}
	}
	f.Check(!f.Has(key), key, "must be a valid ISO 8601 datetime")
	return time.Time{}
}

// legacyFields are the members by which a v1 order mirrors its first parcel.
func (p *parcel) legacyFields() sim.Object {
	fields := sim.Object{
		"shipping": "table", "shipping_carrier_name": nil, "shipping_option_code": nil,
		"shipping_option": p.rate.Name, "shipping_option_reference": sim.OrNull(p.rate.Reference), "shipping_pickup_type": p.rate.kind(),
		"shipping_cost_customer": sim.Major(p.rate.Price), "shipping_cost_owner": sim.Major(p.rate.MerchantPrice),
		"shipping_tracking_number": sim.OrNull(p.tracking.code), "shipping_tracking_url": sim.OrNull(p.tracking.url),
	}
	if c := p.order.carrier; c != nil {
		fields["shipping"], fields["shipping_carrier_name"], fields["shipping_option_code"] = "api_"+c.id, c.name, p.rate.Code
	} else if p.localPickup() {
		fields["shipping"] = "branch"
	} else if p.rate.Code == fake.NoRate {
		fields["shipping"], fields["shipping_option"] = "draft", nil
	}
	return fields
}

// onFirstParcel serves the older API, which knows of one parcel per order.
func onFirstParcel(handle func(*Shop, call, *parcel) sim.Reply) func(*Shop, call) sim.Reply {
	return onOrder(func(s *Shop, c call, o *order) sim.Reply {
		parcels := o.present()
		if len(parcels) == 0 {
			return notFound()
		}
		return handle(s, c, parcels[0])
	})
}

func (s *Shop) pack(c call, p *parcel) sim.Reply {
	if reason := p.refusal(packed); reason != "" {
		return failure(http.StatusUnprocessableEntity, reason)
	}
	p.move(packed, time.Now())
	return s.getOrder(c, p.order)
}

func (s *Shop) fulfill(c call, p *parcel) sim.Reply {
	next := tracking{c.body.String("shipping_tracking_number"), c.body.String("shipping_tracking_url")}
	c.body.Bool("notify_customer", true)
	if reply, bad := c.invalid(); bad {
		return reply
	}
	if p.stranded() {
		return failure(http.StatusUnprocessableEntity, cancelledOrder)
	}
	p.track(s.opts.ClientID, cmp.Or(next, p.tracking))
	p.move(max(p.stage, dispatched), time.Now())
	return s.getOrder(c, p.order)
}

func (s *Shop) createLegacyEvent(c call, p *parcel) sim.Reply {
	c.body.Require("status")
	status, now := c.body.String("status"), time.Now()
	c.body.Check(slices.Contains(eventStatuses, status), "status", "is not a known status")
	happened := cmp.Or(readDate(c.body, "happened_at"), now)
	wire := sim.Object{
		"order_id": sim.NumberID(p.order.ID), "status": status, "created_at": localTime(now), "updated_at": localTime(now),
		"happened_at": localTime(happened), "estimated_delivery_at": localTime(readDate(c.body, "estimated_delivery_at")),
	}
	for _, key := range []string{"description", "city", "province", "country"} {
		wire[key] = sim.OrNull(c.body.String(key))
	}
	if reply, bad := c.invalid(); bad {
		return reply
	}
	if p.stranded() {
		return failure(http.StatusUnprocessableEntity, cancelledOrder)
	}
	p.move(max(p.stage, dispatched), happened)
	if status == "delivered" {
		p.move(delivered, happened)
	}
	e := &event{ID: s.store.newID(), Status: status, Data: eventData{legacy: wire}}
	wire["id"] = sim.NumberID(e.ID)
	p.shipment.Events = append(p.shipment.Events, e)
	return sim.JSON(http.StatusCreated, wire)
}

func (*Shop) listLegacyEvents(_ call, p *parcel) sim.Reply {
	return sim.JSON(http.StatusOK, sim.Map(p.events(true), func(e *event) sim.Object { return e.Data.legacy }))
}

func (c call) legacyEvent(p *parcel) *event {
	return sim.First(p.events(true), func(e *event) bool { return e.ID == c.ids[1] })
}

func (*Shop) getLegacyEvent(c call, p *parcel) sim.Reply {
	if e := c.legacyEvent(p); e != nil {
		return sim.JSON(http.StatusOK, e.Data.legacy)
	}
	return notFound()
}

func (*Shop) deleteLegacyEvent(c call, p *parcel) sim.Reply {
	e := c.legacyEvent(p)
	if e == nil {
		return notFound()
	}
	p.shipment.Events = sim.Without(p.shipment.Events, e)
	return deleted()
}
