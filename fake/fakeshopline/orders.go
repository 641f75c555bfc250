package fakeshopline

import (
	"cmp"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

type order struct {
	*sim.Order[[]tracking, sim.Object]
	store     *store
	number    int
	archived  bool
	announced int // how many of its parts have had their fulfillment_order/create
}

var fulfillmentStatuses = map[fake.OrderStatus]any{fake.Partial: "partial", fake.Shipped: "fulfilled", fake.Delivered: "fulfilled"}

// wire is the order as the API gives it.
func (o *order) wire() sim.Object { return o.describe("") }

// publish queues a webhook that carries the order.
func (o *order) publish(topic string) []*sim.Delivery {
	return o.store.publishLazily(topic, 0, func() sim.Object { return o.describe(topic) })
}

// describe writes the order for a topic's webhook, or with none for the API. The
// two differ in several spellings.
func (o *order) describe(topic string) sim.Object {
	cancelled, service, source, progress := "cancelled", "serivce", any("SHOPLINE"), fulfillmentStatuses[o.Status()]
	if topic == "" {
		cancelled, service, source, progress = "canceled", "service", nil, cmp.Or(progress, "null")
	}
	if o.Rate.Carrier != "" {
		source = "Api"
	} else if o.Rate.Code == ShipperRate {
		source = "Shipper"
	}
	total, address := o.Total(), shippingAddress(o.Cart.Destination)
	if topic == "orders/create" {
		delete(address, "standard_province_code")
	}
	money := sim.Object{"amount": sim.Major(o.Rate.Price), "currency_code": o.Rate.Price.Currency}
	wire := sim.Object{
		"id": o.ID, "name": o.Name, "status": "open", "hidden_order": o.archived, "currency": o.Cart.Currency,
		"email": sim.OrNull(o.Email()), "phone": sim.OrNull(o.Phone()), "buyer_note": sim.OrNull(o.Options.Note),
		"tax_number": sim.OrNull(o.Cart.Destination.TaxID), "total_outstanding": sim.NullIf(total.IsZero(), sim.Major(o.Outstanding())),
		"payment_terms": sim.NullIf(!o.Options.Invoice, sim.Object{"payment_terms_name": "Net 30", "payment_terms_type": "net", "due_in_days": 30}),
		"created_at":    o.Created.Format(timeLayout), "updated_at": o.Updated.Format(timeLayout), "cancelled_at": sim.Stamp(o.CancelledAt, timeLayout),
		"current_total_price": sim.NullIf(total.IsZero(), sim.Major(total)), "total_weight": sim.Grams(o.Items()),
		"financial_status": o.financialStatus(), "payment_gateway_names": o.gateways(),
		"fulfillment_status": progress, "fulfillments": sim.Map(o.Shipments, o.fulfillment),
		"line_items": o.lineItems(), "shipping_address": address, service: nil, "locations": o.locations(),
		"shipping_lines": []sim.Object{{
			"source": source, "code": nil, "title": o.Rate.Name, "requested_fulfillment_service_id": nil,
			"price": money["amount"], "price_set": sim.Object{"shop_money": money, "presentment_money": money},
		}},
	}
	if o.IsCancelled() {
		wire["status"] = cancelled
	}
	if o.Rate.Code == fake.NoRate {
		wire["shipping_lines"] = []sim.Object{}
	}
	if o.Rate.Pickup {
		wire[service] = "Pickup"
	}
	return wire
}

func (o *order) financialStatus() string {
	if o.Payment == ship.Pending && !o.PartlyPaid() {
		return "unpaid"
	}
	return o.FinancialStatus()
}

func (o *order) gateways() []string {
	usual := "Card"
	if o.Options.OnDelivery {
		usual = "COD"
	} else if o.Options.Invoice {
		usual = "manual"
	}
	if o.Options.Prepaid.IsZero() {
		return []string{cmp.Or(o.Options.Gateway, usual)}
	}
	return []string{"gift_card", cmp.Or(o.Options.Gateway, usual)}
}

// locations has each place that the order leaves from. A pickup is at the first.
func (o *order) locations() (list []sim.Object) {
	for i, p := range o.Parts {
		at := p.Location
		if slices.ContainsFunc(o.Parts[:i], func(earlier *sim.Part) bool { return earlier.Location.ID == at.ID }) {
			continue
		}
		wire := streetAddress(at.Address)
		wire["address"], wire["address_add"], wire["province_code"] = wire["address1"], wire["address2"], provinceNumber(at.Address)
		delete(wire, "address1")
		delete(wire, "address2")
		wire["location_id"], wire["name"], wire["type"] = at.ID, at.Name, nil
		if i == 0 && o.Rate.Pickup {
			wire["name"], wire["type"] = o.Rate.Name, "pickupLocation"
		}
		list = append(list, wire)
	}
	return list
}

func (o *order) lineItems() []sim.Object {
	left, from := o.Remaining(), map[carrierkit.ID]carrierkit.ID{}
	for _, p := range o.Parts {
		for _, share := range p.Lines {
			id := o.Lines[share.Line].ID
			from[id] = cmp.Or(from[id], p.Location.ID)
		}
	}
	return sim.Map(o.PresentLines(), func(line sim.Line) sim.Object {
		item := line.Item
		return o.withCustoms(item, sim.Object{
			"id": line.ID, "title": item.Name, "name": item.Name, "sku": item.SKU,
			"product_id": item.ProductID, "variant_id": item.VariantID, "location_id": from[line.ID],
			"quantity": item.Quantity, "fulfillable_quantity": left[line.ID], "requires_shipping": !item.NoShipping,
			"grams": sim.NullIf(item.GramsUnknown, item.Grams), "price": sim.NullIf(item.PriceUnknown, sim.Major(item.Price)),
		})
	})
}

func (o *order) withCustoms(item quote.Item, line sim.Object) sim.Object {
	customs := o.store.opts.Customs[item.SKU]
	line["harmonized_system_code"], line["country_code_of_origin"] = sim.OrNull(customs.HSCode), sim.OrNull(customs.OriginCountry)
	return line
}

// streetAddress has the members that all of SHOPLINE's addresses share.
func streetAddress(a quote.Address) sim.Object {
	return sim.Object{
		"name": sim.OrNull(a.Name), "phone": sim.OrNull(a.Phone), "address1": sim.OrNull(a.Address1), "address2": a.Address2,
		"city": sim.OrNull(a.City), "province": sim.OrNull(a.Province), "zip": sim.OrNull(a.PostalCode),
		"country": sim.OrNull(cmp.Or(a.CountryName, sim.CountryNames[a.Country])), "country_code": sim.OrNull(a.Country),
	}
}

func shippingAddress(a quote.Address) sim.Object {
	wire := streetAddress(a)
	for key, value := range map[string]string{
		"company": a.Company, "district": a.Locality, "neighborhood": a.Neighborhood, "standard_province_code": a.ProvinceCode,
		"delivery_store_code": a.StoreCode, "delivery_store_name": a.StoreName,
	} {
		wire[key] = sim.OrNull(value)
	}
	wire["province_code"] = provinceNumber(a)
	return wire
}

// provinceNumber stands for SHOPLINE's own number of a province.
func provinceNumber(a quote.Address) any {
	province := cmp.Or(a.ProvinceCode, a.Province)
	return sim.NullIf(province == "", "42"+sim.MadeUpID(a.Country, province)[8:])
}

func onOrder(handle func(*Shop, call, *order) sim.Reply) func(*Shop, call) sim.Reply {
	return func(s *Shop, c call) sim.Reply {
		o := s.store.byID[c.ids[0]]
		if o == nil {
			return notFound("Order")
		}
		return handle(s, c, o)
	}
}
