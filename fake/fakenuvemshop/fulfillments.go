package fakenuvemshop

import (
	"cmp"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/quote"
)

// stage is a fulfillment order's status.
type stage int

const (
	unpacked stage = iota
	inPreparation
	packed
	dispatched
	readyForPickup
	delivered
)

var stageNames = []string{"UNPACKED", "IN_PREPARATION", "PACKED", "DISPATCHED", "READY_FOR_PICKUP", "DELIVERED"}

func (s stage) String() string { return stageNames[s] }

// frozenFrom is the stage from which each of a parcel's sections cannot be patched.
var frozenFrom = map[string]stage{"destination": dispatched, "recipient": dispatched, "shipping": dispatched, "assigned_location": packed}

// parcel is a fulfillment order: what leaves from one origin.
type parcel struct {
	id       carrierkit.ID
	order    *order
	number   int
	lines    []sim.Line
	rate     quoted
	kind     string // ship, pickup or non-shippable
	sections map[string]sim.Object

	stage                          stage
	tracking                       tracking
	shipment                       *sim.Shipment[struct{}, eventData] // nil until it has left
	statusHistory, trackingHistory []sim.Object
	updated, fulfilled             time.Time
}

type tracking struct{ code, url string }

func (t tracking) wire() sim.Object {
	return sim.Object{"code": sim.OrNull(t.code), "url": sim.OrNull(t.url)}
}

func (o *order) newParcel(part int, rate quoted) *parcel {
	p := &parcel{
		id: o.store.newULID(), order: o, number: part + 1, rate: rate, kind: rate.kind(), updated: o.Created,
		lines:         sim.Keep(o.Lines, func(line sim.Line) bool { return line.Part == part }),
		statusHistory: []sim.Object{}, trackingHistory: []sim.Object{},
	}
	if len(sim.Shippable(o.Cart.Parts[part].Items)) == 0 {
		p.kind = "non-shippable"
	}
	from, to := origin(o.Cart.Parts[part]), o.Cart.Destination
	location := sim.Object{"location_id": from.LocationID, "name": cmp.Or(from.Name, "Main warehouse"), "address": parcelAddress(from)}
	p.sections = map[string]sim.Object{
		"assigned_location": location,
		"destination":       parcelAddress(to),
		"recipient":         {"name": sim.OrNull(to.Name), "phone": sim.OrNull(to.Phone), "email": sim.OrNull(o.Email()), "identifier": nil},
		"shipping":          p.shipping(location),
	}
	return p
}

func (p *parcel) localPickup() bool { return p.rate.Pickup && p.order.carrier == nil }

func (p *parcel) shipping(location sim.Object) sim.Object {
	rate, code, pickup := p.rate, p.rate.Code, p.rate.pickupDetails
	by := sim.Object{"carrier_id": "table", "code": "custom", "name": rate.Name, "app_id": nil}
	switch c := p.order.carrier; {
	case c != nil:
		by = sim.Object{"carrier_id": c.id, "code": "api", "name": c.name, "app_id": c.app.opts.ClientID}
	case p.localPickup():
		by["carrier_id"], by["code"], code = "branch", "locale", "branch_1"
		pickup = maps.Clone(location)
		pickup["pickup_hours"] = []sim.Object{}
	default:
		code = "table_1"
	}
	return sim.Object{
		"type": p.kind, "carrier": by, "pickup_details": pickup,
		"option": sim.Object{
			"code": code, "name": rate.Name, "reference": sim.OrNull(rate.Reference),
			"allow_free_shipping": sim.NullIf(p.order.carrier == nil, rate.allowFreeShipping),
		},
		"merchant_cost": money(rate.MerchantPrice), "consumer_cost": money(rate.Price),
		"min_delivery_date": localTime(rate.Earliest), "max_delivery_date": localTime(rate.Latest), "estimated_delivery_time": nil,
		"extras": sim.Object{
			"phone_required": rate.PhoneRequired, "id_required": rate.IDRequired, "accepts_cod": !rate.NoCashOnDelivery,
			"shippable": !p.localPickup(), "show_time": !rate.Latest.IsZero(), "free_shipping_info": nil,
		},
	}
}

func money(m carrierkit.Money) any {
	return sim.NullIf(m.IsZero(), sim.Object{"value": number(m), "currency": m.Currency})
}

func parcelAddress(a quote.Address) sim.Object {
	named := func(code, name string) any {
		return sim.NullIf(code+name == "", sim.Object{"code": sim.OrNull(code), "name": sim.OrNull(name)})
	}
	return sim.Object{
		"street": a.Address1, "number": sim.OrNull(a.Number), "floor": sim.OrNull(a.Floor),
		"locality": sim.OrNull(a.Locality), "city": sim.OrNull(a.City), "zipcode": sim.OrNull(a.PostalCode),
		"province": named(a.ProvinceCode, a.Province), "country": named(a.Country, ""),
		"region": nil, "reference": nil, "between_streets": nil,
	}
}

func (p *parcel) wire() sim.Object {
	items := sim.Map(p.lines, func(line sim.Line) quote.Item { return line.Item })
	price, _ := sim.Subtotal(items) // null if the currencies differ
	quantity, grams := 0, 0.0
	for _, item := range items {
		quantity, grams = quantity+item.Quantity, grams+item.Grams*float64(item.Quantity)
	}
	wire := sim.Object{
		"id": p.id, "number": strconv.Itoa(p.number), "status": p.stage.String(), "discounts": []sim.Object{},
		"total_quantity": quantity, "total_weight": grams / 1000, "total_price": money(price),
		"tracking_info": p.tracking.wire(), "tracking_events": sim.Map(p.events(false), eventWire),
		"status_history": p.statusHistory, "tracking_info_history": p.trackingHistory,
		"created_at": preciseTime(p.order.Created), "updated_at": preciseTime(p.updated), "fulfilled_at": preciseTime(p.fulfilled),
		"line_items": sim.Map(p.lines, func(line sim.Line) sim.Object {
			item, size := line.Item, sides(line.Item.Dimensions)
			size["weight"] = sim.NullIf(item.GramsUnknown, item.Grams/1000)
			return sim.Object{
				"id": ulid(line.ID), "external_id": line.ID, "quantity": item.Quantity,
				"variant": sim.Object{"variant_id": item.VariantID}, "product": sim.Object{"product_id": item.ProductID},
				"unit_price": sim.NullIf(item.PriceUnknown, money(item.Price)), "unit_dimension": size,
			}
		}),
	}
	for name, section := range p.sections {
		wire[name] = section
	}
	return wire
}

// refusal says why the parcel cannot move to a stage, or is empty if it can.
func (p *parcel) refusal(to stage) string {
	switch {
	case to == p.stage:
		return ""
	case to < p.stage && (to != unpacked || p.stage > packed):
		return "The fulfillment order cannot go back from " + p.stage.String() + " to " + to.String()
	case to == readyForPickup && p.kind != "pickup",
		to == dispatched && p.localPickup(),
		to != delivered && p.kind == "non-shippable":
		return "A fulfillment order of this type cannot be " + to.String()
	}
	return ""
}

// move changes the stage, keeps the ledger in step and queues the webhooks.
func (p *parcel) move(to stage, happened time.Time) {
	from, o := p.stage, p.order
	if to == from {
		return
	}
	p.stage, p.updated = to, time.Now()
	p.statusHistory = append(p.statusHistory, sim.Object{
		"from_status": from.String(), "to_status": to.String(), "happened_at": preciseTime(happened), "created_at": preciseTime(p.updated),
	})
	p.announce("fulfillment_order/status_updated", sim.Object{"status": to.String()})
	switch {
	case to == unpacked:
		o.announce("order/unpacked")
	case to == packed:
		o.announce("order/packed")
	case to >= dispatched && p.shipment == nil:
		lines := sim.Map(p.lines, func(line sim.Line) fake.Line { return fake.Line{ID: line.ID, Quantity: line.Item.Quantity} })
		p.shipment, _ = o.Ship(p.id, lines) // cannot fail: a line is in one parcel, which leaves once
		p.mirrorTracking()
		if o.Status() != fake.Partial {
			o.announce("order/fulfilled")
		}
	}
	if to == delivered {
		p.shipment.Delivered, p.fulfilled = true, happened
	}
}

func (p *parcel) track(by *Shop, next tracking) {
	if next == p.tracking {
		return
	}
	p.updated = time.Now()
	p.trackingHistory = append(p.trackingHistory, sim.Object{
		"from_tracking_info": p.tracking.wire(), "to_tracking_info": next.wire(), "app_id": by.opts.ClientID, "user_id": nil,
		"happened_at": preciseTime(p.updated), "created_at": preciseTime(p.updated),
	})
	p.tracking = next
	p.mirrorTracking()
}

func (p *parcel) mirrorTracking() {
	if p.shipment != nil {
		p.shipment.TrackingNumbers = nil
		if p.tracking.code != "" {
			p.shipment.TrackingNumbers = []string{p.tracking.code}
		}
	}
}

// announce queues a fulfillment order's event, in which every id is a string.
func (p *parcel) announce(topic string, payload sim.Object) {
	payload["store_id"], payload["order_id"], payload["fulfillment_id"] = p.order.store.id, p.order.ID, p.id
	p.order.store.publish(topic, payload)
}

// parcelFailure is an error of the fulfillment order API, which has no code and
// swaps the roles of message and description.
func parcelFailure(status int, detail string) sim.Reply {
	return sim.JSON(status, sim.Object{"description": http.StatusText(status), "message": detail})
}

func (c call) invalidForParcel() (sim.Reply, bool) {
	return sim.JSON(http.StatusBadRequest, sim.Object{"description": "Bad Request", "messages": c.problems()}), len(c.body.Problems()) > 0
}

func onParcel(handle func(*Shop, call, *parcel) sim.Reply) func(*Shop, call) sim.Reply {
	return onOrder(func(s *Shop, c call, o *order) sim.Reply {
		p := sim.First(o.parcels, func(p *parcel) bool { return p.id == c.ids[1] })
		if p == nil {
			return parcelFailure(http.StatusNotFound, "The fulfillment order was not found")
		}
		return handle(s, c, p)
	})
}

func (*Shop) listParcels(_ call, o *order) sim.Reply {
	return sim.JSON(http.StatusOK, sim.Map(o.parcels, (*parcel).wire))
}

func (*Shop) getParcel(_ call, p *parcel) sim.Reply { return sim.JSON(http.StatusOK, p.wire()) }

func (s *Shop) patchParcel(c call, p *parcel) sim.Reply {
	to, info, next := p.stage, c.body.Object("tracking_info"), p.tracking
	if c.body.Has("status") {
		to = stage(slices.Index(stageNames, c.body.String("status")))
		c.body.Check(to >= 0, "status", "is not a known status")
	}
	if c.body.Has("tracking_info") {
		next = tracking{info.String("code"), info.String("url")}
		info.Bool("notify_customer", false)
	}
	for name, frozen := range frozenFrom {
		if c.body.Object(name).Values != nil && p.stage >= frozen {
			return parcelFailure(http.StatusBadRequest, "The "+name+" cannot change once the fulfillment order is "+frozen.String())
		}
	}
	if c.body.Has("destination") {
		c.body.Object("destination").Require("street")
	}
	if reply, bad := c.invalidForParcel(); bad {
		return reply
	}
	if reason := p.refusal(to); reason != "" {
		return parcelFailure(http.StatusBadRequest, reason)
	}
	for name, section := range p.sections {
		maps.Copy(section, c.body.Object(name).Values)
	}
	p.updated = time.Now()
	p.track(s, next)
	p.move(to, p.updated)
	return sim.JSON(http.StatusOK, p.wire())
}

func (*Shop) deleteParcel(_ call, p *parcel) sim.Reply {
	if p.shipment != nil {
		p.shipment.Cancelled = true
	}
	p.order.parcels = sim.Without(p.order.parcels, p)
	return sim.Reply{Status: http.StatusNoContent}
}
