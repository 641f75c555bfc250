package fakenuvemshop

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"strconv"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/quote"
)

type order struct {
	*sim.Order[struct{}, eventData]
	store   *store
	number  int
	carrier *carrier // nil for the merchant's own rate
	parcels []*parcel
	updated time.Time
}

// PlaceOrder checks out and buys the shown rate with the given code, which may
// also be [fake.MerchantRate] or [fake.LocalPickup]. If several apps show the
// code, this app's rate is chosen. Before it returns, every subscribed app has had
// one attempt at order/created, order/paid and order/updated.
func (s *Shop) PlaceOrder(ctx context.Context, cart quote.Request, code string) (*fake.Order, error) {
	checked, err := sim.NewCart(cart, s.store.currency)
	if err != nil {
		return nil, fmt.Errorf("fakenuvemshop: %w", err)
	}
	rate, chosen, err := sim.Buy(ctx, checked, code, s.store.checkout, func(o offer) bool { return o.carrier.app == s })
	if err != nil {
		return nil, fmt.Errorf("fakenuvemshop: %w", err)
	}
	id, deliveries := s.store.addOrder(checked, rate, chosen)
	err = sim.Send(ctx, deliveries...)
	placed, _ := s.Order(id)
	return placed, err
}

func (st *store) addOrder(cart sim.Cart, rate fake.Rate, chosen offer) (carrierkit.ID, []*sim.Delivery) {
	st.mu.Lock()
	defer st.mu.Unlock()
	o := &order{
		Order: sim.NewOrder[struct{}, eventData](st.newID(), cart, rate, st.newID),
		store: st, number: 100 + len(st.orders), carrier: chosen.carrier,
	}
	for part := range cart.Parts {
		q, ok := chosen.parts[part]
		if !ok {
			// The merchant's own rate is charged once, and a parcel of nothing never.
			q = quoted{Rate: rate}
			if part > 0 || chosen.carrier != nil {
				q.Price.Amount = carrierkit.Decimal{}
			}
			q.MerchantPrice = q.Price
		}
		o.parcels = append(o.parcels, o.newParcel(part, q))
	}
	st.orders, st.byID[o.ID] = append(st.orders, o), o
	return o.ID, append(st.publish("order/created", sim.Object{"id": sim.NumberID(o.ID)}), o.announce("order/paid")...)
}

// announce queues an order's event, which is repeated as order/updated.
func (o *order) announce(topic string) []*sim.Delivery {
	o.updated = time.Now()
	payload := sim.Object{"id": sim.NumberID(o.ID)}
	return append(o.store.publish(topic, payload), o.store.publish("order/updated", payload)...)
}

// Order returns a copy of an order as it is now. Its shipments are the fulfillment
// orders that have been dispatched.
func (s *Shop) Order(id carrierkit.ID) (*fake.Order, bool) {
	s.store.mu.Lock()
	defer s.store.mu.Unlock()
	if o := s.store.byID[id]; o != nil {
		return o.Snapshot(), true
	}
	return nil, false
}

func (o *order) wire(version string) sim.Object {
	to, total := o.Cart.Destination, o.Total()
	statuses := map[fake.OrderStatus]string{
		fake.Unshipped: "unpacked", fake.Partial: "partially_fulfilled", fake.Shipped: "shipped", fake.Delivered: "delivered",
	}
	address := callbackAddress(to)
	address["zipcode"] = address["postal_code"]
	delete(address, "postal_code")
	wire := sim.Object{
		"id": sim.NumberID(o.ID), "store_id": sim.NumberID(o.store.id), "number": o.number,
		"status": "open", "payment_status": "paid", "shipping_status": statuses[o.Status()],
		"currency": o.Cart.Currency, "total": sim.NullIf(total.IsZero(), sim.Major(total)),
		"contact_email": sim.OrNull(o.Email()), "contact_name": sim.OrNull(to.Name), "contact_phone": sim.OrNull(to.Phone),
		"shipping_address": address, "created_at": compactTime(o.Created), "updated_at": compactTime(o.updated),
		"completed_at": sim.Object{"date": o.Created.UTC().Format("2006-01-02 15:04:05.000000"), "timezone_type": 3, "timezone": "UTC"},
		"products": sim.Map(o.Lines, func(line sim.Line) sim.Object {
			item := line.Item
			return sim.Object{
				"id": sim.NumberID(line.ID), "product_id": sim.NumberID(item.ProductID), "variant_id": sim.NumberID(item.VariantID),
				"name": item.Name, "sku": sim.OrNull(item.SKU), "quantity": item.Quantity, "free_shipping": item.FreeShipping,
				"price":  sim.NullIf(item.PriceUnknown, sim.Major(item.Price)),
				"weight": sim.NullIf(item.GramsUnknown, strconv.FormatFloat(item.Grams/1000, 'f', -1, 64)),
			}
		}),
	}
	if version == legacyVersion && len(o.parcels) > 0 {
		maps.Copy(wire, o.parcels[0].legacyFields())
	}
	return wire
}

func onOrder(handle func(*Shop, call, *order) sim.Reply) func(*Shop, call) sim.Reply {
	return func(s *Shop, c call) sim.Reply {
		o := s.store.byID[c.ids[0]]
		if o == nil {
			return notFound()
		}
		return handle(s, c, o)
	}
}

func (*Shop) getOrder(c call, o *order) sim.Reply { return sim.JSON(http.StatusOK, o.wire(c.version)) }

func (s *Shop) listOrders(c call) sim.Reply {
	matches := c.filter()
	if reply, bad := c.invalid(); bad {
		return reply
	}
	orders := sim.Keep(s.store.orders, func(o *order) bool { return matches(o.ID, o.Created, o.updated) })
	return paged(c, orders, func(o *order) sim.Object { return o.wire(c.version) })
}
