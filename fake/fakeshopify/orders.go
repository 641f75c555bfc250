package fakeshopify

import (
	"cmp"
	"context"
	"fmt"
	"strconv"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/shipping"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

const (
	// builtInIdentifier is the carrier_identifier of the merchant's own rates.
	builtInIdentifier = "650f1a14fa979ec5c74d063e968411d4"
	// orderReach is how far back an app sees without read_all_orders.
	orderReach = 60 * day
)

// order is an order, whose parts are its fulfillment orders.
type order struct {
	*sim.Order[shipmentData, eventData]
	number                   int
	shippingLineID           int64
	code, source, identifier string // of the shipping line
	gateway                  string
	discounts                []carrierkit.Money // each line's share of the cart's
	routed, edited           bool
	holds                    map[*sim.Part][]*hold
	index                    []indexed // what a search can see of it, oldest first
}

// PlaceOrder is [Shop.Place] for an order that is paid.
func (s *Shop) PlaceOrder(ctx context.Context, cart quote.Request, code string) (*fake.Order, error) {
	return s.Place(ctx, cart, fake.OrderOptions{Code: code})
}

// Place checks out and buys the shown rate with the given code, which may also be
// [fake.MerchantRate] or [fake.LocalPickup]. The code of one of the merchant's
// methods is its name. If several apps show the code, this app's rate is chosen.
// Before it returns, every subscribed app has had one attempt at orders/create,
// at orders/paid if the order is paid, and at
// fulfillment_orders/order_routing_complete unless an option delays or drops that.
//
// Local pickup is at the first origin's location. A further origin that is not
// one of the shop's locations becomes one.
func (s *Shop) Place(ctx context.Context, cart quote.Request, opts fake.OrderOptions) (*fake.Order, error) {
	payment, err := sim.PaymentOf(opts)
	if err != nil {
		return nil, fmt.Errorf("fakeshopify: %w", err)
	}
	checked, err := s.store.newCart(cart)
	if err != nil {
		return nil, err
	}
	rate, app, err := sim.Buy(ctx, checked, opts.Code, s.store.checkout, func(app *Shop) bool { return app == s })
	if err != nil {
		return nil, fmt.Errorf("fakeshopify: %w", err)
	}
	id, deliveries := s.store.addOrder(checked, rate, app, payment)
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

var gateways = map[ship.Payment]string{ship.OnDelivery: "Cash on Delivery (COD)", ship.Pending: "Bank Deposit"}

func (st *store) addOrder(cart sim.Cart, rate fake.Rate, app *Shop, payment ship.Payment) (carrierkit.ID, []*sim.Delivery) {
	defer st.lock()()
	if rate.Pickup {
		location, _ := st.origin(cart.Parts[0].Origin)
		rate.Name = location.Name
	}
	o := &order{
		number: 1001 + len(st.orders), code: rate.Name, source: "shopify", identifier: builtInIdentifier,
		gateway: cmp.Or(gateways[payment], "shopify_payments"),
	}
	if app != nil {
		o.code, o.source, o.identifier = rate.Code, rate.Carrier, sim.HexMAC(app.opts.ClientID, nil)[:32]
	}
	o.Order = sim.NewOrder[shipmentData, eventData](st.idIn(o), cart, rate, payment, func() carrierkit.ID { return st.idIn(o) })
	o.shippingLineID, o.discounts = st.shipping.NextID(), allocate(cart.Totals.Discount, o.Lines)
	st.divide(o)
	st.orders = append(st.orders, o)
	st.reindex(o)

	deliveries := st.publishOrder("orders/create", o)
	if payment == ship.Paid {
		deliveries = append(deliveries, st.publishOrder("orders/paid", o)...)
	}
	if st.opts.PartsDelay > 0 {
		st.unrouted = append(st.unrouted, o)
		return o.ID, deliveries
	}
	return o.ID, append(deliveries, st.route(o, o.Created)...)
}

// divide shares an order's lines among fulfillment orders.
func (st *store) divide(o *order) {
	type key struct {
		origin int
		method string
	}
	made := map[key]*sim.Part{}
	for i, line := range o.Lines {
		k := key{line.Part, "SHIPPING"}
		if line.Item.NoShipping {
			k.method = "NONE"
		} else if o.Rate.Pickup {
			k = key{0, "PICK_UP"}
		}
		if made[k] == nil {
			id := st.idIn(o)
			location, address := st.assign(o.Cart.Parts[k.origin].Origin, k.origin)
			made[k] = o.AddPart(id, sim.Location{ID: idOf(location.ID), Name: location.Name, Address: address}, k.method)
		}
		made[k].Lines = append(made[k].Lines, sim.PartLine{ID: st.idIn(o), Line: i, Quantity: line.Item.Quantity})
	}
}

// route lets apps see an order's fulfillment orders, as of the given time.
func (st *store) route(o *order, at time.Time) (deliveries []*sim.Delivery) {
	if o.routed {
		return nil
	}
	o.routed = true
	for _, p := range o.Parts {
		p.Created, p.Updated = at, at
		if !st.opts.NoRoutingWebhook {
			deliveries = append(deliveries, st.publish("fulfillment_orders/order_routing_complete", sim.Object{"fulfillment_order": o.partWire(p)})...)
		}
	}
	st.reindexAt(o, at)
	return deliveries
}

// settleRouting routes the orders that have waited long enough, and returns when
// the next is due, or the zero time.
func (st *store) settleRouting() time.Time {
	for ; len(st.unrouted) > 0; st.unrouted = st.unrouted[1:] {
		due := st.unrouted[0].Created.Add(st.opts.PartsDelay)
		if time.Now().Before(due) {
			return due
		}
		st.route(st.unrouted[0], due)
	}
	return time.Time{}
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

// grams returns the order's weight, with or without what edits removed.
func (o *order) grams(removed bool) (sum int64) {
	for _, line := range o.Lines {
		sum += grams(line.Item) * int64(line.Item.Quantity)
		if removed {
			sum += grams(line.Item) * int64(line.Removed)
		}
	}
	return sum
}

func (o *order) financialStatus() string {
	switch {
	case o.Payment == ship.Paid:
		return "PAID"
	case o.Payment == ship.Authorized:
		return "AUTHORIZED"
	case o.Payment != ship.Refunded:
		return "PENDING"
	case o.PaidAt.IsZero():
		return "VOIDED"
	}
	return "REFUNDED"
}

func (o *order) fulfillmentStatus() string {
	switch status := o.Status(); {
	case status == fake.Shipped, status == fake.Delivered:
		return "FULFILLED"
	case len(o.PartsIn(ship.Held)) > 0 && len(o.PartsIn(ship.Open)) == 0:
		return "ON_HOLD"
	case status == fake.Partial:
		return "PARTIALLY_FULFILLED"
	}
	return "UNFULFILLED"
}

func (o *order) cancelReason() string {
	if o.IsCancelled() {
		return "CUSTOMER"
	}
	return ""
}

// reaches reports whether an order is young enough for the caller's scopes.
func (c call) reaches(o *order) bool {
	return time.Since(o.Created) <= orderReach || c.granted("read_all_orders")
}

// orderWith returns the order that an id is of or in, if the caller may see it.
func (s *Shop) orderWith(c call, id carrierkit.ID) *order {
	if o := s.store.orderOf[id]; o != nil && (!s.store.opts.HideOldOrders || c.reaches(o)) {
		return o
	}
	return nil
}
