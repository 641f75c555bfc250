package carrierapp

import (
	"context"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp/internal/adapter"
	"github.com/carrierkit/carrierkit/internal/parcels"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// simPlatform is what the model needs of a platform besides its adapter's traits.
type simPlatform struct {
	name carrierkit.Platform
	shop string
	// hasParts says that an order has fulfillment orders, which can be split and come late.
	hasParts, hasHolds bool
	// saysOnDelivery says that a cash order's payment is OnDelivery, and not Pending.
	saysOnDelivery bool
	// shipmentsApart says that a reading takes the shipments in a call of their own.
	shipmentsApart bool
}

var simPlatforms = []*simPlatform{
	{name: carrierkit.Shopify, shop: "a.myshopify.com", hasParts: true, hasHolds: true},
	{name: carrierkit.Shopline, shop: "a.myshopline.com", hasParts: true, hasHolds: true, saysOnDelivery: true, shipmentsApart: true},
	{name: carrierkit.Nuvemshop, shop: "1", hasParts: true},
	{name: carrierkit.LaunchMyStore, shop: "a", saysOnDelivery: true, shipmentsApart: true},
}

// units are how many there are of each of an order's lines.
type units [2]int

var simLineIDs = [len(units{})]carrierkit.ID{"a", "b"}

func (u units) plus(v units) units   { return units{u[0] + v[0], u[1] + v[1]} }
func (u units) minus(v units) units  { return units{max(u[0]-v[0], 0), max(u[1]-v[1], 0)} }
func (u units) common(v units) units { return u.minus(u.minus(v)) }
func (u units) none() bool           { return u == units{} }
func (u units) within(v units) bool  { return u.minus(v).none() }
func (u units) overlap(v units) bool { return !u.common(v).none() }

func (u units) lines() (lines []ship.Line) {
	for i, n := range u {
		if n > 0 {
			lines = append(lines, ship.Line{ID: simLineIDs[i], Item: quote.Item{Quantity: n}})
		}
	}
	return lines
}

func (u units) quantities() []ship.Quantity {
	return parcels.Remaining(&ship.Parcel{Lines: u.lines()})
}

func unitsIn(quantities []ship.Quantity) (u units) {
	for _, q := range quantities {
		u[slices.Index(simLineIDs[:], q.LineID)] += q.Quantity
	}
	return u
}

// simOrder is the truth about an order.
type simOrder struct {
	id               carrierkit.ID
	outcome          ship.Outcome
	created, updated time.Time
	version          int       // counts its changes
	showsAt          time.Time // its parcels, if they are late

	ordered, everOrdered units
	address              int // zero is none
	paid                 int
	terms                ship.Terms
	cancelled, refunded  bool
	parts                []*simPart
	shipments            []*simShipment
	shipper              *simReplica // the one whose Ship has the order's lock

	simOrderAtDepot
}

type simPart struct {
	id     carrierkit.ID
	lines  units // left to ship
	origin int
	held   bool
	// overruled says that BookAnyway has surely taken it.
	overruled bool
	gone      bool // merged into another, and no longer listed
}

type simShipment struct {
	id                  carrierkit.ID
	part                *simPart
	number              string
	lines               units
	cancelled, returned bool
	box                 *simBox // nil if it is the merchant's
}

const simUnitPrice = 10

func (o *simOrder) total() int       { return (o.ordered[0] + o.ordered[1] + 1) * simUnitPrice }
func (o *simOrder) outstanding() int { return max(o.total()-o.paid, 0) }

func (o *simOrder) part(id carrierkit.ID) *simPart {
	return o.parts[slices.IndexFunc(o.parts, func(p *simPart) bool { return p.id == id })]
}

// open returns what the shop wants shipped.
func (o *simOrder) open() (u units) {
	for _, p := range o.parts {
		u = u.plus(p.lines)
	}
	return u
}

func (w *simWorld) order(id carrierkit.ID) *simOrder {
	return w.orders[slices.IndexFunc(w.orders, func(o *simOrder) bool { return o.id == id })]
}

func (w *simWorld) newID() carrierkit.ID {
	w.serial++
	return carrierkit.ID(strconv.Itoa(w.serial))
}

func simAddress(n int) quote.Address {
	if n == 0 {
		return quote.Address{}
	}
	return quote.Address{Name: "Ana", Country: "BR", City: "Recife", PostalCode: "50000", Address1: strconv.Itoa(n)}
}

func simOrigin(p *simPart) string { return strconv.Itoa(p.origin) }

func simMoney(n int) carrierkit.Money {
	money, _ := carrierkit.ParseMoney(strconv.Itoa(n), "USD")
	return money
}

// show returns an order as the shop does. Only the order's first webhook may be whole.
func (w *simWorld) show(o *simOrder, whole bool) *ship.Order {
	shown := &ship.Order{
		ID: o.id, Name: "#" + string(o.id), Cancelled: o.cancelled, CreatedAt: o.created, UpdatedAt: o.updated,
		Lines: o.ordered.lines(), Destination: simAddress(o.address),
		Total: simMoney(o.total()), Outstanding: simMoney(o.outstanding()), Payment: ship.Pending,
	}
	if whole || !w.traits.RouteOnlyInWebhook {
		shown.ShippingLines = []ship.ShippingLine{{Source: string(o.outcome)}}
		shown.Terms = o.terms
	}
	switch {
	case o.refunded:
		shown.Payment = ship.Refunded
	case o.outstanding() == 0:
		shown.Payment = ship.Paid
	case shown.Terms == ship.CashOnDelivery && w.platform.saysOnDelivery:
		shown.Payment = ship.OnDelivery
	}
	return shown
}

// simApp is the platform's App, with the model for a shop.
type simApp struct {
	adapter.App
	r *simReplica
}

// simDecodingApp is a simApp whose webhooks carry the order.
type simDecodingApp struct{ simApp }

func newSimApp(r *simReplica, inner adapter.App) adapter.App {
	if _, ok := inner.(adapter.OrderDecoder); ok {
		return simDecodingApp{simApp{inner, r}}
	}
	return simApp{inner, r}
}

func (a simApp) Connect(string, []string) (adapter.Shop, error) { return simShop{r: a.r}, nil }

func (a simDecodingApp) DecodeOrder([]byte) (*ship.Order, error) { return a.r.webhook.shown, nil }

// simShop is the shop as one replica reaches it. The order path calls none of the other methods.
type simShop struct {
	adapter.Shop
	r *simReplica
}

func (s simShop) call(ctx context.Context) error {
	err := s.r.send(ctx)
	if err == nil && (ctx.Err() != nil || s.r.w.fault()) {
		s.r.say("gets no answer from the shop")
		return fmt.Errorf("the shop is %w", carrierkit.ErrUnavailable)
	}
	return err
}

func (s simShop) Route(order *ship.Order) ship.Route {
	if len(order.ShippingLines) == 0 {
		return ship.Route{Outcome: ship.CannotTell, Reason: "it names no rate"}
	}
	route := ship.Route{Outcome: ship.Outcome(order.ShippingLines[0].Source)}
	if route.Outcome == ship.Mine {
		route.Code = "kite-std"
	}
	return route
}

func (s simShop) GetOrder(ctx context.Context, id carrierkit.ID) (*ship.Order, error) {
	s.r.order = s.r.w.order(id)
	if err := s.call(ctx); err != nil {
		return nil, err
	}
	return s.r.w.show(s.r.order, false), nil
}

// ListParcels takes a step for each of the platform's calls, so a change can tear it.
func (s simShop) ListParcels(ctx context.Context, id carrierkit.ID) ([]ship.Parcel, error) {
	r, w, o := s.r, s.r.w, s.r.w.order(id)
	r.order = o
	var (
		order     *ship.Order
		parts     []simPart
		shipments []simShipment
	)
	readOrder := func() { order = w.show(o, false) }
	readParts := func() { parts = copies(o.parts) }
	readShipments := func() { shipments = copies(o.shipments) }
	calls := []func(){readOrder, readParts, readShipments}
	if !w.platform.shipmentsApart {
		calls = []func(){readOrder, func() { readParts(); readShipments() }}
	}
	if !w.platform.hasParts {
		calls = []func(){func() { readOrder(); readParts() }, readShipments}
	}
	for i, read := range calls {
		if err := s.call(ctx); err != nil {
			return nil, err
		}
		if i == 0 {
			r.readAt = o.version
		}
		read()
	}
	if r.readAt != o.version {
		w.tally["torn readings"]++
		w.noteTornCash(o, order)
	}
	r.say("has read versions %d to %d", r.readAt, o.version)
	if !o.showsAt.IsZero() {
		return nil, nil
	}
	return s.assemble(order, parts, shipments), r.pause()
}

func copies[T any](list []*T) []T {
	values := make([]T, len(list))
	for i, item := range list {
		values[i] = *item
	}
	return values
}

func (s simShop) assemble(order *ship.Order, parts []simPart, shipments []simShipment) (list []ship.Parcel) {
	for _, part := range parts {
		if part.gone {
			continue
		}
		p := ship.Parcel{
			Key:   ship.Key{Platform: s.r.shop.Platform, Shop: s.r.shop.Name, OrderID: order.ID, PartID: part.id},
			Order: order, Route: s.Route(order), State: ship.Open, Lines: part.lines.lines(),
			From: quote.Address{LocationID: carrierkit.ID(simOrigin(&part))}, To: order.Destination,
		}
		if part.held {
			p.State = ship.Held
		}
		for _, sent := range shipments {
			if sent.part.id == part.id {
				p.Shipments = append(p.Shipments, ship.Shipment{
					ID: sent.id, Tracking: []ship.Tracking{{Number: sent.number}}, Lines: sent.lines.quantities(), Cancelled: sent.cancelled,
				})
			}
		}
		parcels.Complete(&p)
		list = append(list, p)
	}
	return list
}

func (s simShop) ChangedOrders(ctx context.Context, since time.Time) iter.Seq2[ship.Order, error] {
	return func(yield func(ship.Order, error) bool) {
		if err := s.call(ctx); err != nil {
			yield(ship.Order{}, err)
			return
		}
		var changed []*ship.Order
		for _, o := range s.r.w.orders {
			if !o.updated.Before(since) {
				changed = append(changed, s.r.w.show(o, false))
			}
		}
		for _, order := range changed {
			if !yield(*order, nil) {
				return
			}
		}
	}
}

func (s simShop) OrderOf(ctx context.Context, part carrierkit.ID) (carrierkit.ID, error) {
	i := slices.IndexFunc(s.r.w.orders, func(o *simOrder) bool {
		return slices.ContainsFunc(o.parts, func(p *simPart) bool { return p.id == part })
	})
	return s.r.w.orders[i].id, s.call(ctx)
}
