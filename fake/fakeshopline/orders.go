package fakeshopline

import (
	"context"
	"encoding/base64"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/quote"
)

type order struct {
	*sim.Order[[]tracking, sim.Object]
	name              string
	fulfillmentOrders []carrierkit.ID // one for each of the cart's parts
}

// PlaceOrder checks out and buys the shown rate with the given code, which may
// also be [fake.MerchantRate] or [fake.LocalPickup]. If several apps show the
// code, this app's rate is chosen. Before it returns, every subscribed app has had
// one attempt at orders/create, fulfillment_order/create and orders/paid.
func (s *Shop) PlaceOrder(ctx context.Context, cart quote.Request, code string) (*fake.Order, error) {
	checked, err := sim.NewCart(cart, s.store.currency)
	if err != nil {
		return nil, fmt.Errorf("fakeshopline: %w", err)
	}
	rate, _, err := sim.Buy(ctx, checked, code, s.store.checkout, func(app *Shop) bool { return app == s })
	if err != nil {
		return nil, fmt.Errorf("fakeshopline: %w", err)
	}
	id, deliveries := s.store.addOrder(checked, rate)
	err = sim.Send(ctx, deliveries...)
	placed, _ := s.Order(id)
	return placed, err
}

func (st *store) addOrder(cart sim.Cart, rate fake.Rate) (carrierkit.ID, []*sim.Delivery) {
	st.mu.Lock()
	defer st.mu.Unlock()
	lineID := func() carrierkit.ID { return st.newID("41", 10) }
	o := &order{
		Order: sim.NewOrder[[]tracking, sim.Object](st.newID("21", 26), cart, rate, lineID),
		name:  strconv.Itoa(1001 + len(st.orders)),
	}
	for range cart.Parts {
		o.fulfillmentOrders = append(o.fulfillmentOrders, st.newID("40", 22))
	}
	st.orders, st.byID[o.ID] = append(st.orders, o), o

	deliveries := st.publish("orders/create", o.webhook())
	for part := range o.fulfillmentOrders {
		deliveries = append(deliveries, st.publish("fulfillment_order/create", sim.Object{"fulfillment_order": o.fulfillmentOrder(part)})...)
	}
	return o.ID, append(deliveries, st.publish("orders/paid", o.webhook())...)
}

// Order returns a copy of an order as it is now.
func (s *Shop) Order(id carrierkit.ID) (*fake.Order, bool) {
	s.store.mu.Lock()
	defer s.store.mu.Unlock()
	if o := s.store.byID[id]; o != nil {
		return o.Snapshot(), true
	}
	return nil, false
}

func (o *order) wire() sim.Object    { return o.describe(nil) }
func (o *order) webhook() sim.Object { return o.describe("SHOPLINE") }

// describe writes the order. source is what stands for the merchant's own rate.
func (o *order) describe(source any) sim.Object {
	if o.Rate.Carrier != "" {
		source = "Api"
	}
	left, to, total := o.Remaining(), o.Cart.Destination, o.Total()
	money := sim.Object{"amount": sim.Major(o.Rate.Price), "currency_code": o.Rate.Price.Currency}
	status := map[fake.OrderStatus]any{fake.Partial: "partial", fake.Shipped: "fulfilled", fake.Delivered: "fulfilled"}
	return sim.Object{
		"id": o.ID, "name": o.name, "currency": o.Cart.Currency, "email": sim.OrNull(o.Email()),
		"created_at": o.Created.Format(timeLayout), "current_total_price": sim.NullIf(total.IsZero(), sim.Major(total)),
		"financial_status": "paid", "fulfillment_status": status[o.Status()],
		"fulfillments": sim.Map(o.Shipments, o.fulfillment),
		"line_items": sim.Map(o.Lines, func(line sim.Line) sim.Object {
			item := line.Item
			return sim.Object{
				"id": line.ID, "title": item.Name, "name": item.Name, "sku": item.SKU,
				"product_id": item.ProductID, "variant_id": item.VariantID,
				"quantity": item.Quantity, "fulfillable_quantity": left[line.ID], "requires_shipping": !item.NoShipping,
				"grams": sim.NullIf(item.GramsUnknown, item.Grams), "price": sim.NullIf(item.PriceUnknown, sim.Major(item.Price)),
			}
		}),
		"shipping_address": sim.Object{
			"name": sim.OrNull(to.Name), "company": sim.OrNull(to.Company), "phone": sim.OrNull(to.Phone),
			"address1": sim.OrNull(to.Address1), "address2": to.Address2, "city": sim.OrNull(to.City),
			"province": sim.OrNull(to.Province), "province_code": sim.OrNull(to.ProvinceCode),
			"country_code": sim.OrNull(to.Country), "zip": sim.OrNull(to.PostalCode),
		},
		"shipping_lines": []sim.Object{{
			"source": source, "code": nil, "title": o.Rate.Name, "requested_fulfillment_service_id": nil,
			"price": money["amount"], "price_set": sim.Object{"shop_money": money, "presentment_money": money},
		}},
	}
}

// partLineID is a line's id in its fulfillment order, which the order's own id
// for it cannot stand in for.
func partLineID(line sim.Line) carrierkit.ID { return "6" + line.ID }

func (o *order) fulfillmentOrder(part int) sim.Object {
	left, open, begun := o.Remaining(), false, false
	var lines []sim.Object
	for _, line := range o.Lines {
		if line.Part != part {
			continue
		}
		open, begun = open || left[line.ID] > 0, begun || left[line.ID] < line.Item.Quantity
		lines = append(lines, sim.Object{
			"id": partLineID(line), "line_item_id": line.ID, "sku": line.Item.SKU, "variant_id": line.Item.VariantID,
			"quantity": line.Item.Quantity, "fulfillable_quantity": left[line.ID],
		})
	}
	status := "open"
	if !open {
		status = "closed"
	} else if begun {
		status = "in_progress"
	}
	return sim.Object{
		"id": o.fulfillmentOrders[part], "order_id": o.ID, "status": status, "line_items": lines,
		"assigned_location_id": sim.OrNull(o.Cart.Parts[part].Origin.LocationID),
		"delivery_method": sim.Object{
			"service_code": sim.NullIf(o.Rate.Carrier == "", o.Rate.Code), "shipping_rate_name": o.Rate.Name,
		},
	}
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

func (*Shop) listFulfillmentOrders(_ call, o *order) sim.Reply {
	var list []sim.Object
	for part := range o.fulfillmentOrders {
		list = append(list, o.fulfillmentOrder(part))
	}
	return success("fulfillment_orders", list)
}

func (s *Shop) listOrders(c call) sim.Reply {
	filter := c.URL.Query()
	limit, err := sim.Count(filter, "limit", 50, 100)
	if err != nil {
		return unprocessable(err.Error())
	}
	// A cursor carries the first page's filters, and others are ignored beside it.
	if filter.Has("page_info") {
		cursor, err := base64.RawURLEncoding.DecodeString(filter.Get("page_info"))
		if filter, _ = url.ParseQuery(string(cursor)); err != nil || !filter.Has("since_id") {
			return unprocessable("page_info is not valid")
		}
	}
	ids, since := strings.Split(filter.Get("ids"), ","), carrierkit.ID(filter.Get("since_id"))
	if len(ids) > 100 {
		return unprocessable("ids must have at most 100 entries")
	}
	matching := slices.DeleteFunc(slices.Clone(s.store.orders), func(o *order) bool {
		return len(since) >= len(o.ID) && o.ID <= since || filter.Get("ids") != "" && !slices.Contains(ids, string(o.ID))
	})
	reply := success("orders", sim.Map(sim.Page(matching, 1, limit), (*order).wire))
	if len(matching) <= limit {
		return reply
	}
	filter.Set("since_id", string(matching[limit-1].ID))
	cursor := base64.RawURLEncoding.EncodeToString([]byte(filter.Encode()))
	return reply.With("link", fmt.Sprintf(`<%s%s?limit=%d&page_info=%s>; rel="next"`, sim.Origin(c.Request), c.URL.Path, limit, cursor))
}
