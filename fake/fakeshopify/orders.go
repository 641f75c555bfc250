package fakeshopify

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/shipping"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// orderReach is how far back an app sees without read_all_orders.
const orderReach = 60 * day

type ledger = sim.Order[shipmentData, eventData]

// order is an order, whose parts are its fulfillment orders.
type order struct {
	*sim.Order[shipmentData, eventData]
	number         int
	shipping       []*shippingLine // removed ones too
	shipsBy        []*shippingLine // for each of Lines; nil if no rate was chosen
	gateway        string
	discounts      []carrierkit.Money // each line's share of the cart's
	routed, edited bool
	holds          map[*sim.Part][]*hold
	index          []indexed // what a search can see of it, oldest first
}

// PlaceOrder is [Shop.Place] for an order that is paid.
func (s *Shop) PlaceOrder(ctx context.Context, cart quote.Request, code string) (*fake.Order, error) {
	return s.Place(ctx, cart, fake.OrderOptions{Code: code})
}

// Place checks out and buys the shown rate with the given code, which may also be
// one of package fake's, such as [fake.MerchantRate]. The code of one of the merchant's
// methods is its name. If several apps show the code, this app's rate is chosen.
// Before it returns, every subscribed app has had one attempt at orders/create,
// at orders/paid if the order is paid, and at
// fulfillment_orders/order_routing_complete unless an option delays or drops that.
//
// Local pickup is at the first origin's location. A further origin that is not
// one of the shop's locations becomes one.
func (s *Shop) Place(ctx context.Context, cart quote.Request, opts fake.OrderOptions) (*fake.Order, error) {
	payment, err := sim.PaymentOf(opts, "Invoice", "Gateway", "Note", "DutiesPaid", "SecondCode", "Till")
	if err != nil {
		return nil, fmt.Errorf("fakeshopify: %w", err)
	}
	checked, err := s.store.newCart(cart)
	if err != nil {
		return nil, err
	}
	lines, err := s.buy(ctx, checked, opts)
	if err != nil {
		return nil, fmt.Errorf("fakeshopify: %w", err)
	}
	id, deliveries := s.store.addOrder(checked, lines, opts, payment)
	err = sim.Send(ctx, deliveries...)
	placed, _ := s.Order(id)
	return placed, err
}

// buy returns a shipping line for the Code, and one for the SecondCode if there is one.
func (s *Shop) buy(ctx context.Context, cart sim.Cart, opts fake.OrderOptions) (lines []*shippingLine, err error) {
	choices := []fake.OrderOptions{opts}
	if opts.SecondCode != "" {
		choices = append(choices, fake.OrderOptions{Code: opts.SecondCode})
	}
	for _, choice := range choices {
		rate, app, err := sim.Buy(ctx, cart, choice, s.store.checkout, func(app *Shop) bool { return app == s })
		if err != nil {
			return nil, err
		}
		if len(choices) > 1 && (len(cart.Items) < 2 || rate.Pickup || rate.Code == fake.NoRate) {
			return nil, fmt.Errorf("%w: a SecondCode needs two items, and two rates that ship", carrierkit.ErrInvalid)
		}
		lines = append(lines, newShippingLine(rate, app))
	}
	return lines, nil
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

func (st *store) addOrder(cart sim.Cart, lines []*shippingLine, opts fake.OrderOptions, payment ship.Payment) (carrierkit.ID, []*sim.Delivery) {
	defer st.lock()()
	first := lines[0]
	if first.rate.Pickup {
		location, _ := st.origin(cart.Parts[0].Origin)
		first.rate.Name = location.Name
		if first.identifier == builtInIdentifier {
			first.code = location.Name
		}
	}
	o := &order{number: 1001 + st.placed, gateway: cmp.Or(opts.Gateway, gateways[payment], "shopify_payments")}
	st.placed++
	if opts.Invoice {
		o.gateway = cmp.Or(opts.Gateway, "manual")
	}
	o.Order = sim.NewOrder[shipmentData, eventData](st.idIn(o), cart, first.rate, opts, payment, func() carrierkit.ID { return st.idIn(o) })
	o.Name, o.Price = "#"+strconv.Itoa(o.number), o.price
	o.discounts, o.shipsBy = allocate(cart.Totals.Discount, o.Lines), make([]*shippingLine, len(o.Lines))
	if opts.Code != fake.NoRate {
		for _, l := range lines {
			l.id = st.shipping.NextID()
		}
		o.shipping, o.shipsBy = lines, append(slices.Repeat(lines[:1], len(o.Lines)-1), lines[len(lines)-1])
	}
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
		by     *shippingLine
	}
	made := map[key]*sim.Part{}
	for i, line := range o.Lines {
		k := key{line.Part, "SHIPPING", o.shipsBy[i]}
		switch {
		case line.Item.NoShipping:
			k.method = "NONE"
		case o.Rate.Pickup:
			k = key{0, "PICK_UP", nil}
		case o.Options.Till:
			k = key{0, "RETAIL", nil}
		}
		if made[k] == nil {
			id := st.idIn(o)
			location, address := st.assign(o.Cart.Parts[k.origin].Origin, k.origin)
			made[k] = o.AddPart(id, sim.Location{ID: idOf(location.ID), Name: location.Name, Address: address, Service: location.FulfillmentService}, k.method)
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

// gateways returns the names of the ways in which the order is paid.
func (o *order) gateways() []string {
	if o.Options.Prepaid.IsZero() {
		return []string{o.gateway}
	}
	return []string{"gift_card", o.gateway}
}

func (o *order) sourceName() string {
	switch code := o.Options.Code; {
	case o.Options.Till:
		return "pos"
	case code == fake.NoRate, code == fake.CustomRate:
		return "shopify_draft_order"
	}
	return "web"
}

// unaddressed reports whether the order has no shipping address.
func (o *order) unaddressed() bool { return o.Rate.Pickup || o.Options.Till }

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
	if o.Voided() {
		return "VOIDED"
	}
	return strings.ToUpper(o.FinancialStatus())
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
