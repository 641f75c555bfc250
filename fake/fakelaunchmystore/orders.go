package fakelaunchmystore

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/ship"
)

const pickupLocationID = "10ca7104-0000-4000-8000-000000000000"

var fulfillmentWords = map[fake.OrderStatus]string{
	fake.Unshipped: "unfulfilled", fake.Partial: "partial", fake.Shipped: "fulfilled", fake.Delivered: "fulfilled",
}

type order struct {
	*sim.Order[fulfillmentData, struct{}]
	number int
	app    *Shop // whose rate was chosen; nil for the merchant's own
}

// status is the order's status in a webhook.
func (o *order) status() string {
	switch progress := o.Status(); {
	case o.IsCancelled():
		return "canceled"
	case progress != fake.Unshipped:
		return string(progress)
	case o.Payment == ship.Paid, o.Payment == ship.Refunded:
		return string(o.Payment)
	}
	return "pending"
}

// apiStatus is the order's status in the API, which has other words for some.
func (o *order) apiStatus() string {
	status := o.status()
	return cmp.Or(map[string]string{"canceled": "cancelled", "paid": "confirmed"}[status], status)
}

func major(m carrierkit.Money) any { return sim.NullIf(m.IsZero(), json.Number(sim.Major(m))) }

func cents(m carrierkit.Money) any {
	n, err := sim.Hundredths(m)
	return sim.NullIf(m.IsZero() || err != nil, n)
}

func (o *order) webhook() sim.Object {
	to, rate := o.Cart.Destination, o.Rate
	method := sim.Object{"appId": nil, "appHandle": nil, "serviceCode": nil, "serviceName": rate.Name, "price": major(rate.Price), "currency": rate.Price.Currency}
	line := sim.Object{"source": nil, "code": nil, "title": rate.Name, "price": major(rate.Price)}
	details := sim.Object{
		"orderId": o.ID, "invoiceId": fmt.Sprintf("INV%d", o.number), "status": o.status(),
		"email": sim.OrNull(o.Email()), "name": sim.OrNull(to.Name), "mobileNumber": sim.OrNull(cmp.Or(to.Phone, o.Phone())),
		"address": sim.OrNull(to.Address1), "addressLine2": sim.OrNull(to.Address2), "city": sim.OrNull(to.City),
		"state": sim.OrNull(to.ProvinceCode), "country": sim.OrNull(cmp.Or(sim.CountryNames[to.Country], to.Country)), "pinCode": sim.OrNull(to.PostalCode),
		"currency": o.Cart.Currency, "finalPrice": major(o.Total()), "shippingPrice": major(rate.Price),
		"paymentMethod": "ONLINE", "createdAt": stamp(o.Created), "shippingMethod": method,
	}
	if o.Options.OnDelivery {
		details["paymentMethod"] = "COD"
	}
	lines := []sim.Object{line}
	switch {
	case rate.Code == fake.NoRate:
		details["shippingMethod"], lines = nil, lines[:0]
	case o.app != nil:
		method["appId"], method["appHandle"], method["serviceCode"] = o.app.id, o.app.manifest.Load().handle, rate.Code
		line["source"], line["code"] = o.app.manifest.Load().handle, rate.Code
	case rate.Pickup:
		method["source"], line["source"] = "local_pickup", "local_pickup"
		details["pickupLocationId"], details["pickupLocationName"] = pickupLocationID, rate.Name
	}
	return sim.Object{"order": details, "shipping_lines": lines, "orderProducts": sim.Map(o.PresentLines(), func(line sim.Line) sim.Object {
		item := line.Item
		return sim.Object{
			"orderProductId": line.ID, "productId": item.ProductID, "name": item.Name, "sku": sim.OrNull(item.SKU),
			"quantity": item.Quantity, "price": sim.NullIf(item.PriceUnknown, major(item.Price)),
		}
	})}
}

// wire is the order as the API gives it: unlike its webhook, in snake case and
// cents, and with no shipping lines.
func (o *order) wire() sim.Object {
	to := o.Cart.Destination
	return sim.Object{
		"id": o.ID, "order_number": o.number, "status": o.apiStatus(), "financial_status": o.FinancialStatus(),
		"fulfillment_status": fulfillmentWords[o.Status()], "updated_at": stamp(o.Updated), "cancelled_at": stamp(o.CancelledAt),
		"phone": sim.OrNull(o.Phone()), "email": sim.OrNull(o.Email()),
		"currency": o.Cart.Currency, "total_price": cents(o.Total()), "total_shipping": cents(o.Rate.Price), "created_at": stamp(o.Created),
		"fulfillments": sim.Map(o.Shipments, o.snakeFulfillment),
		"shipping_address": sim.Object{
			"name": sim.OrNull(to.Name), "phone": sim.OrNull(to.Phone), "address1": sim.OrNull(to.Address1), "address2": sim.OrNull(to.Address2),
			"city": sim.OrNull(to.City), "province": sim.OrNull(to.ProvinceCode), "country": sim.OrNull(to.Country), "zip": sim.OrNull(to.PostalCode),
		},
		"line_items": sim.Map(o.PresentLines(), func(line sim.Line) sim.Object {
			item := line.Item
			return sim.Object{
				"id": line.ID, "product_id": item.ProductID, "variant_id": item.VariantID, "title": item.Name, "sku": sim.OrNull(item.SKU),
				"quantity": item.Quantity, "price": sim.NullIf(item.PriceUnknown, cents(item.Price)),
			}
		}),
	}
}

func onOrder(handle func(*Shop, call, *order) sim.Reply) func(*Shop, call) sim.Reply {
	return func(s *Shop, c call) sim.Reply {
		if o := s.store.byID[c.ids[0]]; o != nil {
			return handle(s, c, o)
		}
		return c.notFound("Order")
	}
}

func (*Shop) getOrder(c call, o *order) sim.Reply { return c.one(http.StatusOK, "order", o.wire()) }

// listOrders ignores updated_at_max, which LaunchMyStore does not have.
func (s *Shop) listOrders(c call) sim.Reply {
	query, search := c.URL.Query(), s.store.search
	query.Del("updated_at_max")
	created, createdErr := sim.ReadSpan(query, "created_at")
	updated, updatedErr := sim.ReadSpan(query, "updated_at")
	status, statusErr := sim.Choice(query, "status", "pending", "confirmed", "fulfilled", "cancelled", "refunded")
	if err := cmp.Or(createdErr, updatedErr, statusErr); err != nil {
		return c.failure(http.StatusBadRequest, err.Error())
	}
	payment, progress := query.Get("financial_status"), query.Get("fulfillment_status")
	orders := sim.Keep(s.store.orders, func(o *order) bool {
		return search.Within(created, o.Created, time.Millisecond) && search.Finds(updated, o.Updated, time.Millisecond) &&
			(status == "" || status == o.apiStatus() || status == fulfillmentWords[o.Status()]) &&
			(payment == "" || payment == o.FinancialStatus()) && (progress == "" || progress == fulfillmentWords[o.Status()])
	})
	sim.Sort(search, orders, func(o *order) time.Time { return o.Updated })
	return paged(c, "orders", orders, (*order).wire)
}
