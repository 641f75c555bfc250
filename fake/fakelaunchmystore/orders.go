package fakelaunchmystore

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/http"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/quote"
)

const pickupLocationID = "10ca7104-0000-4000-8000-000000000000"

var (
	orderStatuses = map[fake.OrderStatus]string{
		fake.Unshipped: "pending", fake.Partial: "partial", fake.Shipped: "shipped", fake.Delivered: "delivered",
	}
	// An order's webhook gives its country by name.
	countryNames = map[string]string{
		"AE": "United Arab Emirates", "AU": "Australia", "BR": "Brazil", "CA": "Canada", "DE": "Germany", "FR": "France",
		"GB": "United Kingdom", "HK": "Hong Kong", "IN": "India", "JP": "Japan", "SG": "Singapore", "US": "United States",
	}
)

type order struct {
	*sim.Order[fulfillmentData, struct{}]
	number int
	app    *Shop // whose rate was chosen; nil for the merchant's own
}

// PlaceOrder checks out and buys the shown rate with the given code, which may
// also be [fake.MerchantRate] or [fake.LocalPickup]. If several apps show the
// code, this app's rate is chosen. Before it returns, every subscribed app has had
// one attempt at orders/create.
func (s *Shop) PlaceOrder(ctx context.Context, cart quote.Request, code string) (*fake.Order, error) {
	checked, err := sim.NewCart(cart, s.store.currency)
	if err != nil {
		return nil, fmt.Errorf("fakelaunchmystore: %w", err)
	}
	rate, app, err := sim.Buy(ctx, checked, code, s.store.checkout, func(app *Shop) bool { return app == s })
	if err != nil {
		return nil, fmt.Errorf("fakelaunchmystore: %w", err)
	}
	id, deliveries := s.store.addOrder(checked, rate, app)
	err = sim.Send(ctx, deliveries...)
	placed, _ := s.Order(id)
	return placed, err
}

func (st *store) addOrder(cart sim.Cart, rate fake.Rate, app *Shop) (carrierkit.ID, []*sim.Delivery) {
	st.mu.Lock()
	defer st.mu.Unlock()
	o := &order{sim.NewOrder[fulfillmentData, struct{}](st.newID(), cart, rate, st.newID), 1001 + len(st.orders), app}
	st.orders, st.byID[o.ID] = append(st.orders, o), o
	return o.ID, st.publish("orders/create", o.webhook())
}

// Order returns a copy of an order as it is now. Only fulfillments with the status
// success or delivered move its Status, though all are among its Shipments.
func (s *Shop) Order(id carrierkit.ID) (*fake.Order, bool) {
	s.store.mu.Lock()
	defer s.store.mu.Unlock()
	if o := s.store.order(id); o != nil {
		return o.Snapshot(), true
	}
	return nil, false
}

func (st *store) order(id carrierkit.ID) *order {
	if o := st.byID[id]; o != nil && o.ID == id {
		return o
	}
	return nil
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
		"orderId": o.ID, "invoiceId": fmt.Sprintf("INV%d", o.number), "status": orderStatuses[o.Status()],
		"email": sim.OrNull(o.Email()), "name": sim.OrNull(to.Name), "mobileNumber": sim.OrNull(to.Phone),
		"address": sim.OrNull(to.Address1), "addressLine2": sim.OrNull(to.Address2), "city": sim.OrNull(to.City),
		"state": sim.OrNull(to.ProvinceCode), "country": sim.OrNull(cmp.Or(countryNames[to.Country], to.Country)), "pinCode": sim.OrNull(to.PostalCode),
		"currency": o.Cart.Currency, "finalPrice": major(o.Total()), "shippingPrice": major(rate.Price),
		"paymentMethod": "COD", "createdAt": stamp(o.Created), "shippingMethod": method,
	}
	switch {
	case o.app != nil:
		method["appId"], method["appHandle"], method["serviceCode"] = o.app.id, o.app.manifest.handle, rate.Code
		line["source"], line["code"] = o.app.manifest.handle, rate.Code
	case rate.Pickup:
		method["source"], line["source"] = "local_pickup", "local_pickup"
		details["pickupLocationId"], details["pickupLocationName"] = pickupLocationID, rate.Name
	}
	return sim.Object{"order": details, "shipping_lines": []sim.Object{line}, "orderProducts": sim.Map(o.Lines, func(line sim.Line) sim.Object {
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
		"id": o.ID, "order_number": o.number, "status": orderStatuses[o.Status()], "email": sim.OrNull(o.Email()),
		"currency": o.Cart.Currency, "total_price": cents(o.Total()), "total_shipping": cents(o.Rate.Price), "created_at": stamp(o.Created),
		"fulfillments": sim.Map(o.Shipments, o.snakeFulfillment),
		"shipping_address": sim.Object{
			"name": sim.OrNull(to.Name), "phone": sim.OrNull(to.Phone), "address1": sim.OrNull(to.Address1), "address2": sim.OrNull(to.Address2),
			"city": sim.OrNull(to.City), "province": sim.OrNull(to.ProvinceCode), "country": sim.OrNull(to.Country), "zip": sim.OrNull(to.PostalCode),
		},
		"line_items": sim.Map(o.Lines, func(line sim.Line) sim.Object {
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
		if o := s.store.order(c.ids[0]); o != nil {
			return handle(s, c, o)
		}
		return c.notFound("Order")
	}
}

func (*Shop) getOrder(c call, o *order) sim.Reply { return c.one(http.StatusOK, "order", o.wire()) }

func (s *Shop) listOrders(c call) sim.Reply { return paged(c, "orders", s.store.orders, (*order).wire) }
