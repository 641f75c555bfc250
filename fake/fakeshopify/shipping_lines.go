package fakeshopify

import (
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/graphql"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

// builtInIdentifier is the carrier_identifier of the merchant's own rates.
const builtInIdentifier = "650f1a14fa979ec5c74d063e968411d4"

// shippingLine is a rate on an order.
type shippingLine struct {
	id                       int64
	rate                     fake.Rate
	code, source, identifier string
	removed                  bool
}

// newShippingLine returns a line that has no id yet. The merchant's rate has no app.
func newShippingLine(rate fake.Rate, app *Shop) *shippingLine {
	switch {
	case app != nil:
		return &shippingLine{rate: rate, code: rate.Code, source: rate.Carrier, identifier: sim.HexMAC(app.opts.ClientID, nil)[:32]}
	case rate.Code == fake.CustomRate:
		return &shippingLine{rate: rate, code: "custom", source: "shopify"}
	}
	return &shippingLine{rate: rate, code: rate.Name, source: "shopify", identifier: builtInIdentifier}
}

// currentShipping returns the shipping lines that no edit has removed.
func (o *order) currentShipping() []*shippingLine {
	return sim.Keep(o.shipping, func(l *shippingLine) bool { return !l.removed })
}

// shippingPrice leaves out a second line's price if that is in another currency.
func (o *order) shippingPrice() carrierkit.Money {
	var sum carrierkit.Money
	for _, l := range o.currentShipping() {
		if more, err := sum.Add(l.rate.Price); err == nil {
			sum = more
		}
	}
	if sum.IsZero() {
		return o.Rate.Price
	}
	return sum
}

// shippingOf returns the shipping line that a part's delivery method tells of, or nil.
// In a merged part that is its first line's.
func (o *order) shippingOf(p *sim.Part) *shippingLine {
	if len(p.Lines) == 0 {
		return o.shipsBy[0]
	}
	return o.shipsBy[p.Lines[0].Line]
}

// replaceShipping puts the order's new Rate in place of its shipping lines, at their price.
func (st *store) replaceShipping(o *order) {
	o.Rate.Price = o.shippingPrice()
	for _, l := range o.shipping {
		l.removed = true
	}
	custom := newShippingLine(o.Rate, nil)
	custom.id = st.shipping.NextID()
	o.shipping = append(o.shipping, custom)
	if st.opts.PartsLoseCode {
		o.shipsBy = slices.Repeat([]*shippingLine{custom}, len(o.Lines))
	}
}

func (l *shippingLine) wire() sim.Object {
	price := l.rate.Price
	return sim.Object{
		"id": l.id, "title": l.rate.Name, "code": l.code, "source": l.source, "carrier_identifier": sim.OrNull(l.identifier),
		"price": sim.Major(price), "price_set": priceSet(price),
		"discounted_price": sim.Major(price), "discounted_price_set": priceSet(price),
		"is_removed": l.removed, "phone": nil,
	}
}

func (l *shippingLine) node() *object {
	if l == nil {
		return nil
	}
	price := moneyBag(l.rate.Price)
	return graphql.Node("ShippingLine", l.id, fields{
		"title": l.rate.Name, "code": l.code, "source": l.source, "carrierIdentifier": l.identifier,
		"deliveryCategory": nil, "shippingRateHandle": nil, "phone": nil, "custom": l.rate.Code == fake.CustomRate, "isRemoved": l.removed,
		"originalPriceSet": price, "discountedPriceSet": price, "currentDiscountedPriceSet": price,
	})
}

func (o *order) shippingNodes(in args) any {
	if in.Bool("includeRemovals") {
		return sim.Map(o.shipping, (*shippingLine).node)
	}
	return sim.Map(o.currentShipping(), (*shippingLine).node)
}
