package fakeshopify

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/shipping"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/quote"
)

func (s *Shop) getOrder(c call) sim.Reply {
	if o := s.orderWith(c, c.ids[0]); o != nil && o.ID == c.ids[0] {
		return success("order", s.withheld.redact(o.wire()))
	}
	return notFound()
}

var fulfillmentStatuses = map[fake.OrderStatus]any{fake.Partial: "partial", fake.Shipped: "fulfilled", fake.Delivered: "fulfilled"}

func stamp(t time.Time) any { return sim.Stamp(t.UTC(), restTime) }

// wire returns the order as REST and webhooks have it.
func (o *order) wire() sim.Object {
	left, lines := o.Remaining(), make([]sim.Object, len(o.Lines))
	for i := range lines {
		lines[i] = o.lineWire(i, left)
	}
	return sim.Object{
		"id": sim.NumberID(o.ID), "admin_graphql_api_id": gid("Order", numberOf(o.ID)),
		"name": o.Name, "order_number": o.number, "number": o.number - 1000, "test": false, "note": sim.OrNull(o.Options.Note), "source_name": o.sourceName(), "tags": "",
		"email": personal{CustomerEmail, o.Email()}, "contact_email": personal{CustomerEmail, sim.OrNull(o.Email())},
		"phone":      personal{CustomerPhone, sim.OrNull(o.Cart.Destination.Phone)},
		"created_at": stamp(o.Created), "updated_at": stamp(o.Updated), "processed_at": stamp(o.Created),
		"cancelled_at": stamp(o.CancelledAt), "closed_at": stamp(o.CancelledAt), "cancel_reason": sim.OrNull(strings.ToLower(o.cancelReason())),
		"currency": o.Cart.Currency, "presentment_currency": o.Cart.Currency, "customer_locale": o.Cart.Locale,
		"subtotal_price": sim.Major(o.Cart.Totals.Subtotal), "total_discounts": sim.Major(o.Cart.Totals.Discount),
		"total_price": sim.Major(o.total()), "current_total_price": sim.Major(o.Total()), "total_outstanding": sim.Major(o.Outstanding()),
		"total_shipping_price_set": priceSet(o.shippingPrice()), "total_weight": o.grams(true),
		"financial_status": strings.ToLower(o.financialStatus()), "payment_gateway_names": o.gateways(),
		"payment_terms":      sim.NullIf(!o.Options.Invoice, sim.Object{"payment_terms_name": termsName, "payment_terms_type": "net", "due_in_days": termsDays}),
		"fulfillment_status": fulfillmentStatuses[o.Status()],
		"shipping_address":   sim.NullIf(o.unaddressed(), orderAddress(o.Cart.Destination)),
		"billing_address":    orderAddress(o.billing()),
		"line_items":         lines,
		"fulfillments":       sim.Map(o.Shipments, o.fulfillmentWire),
		"shipping_lines":     sim.Map(o.shipping, (*shippingLine).wire),
	}
}

// billing returns the address that the order was placed with.
func (o *order) billing() quote.Address { return o.Cart.Parts[0].Destination }

func priceSet(m carrierkit.Money) sim.Object {
	money := sim.Object{"amount": sim.Major(m), "currency_code": m.Currency}
	return sim.Object{"shop_money": money, "presentment_money": money}
}

// allocations returns a line's share of the discount, if it has one.
func (o *order) allocations(line int) []carrierkit.Money {
	return sim.Keep(o.discounts[line:line+1], func(share carrierkit.Money) bool { return !share.Amount.IsZero() })
}

func (o *order) lineWire(i int, left map[carrierkit.ID]int) sim.Object {
	line, item := o.Lines[i], o.Lines[i].Item
	return sim.Object{
		"id": sim.NumberID(line.ID), "admin_graphql_api_id": gid("LineItem", numberOf(line.ID)),
		"name": item.Name, "title": item.Name, "variant_title": nil, "sku": sim.OrNull(item.SKU), "vendor": sim.OrNull(item.Vendor),
		"product_id": sim.NumberID(item.ProductID), "variant_id": sim.NumberID(item.VariantID),
		"quantity": ordered(line), "current_quantity": line.Current(), "fulfillable_quantity": left[line.ID],
		"grams": sim.NullIf(item.GramsUnknown, grams(item)), "requires_shipping": !item.NoShipping, "taxable": item.Taxable,
		"price": sim.NullIf(item.PriceUnknown, sim.Major(item.Price)), "price_set": sim.NullIf(item.PriceUnknown, priceSet(item.Price)),
		"discount_allocations": sim.Map(o.allocations(i), func(share carrierkit.Money) sim.Object {
			return sim.Object{"amount": sim.Major(share), "amount_set": priceSet(share), "discount_application_index": 0}
		}),
		"fulfillment_service": cmp.Or(item.FulfillmentService, "manual"),
		"properties": sim.Map(slices.Sorted(maps.Keys(item.Properties)), func(name string) sim.Object {
			return sim.Object{"name": name, "value": item.Properties[name]}
		}),
	}
}

// addressMembers gives each member of a REST address its GraphQL name and protection.
var addressMembers = map[string]struct {
	field string
	kind  ProtectedData
}{
	"name": {"name", CustomerName}, "first_name": {"firstName", CustomerName}, "last_name": {"lastName", CustomerName},
	"address1": {"address1", CustomerAddress}, "address2": {"address2", CustomerAddress}, "zip": {"zip", CustomerAddress},
	"latitude": {"latitude", CustomerAddress}, "longitude": {"longitude", CustomerAddress}, "phone": {"phone", CustomerPhone},
	"company": {"company", 0}, "city": {"city", 0}, "province": {"province", 0}, "province_code": {"provinceCode", 0},
	"country": {"country", 0}, "country_code": {"countryCode", 0},
}

func orderAddress(a quote.Address) sim.Object {
	f, address := shipping.AddressFields(a), sim.Object{}
	for key, member := range addressMembers {
		address[key] = personal{member.kind, sim.NullIf(f[member.field] == "", f[member.field])}
	}
	return address
}

// partWire names a fulfillment order in a webhook.
func (o *order) partWire(p *sim.Part) sim.Object {
	return sim.Object{"id": gid("FulfillmentOrder", numberOf(p.ID)), "status": strings.ToLower(o.partStatus(p))}
}
