package fakeshopify

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/shipping"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/quote"
)

// builtInIdentifier is the carrier_identifier of the merchant's own rates.
const builtInIdentifier = "650f1a14fa979ec5c74d063e968411d4"

type order struct {
	*sim.Order[shipmentData, eventData]
	number                   int
	shippingLineID           int64
	code, source, identifier string // of the shipping line
	fulfillmentOrders        []*fulfillmentOrder
}

type fulfillmentOrder struct {
	id       int64
	method   string // a DeliveryMethodType
	location *shipping.Location
	address  quote.Address
	lines    []fulfillmentOrderLine
}

type fulfillmentOrderLine struct {
	id int64
	sim.Line
}

// PlaceOrder checks out and buys the shown rate with the given code, which may
// also be [fake.MerchantRate] or [fake.LocalPickup]. The code of one of the
// merchant's methods is its name. If several apps show the code, this app's rate
// is chosen. Before it returns, every subscribed app has had one attempt at
// orders/create, orders/paid and fulfillment_orders/order_routing_complete.
//
// Local pickup is at the first origin's location. A further origin that is not
// one of the shop's locations becomes one.
func (s *Shop) PlaceOrder(ctx context.Context, cart quote.Request, code string) (*fake.Order, error) {
	checked, err := s.store.newCart(cart)
	if err != nil {
		return nil, err
	}
	rate, app, err := sim.Buy(ctx, checked, code, s.store.checkout, func(app *Shop) bool { return app == s })
	if err != nil {
		return nil, fmt.Errorf("fakeshopify: %w", err)
	}
	id, deliveries := s.store.addOrder(checked, rate, app)
	err = sim.Send(ctx, deliveries...)
	placed, _ := s.Order(id)
	return placed, err
}

// Order returns a copy of an order as it is now. Its id may be a global one.
func (s *Shop) Order(id carrierkit.ID) (*fake.Order, bool) {
	defer s.store.lock()()
	if o := s.store.order(idOf(numberOf(id))); o != nil {
		return o.Snapshot(), true
	}
	return nil, false
}

func (st *store) order(id carrierkit.ID) *order {
	if o := st.orderOf[id]; o != nil && o.ID == id {
		return o
	}
	return nil
}

// idIn returns a new id for something in an order.
func (st *store) idIn(o *order) carrierkit.ID {
	id := st.newID()
	st.orderOf[id] = o
	return id
}

func (st *store) addOrder(cart sim.Cart, rate fake.Rate, app *Shop) (carrierkit.ID, []*sim.Delivery) {
	defer st.lock()()
	if rate.Pickup {
		location, _ := st.origin(cart.Parts[0].Origin)
		rate.Name = location.Name
	}
	o := &order{number: 1001 + len(st.orders), code: rate.Name, source: "shopify", identifier: builtInIdentifier}
	if app != nil {
		o.code, o.source, o.identifier = rate.Code, rate.Carrier, sim.HexMAC(app.opts.ClientID, nil)[:32]
	}
	o.Order = sim.NewOrder[shipmentData, eventData](st.idIn(o), cart, rate, func() carrierkit.ID { return st.idIn(o) })
	o.shippingLineID = st.shipping.NextID()
	st.route(o)
	st.orders = append(st.orders, o)

	payload := o.wire()
	deliveries := slices.Concat(st.publish("orders/create", payload), st.publish("orders/paid", payload))
	for _, fo := range o.fulfillmentOrders {
		deliveries = append(deliveries, st.publish("fulfillment_orders/order_routing_complete", sim.Object{
			"fulfillment_order": sim.Object{"id": gid("FulfillmentOrder", fo.id), "status": "open"},
		})...)
	}
	return o.ID, deliveries
}

// route divides an order's lines among fulfillment orders.
func (st *store) route(o *order) {
	type key struct {
		part   int
		method string
	}
	made := map[key]*fulfillmentOrder{}
	for _, line := range o.Lines {
		k := key{line.Part, "SHIPPING"}
		if line.Item.NoShipping {
			k.method = "NONE"
		} else if o.Rate.Pickup {
			k = key{0, "PICK_UP"}
		}
		fo := made[k]
		if fo == nil {
			fo = &fulfillmentOrder{id: numberOf(st.idIn(o)), method: k.method}
			fo.location, fo.address = st.assign(o.Cart.Parts[k.part].Origin, k.part)
			made[k], o.fulfillmentOrders = fo, append(o.fulfillmentOrders, fo)
		}
		fo.lines = append(fo.lines, fulfillmentOrderLine{numberOf(st.idIn(o)), line})
	}
}

// assign is origin, except that the further origins of a cart do not share the
// main location, since one fulfillment could then cover them all.
func (st *store) assign(given quote.Address, part int) (*shipping.Location, quote.Address) {
	location, address := st.origin(given)
	if part == 0 || location.ID == numberOf(given.LocationID) {
		return location, address
	}
	address.Coordinates = nil
	if known := sim.First(st.shipping.Locations, func(l *shipping.Location) bool { return l.Address == address }); known != nil {
		return known, address
	}
	return st.shipping.AddLocation(shipping.Location{Name: cmp.Or(address.Name, address.City, "Warehouse"), Address: address}), address
}

func (o *order) name() string { return "#" + strconv.Itoa(o.number) }

// total falls back on the items' price if the rate is in another currency.
func (o *order) total() carrierkit.Money {
	if total, err := o.Cart.Totals.Total.Add(o.Rate.Price); err == nil {
		return total
	}
	return o.Cart.Totals.Total
}

func (o *order) grams() (sum int64) {
	for _, line := range o.Lines {
		sum += grams(line.Item) * int64(line.Item.Quantity)
	}
	return sum
}

func (s *Shop) getOrder(c call) sim.Reply {
	if o := s.store.order(c.ids[0]); o != nil {
		return success("order", o.wire())
	}
	return notFound()
}

var fulfillmentStatuses = map[fake.OrderStatus]any{fake.Partial: "partial", fake.Shipped: "fulfilled", fake.Delivered: "fulfilled"}

func (o *order) wire() sim.Object {
	left, created := o.Remaining(), o.Created.UTC().Format(restTime)
	return sim.Object{
		"id": sim.NumberID(o.ID), "admin_graphql_api_id": gid("Order", numberOf(o.ID)),
		"name": o.name(), "order_number": o.number, "number": o.number - 1000, "test": false, "note": nil, "tags": "",
		"email": o.Email(), "contact_email": sim.OrNull(o.Email()), "phone": sim.OrNull(o.Cart.Destination.Phone),
		"created_at": created, "updated_at": created, "processed_at": created, "cancelled_at": nil,
		"currency": o.Cart.Currency, "presentment_currency": o.Cart.Currency, "customer_locale": o.Cart.Locale,
		"subtotal_price": sim.Major(o.Cart.Totals.Subtotal), "total_discounts": sim.Major(o.Cart.Totals.Discount),
		"total_price": sim.Major(o.total()), "total_shipping_price_set": priceSet(o.Rate.Price), "total_weight": o.grams(),
		"financial_status": "paid", "fulfillment_status": fulfillmentStatuses[o.Status()],
		"shipping_address": sim.NullIf(o.Rate.Pickup, orderAddress(o.Cart.Destination)),
		"billing_address":  orderAddress(o.Cart.Destination),
		"line_items":       sim.Map(o.Lines, func(line sim.Line) sim.Object { return lineWire(line, line.Item.Quantity, left) }),
		"fulfillments":     sim.Map(o.Shipments, o.fulfillmentWire),
		"shipping_lines": []sim.Object{{
			"id": o.shippingLineID, "title": o.Rate.Name, "code": o.code, "source": o.source, "carrier_identifier": o.identifier,
			"price": sim.Major(o.Rate.Price), "price_set": priceSet(o.Rate.Price),
			"discounted_price": sim.Major(o.Rate.Price), "discounted_price_set": priceSet(o.Rate.Price),
			"is_removed": false, "phone": nil,
		}},
	}
}

func priceSet(m carrierkit.Money) sim.Object {
	money := sim.Object{"amount": sim.Major(m), "currency_code": m.Currency}
	return sim.Object{"shop_money": money, "presentment_money": money}
}

func lineWire(line sim.Line, quantity int, left map[carrierkit.ID]int) sim.Object {
	item := line.Item
	return sim.Object{
		"id": sim.NumberID(line.ID), "admin_graphql_api_id": gid("LineItem", numberOf(line.ID)),
		"name": item.Name, "title": item.Name, "variant_title": nil, "sku": sim.OrNull(item.SKU), "vendor": sim.OrNull(item.Vendor),
		"product_id": sim.NumberID(item.ProductID), "variant_id": sim.NumberID(item.VariantID),
		"quantity": quantity, "current_quantity": quantity, "fulfillable_quantity": left[line.ID],
		"grams": sim.NullIf(item.GramsUnknown, grams(item)), "requires_shipping": !item.NoShipping, "taxable": item.Taxable,
		"price": sim.NullIf(item.PriceUnknown, sim.Major(item.Price)), "price_set": sim.NullIf(item.PriceUnknown, priceSet(item.Price)),
		"fulfillment_service": cmp.Or(item.FulfillmentService, "manual"),
		"properties": sim.Map(slices.Sorted(maps.Keys(item.Properties)), func(name string) sim.Object {
			return sim.Object{"name": name, "value": item.Properties[name]}
		}),
	}
}

func orderAddress(a quote.Address) sim.Object {
	f, address := shipping.AddressFields(a), sim.Object{}
	for key, field := range map[string]string{
		"name": "name", "first_name": "firstName", "last_name": "lastName", "company": "company", "phone": "phone",
		"address1": "address1", "address2": "address2", "city": "city", "zip": "zip",
		"province": "province", "province_code": "provinceCode", "country": "country", "country_code": "countryCode",
		"latitude": "latitude", "longitude": "longitude",
	} {
		address[key] = sim.NullIf(f[field] == "", f[field])
	}
	return address
}
