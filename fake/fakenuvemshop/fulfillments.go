package fakenuvemshop

import (
	"cmp"
	"maps"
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

// parcel is a fulfillment order: what leaves from one origin. Its Method is ship,
// pickup or non-shippable.
type parcel struct {
	*sim.Part
	order    *order
	rate     quoted
	sections map[string]sim.Object

	stage                          stage
	tracking                       tracking
	shipment                       *sim.Shipment[struct{}, eventData] // nil until it has left
	statusHistory, trackingHistory []sim.Object
	fulfilled                      time.Time
}

type tracking struct{ code, url string }

func (t tracking) wire() sim.Object {
	return sim.Object{"code": sim.OrNull(t.code), "url": sim.OrNull(t.url)}
}

func (o *order) newParcel(part int, rate quoted) *parcel {
	kind := rate.kind()
	if len(sim.Shippable(o.Cart.Parts[part].Items)) == 0 {
		kind = "non-shippable"
	}
	p := &parcel{
		Part: o.AddPart(o.store.newULID(), location(o.Cart.Parts[part]), kind), order: o, rate: rate,
		statusHistory: []sim.Object{}, trackingHistory: []sim.Object{},
	}
	o.FillFromOrigin(part, ulid)
	from := locationWire(p.Location)
	p.sections = map[string]sim.Object{"assigned_location": from, "shipping": p.shipping(from)}
	p.address()
	return p
}

func location(part quote.Request) sim.Location {
	from := origin(part)
	return sim.Location{ID: from.LocationID, Name: cmp.Or(from.Name, "Main warehouse"), Address: from}
}

func locationWire(l sim.Location) sim.Object {
	return sim.Object{"location_id": l.ID, "name": l.Name, "address": parcelAddress(l.Address)}
}

// address sends the parcel to the order's destination.
func (p *parcel) address() {
	to := p.order.Cart.Destination
	p.Updated, p.sections["destination"] = time.Now(), parcelAddress(to)
	p.sections["recipient"] = sim.Object{
		"name": sim.OrNull(to.Name), "phone": sim.OrNull(to.Phone), "email": sim.OrNull(p.order.Email()), "identifier": sim.OrNull(to.TaxID),
	}
}

func (p *parcel) localPickup() bool { return p.rate.Pickup && p.order.carrier == nil }

func (p *parcel) shipping(location sim.Object) sim.Object {
	rate, code, pickup := p.rate, p.rate.Code, p.rate.pickupDetails
	by := sim.Object{"carrier_id": "table", "code": "custom", "name": rate.Name, "app_id": nil}
	switch c := p.order.carrier; {
	case c != nil:
		by = sim.Object{"carrier_id": c.id, "code": "api", "name": c.name, "app_id": c.app.opts.ClientID}
		if p.order.store.opts.AnyCarrierKind {
			by["code"], by["app_id"] = "any", nil
		}
	case code == FallbackRate:
		by["carrier_id"], by["code"], code = "fallback", "fallback", "fallback_1"
	case code == fake.NoRate:
		by["carrier_id"], by["code"], code = "draft", "draft", ""
	case p.localPickup():
		by["carrier_id"], by["code"], code = "branch", "locale", "branch_1"
		pickup = maps.Clone(location)
		pickup["pickup_hours"] = []sim.Object{}
	default:
		code = "table_1"
	}
	return sim.Object{
		"type": p.Method, "carrier": by, "pickup_details": pickup,
		"option": sim.Object{
			"code": sim.OrNull(code), "name": sim.OrNull(rate.Name), "reference": sim.OrNull(rate.Reference),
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
		"region": nil, "reference": sim.OrNull(a.Reference), "between_streets": sim.OrNull(a.BetweenStreets),
	}
}

func (p *parcel) wire() sim.Object {
	items := sim.Map(p.Lines, func(share sim.PartLine) quote.Item {
		item := p.order.Lines[share.Line].Item
		item.Quantity = share.Quantity
		return item
	})
	price, _ := sim.Subtotal(items) // null if the currencies differ
	quantity := 0
	for _, item := range items {
		quantity += item.Quantity
	}
	wire := sim.Object{
		"id": p.ID, "number": strconv.Itoa(p.Index + 1), "status": p.stage.String(), "discounts": []sim.Object{},
		"total_quantity": quantity, "total_weight": sim.Grams(items) / 1000, "total_price": money(price),
		"tracking_info": p.tracking.wire(), "tracking_events": sim.Map(p.events(false), eventWire),
		"status_history": p.statusHistory, "tracking_info_history": p.trackingHistory,
		"created_at": preciseTime(p.order.Created), "updated_at": preciseTime(p.Updated), "fulfilled_at": preciseTime(p.fulfilled),
		"line_items": sim.Map(p.Lines, func(share sim.PartLine) sim.Object {
			line := p.order.Lines[share.Line]
			item, size := line.Item, sides(line.Item.Dimensions)
			size["weight"] = sim.NullIf(item.GramsUnknown, item.Grams/1000)
			return sim.Object{
				"id": share.ID, "external_id": line.ID, "quantity": share.Quantity,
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

// summary is the parcel in a list of orders: with no costs, recipient or carrier id.
func (p *parcel) summary() sim.Object {
	shipping := p.shipping(p.sections["assigned_location"])
	carrier, _ := shipping["carrier"].(sim.Object)
	delete(carrier, "carrier_id")
	delete(carrier, "app_id")
	return sim.Object{
		"id": p.ID, "number": strconv.Itoa(p.Index + 1), "status": p.stage.String(), "tracking_info": p.tracking.wire(),
		"shipping": sim.Object{"type": p.Method, "carrier": carrier, "option": shipping["option"]},
	}
}

const cancelledOrder = "The order is cancelled"

// stranded reports whether the order was cancelled before the parcel left.
func (p *parcel) stranded() bool { return p.order.IsCancelled() && p.stage < dispatched }

// refusal says why the parcel cannot move to a stage, or is empty if it can.
func (p *parcel) refusal(to stage) string {
	switch {
	case to == p.stage:
		return ""
	case p.stranded():
		return cancelledOrder
	case to < p.stage && (to != unpacked || p.stage > packed):
		return "The fulfillment order cannot go back from " + p.stage.String() + " to " + to.String()
	case to == readyForPickup && p.Method != "pickup",
		to == dispatched && p.localPickup(),
		to != delivered && p.Method == "non-shippable":
		return "A fulfillment order of this type cannot be " + to.String()
	}
	return ""
}

// move changes the stage, keeps the ledger in step and queues the webhooks.
func (p *parcel) move(to stage, happened time.Time) []*sim.Delivery {
	from, o := p.stage, p.order
	if to == from {
		return nil
	}
	p.stage, p.Updated = to, time.Now()
	p.statusHistory = append(p.statusHistory, sim.Object{
		"from_status": from.String(), "to_status": to.String(), "happened_at": preciseTime(happened), "created_at": preciseTime(p.Updated),
	})
	deliveries := p.announce("fulfillment_order/status_updated", sim.Object{"status": to.String()})
	switch {
	case to == unpacked:
		deliveries = append(deliveries, o.announce("order/unpacked")...)
	case to == packed:
		deliveries = append(deliveries, o.announce("order/packed")...)
	case to >= dispatched && from < dispatched:
		if p.shipment == nil {
			p.shipment, _ = o.ShipFrom(p.ID, o.Rest(p.Part)) // cannot fail: it has lines, leaves once and is not stranded
		}
		p.mirrorTracking()
		if o.Status() != fake.Partial {
			deliveries = append(deliveries, o.announce("order/fulfilled")...)
		}
	}
	if to == delivered {
		p.shipment.Delivered, p.fulfilled = true, happened
	}
	return deliveries
}

func (p *parcel) track(appID string, next tracking) {
	if next == p.tracking {
		return
	}
	p.Updated = time.Now()
	p.trackingHistory = append(p.trackingHistory, sim.Object{
		"from_tracking_info": p.tracking.wire(), "to_tracking_info": next.wire(), "app_id": sim.OrNull(appID), "user_id": nil,
		"happened_at": preciseTime(p.Updated), "created_at": preciseTime(p.Updated),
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
func (p *parcel) announce(topic string, payload sim.Object) []*sim.Delivery {
	payload["store_id"], payload["order_id"], payload["fulfillment_id"] = p.order.store.id, p.order.ID, p.ID
	return p.order.store.publish(topic, payload)
}
